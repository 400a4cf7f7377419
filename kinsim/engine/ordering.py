"""Sorting by date, with ties broken by something other than row numbers."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import Floats, Ids, Keys
from kinsim.compiled import Out, Rows, direct, inlined, unchecked_kernel

_NO_RANKS = np.empty(0, np.intp)
_WIDEST_DIGIT = 11
_ROW = 2**32 - 1


def by_date(
    dates: Floats, people: Ids, keys: Keys, ranks: Rows = _NO_RANKS, *, clustered: bool = False
) -> Rows:
    """The order of `dates`, then of `ranks` if given, then of the people's keys.

    The dates are put in many more cells than there are dates, the cells are sorted by radix, and
    the few dates that share one are put right afterwards. `clustered` dates need finer cells.
    """
    count = len(dates)
    bits = 30 if clustered else min(count.bit_length() + 7, 30)
    passes = -(-bits // _WIDEST_DIGIT)
    digit = -(-bits // passes)
    order, spare = np.empty(count, np.intp), np.empty(count, np.intp)
    starts = np.empty(2**digit, np.intp)
    if count:
        _sort(dates, people, keys, ranks, passes, digit, order, spare, starts)
    return order


@unchecked_kernel
def _sort(
    dates: Floats,
    people: Rows,
    keys: Keys,
    ranks: Rows,
    passes: int,
    digit: int,
    order: Out[Rows],
    spare: Out[Rows],
    starts: Out[Rows],
) -> None:
    count, first, last = len(dates), dates[0], dates[0]
    for row in range(count):
        first, last = min(first, dates[row]), max(last, dates[row])
    scale, mask = ((1 << passes * digit) - 1) / (last - first + 1e-9), direct((1 << digit) - 1)
    source, target = (spare, order) if passes % 2 else (order, spare)
    for row in range(count):
        source[row] = int((dates[row] - first) * scale) << 32 | row
    for shift in range(32, 32 + passes * digit, digit):
        for value in range(mask + 1):
            starts[value] = 0
        for row in range(count):
            starts[source[row] >> shift & mask] += 1
        total = 0
        for value in range(mask + 1):
            starts[value], total = total, total + starts[value]
        for row in range(count):
            entry = source[row]
            place = direct(starts[entry >> shift & mask])
            starts[entry >> shift & mask], target[place] = place + 1, entry
        source, target = target, source
    run, cell = 0, -1
    for place in range(count + 1):
        following = order[place] >> 32 if place < count else -1
        if following != cell:
            if place - run > 1:
                _put_right(dates, people, keys, ranks, order, run, place)
            run, cell = place, following
        if place < count:
            order[place] &= _ROW


@inlined
def _put_right(
    dates: Floats, people: Rows, keys: Keys, ranks: Rows, order: Rows, first: int, stop: int
) -> None:
    """Shell's sort, since everyone may have the same date."""
    gap = stop - first
    while gap > 1:
        gap = max(gap * 4 // 9, 1)
        for place in range(first + gap, stop):
            row, hole = order[place], place
            while hole - gap >= first:
                other = order[hole - gap]
                if dates[row] != dates[other]:
                    before = dates[row] < dates[other]
                elif len(ranks) and ranks[row] != ranks[other]:
                    before = ranks[row] < ranks[other]
                else:
                    before = keys[people[row]] < keys[people[other]]
                if not before:
                    break
                order[hole], hole = other, hole - gap
            order[hole] = row
