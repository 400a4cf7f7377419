"""Whether a batch of events can happen, and if not, why."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import Bools, Floats, Ids
from kinsim.compiled import Out, Rows, ahead, kernel, prefetch
from kinsim.errors import InputError
from kinsim.population.couples import Couples
from kinsim.population.people import People


def repeats(ids: Ids) -> bool:
    return len(ids) > 1 and _repeats(ids, np.zeros(4 << len(ids).bit_length(), np.intp))


def earliest_each(ids: Ids, times: Floats) -> tuple[Ids, Floats]:
    """Each id once, with its earliest time."""
    if not repeats(ids):
        return ids, times
    order = np.argsort(ids)
    ids, times = ids[order], times[order]
    firsts = np.append(True, ids[1:] != ids[:-1]).nonzero()[0]
    return ids[firsts], np.minimum.reduceat(times, firsts)


def require_once(people: Ids, action: str) -> None:
    if repeats(people):
        raise InputError(f"Someone is named twice among those who {action} at once.")


def require_able_to_marry(couples: Couples, spouses: Ids, times: Floats) -> None:
    """`spouses` are the wives, and then the husbands."""
    count, female = len(spouses) // 2, couples.people.lookup("female", spouses)
    able = couples.free_to_marry(spouses, times)
    if np.count_nonzero(able) + np.count_nonzero(female[:count] > female[count:]) < 3 * count:
        _require(female[:count], spouses[:count], "be a wife")
        _require(~female[count:], spouses[count:], "be a husband")
        _require(able, spouses, "marry")
    require_once(spouses, "marry")


def require_able_to_bear(people: People, mothers: Ids, times: Floats) -> None:
    require_once(mothers, "give birth")
    if _all_fit(mothers, times, people.female, people.entered, people.died, people.sterilised):
        return
    _require(people.female[mothers], mothers, "give birth")
    if not (alive := people.alive(mothers, times)).all():
        row = alive.argmin()
        dead = people.died[mothers[row]] <= times[row]
        raise InputError(
            f"Person {mothers[row]} cannot give birth in {times[row]:.2f}: she "
            f"{'is dead' if dead else 'has not arrived'}. Choose with people.alive(ids, times)."
        )
    sterilised = people.sterilised[mothers] <= times
    # A second call at the same moment is for a twin, and the first may have led to it.
    sterilised &= people.lookup("born", people.youngest_child[mothers]) != times
    if sterilised.any():
        row = sterilised.argmax()
        raise InputError(
            f"Person {mothers[row]} cannot give birth in {times[row]:.2f}: she is sterilised. "
            "Leave out those with people.sterilised[ids] <= times, or reverse it first."
        )


def _require(able: Bools, people: Ids, action: str) -> None:
    able = able & (people >= 0)
    if not able.all():
        raise InputError(
            f"Person {people[~able][0]} cannot {action}: check their sex, that they are alive, "
            "and whether they are married."
        )


@kernel
def _all_fit(
    women: Rows, times: Floats, female: Bools, entered: Floats, died: Floats, sterilised: Floats
) -> bool:
    fit = True
    for row in range(len(women)):
        prefetch(ahead(women, row), (female, entered, died, sterilised))
        woman, time = women[row], times[row]
        fit &= (woman >= 0) & female[woman] & (entered[woman] <= time)
        fit &= not ((died[woman] <= time) | (sterilised[woman] <= time))
    return fit


@kernel
def _repeats(ids: Rows, seen: Out[Rows]) -> bool:
    """`seen` is a hash table whose length is a power of two. Its empty places hold 0."""
    for row in range(len(ids)):
        mark, place = 2 * ids[row] + 1, ids[row] * 2654435761 >> 12
        while seen[place & len(seen) - 1]:
            if seen[place & len(seen) - 1] == mark:
                return True
            place += 1
        seen[place & len(seen) - 1] = mark
    return False
