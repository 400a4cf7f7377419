"""Scenarios, arms and replicates, workers and saved results."""
