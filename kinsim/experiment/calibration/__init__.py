"""Fitting the keys of a scenario to targets."""
