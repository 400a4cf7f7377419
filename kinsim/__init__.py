"""kinsim: an agent-based family simulator."""

from importlib import import_module
from typing import Any

# Imported on first use, so that the command line starts without numpy, pandas or mesa.
_HOMES = {
    "AgeSchedule": "demography.schedules",
    "Behaviour": "model.behaviour",
    "ByYear": "demography.schedules",
    "Couple": "model.agents",
    "Family": "model.agents",
    "FamilyModel": "model.family_model",
    "InputError": "errors",
    "KinsimError": "errors",
    "KinsimWarning": "errors",
    "LifeTable": "demography.life_table",
    "Person": "model.agents",
    "Results": "experiment.results",
    "Scenario": "experiment.scenario",
    "load": "experiment.results",
    "migration_impact": "demography.migration",
    "run": "experiment.runner",
    "survived_by": "demography.survivorship",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'kinsim' has no attribute '{name}'")
    return getattr(import_module(f"kinsim.{_HOMES[name]}"), name)
