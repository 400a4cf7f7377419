"""What is true of each person on many dates: one integer a person, with a bit for each date.

So `&`, `|` and `~` read as they would for a single date, and forty dates cost little more than one.
Several dates take 64 bits. One takes plain flags, and no kernel for a small run to wait for.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from math import ceil
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.compiled import Int32s, Out, kernel

Truth: TypeAlias = NDArray[Any]
_Words: TypeAlias = NDArray[np.uint64]

MOST_DATES = 64
_AT_ONCE = 32_768  # NumPy widens the ids that it takes by, which should stay in the cache
_LOWEST_BITS = np.uint64(0x0101010101010101)
_MOST_IN_A_BYTE = 224  # and a round number of vectors


def since(dates: Floats, times: Floats) -> Truth:
    """True from each time on, and never where it is NaN. `dates` rise."""
    if len(dates) == 1:
        return times <= float(dates[0])
    every = 2 ** len(dates) - 1
    onwards = np.array([every >> place << place for place in range(len(dates) + 1)], np.uint64)
    return by_first_date(dates, times, onwards)


def between(after: Floats, until: Floats, times: Floats) -> Truth:
    """Whether each time is later than the one of each date's two bounds, and not than the other."""
    if len(until) == 1:
        return (times > float(after[0])) & (times <= float(until[0]))
    edges = np.union1d(after, until)
    samples = np.append(edges, np.nan)
    within: Truth = since(until, samples) & ~since(after, samples)
    return by_first_date(edges, times, within)


def always(dates: int, flags: Bools) -> Truth:
    return flags if dates == 1 else flags * np.uint64(2**dates - 1)


def by_first_date(dates: Floats, times: Floats, values: _Words) -> _Words:
    """For each time, the value of the first date that is no earlier, or else the one value more."""
    if (dates % 1).any():
        return values.take(np.searchsorted(dates, times))
    # A table by year is several times quicker than a search.
    by_year = values.take(np.searchsorted(dates, np.arange(dates[0], dates[-1] + 2)))
    found = np.empty(len(times), dtype=np.uint64)
    _look_up(times, dates[0], by_year, found)
    return found


def of(truth: Truth, *links: Ids) -> Truth:
    """Whether it is true of anyone to whom one of `links` leads. It never is of nobody (-1)."""
    found = np.zeros(len(links[0]), dtype=truth.dtype)
    if truth.itemsize > 1:
        for ids in links:
            _carry(truth, ids, False, found, found[:0])
        return found
    padded = np.append(truth, truth.dtype.type(0))
    lowest = padded.astype(bool, copy=False).argmax()
    for first, ids in product(range(0, len(found), _AT_ONCE), links):
        # The early rows lead only to the long dead, of whom little is true.
        if (some := ids[first : first + _AT_ONCE]).max() >= lowest:
            found[first : first + _AT_ONCE] |= padded.take(some)
    return found


def of_any(truth: Truth, links: Sequence[Ids], people: int) -> Truth:
    """For each person, whether it is true of any row that one of `links` leads from to them."""
    found = np.zeros(people + 1, dtype=truth.dtype)
    if truth.itemsize > 1:
        for ids in links:
            _carry(truth, ids, True, found, found[:0])
        return found[:-1]
    for first in range(0, len(truth), _AT_ONCE):
        rows = np.flatnonzero(truth[first : first + _AT_ONCE])
        for ids in links:
            found[ids[first:].take(rows).astype(np.intp)] = True
    return found[:-1]


def of_another(truth: Truth, ids: Ids) -> Truth:
    """Whether it is true of someone else with the same one of `ids`."""
    if truth.itemsize > 1:
        once, twice = np.zeros((2, len(truth)), dtype=truth.dtype)
        _carry(truth, ids, True, once, twice)
        found = of(once, ids)
        found &= ~truth
        _carry(twice, ids, False, found, found[:0])
        return found
    shared = np.sort(ids.compress(truth))
    up_to_two = np.zeros(len(truth) + 1, dtype=np.uint8)
    up_to_two[shared] = 1
    up_to_two[shared[1:].compress(shared[1:] == shared[:-1])] = 2
    return np.asarray(of(up_to_two[:-1], ids) > truth)


def total(truths: Truth, among: Truth, dates: int) -> Ints:
    """How many hold together with `among`, at each date."""
    if dates == 1:
        return np.array([np.count_nonzero(truths & among)])
    counts = np.zeros(MOST_DATES, dtype=np.int64)
    _count_bits(_Both(truths, among), counts)
    return counts[:dates]


class _Both(NamedTuple):
    """In a tuple they are known to be contiguous, so the loop can take several at a time."""

    these: _Words
    those: _Words


@kernel
def _carry(
    truth: _Words, ids: Int32s, to_them: bool, once: Out[_Words], twice: Out[_Words]
) -> None:
    """From each row to its id, or back. What arrives again goes in `twice`, if that has room."""
    for row in range(len(ids)):
        person: Any = np.int64(ids[row])
        if person != NOBODY:
            source, target = (row, person) if to_them else (person, row)
            if len(twice):
                twice[target] |= once[target] & truth[source]
            once[target] |= truth[source]


@kernel
def _look_up(times: Floats, first: float, by_year: _Words, found: Out[_Words]) -> None:
    last = first + len(by_year) - 1
    for row in range(len(times)):
        time = times[row] if times[row] < last else last
        found[row] = by_year[ceil(max(time, first)) - int(first)]


@kernel
def _count_bits(both: _Both, counts: Out[NDArray[np.int64]]) -> None:
    """Each byte of a sum counts one date, so one addition counts eight."""
    for first in range(0, len(both.these), _MOST_IN_A_BYTE):
        these, those = both.these[first : first + _MOST_IN_A_BYTE], both.those[first:]
        for bit in range(8):
            sums = np.uint64(0)
            for row in range(min(len(these), len(those))):
                sums += ((these[row] & those[row]) >> np.uint64(bit)) & _LOWEST_BITS
            for byte in range(8):
                counts[8 * byte + bit] += np.int64(sums >> np.uint64(8 * byte)) & 255
