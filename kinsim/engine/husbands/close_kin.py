"""Who is too closely related to marry."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.compiled import Int32s, Out, Rows, inlined, kernel
from kinsim.population.arguments import as_ids
from kinsim.population.people import People

# Three generations take longer than this, so a closer pair needs no search of deep ancestry.
_THREE_GENERATIONS = 24.0
_MOST_GENERATIONS = 256


class Ancestry(NamedTuple):
    """Columns whose last row is that of nobody. They hold until someone is born."""

    mother: Int32s
    father: Int32s
    born: Floats
    stack: Rows

    @classmethod
    def of(cls, people: People) -> Ancestry:
        mother, father, born = map(people.with_blank_row, ("mother", "father", "born"))
        return cls(mother, father, born, np.empty(_MOST_GENERATIONS, np.intp))

    def too_close(self, women: Ids, men: Ids, *, cousins_allowed: bool) -> Bools:
        found = np.empty(len(women), dtype=bool)
        _each_too_close(self, as_ids(women), as_ids(men), cousins_allowed, found)
        return found


@inlined
def too_close(kin: Ancestry, woman: int, man: int, cousins_allowed: bool) -> bool:
    """Whether they are ancestor and descendant, siblings, uncle and niece, or the like."""
    hers, his = _line(kin, woman), _line(kin, man)
    shared = False
    for her in range(7):
        for him in range(7):
            cousins = cousins_allowed & (her > 2) & (him > 2)
            shared |= (hers[her] == his[him]) & (hers[her] != NOBODY) & (not cousins)
    if shared:
        return True
    gap = kin.born[woman] - kin.born[man]
    if not abs(gap) > _THREE_GENERATIONS:
        return False
    older, kin.stack[0], depth = man if gap > 0 else woman, woman if gap > 0 else man, 1
    while depth:
        depth -= 1
        child = kin.stack[depth]
        for parent in kin.mother[child], kin.father[child]:
            if parent == older:
                return True
            if kin.born[parent] > kin.born[older]:
                kin.stack[depth] = parent
                depth += 1
    return False


@inlined
def _line(kin: Ancestry, person: int) -> tuple[np.int32, ...]:
    """The person, the parents and the grandparents."""
    mother, father = kin.mother[person], kin.father[person]
    hers, his = (kin.mother[mother], kin.father[mother]), (kin.mother[father], kin.father[father])
    return np.int32(person), mother, father, hers[0], hers[1], his[0], his[1]


@kernel
def _each_too_close(
    kin: Ancestry, women: Rows, men: Rows, cousins_allowed: bool, found: Out[Bools]
) -> None:
    for row in range(len(women)):
        found[row] = too_close(kin, women[row], men[row], cousins_allowed)
