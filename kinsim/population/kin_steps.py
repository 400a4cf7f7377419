"""The loops behind every kin query: one step from many people, and sifting whom it reached.

A link is one number, with a row (a position among the people walked from) in its upper half and the
id of someone reached in its lower, so links sort by row and then by id.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from kinsim.arrays import NOBODY, Bools, Floats, Sex
from kinsim.compiled import Int16s, Int32s, Out, inlined, kernel, prefetch
from kinsim.population.couples import DIVORCE
from kinsim.population.register import Register

Packed: TypeAlias = NDArray[np.int64]

ID_BITS = 32
ID_MASK = 2**ID_BITS - 1
# Fewer links than this are left to Python, so that one person's kin need not wait for Numba.
# It is also how far the loops look ahead, so Python never meets `prefetch`.
_FEW = 32
_ROOM_PER_LINK = 8


def parents(register: Register, links: Packed, line: Sex | None) -> Packed:
    people, found = register.people, np.empty(2 * len(links) + 1, dtype=np.int64)
    loop = _parents if len(links) < _FEW else _compiled_parents
    return found[: loop(links, people.mother, people.father, *_followed(line), found)]


def offspring(
    register: Register, links: Packed, step: str, dates: Floats, line: Sex | None
) -> Packed:
    """Children, or siblings of some kind, born by each row's date, or ever if there are none."""
    people, room = register.people, _ROOM_PER_LINK * len(links) + 1
    loop = _offspring if len(links) < _FEW else _compiled_offspring
    full, half = step != "half_siblings", step != "full_siblings"
    mothers, fathers = _followed(line)
    sides = []
    if mothers:
        sides.append((True, full, half, people.mother, people.father, people.older_by_mother))
    if fathers and (half or not mothers):  # full siblings are taken from the first parent
        once = full and not mothers
        sides.append((False, once, half, people.father, people.mother, people.older_by_father))
    columns = people.female, people.born, people.youngest_child, people.parity
    shared = links, dates, step != "children", *columns
    turn, next_turn = np.empty((2, len(links)), dtype=np.int64)
    while True:
        found, met, count = np.empty(room, dtype=np.int64), np.zeros(len(links), np.int16), 0
        for side in sides:
            if (count := loop(*shared, *side, met, turn, next_turn, found, count)) == room:
                break
        else:
            return found[:count]
        room *= 4


def spouses(
    register: Register, links: Packed, dates: Floats, *, standing: bool, former: bool
) -> Packed:
    """A marriage stands, even after a death, until a divorce or either's next wedding."""
    people, couples, room = register.people, register.couples, 2 * len(links) + 1
    loop = _spouses if len(links) < _FEW else _compiled_spouses
    columns = couples.wife, couples.husband, couples.start, couples.end, couples.end_reason
    chains = people.latest_couple, couples.wifes_previous, couples.husbands_previous
    while True:
        found = np.empty(room, dtype=np.int64)
        count = loop(links, dates, standing, former, people.female, *columns, *chains, found)
        if count < room:
            return found[:count]
        room = count + 1


def sifted(links: Packed, barred: Packed, selves: Int32s) -> tuple[Int32s, Int32s]:
    """The rows and ids of `links` in order and once each, but for the barred and a row's own id."""
    # Doubled and less one, a barred link sorts just ahead of its twins: one sort settles both.
    marked = np.empty(len(links) + len(barred), dtype=np.int64)
    np.add(links, links, out=marked[: len(links)])
    marked[len(links) :] = 2 * barred - 1
    marked.sort()
    rows, ids = (np.empty(len(links) + 1, dtype=np.int32) for _ in range(2))
    count = (_sift if len(marked) < _FEW else _compiled_sift)(marked, selves, rows, ids)
    return rows[:count], ids[:count]


def _followed(line: Sex | None) -> tuple[bool, bool]:
    return line != "male", line != "female"


# Each loop writes every candidate and then counts those to keep, since a branch would be slower.


def _parents(
    links: Packed, mother: Int32s, father: Int32s, mothers: bool, fathers: bool, found: Out[Packed]
) -> int:
    count = 0
    for place, link in enumerate(links):
        if place + _FEW < len(links):
            prefetch(links[place + _FEW] & ID_MASK, (mother, father))
        person = link & ID_MASK
        found[count] = link - person + mother[person]
        count += int(mothers & (mother[person] != NOBODY))
        found[count] = link - person + father[person]
        count += int(fathers & (father[person] != NOBODY))
    return count


