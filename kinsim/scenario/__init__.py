"""From a scenario file and its overrides to a model. Only `Scenario` and `measure` are public."""
