"""kinsim: an agent-based family simulator."""

from importlib import import_module
from typing import Any

# Imported on first use, so that the command line starts without numpy, pandas or mesa.
_HOMES = {
    "AgeGap": "model.age_gap",
    "AgeSchedule": "demography.schedules",
    "AgeSexTable": "model.starting",
    "AlreadySterilised": "behaviours.already_sterilised",
    "Behaviour": "model.behaviour",
    "BehaviourError": "errors",
    "ByYear": "demography.schedules",
    "Cohort": "model.starting",
    "Column": "model.behaviour",
    "Couple": "model.agents",
    "Divorce": "behaviours.divorce",
    "Family": "model.agents",
    "FamilyModel": "model.family_model",
    "Fertility": "behaviours.fertility",
    "Group": "model.timers",
    "InputError": "errors",
    "KinsimError": "errors",
    "KinsimWarning": "errors",
    "LifeTable": "demography.life_table",
    "ListedPeople": "model.listed_people",
    "MarriageAge": "behaviours.marriage_age",
    "MarriageAtChildbirth": "behaviours.marriage_at_childbirth",
    "MarriageEntry": "behaviours.marriage_entry",
    "MarriageMarket": "behaviours.marriage_market",
    "MarriedWomen": "model.starting",
    "Migration": "behaviours.migration",
    "Mortality": "behaviours.mortality",
    "MortalityChange": "behaviours.mortality_change",
    "Person": "model.agents",
    "Policy": "behaviours.policy",
    "Results": "experiment.results",
    "Scenario": "experiment.scenario",
    "Spacing": "behaviours.spacing",
    "Stable": "model.starting",
    "Sterilisation": "behaviours.sterilisation",
    "load": "experiment.results",
    "measure": "experiment.plugins",
    "migration_impact": "demography.migration",
    "run": "experiment.runner",
    "survived_by": "demography.survivorship",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'kinsim' has no attribute '{name}'")
    return getattr(import_module(f"kinsim.{_HOMES[name]}"), name)
