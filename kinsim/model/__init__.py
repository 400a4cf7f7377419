"""The model, its agents, behaviours and starting populations."""
