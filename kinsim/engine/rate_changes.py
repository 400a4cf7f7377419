"""Going over to new rates on 1 January, without working out anybody's date.

People of one group who were born in one quarter of a year mostly fall between the same knots of a
schedule, so the hazard that they have lived through is a straight line in their dates of birth.
That line is looked up once, and serves them all.
"""

from __future__ import annotations

from math import inf

import numpy as np

from kinsim.arrays import Bools, Floats, Ids
from kinsim.compiled import Out, Rows, direct, inlined, unchecked_kernel
from kinsim.engine.hazards import LEAST, Schedules, State, last_up_to, lived_between, spend, summed

_BLOCK, _HAIR = 1024, 1e-9
# A quarter's figures: the most hazard ahead; the date from which the line holds; and the line.
_MOST, _LINE_FROM, _LIVED, _SLOPE, _FIGURES = range(5)
# Quarters share this many places. A group's are about a lifetime on from those of the last.
_PLACES, _GROUPS_APART = 2048, 2**32 + 499


def look_ahead(
    old: Schedules,
    new: Schedules,
    changed: Bools,
    state: State,
    origins: Floats,
    first: int,
    years: tuple[float, float, float],
) -> Ids:
    """Carry the `changed` groups over to this year, and find who could be due before the horizon.

    `years` are that of the last change, this one and the horizon. Dates that lapse become NaN.
    """
    found = np.empty(len(origins) - first + 1, np.intp)
    room = np.full(_PLACES, -(2**62)), np.empty(_FIGURES * _PLACES), np.empty(_BLOCK, np.intp)
    count = _look_ahead(old, new, changed, state, origins, first, *years, *room, found)
    dated = first + (state.dates[first:] < years[-1]).nonzero()[0]  # plain alarms among them
    return np.concatenate([found[:count], dated])


@unchecked_kernel
def _look_ahead(
    old: Schedules,
    new: Schedules,
    changed: Bools,
    state: State,
    origins: Floats,
    first: int,
    last_change: float,
    year: float,
    horizon: float,
    names: Out[Rows],
    quarters: Out[Floats],
    block: Out[Rows],
    found: Out[Rows],
) -> int:
    """Count into `found` those who are near and have no date."""
    dates, lefts, sinces, groups, factors = state
    count = 0
    for start in range(first, len(origins), _BLOCK):
        at_risk = 0
        for row in range(start, min(start + _BLOCK, len(origins))):
            block[direct(at_risk)] = row
            at_risk += lefts[direct(row)] >= 0
        for row in range(at_risk):
            person = direct(block[row])
            group, origin = direct(groups[person]), origins[person]
            quarter = np.floor(4 * origin)
            name = int(quarter) + _GROUPS_APART * group
            at = _FIGURES * (name & _PLACES - 1)
            if names[name & _PLACES - 1] != name:
                names[name & _PLACES - 1], years = name, (last_change, year, horizon)
                _look_up(old, new, group, changed[group], quarter / 4, years, quarters[at:])
            since, factor = sinces[person], factors[person] if len(factors) else 1.0
            most = quarters[at + _MOST] * factor
            if since == quarters[at + _LINE_FROM]:
                lived = quarters[at + _LIVED] + quarters[at + _SLOPE] * (origin - quarter / 4)
                left = max(lefts[person] - lived * factor, LEAST)
                lefts[person], sinces[person], dates[person] = left, year, np.nan
                near = not left > most
            elif changed[group]:
                if since < year:
                    lived = lived_between(old.table, old.index[group], origin, since, year)
                    spend(state, person, lived, year)
                dates[person], near = np.nan, not lefts[person] > most
            else:
                near = np.isnan(dates[person]) and (since < last_change or not lefts[person] > most)
            if near:
                found[count] = person
                count += 1
    return count


@inlined
def _look_up(
    old: Schedules,
    new: Schedules,
    group: int,
    changed: bool,
    earliest: float,
    years: tuple[float, float, float],
    figures: Floats,
) -> None:
    last_change, year, horizon = years
    at, table, latest = old.index[group], old.table, earliest + 0.25
    count, slope = int(table[at + 1]), 0.0
    straight = changed and table[at] == inf and latest <= last_change
    for date, sign in ((year, -1), (last_change, 1)):
        knot = last_up_to(table, at + 2, count, date - latest)
        straight &= knot == at + 1 + count or date - earliest <= table[knot + 1]
        slope += sign * table[knot + 2 * count]
    figures[_LINE_FROM], figures[_SLOPE] = last_change if straight else np.nan, slope
    figures[_LIVED] = summed(table, at, year - earliest) - summed(table, at, last_change - earliest)
    at = new.index[group]
    reckoned = year if changed else last_change  # what is left of a draw is as of this date
    most = summed(new.table, at, horizon - earliest) - summed(new.table, at, reckoned - latest)
    # There is no short cut where rates change within the year.
    figures[_MOST] = most + _HAIR if new.table[at] == inf else inf
