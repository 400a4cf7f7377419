"""From a scenario file to a plan for each arm. Nothing here is public: see `Scenario`."""
