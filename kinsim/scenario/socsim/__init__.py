"""A SOCSIM job as a scenario."""
