"""A risk's arithmetic: how much hazard someone lives through, and when their draw is spent.

Every group's schedule lies in one flat `table`, from the place that `index` gives for the group, as
the date on which it closes, its number of ages, and then the ages, the hazard summed up to each,
and the rates. A schedule that closes within the year is followed by the next.
"""

from __future__ import annotations

from collections.abc import Mapping
from math import floor, inf, isnan
from typing import NamedTuple

import numpy as np

from kinsim.arrays import Floats, Keys
from kinsim.compiled import Int32s, Out, Rows, ahead, inlined, kernel, prefetch, unchecked_kernel
from kinsim.demography.phases import Phased
from kinsim.demography.schedules import AgeSchedule
from kinsim.population.draws import exponential

_FAR = 1e9
# What is left of a draw never quite runs out at a change, so no event falls on the change itself.
_LEAST = 1e-12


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
    """A binary search with no branch to guess wrong."""
    while count > 1:
        half = count >> 1
        first += half * (table[first + half] <= value)
        count -= half
    return first


@inlined
def _summed_from(table: Floats, knot: int, count: int, age: float) -> float:
    total: float = table[knot + count]
    return total + table[knot + 2 * count] * min(max(age - table[knot], 0.0), _FAR)


@inlined
def _summed(table: Floats, at: int, age: float) -> float:
    count = int(table[at + 1])
    if age <= 0:
        return 0.0
    return _summed_from(table, _last_up_to(table, at + 2, count, age), count, age)


@inlined
def _lived(table: Floats, at: int, origin: float, first: float, last: float) -> float:
    total = 0.0
    while first < last:
        stop = min(last, table[at])
        if first < stop:
            total += _summed(table, at, stop - origin) - _summed(table, at, first - origin)
            first = stop
        at += 2 + 3 * int(table[at + 1])
    return total


@inlined
def _date_spent(table: Floats, at: int, origin: float, since: float, left: float) -> float:
    """When the hazard from `since` on adds up to `left`, or infinity."""
    while True:
        closes, count = table[at], int(table[at + 1])
        if since < closes or closes == inf:
            total = _summed(table, at, since - origin) + left
            knot = _last_up_to(table, at + 2 + count, count, total)
            rate = table[knot + count]
            age = table[knot - count] + (total - table[knot]) / rate if rate > 0 else inf
            if origin + age < closes or closes == inf:
                return max(since, origin + age)
            left, since = total - _summed(table, at, closes - origin), closes
        at += 2 + 3 * count


@kernel
def put_at_risk(
    people: Rows,
    new_since: Floats,
    new_groups: Int32s,
    salt: np.uint64,
    keys: Keys,
    starts: Out[Int32s],
    groups: Out[Int32s],
    since: Out[Floats],
    left: Out[Floats],
) -> None:
    """Give each their next draw. The arguments from `keys` on are whole columns."""
    for row in range(len(people)):
        person = people[row]
        prefetch(ahead(people, row), (keys, starts, groups, since, left))
        left[person] = exponential(keys[person], salt, starts[person])
        starts[person] += 1
        groups[person], since[person] = new_groups[row], new_since[row]


@unchecked_kernel
def work_out_dates(
    index: Rows,
    table: Floats,
    people: Rows,
    origins: Floats,
    factors: Floats,
    groups: Int32s,
    since: Floats,
    left: Floats,
    dates: Out[Floats],
) -> int:
    """Fill `dates`, or give the first row whose group has no schedule. `factors` may be empty."""
    for row in range(len(people)):
        person = people[row]
        if not 0 <= groups[person] < len(index) or index[groups[person]] < 0:
            return row
        to_spend = left[person] / factors[person] if len(factors) else left[person]
        at = index[groups[person]]
        dates[row] = _date_spent(table, at, origins[row], since[person], to_spend)
    return -1


@unchecked_kernel
def carry_over(
    index: Rows,
    table: Floats,
    people: Rows,
    origins: Floats,
    times: Floats,
    factors: Floats,
    groups: Int32s,
    since: Out[Floats],
    left: Out[Floats],
    knots: Out[Rows],
) -> None:
    """Deduct the hazard lived through up to `times`, or up to the one time given.

    `knots` is scratch space with two places a group. People come roughly by age, so the knot of
    the one before is tried first.
    """
    for row in range(len(people)):
        person, time = people[row], times[row if len(times) > 1 else 0]
        if not since[person] < time:
            continue
        group, origin = groups[person], origins[row]
        at = index[group]
        if table[at] == inf:
            lived = _summed_near(table, at, time - origin, knots, 2 * group)
            lived -= _summed_near(table, at, since[person] - origin, knots, 2 * group + 1)
        else:
            lived = _lived(table, at, origin, since[person], time)
        factor = factors[person] if len(factors) else 1.0
        left[person], since[person] = max(left[person] - lived * factor, _LEAST), time


@inlined
def _summed_near(table: Floats, at: int, age: float, knots: Rows, place: int) -> float:
    count, knot = int(table[at + 1]), at + 2 + knots[place]
    if not (table[knot] <= age and (knot == at + 1 + count or age < table[knot + 1])):
        knot = _last_up_to(table, at + 2, count, age)
        knots[place] = knot - at - 2
    return _summed_from(table, knot, count, age)


@unchecked_kernel
def could_be_due(
    index: Rows,
    table: Floats,
    year: float,
    people: Rows,
    origins: Floats,
    factors: Floats,
    groups: Int32s,
    left: Floats,
    dates: Out[Floats],
    bounds: Out[Floats],
    rows: Out[Rows],
) -> int:
    """Find the `rows` of those whose draw might be spent this year, and forget everyone's date.

    `bounds` is scratch space: for each group a whole age, and the most hazard a year from it holds.
    """
    found = 0
    for row in range(len(people)):
        person, age = people[row], year - origins[row]
        group = groups[person]
        if not bounds[2 * group] <= age < bounds[2 * group] + 1:
            at, whole = index[group], float(floor(age)) if not isnan(age) else 0.0
            most = _summed(table, at, whole + 2) - _summed(table, at, whole)
            bounds[2 * group], bounds[2 * group + 1] = whole, most if table[at] == inf else inf
        factor = factors[person] if len(factors) else 1.0
        dates[person], rows[found] = np.nan, row
        found += left[person] <= (bounds[2 * group + 1] + 1e-9) * factor
    return found
