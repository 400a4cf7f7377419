"""The compiled walk along the line of free men. `choice` says what it is for."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from kinsim.arrays import NOBODY, Bools, Floats
from kinsim.compiled import (
    Int16s,
    Int32s,
    Out,
    Rows,
    below,
    if_less,
    inlined,
    prefetch,
    unchecked_kernel,
)
from kinsim.engine.husbands.close_kin import Ancestry, too_close

# A search's terms. SHIFT is how much older than usual she wishes him, and REGION a position.
GAP, SHIFT, YOUNGEST, COUSINS, FERTILE, ENDOGAMY, LEEWAY, REGION, GROUP, LUCK, TERMS = range(11)
_BLOCK = 32


class Men(NamedTuple):
    ids: Rows
    positions: Floats
    luck: Floats
    free_from: Floats
    listed: Bools
    sterilised: Floats
    groups: Int16s
    refused: Floats
    """Sorted: a search's row times the number of men, plus a place that it must pass."""
    closed: Rows
    """A bit for each place, so that a long run of taken men is passed 64 at a time."""
    doubted: Rows


class Pending(NamedTuple):
    turns: Rows
    """Of each search."""
    first: Int32s
    """By person, `base` plus the first turn that concerns them."""
    base: int
    dying: Rows
    """Each turn's person if it is a death that is about to be fired, and else -1."""


class Found(NamedTuple):
    sure: Bools
    contested: Bools
    places: Rows
    relied_on: Rows
    """Two places a search: her husband, or the men who bound her doubt."""
    spans: Floats
    """Two positions a search, between which no man is free and suits her better."""
    counted_on: Bools
    doubts: Rows


class _Wish(NamedTuple):
    row: int
    woman: int
    time: float
    last_time: float
    wished: float
    middle: int
    """How many men stand before her wish."""
    oldest: float
    youngest: float
    just_of_age: float


@unchecked_kernel
def choose(
    women: Rows,
    times: Floats,
    terms: Floats,
    men: Men,
    kin: Ancestry,
    pending: Pending,
    found: Found,
    shuffle: float,
    next_year: float,
    opening: Rows,
) -> int:
    """Returns how many men are in doubt."""
    for place in opening:
        _mark(men.closed, place)
    opened = doubted = 0
    for row in range(len(women)):
        if not row % _BLOCK:
            _look_ahead(women, terms, men, kin, pending, found, row)
        time, own = times[row], row * TERMS
        while opened < len(opening) and men.free_from[opening[opened]] <= time:
            place = opening[opened]
            men.closed[place >> 6] &= ~(1 << (place & 63)) | men.doubted[place >> 6]
            opened += 1
        usual = kin.born[women[row]] - terms[own + GAP] + terms[own + REGION]
        just_of_age = time - terms[own + YOUNGEST] + shuffle + terms[own + REGION]
        oldest, youngest = usual - terms[own + LEEWAY], usual + terms[own + LEEWAY]
        wished, middle = usual - terms[own + SHIFT], found.places[row]
        wish = _Wish(
            row, women[row], time, times[-1], wished, middle, oldest, youngest, just_of_age
        )
        found.places[row] = found.relied_on[2 * row] = found.relied_on[2 * row + 1] = NOBODY
        if found.sure[row]:
            found.sure[row] = _take_nearest(wish, terms, men, kin, pending, found, doubted > 0)
        if not found.sure[row]:
            doubted = _put_in_doubt(wish, terms, men, kin, pending, found, doubted, next_year)
    return doubted


@inlined
def _look_ahead(
    women: Rows, terms: Floats, men: Men, kin: Ancestry, pending: Pending, found: Found, first: int
) -> None:
    """Find where the next wishes fall, and fetch a generation at a time what will be asked."""
    stop, last = min(first + _BLOCK, len(women)), len(men.ids) - 1
    middles, spans = found.places, found.spans  # until each search has its outcome
    for row in range(first, stop):
        prefetch(women[row], (kin.born, kin.mother, kin.father))
    for row in range(first, stop):
        usual = kin.born[women[row]] - terms[row * TERMS + GAP] + terms[row * TERMS + REGION]
        spans[2 * row], middles[row] = usual - terms[row * TERMS + SHIFT], 0
    count = last + 2
    while count > 1:  # the binary searches go side by side, so that none waits for memory alone
        half = count >> 1
        for row in range(first, stop):
            middles[row] += half & if_less(men.positions[middles[row] + half - 1], spans[2 * row])
        count -= half
    for row in range(first, stop):
        prefetch(middles[row], (men.ids,))
        prefetch(kin.mother[women[row]], (kin.mother, kin.father))
        prefetch(kin.father[women[row]], (kin.mother, kin.father))
    for generation in range(2 if last >= 0 else 0):
        for row in range(first, stop):
            for place in range(max(middles[row] - 1, 0), min(middles[row], last) + 1):
                man = men.ids[place]
                if generation:
                    prefetch(kin.mother[man], (kin.mother, kin.father))
                    prefetch(kin.father[man], (kin.mother, kin.father))
                else:
                    prefetch(man, (kin.born, kin.mother, kin.father, men.sterilised, men.listed))
                    prefetch(man, (pending.first,))


