"""The people to export and their records, as they stood at a date."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kinsim.arrays import NOBODY, Bools, Floats, Ids, distinct
from kinsim.population.events import REVERSED, STERILISED
from kinsim.population.register import Register

_ROWS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Extract:
    """Ids are the model's. Every link leads to someone in the extract, or is -1."""

    people: pd.DataFrame
    couples: pd.DataFrame
    events: pd.DataFrame
    event_labels: dict[str, str]
    parents_marriage: Ids
    """For each row of `people`, the id of a row of `couples`, or -1."""
    birthplace: Ids | None
    """For each row of `people`, a position in `regions`: where they were born or arrived."""
    regions: tuple[str, ...]
    at: float
    causes: tuple[str, ...]
    groups: tuple[str, ...]


def extract(register: Register, at: float, among: Ids | None = None) -> Extract:
    people, couples = register.people, register.couples
    chosen = _marks(len(people), slice(-1) if among is None else among)
    chosen[:-1] &= people.entered <= at
    ids = np.flatnonzero(chosen)
    wed = np.append((couples.start <= at) & chosen[couples.wife] & chosen[couples.husband], False)

    listed = people.to_frame()[chosen[:-1]]
    listed["died"] = listed["died"].where(listed["died"] <= at)
    if people.causes:
        listed["cause"] = listed["cause"].where(listed["died"].notna())
    listed["sterilised"] = _sterilised_at(register, at)[ids]
    for parent in "mother", "father":
        listed[parent] = listed[parent].where(chosen[people[parent][ids]], NOBODY)
    listed["entered"] = people.entered[ids]
    birthplace = None
    if register.regions:
        listed["region"] = np.array(register.regions, dtype=object)[register.region_at(ids, at)]
        birthplace = register.region_at(ids, people.entered[ids])

    if register.groups:
        listed["group"] = np.array(register.groups, dtype=object)[register.group_at(ids, at)]

    marriages = couples.to_frame()[wed[:-1]]
    over = marriages["end"] <= at
    for column in "end", "end_reason":
        marriages[column] = marriages[column].where(over)

    events = register.events.to_frame()
    labels = {name: kind.label for name, kind in register.events.kinds.items()}
    if register.regions:
        labels["moved"] = "Migration"
        moves = register.moves.to_frame().assign(kind="moved")
        events = pd.concat([events, moves]).sort_values("time", kind="stable")
    events = events[chosen[events["person"].to_numpy()] & (events["time"] <= at)]

    of_parents = couples.of_parents(ids)
    of_parents = np.where(wed[of_parents], of_parents, NOBODY)
    return Extract(
        listed,
        marriages,
        events,
        labels,
        of_parents,
        birthplace,
        register.regions,
        at,
        people.causes,
        register.groups,
    )


def relatives(register: Register, person: int, at: float, up: int, down: int) -> Ids:
    """Ancestors, their descendants to `down` generations below `person`, and all partners."""
    people, couples = register.people, register.couples
    ancestors = [np.array([person])]
    while len(ancestors) <= up and len(parents := _parents(register, ancestors[-1])):
        ancestors.append(parents)

    generation, descendants = ancestors[-1], [ancestors[0][:0]]
    for level in range(len(ancestors) - 2, -down - 1, -1):
        children = distinct(people.children_of(generation)[1])
        if not len(children):
            break
        generation = children[people.entered[children] <= at]
        descendants.append(generation)
        if level >= 0:  # the other side of the family may be known less far back
            generation = distinct(np.concatenate([generation, ancestors[level]]))

    born_to_them = np.concatenate(descendants)
    blood = distinct(np.concatenate([*ancestors, born_to_them]))
    marriages = couples.marriages_of(blood)[1]
    marriages = marriages[couples.start[marriages] <= at]
    partners = couples.wife[marriages], couples.husband[marriages], _parents(register, born_to_them)
    return distinct(np.concatenate([blood, *partners]))


def in_pieces(frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Rows a batch at a time, so that their text never has to fit in memory at once."""
    for first in range(0, len(frame), _ROWS_AT_ONCE):
        yield frame.iloc[first : first + _ROWS_AT_ONCE]


def _parents(register: Register, ids: Ids) -> Ids:
    parents = np.concatenate([register.people.mother[ids], register.people.father[ids]])
    return distinct(parents[parents != NOBODY])


def _marks(size: int, ids: Ids | slice) -> Bools:
    """True at `ids`, with one more place, false, for nobody."""
    marks = np.zeros(size + 1, dtype=bool)
    marks[ids] = True
    return marks


def _sterilised_at(register: Register, at: float) -> Floats:
    """A reversal clears the column, so an operation reversed later is found among the events."""
    column = register.people.sterilised
    dates = np.where(column <= at, column, np.nan)
    reversed_, reversed_at = register.events.of_kind(REVERSED)
    later = _marks(len(column), reversed_[reversed_at > at])
    operated, operated_at = register.events.of_kind(STERILISED)
    earlier = later[operated] & (operated_at <= at)
    np.fmax.at(dates, operated[earlier], operated_at[earlier])
    undone = (reversed_at <= at) & (reversed_at >= dates[reversed_]) & later[reversed_]
    dates[reversed_[undone]] = np.nan
    return dates
