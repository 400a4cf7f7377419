"""Going over to new rates on 1 January, without working out anybody's date.

People of one group who were born in one quarter of a year mostly fall between the same knots of a
schedule, so the hazard that they have lived through is a straight line in their dates of birth.
That line is worked out once, and serves them all.
"""

from __future__ import annotations

from math import inf, nan

import numpy as np

from kinsim.arrays import Bools, Floats, Ids
from kinsim.compiled import Out, Rows, direct, inlined, unchecked_kernel
from kinsim.engine.hazards import LEAST, Schedules, State, lived_between, spend, summed_from
from kinsim.engine.timers import YEARS_AHEAD

_BLOCK, _FEW_GROUPS, _HAIR = 128, 4, 1e-9
# A quarter's figures: the most hazard ahead; the date from which the line holds; and the line.
_MOST, _LINE_FROM, _LIVED, _SLOPE, _FIGURES = range(5)
# Quarters go by the age of their oldest. Number 0 stands for all other ages, and has no line.
_QUARTERS = 4 * 128
_AGES = _QUARTERS + 4 * YEARS_AHEAD


def look_ahead(
    old: Schedules,
    new: Schedules,
    changed: Bools,
    state: State,
    origins: Floats,
    first: int,
    years: tuple[int, int, int],
) -> Ids:
    """Carry the `changed` groups over to this year, and find who could be due before the horizon.

    `years` are that of the last change, this one and the horizon. Dates that lapse become NaN.
    """
    places = (old.index >= 0).cumsum() - 1
    quarters = np.empty(_FIGURES * _QUARTERS * (places[-1] + 1))
    _tabulate(old, new, changed, *years, np.empty(_AGES), np.empty(_AGES), quarters)
    waiting = np.zeros(len(origins), dtype=bool)
    np.greater_equal(state.left[first:], 0, out=waiting[first:])
    if len(groups := changed.nonzero()[0]) <= _FEW_GROUPS:
        _carry_neighbours(state, origins, first, years[1], groups, places, quarters, waiting)
    people = waiting.nonzero()[0]
    count = _carry(old, changed, state, origins, *years[:2], places, quarters, people)
    dated = first + (state.dates[first:] < years[-1]).nonzero()[0]  # plain alarms among them
    return np.concatenate([people[:count], dated])


@unchecked_kernel
def _carry(
    old: Schedules,
    changed: Bools,
    state: State,
    origins: Floats,
    last_change: float,
    year: float,
    places: Rows,
    quarters: Floats,
    people: Out[Rows],
) -> int:
    """Count into the front of `people` those who are near and have no date."""
    dates, lefts, sinces, groups, factors = state
    count = 0
    for row in range(len(people)):
        person = direct(people[row])
        group, origin, since = direct(groups[person]), origins[person], sinces[person]
        at, earliest = _quarter(places[group], origin, year)
        most = quarters[at + _MOST] * (factors[person] if len(factors) else 1.0)
        if since == quarters[at + _LINE_FROM]:
            lived = quarters[at + _LIVED] + quarters[at + _SLOPE] * (origin - earliest)
            spend(state, person, lived, year)
        elif changed[group] and since < year:
            lived = lived_between(old.table, old.index[group], origin, since, year)
            spend(state, person, lived, year)
        if changed[group]:
            dates[person], near = nan, not lefts[person] > most
        else:
            near = np.isnan(dates[person]) and (since < last_change or not lefts[person] > most)
        people[count] = person
        count += near
    return count


@unchecked_kernel
def _carry_neighbours(
    state: State,
    origins: Floats,
    first: int,
    year: float,
    changed: Rows,
    places: Rows,
    quarters: Floats,
    waiting: Out[Bools],
) -> None:
    """`_carry` for those who are on a line and not near, several to an instruction.

    Ids mostly follow dates of birth, so a block of rows has the quarters of its two ends.
    """
    dates, lefts, sinces, groups, factors = state
    for start in range(first, len(origins), _BLOCK):
        rows = min(_BLOCK, len(origins) - start)
        one, other = origins[start], origins[start + rows - 1]
        for end in range(1 + (np.floor(4 * one) != np.floor(4 * other))):
            for group in changed:
                at, earliest = _quarter(places[group], other if end else one, year)
                most, line_from = quarters[at + _MOST], quarters[at + _LINE_FROM]
                lived, slope = quarters[at + _LIVED], quarters[at + _SLOPE]
                for row in range(rows):
                    person = np.uint64(start) + np.uint64(row)
                    late, factor = origins[person] - earliest, 1.0
                    if len(factors):
                        factor = factors[person]
                    left = lefts[person] - (lived + slope * late) * factor
                    far = (groups[person] == group) & (sinces[person] == line_from)
                    far &= (late >= 0) & (late < 0.25) & (left > max(most * factor, LEAST))
                    if far:
                        lefts[person], sinces[person], dates[person] = left, year, nan
                    waiting[person] &= not far


@inlined
def _quarter(place: int, origin: float, year: float) -> tuple[int, float]:
    """Where someone's figures are, and the date on which their quarter begins."""
    earliest = np.floor(4 * origin)
    age = 4 * year - earliest
    quarter = int(age) if 0 < age < _QUARTERS else 0
    return direct(_FIGURES * (_QUARTERS * place + quarter)), earliest / 4


@unchecked_kernel
def _tabulate(
    old: Schedules,
    new: Schedules,
    changed: Bools,
    last_change: int,
    year: int,
    horizon: int,
    sums: Out[Floats],
    rates: Out[Floats],
    quarters: Out[Floats],
) -> None:
    first, past, ahead = 0, 4 * (year - last_change), 4 * (horizon - year)
    for group in range(len(changed)):
        if old.index[group] < 0:
            continue
        has_line = _by_quarter(old.table, old.index[group], sums, rates) and changed[group]
        for age in range(_QUARTERS):
            at, then = first + _FIGURES * age, max(age - past, 0)
            slope = rates[then] - rates[age]
            quarters[at + _LINE_FROM] = last_change if has_line and not np.isnan(slope) else nan
            quarters[at + _LIVED], quarters[at + _SLOPE] = sums[age] - sums[then], slope
        holds = _by_quarter(new.table, new.index[group], sums, rates)
        back = 1 if changed[group] else 1 + past  # what is left of a draw is as of then
        for age in range(_QUARTERS):
            most = sums[age + ahead] - sums[max(age - back, 0)] + _HAIR
            quarters[first + _FIGURES * age + _MOST] = most if holds and age else inf
        first += _FIGURES * _QUARTERS


@inlined
def _by_quarter(table: Floats, at: int, sums: Floats, rates: Floats) -> bool:
    """The hazard summed up to each age, and its rate in the quarter before if it has just one.

    Returns whether the schedule holds all year, since otherwise there is no short cut.
    """
    count, knot = int(table[at + 1]), at + 2
    sums[0], rates[0] = 0.0, nan
    for quarter in range(1, _AGES):
        rate, age = table[knot + 2 * count], quarter / 4
        while knot <= at + count and table[knot + 1] <= age:
            knot += 1
            rate = rate if table[knot] == age else nan
        sums[quarter], rates[quarter] = summed_from(table, knot, count, age), rate
    return bool(table[at] == inf)