@inlined
def _take_nearest(
    wish: _Wish,
    terms: Floats,
    men: Men,
    kin: Ancestry,
    pending: Pending,
    found: Found,
    any_doubt: bool,
) -> bool:
    """Whether the outcome is sure."""
    positions, wished, row = men.positions, wish.wished, wish.row
    oldest, youngest = wish.oldest, min(wish.youngest, wish.just_of_age)
    younger = wish.middle
    if not oldest <= wished <= youngest:
        younger = _below(positions, min(max(wished, oldest), youngest), wished > youngest)
    older, place, distance = younger - 1, NOBODY, inf
    while oldest <= youngest:
        older = _seek(men.closed, older, -1, -1, 0)
        younger = _seek(men.closed, younger, len(positions), 1, 0)
        down = wished - positions[older] if older >= 0 and positions[older] >= oldest else inf
        within = younger < len(positions) and positions[younger] <= youngest
        up = positions[younger] - wished if within else inf
        if down == inf and up == inf:
            break
        nearest = older if down < up else younger
        if _suits(wish, terms, men, kin, nearest):
            man = men.ids[nearest]
            earlier = pending.first[man] - pending.base if len(pending.turns) else 0
            if not len(pending.turns) or earlier >= pending.turns[row]:
                place, distance = nearest, abs(min(down, up)) + 1e-9
                break
            if pending.dying[earlier] != man:
                return False
            found.counted_on[earlier] = True
            _mark(men.closed, nearest)
        older, younger = older - (down < up), younger + (down >= up)
    low, high = max(wished - distance, oldest), min(wished + distance, youngest)
    if any_doubt and _any_between(men.doubted, positions, low, high):
        return False
    found.spans[2 * row], found.spans[2 * row + 1] = low, high
    found.places[row] = found.relied_on[2 * row] = place
    if place != NOBODY:
        _mark(men.closed, place)
    return True


@inlined
def _put_in_doubt(
    wish: _Wish,
    terms: Floats,
    men: Men,
    kin: Ancestry,
    pending: Pending,
    found: Found,
    doubted: int,
    next_year: float,
) -> int:
    positions, row, turn = men.positions, wish.row, pending.turns[wish.row]
    # She may search on any later day of the year, when more men are of age.
    youngest = min(wish.youngest, wish.just_of_age + next_year - wish.time)
    first = _below(positions, wish.oldest, False)
    stop = max(_below(positions, youngest, True), first)
    middle = min(max(wish.middle, first), stop)
    for side in range(2):
        step, limit = 2 * side - 1, stop if side else first - 1
        place = _seek(men.closed, middle + side - 1, limit, step, 0)
        while place != limit:
            at_leisure = pending.first[men.ids[place]] - pending.base >= len(pending.dying)
            of_age = positions[place] <= wish.just_of_age
            if at_leisure and of_age and _suits(wish, terms, men, kin, place):
                found.relied_on[2 * row + side] = place
                first, stop = (first, place + 1) if side else (place, stop)
                break
            place = _seek(men.closed, place + step, limit, step, 0)
    found.contested[row] = _seek(men.closed, first, stop, 1, 1) < stop
    place = _seek(men.doubted, first, stop, 1, 0)
    while place < stop:
        man = men.ids[place]
        found.contested[row] |= pending.first[man] - pending.base < turn
        _mark(men.closed, place)
        _mark(men.doubted, place)
        found.doubts[2 * doubted] = turn
        found.doubts[2 * doubted + 1] = man if men.listed[man] else NOBODY
        doubted += 1
        place = _seek(men.doubted, place + 1, stop, 1, 0)
    return doubted


@inlined
def _suits(wish: _Wish, terms: Floats, men: Men, kin: Ancestry, place: int) -> bool:
    man, own = men.ids[place], wish.row * TERMS
    if not men.listed[man] or (len(men.free_from) and men.free_from[place] > wish.last_time):
        _mark(men.closed, place)  # so that nobody else stops at him
        return False
    if terms[own + FERTILE] and men.sterilised[man] <= wish.time:
        return False
    if kin.born[man] > wish.time - terms[own + YOUNGEST]:
        return False
    if len(men.luck):  # the bar of endogamy is passed by the sum of their two uniform draws
        bar = terms[own + ENDOGAMY] * (-1 if men.groups[man] == terms[own + GROUP] else 1)
        if (terms[own + LUCK] + men.luck[place]) % 1 < bar:
            return False
    code = float(wish.row * len(men.ids) + place)
    if len(men.refused) and _below(men.refused, code, True) > _below(men.refused, code, False):
        return False
    return not too_close(kin, wish.woman, man, terms[own + COUSINS] > 0)


@unchecked_kernel
def hold_back(
    going: Out[Bools], sure: Bools, places: Rows, spans: Floats, positions: Floats, held: Out[Rows]
) -> None:
    any_held = False
    for row in range(len(going)):
        if going[row] and sure[row] and any_held:
            going[row] = not _any_between(held, positions, spans[2 * row], spans[2 * row + 1])
        if not going[row] and places[row] != NOBODY:
            _mark(held, places[row])
            any_held = True


@inlined
def _any_between(bits: Rows, positions: Floats, low: float, high: float) -> bool:
    stop = _below(positions, high, True)
    return _seek(bits, _below(positions, low, False), stop, 1, 1) < stop


@inlined
def _below(values: Floats, value: float, or_equal: bool) -> int:
    return below(values, 0, len(values), value, or_equal)


@inlined
def _mark(bits: Rows, place: int) -> None:
    bits[place >> 6] |= 1 << (place & 63)


@inlined
def _seek(bits: Rows, place: int, limit: int, step: int, bit: int) -> int:
    """The first place with that `bit`, going towards `limit`; or else `limit`."""
    while (limit - place) * step > 0:
        word = bits[place >> 6]
        if word == bit - 1:  # all 64 are the other
            place = (place | 63) + 1 if step > 0 else (place & ~63) - 1
        elif word >> (place & 63) & 1 == bit:
            return place
        else:
            place += step
    return limit
