"""Schedules, life tables and exact results, with no simulation."""

from kinsim.demography.causes import Causes
from kinsim.demography.expected_kin import expected_kin
from kinsim.demography.kesarwani import district_life_expectancies
from kinsim.demography.life_table import LifeTable
from kinsim.demography.migration import migration_impact, migration_life_table
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.demography.stable import StablePopulation, stable_population
from kinsim.demography.survivorship import children_needed, survived_by

__all__ = [
    "AgeSchedule",
    "ByYear",
    "Causes",
    "LifeTable",
    "StablePopulation",
    "children_needed",
    "district_life_expectancies",
    "expected_kin",
    "migration_impact",
    "migration_life_table",
    "stable_population",
    "survived_by",
]
