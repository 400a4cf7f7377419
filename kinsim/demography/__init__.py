"""Schedules, life tables and exact results, with no simulation."""
