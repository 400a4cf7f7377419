"""Who is too closely related to marry."""

import numpy as np

from kinsim.arrays import NOBODY, Bools, Ids
from kinsim.population.people import People

# Three generations take longer than this, so a closer pair needs no search of deep ancestry.
_THREE_GENERATIONS = 24.0


class Ancestry:
    def __init__(self, people: People) -> None:
        self._people = people
        # Memory views are the quickest way to one value. Their last row is that of nobody.
        self._mother, self._father, self._born = (
            people.with_blank_row(name).data for name in ("mother", "father", "born")
        )

    def too_close(self, woman: int, man: int, *, cousins_allowed: bool) -> bool:
        """Whether they are ancestor and descendant, siblings, uncle and niece, or the like."""
        hers, his = self._line(woman), self._line(man)
        shared = {*hers} & {*his}
        shared.discard(NOBODY)
        if shared and not (cousins_allowed and shared.isdisjoint(hers[:3] + his[:3])):
            return True
        gap = self._born[woman] - self._born[man]
        if abs(gap) <= _THREE_GENERATIONS:
            return False
        return self._descends(woman, man) if gap > 0 else self._descends(man, woman)

    def surely_strangers(self, women: Ids, men: Ids) -> Bools:
        """The pairs that `too_close` need not be asked about."""
        selves = np.concatenate([women, men], dtype=np.int32)
        parents = self._parents(selves)
        lines = np.concatenate([selves, parents, self._parents(parents)]).reshape(7, 2, -1)
        hers, his = lines[:, 0], lines[:, 1]
        hers[hers == NOBODY] = NOBODY - 1  # unknown ancestors are not shared
        related = (hers[:, None] == his).reshape(49, -1).any(axis=0)
        gaps = self._people.born[women] - self._people.lookup("born", men)
        return np.asarray(~related & (np.abs(gaps) <= _THREE_GENERATIONS))

    def _line(self, person: int) -> tuple[int, ...]:
        """The person, the parents and the grandparents."""
        mothers, fathers = self._mother, self._father
        mother, father = mothers[person], fathers[person]
        grandparents = mothers[mother], fathers[mother], mothers[father], fathers[father]
        return person, mother, father, *grandparents

    def _parents(self, ids: Ids) -> Ids:
        return np.concatenate([self._people.lookup(name, ids) for name in ("mother", "father")])

    def _descends(self, younger: int, older: int) -> bool:
        return any(
            parent == older
            or (self._born[parent] > self._born[older] and self._descends(parent, older))
            for parent in (self._mother[younger], self._father[younger])
        )
