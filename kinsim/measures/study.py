"""What a run covers: its dates, and the kind of population it holds."""

import math

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.behaviours.declarations import provides
from kinsim.errors import InputError
from kinsim.model.family_model import FamilyModel
from kinsim.population.kin_gaps import is_sample

WORKING_FROM, AGED_FROM = 20, 65
OLDEST_SIBLING = 80
"""The age up to which siblings must be known, where they are a part of the kin of the aged."""
MOST_IN_A_GROUP = 1000
_MOST_YEARS = 1_000_000


def checked_date(model: FamilyModel, at: float | None, name: str = "at") -> float:
    """`at`, or by default the census date."""
    if at is None:
        return model.register.census_date
    if not model.start <= at <= model.now:
        raise InputError(
            f"{name} = {at} is outside the run so far. Give a date from {model.start} to "
            f"{model.now:g}."
        )
    return at


def check_whole(name: str, value: object, most: int, unit: str = "") -> None:
    if not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{name} must be a whole number{unit}, 1 or more, not {value!r}.")
    if value > most:
        raise InputError(f"{name} must be a whole number{unit} from 1 to {most:,}, not {value}.")


def check_years(name: str, value: int) -> None:
    check_whole(name, value, _MOST_YEARS, " of years")


def during(model: FamilyModel, times: Floats, until: float) -> Bools:
    """Which times fall from the start of the run up to `until`."""
    return (times >= first_moment(model)) & (times < until)


def first_moment(model: FamilyModel) -> float:
    # A list may date its events by the year alone, so those at the start came with the list.
    return math.nextafter(model.start, math.inf) if is_listed(model) else float(model.start)


def residents(model: FamilyModel, ids: Ids, at: Floats | float, region: str | None) -> Bools:
    """Who lived in `region` at a date; with no region, everyone."""
    if region is None:
        return np.ones(len(ids), dtype=bool)
    return np.asarray(model.register.region_at(ids, at) == model.region_code(region))


def has_couples(model: FamilyModel) -> bool:
    """Whether there are or could have been any, so that chance does not decide what is measured."""
    return len(model.couples) > 0 or provides(model.behaviours, "marriages")


def seeks_husbands(model: FamilyModel) -> bool:
    missed = model.events.of_kind("found_no_husband")[1]
    return len(missed) > 0 or provides(model.behaviours, "husbands")


def has_fathers(model: FamilyModel) -> bool:
    return has_couples(model) or bool((model.people.father != NOBODY).any())


def is_sample_of_couples(model: FamilyModel) -> bool:
    return is_sample(model.register)


def is_listed(model: FamilyModel) -> bool:
    """Whether it began with a list of people, who may have come with their kin."""
    return "listed_id" in model.people.fields


def founding_year(model: FamilyModel) -> int:
    """The first year of the burn-in, or `start` if there is none."""
    return model.start - model.register.burn_in
