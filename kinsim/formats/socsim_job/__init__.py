"""A SOCSIM job: its supervisory file (.sup), and the rate files that it includes."""
