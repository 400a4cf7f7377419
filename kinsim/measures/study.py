"""What a run covers: its dates, and the kind of population it holds."""

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.behaviours.husbands import FindsHusbands
from kinsim.behaviours.marriage_entry import MarriageEntry
from kinsim.errors import InputError
from kinsim.model.family_model import FamilyModel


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


def check_years(name: str, value: int) -> None:
    if not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{name} must be a whole number of years, 1 or more, not {value!r}.")


def during(model: FamilyModel, times: Floats, until: float) -> Bools:
    """Which times fall from the start of the run up to `until`."""
    # A list may date its events by the year alone, so those at the start came with the list.
    listed = "listed_id" in model.people.fields
    return (times > model.start if listed else times >= model.start) & (times < until)


def residents(model: FamilyModel, ids: Ids, at: Floats | float, region: str | None) -> Bools:
    """Who lived in `region` at a date; with no region, everyone."""
    if region is None:
        return np.ones(len(ids), dtype=bool)
    return np.asarray(model.register.region_at(ids, at) == model.region_code(region))


def has_couples(model: FamilyModel) -> bool:
    """Whether there are or could have been any, so that chance does not decide what is measured."""
    marrying = (isinstance(found, FindsHusbands | MarriageEntry) for found in model.behaviours)
    return len(model.couples) > 0 or any(marrying)


def has_fathers(model: FamilyModel) -> bool:
    return has_couples(model) or bool((model.people.father != NOBODY).any())


def is_sample_of_couples(model: FamilyModel) -> bool:
    """Whether the founders are married women and their husbands, who joined at their weddings."""
    people = model.people
    return bool(((people.entered < model.start) & (people.entered > people.born)).any())
