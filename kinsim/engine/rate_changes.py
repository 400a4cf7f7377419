"""Going over to new rates on 1 January, without working out anybody's date.

Rows lie roughly by age, so neighbours in one group fall between the same knots of a schedule. What
is looked up for one of them is applied to a block of rows at once, by vector instructions.
"""

from __future__ import annotations

from math import inf

import numpy as np

from kinsim.arrays import Bools, Floats, Ids
from kinsim.compiled import Out, Rows, inlined, unchecked_kernel
from kinsim.engine.hazards import LEAST, Schedules, State, last_up_to, lived_between, spend, summed

_BLOCK, _HAIR = 256, 1e-9
# A row's mark, unless it is the most hazard ahead of someone who must be carried over alone.
_FAR, _NEAR, _UNSEEN = -1.0, -2.0, -3.0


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
    found, scratch = np.empty(len(origins) - first, np.intp), (np.empty(_BLOCK), np.ones(_BLOCK))
    return found[: _look_ahead(old, new, changed, state, origins, first, *years, *scratch, found)]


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
    marks: Out[Floats],
    ones: Out[Floats],
    found: Out[Rows],
) -> int:
    count, years = 0, (last_change, year, horizon)
    for start in range(first, len(origins), _BLOCK):
        rows = slice(start, start + _BLOCK)
        factors = state.factors[rows] if len(state.factors) else ones
        block = State(
            state.dates[rows], state.left[rows], state.since[rows], state.groups[rows], factors
        )
        born = origins[rows]
        for row in range(len(born)):
            alarm = _NEAR if block.dates[row] < horizon else _FAR
            marks[row] = _UNSEEN if block.left[row] >= 0 else alarm
        for row in range(len(born)):
            if marks[row] == _FAR:
                continue
            group = block.groups[row]
            if marks[row] == _UNSEEN:
                _sweep(old, new, changed[group], block, born, row, years, marks)
            if marks[row] >= 0:
                since = block.since[row]
                spend(
                    block,
                    row,
                    lived_between(old.table, old.index[group], born[row], since, year),
                    year,
                )
                marks[row] = _FAR if block.left[row] > marks[row] * factors[row] else _NEAR
            if marks[row] == _NEAR:
                found[count] = start + row
                count += 1
    return count


@inlined
def _sweep(
    old: Schedules,
    new: Schedules,
    changed: bool,
    block: State,
    origins: Floats,
    first: int,
    years: tuple[float, float, float],
    marks: Floats,
) -> None:
    """Deal with the row `first`, and with the others in the block who share its group and knots."""
    last_change, year, horizon = years
    group, origin = block.groups[first], origins[first]
    at, table = old.index[group], old.table
    count = int(table[at + 1])
    now = last_up_to(table, at + 2, count, year - origin)
    was = last_up_to(table, at + 2, count, last_change - origin)
    # The narrower the ages, the tighter the bound on the hazard ahead.
    width = 0.25 if abs(origins[-1] - origin) < 0.25 else 1.0
    latest = min(origin + width, min(year - table[now], last_change - table[was]) - _HAIR)
    earliest = origin - width
    for date, knot in (year, now), (last_change, was):
        if knot < at + 1 + count:
            earliest = max(earliest, date - table[knot + 1] + _HAIR)
    if origin > last_change:  # these all begin since the last change, so no knots are shared
        earliest, latest = max(origin - width, last_change), origin + width
    plain = table[at] == inf and earliest < origin < min(latest, last_change)
    if not earliest < origin < latest:
        earliest = latest = origin
    age, total, rate = table[now], table[now + count], table[now + 2 * count]
    old_age, old_total, old_rate = table[was], table[was + count], table[was + 2 * count]
    at = new.index[group]
    reckoned = year if changed else last_change  # what is left of a draw is as of this date
    most = summed(new.table, at, horizon - earliest) + _HAIR
    most -= summed(new.table, at, reckoned - latest)
    most = most if new.table[at] == inf else inf  # no short cut where rates change within the year
    for row in range(len(origins)):  # everything is read first, or it could not be vectorised
        own, since, left, date = origins[row], block.since[row], block.left[row], block.dates[row]
        factor, mark = block.factors[row], marks[row]
        mine = (mark == _UNSEEN) & (block.groups[row] == group)
        mine &= (not own < earliest) & (not own > latest)
        behind = mine & changed & (since < year)
        at_once = behind & plain & (since == last_change)
        lived = total + rate * (year - own - age) - (old_total + old_rate * (since - own - old_age))
        less = left - lived * factor
        less = less if less > LEAST else LEAST
        left, since = less if at_once else left, year if at_once else since
        date = np.nan if mine & changed else date
        beyond = (left > most * factor) & (since >= reckoned) & (not date < horizon)
        outcome = _FAR if beyond | (date >= horizon) else _NEAR
        outcome = most if behind != at_once else outcome
        marks[row] = outcome if mine else mark
        block.left[row], block.since[row], block.dates[row] = left, since, date
