"""A risk's arithmetic: how much hazard someone lives through, and when their draw is spent.

Every group's schedule lies in one flat `table`, from the place that `index` gives for the group, as
the date on which it closes, its number of ages, and then the ages, the hazard summed up to each,
and the rates. A schedule that closes within the year is followed by the next.
"""

from __future__ import annotations

from collections.abc import Mapping
from math import inf, isnan
from typing import NamedTuple

import numpy as np

from kinsim.arrays import Floats, Keys
from kinsim.compiled import (
    Int32s,
    Out,
    Rows,
    Salt,
    ahead,
    below,
    direct,
    inlined,
    kernel,
    prefetch,
    unchecked_kernel,
)
from kinsim.demography.phases import Phased
from kinsim.demography.schedules import AgeSchedule
from kinsim.population.draws import exponential

_FAR = 1e9
# What is left of a draw never quite runs out at a change, so no event falls on the change itself.
LEAST = 1e-12


class Schedules(NamedTuple):
    index: Rows  # type: ignore[assignment]
    table: Floats


def packed(schedules: Mapping[int, AgeSchedule]) -> Schedules:
    index, size = np.full(max(schedules, default=0) + 1, -1), 0
    parts: list[Floats | tuple[float, float]] = [index[:0].astype(float)]
    for group, schedule in schedules.items():
        index[group] = size
        phases, year = {0: schedule}, 0
        if isinstance(schedule, Phased):
            phases, year = schedule.phases, schedule.year
        closings = [*(year + month / 12 for month in phases), inf][1:]
        for closes, rates in zip(closings, phases.values(), strict=True):
            parts += (closes, len(rates.ages)), rates.ages, rates._knots[1][:-1], rates.values
            size += 2 + 3 * len(rates.ages)
    return Schedules(index, np.concatenate(parts))


@inlined
def _last_up_to(table: Floats, first: int, count: int, value: float) -> int:
    return direct(below(table, first + 1, first + count, value, True) - 1)


@inlined
def summed_from(table: Floats, knot: int, count: int, age: float) -> float:
    years = min(max(age - table[knot], 0.0), _FAR)
    total: float = table[knot + count] + table[knot + 2 * count] * years
    return total


@inlined
def summed(table: Floats, at: int, age: float) -> float:
    count = int(table[at + 1])
    if age <= 0:
        return 0.0
    return summed_from(table, _last_up_to(table, at + 2, count, age), count, age)


@inlined
def lived_between(table: Floats, at: int, origin: float, first: float, last: float) -> float:
    total = 0.0
    while first < last:
        stop = min(last, table[at])
        if first < stop:
            total += summed(table, at, stop - origin) - summed(table, at, first - origin)
            first = stop
        at += 2 + 3 * int(table[at + 1])
    return total


@inlined
def _date_spent(table: Floats, at: int, origin: float, since: float, left: float) -> float:
    """When the hazard from `since` on adds up to `left`, or infinity."""
    while True:
        closes, count = table[at], int(table[at + 1])
        if since < closes or closes == inf:
            total = summed(table, at, since - origin) + left
            knot = _last_up_to(table, at + 2 + count, count, total)
            rate = table[knot + count]
            age = table[knot - count] + (total - table[knot]) / rate if rate > 0 else inf
            if origin + age < closes or closes == inf:
                return max(since, origin + age)
            left, since = total - summed(table, at, closes - origin), closes
        at += 2 + 3 * count


class State(NamedTuple):
    """A risk's columns. `factors` is empty until somebody's hazard is multiplied."""

    dates: Floats
    left: Floats
    since: Floats
    groups: Int32s
    factors: Floats


@inlined
def _date_of(rates: Schedules, state: State, person: int, origin: float) -> float:
    left = state.left[person] / state.factors[person] if len(state.factors) else state.left[person]
    at = rates.index[state.groups[person]]
    return _date_spent(rates.table, at, origin, state.since[person], left)


@inlined
def spend(state: State, person: int, lived: float, time: float) -> None:
    factor = state.factors[person] if len(state.factors) else 1.0
    state.left[person] = max(state.left[person] - lived * factor, LEAST)
    state.since[person] = time


@kernel
def all_can_start(people: Rows, since: Floats, died: Floats, year: float) -> bool:
    for row in range(len(people)):
        prefetch(ahead(people, row), (died,))
        if people[row] < 0 or not (since[row] >= year and isnan(died[people[row]])):
            return False
    return True


@kernel
def all_known(index: Rows, groups: Int32s) -> bool:
    for row in range(len(groups)):
        if not (0 <= groups[row] < len(index) and index[groups[row]] >= 0):
            return False
    return True


@kernel
def put_at_risk(
    people: Rows,
    since: Floats,
    groups: Int32s,
    salt: Salt,
    keys: Keys,
    starts: Out[Int32s],
    state: State,
) -> None:
    """Give each their next draw."""
    for row in range(len(people)):
        prefetch(ahead(people, row), (keys, starts, state.groups, state.since, state.left))
        person = people[row]
        state.left[person] = exponential(keys[person], salt, starts[person])
        starts[person] += 1
        state.groups[person], state.since[person] = groups[row], since[row]


@unchecked_kernel
def work_out_dates(
    rates: Schedules, state: State, people: Rows, origins: Floats, dates: Out[Floats]
) -> None:
    for row in range(len(people)):
        prefetch(ahead(people, row, 8), (state.left, state.since, state.groups, state.factors))
        dates[row] = _date_of(rates, state, direct(people[row]), origins[row])


@kernel
def carry_over(
    rates: Schedules, state: State, people: Rows, origins: Floats, times: Floats
) -> None:
    """Deduct the hazard lived through up to `times`."""
    for row in range(len(people)):
        prefetch(ahead(people, row), (state.since,))
        person, time = people[row], times[row]
        if state.since[person] < time:
            at = rates.index[state.groups[person]]
            lived = lived_between(rates.table, at, origins[row], state.since[person], time)
            spend(state, person, lived, time)
