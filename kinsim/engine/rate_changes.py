"""Going over to new rates on 1 January, without working out anybody's date.

Rows lie roughly by age, so neighbours in one group fall between the same knots of a schedule. What
is looked up for one of them is kept, and serves the next in a few multiplications.
"""

from __future__ import annotations

from math import inf

import numpy as np

from kinsim.arrays import Bools, Floats, Ids
from kinsim.compiled import Out, Rows, direct, inlined, unchecked_kernel
from kinsim.engine.hazards import LEAST, Schedules, State, last_up_to, lived_between, spend, summed

_BLOCK, _HAIR = 1024, 1e-9
# How far in years before and after a birth a piece may serve. The less, the tighter its bound.
_BEFORE, _AFTER = 0.05, 0.25
# A group's piece: the origins that it serves; the most hazard ahead of them; the date from which
# the short cut holds; and an age, the hazard up to it and the rate, now and at the last change.
_EARLIEST, _LATEST, _MOST, _PLAIN_FROM, _NOW, _WAS, _PIECE = 0, 1, 2, 3, 4, 7, 10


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
    scratch = np.full(_PIECE * len(changed), np.nan), np.empty(_BLOCK, np.intp)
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
    pieces: Out[Floats],
    block: Out[Rows],
    found: Out[Rows],
) -> int:
    dates, lefts, sinces, groups, factors = state
    count = 0
    for start in range(first, len(origins), _BLOCK):
        at_risk = 0
        for row in range(start, min(start + _BLOCK, len(origins))):
            person = block[direct(at_risk)] = direct(row)
            found[direct(count)], waits = person, int(lefts[person] >= 0)
            at_risk += waits
            count += int(dates[person] < horizon) & ~waits  # a plain alarm
        for row in range(at_risk):
            person = direct(block[row])
            group, origin = direct(groups[person]), origins[person]
            at = direct(_PIECE * group)
            if not (origin >= pieces[at + _EARLIEST]) & (origin <= pieces[at + _LATEST]):
                years = last_change, year, horizon
                _look_up(old, new, group, changed[group], origin, years, pieces[at:])
            since, factor = sinces[person], factors[person] if len(factors) else 1.0
            if changed[group]:
                dates[person] = np.nan
                if since == pieces[at + _PLAIN_FROM]:
                    lived = _summed(pieces, at + _NOW, year - origin)
                    lived -= _summed(pieces, at + _WAS, since - origin)
                    lefts[person], sinces[person] = max(lefts[person] - lived * factor, LEAST), year
                elif since < year:
                    lived = lived_between(old.table, old.index[group], origin, since, year)
                    spend(state, person, lived, year)
                near = not lefts[person] > pieces[at + _MOST] * factor
            elif np.isnan(dates[person]):
                near = since < last_change or not lefts[person] > pieces[at + _MOST] * factor
            else:
                near = dates[person] < horizon
            found[direct(count)] = person
            count += near
    return count


@inlined
def _summed(pieces: Floats, at: int, age: float) -> float:
    total: float = pieces[at + 1] + pieces[at + 2] * (age - pieces[at])
    return total


@inlined
def _look_up(
    old: Schedules,
    new: Schedules,
    group: int,
    changed: bool,
    origin: float,
    years: tuple[float, float, float],
    piece: Floats,
) -> None:
    last_change, year, horizon = years
    at, table = old.index[group], old.table
    count, earliest, latest = int(table[at + 1]), origin - _BEFORE, origin + _AFTER
    plain = table[at] == inf and origin < last_change
    for place, date in ((_NOW, year), (_WAS, last_change)):
        knot = last_up_to(table, at + 2, count, date - origin)
        for part in range(3):
            piece[place + part] = table[knot + part * count]
        if plain:
            latest = min(latest, date - table[knot] - _HAIR)
            if knot < at + 1 + count:
                earliest = max(earliest, date - table[knot + 1] + _HAIR)
    if not earliest < origin < latest:
        plain, earliest, latest = False, origin, origin
    piece[_EARLIEST], piece[_LATEST] = earliest, latest
    piece[_PLAIN_FROM] = last_change if plain else np.nan
    at = new.index[group]
    reckoned = year if changed else last_change  # what is left of a draw is as of this date
    most = summed(new.table, at, horizon - earliest) - summed(new.table, at, reckoned - latest)
    # There is no short cut where rates change within the year.
    piece[_MOST] = most + _HAIR if new.table[at] == inf else inf