def _offspring(
    links: Packed,
    dates: Floats,
    siblings: bool,
    female: Bools,
    born: Floats,
    youngest: Int32s,
    parity: Int16s,
    of_mothers: bool,
    full: bool,
    half: bool,
    parent: Int32s,
    other_parent: Int32s,
    older: Int32s,
    met: Out[Int16s],
    turn: Out[Packed],
    next_turn: Out[Packed],
    found: Out[Packed],
    count: int,
) -> int:
    """Fills `found` from `count` on, and says up to where: to its very end if it is too short.

    It takes all the youngest children, then the next youngest and so on, so that the waits for
    memory overlap. In a turn, a sibling's upper half is a position in `links` and not a row.
    """
    waiting = 0
    if siblings:
        for place in range(len(links)):
            if place + 2 * _FEW < len(links):
                prefetch(links[place + 2 * _FEW] & ID_MASK, (parent, other_parent))
                prefetch(parent[links[place + _FEW] & ID_MASK], (youngest, parity))
            theirs = parent[links[place] & ID_MASK]
            turn[waiting] = (place << ID_BITS) + np.int64(youngest[theirs])
            # Most fathers have no child but those already met under the mother.
            waiting += int((theirs != NOBODY) & (parity[theirs] > met[place]))
    else:
        for place, link in enumerate(links):
            if place + _FEW < len(links):
                prefetch(links[place + _FEW] & ID_MASK, (youngest, female))
            person = link & ID_MASK
            turn[waiting] = link - person + youngest[person]
            waiting += int((youngest[person] != NOBODY) & (female[person] == of_mothers))
    while waiting:
        if count + waiting >= len(found):
            return len(found)
        later = 0
        for place in range(waiting):
            if place + _FEW < waiting:
                soon = turn[place + _FEW]
                prefetch(soon & ID_MASK, (older,))
                if siblings:
                    prefetch(soon & ID_MASK, (other_parent,))
                    prefetch(links[soon >> ID_BITS] & ID_MASK, (other_parent,))
                if len(dates):
                    prefetch(soon & ID_MASK, (born,))
            link = turn[place]
            child = link & ID_MASK
            next_turn[later] = link - child + older[child]
            later += int(older[child] != NOBODY)
            kept = True
            if siblings:
                source = link >> ID_BITS
                link = links[source]
                person = link & ID_MASK
                other = other_parent[person]
                is_full = (other_parent[child] == other) & (other != NOBODY)
                met[source] += is_full
                kept = (child != person) & ((full & is_full) | (half & (not is_full)))
                link += child - person
            if len(dates):
                kept &= born[child] <= dates[link >> ID_BITS]
            found[count] = link
            count += int(kept)
        turn, next_turn, waiting = next_turn, turn, later
    return count


def _spouses(
    links: Packed,
    dates: Floats,
    standing: bool,
    former: bool,
    female: Bools,
    wife: Int32s,
    husband: Int32s,
    start: Floats,
    end: Floats,
    end_reason: NDArray[np.int8],
    latest: Int32s,
    wifes_previous: Int32s,
    husbands_previous: Int32s,
    found: Out[Packed],
) -> int:
    """How many there are, which may be more than `found` holds."""
    count, last = 0, len(found) - 1
    for link in links:
        person, date = link & ID_MASK, dates[link >> ID_BITS]
        partner, own_previous, their_previous = husband, wifes_previous, husbands_previous
        if not female[person]:
            partner, own_previous, their_previous = wife, husbands_previous, wifes_previous
        own = couple = _begun_by(date, latest[person], start, own_previous)
        while couple != NOBODY:
            other = partner[couple]
            stands = own == _begun_by(date, latest[other], start, their_previous) and not (
                end_reason[own] == DIVORCE and end[own] <= date
            )
            found[min(count, last)] = link - person + other
            count += standing if stands else former
            couple = own_previous[couple]
    return count


@inlined
def _begun_by(date: float, couple: int, start: Floats, previous: Int32s) -> int:
    while couple != NOBODY and start[couple] > date:
        couple = previous[couple]
    return couple


def _sift(marked: Packed, selves: Int32s, rows: Out[Int32s], ids: Out[Int32s]) -> int:
    count, before = 0, -1
    for one in marked:
        link = (one + 1) >> 1
        row, person = link >> ID_BITS, link & ID_MASK
        rows[count], ids[count] = row, person
        count += int((one & 1 == 0) & (link != before) & (person != selves[row]))
        before = link
    return count


_compiled_parents, _compiled_offspring = kernel(_parents), kernel(_offspring)
_compiled_spouses, _compiled_sift = kernel(_spouses), kernel(_sift)
