"""Users' files in; GEDCOM, GraphML and SOCSIM out."""
