"""Fires events in order of time. It works on the tables, and knows nothing of agents."""
