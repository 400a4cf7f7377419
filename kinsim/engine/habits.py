"""What each timer's events lead to: by their name, or as they have been seen to."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinsim.arrays import Floats, Ids
from kinsim.engine.firing import Firing, Source
from kinsim.engine.husbands.search import Husbands
from kinsim.engine.reach import OF_THE_COUPLE, Reach

BIRTH, DEATH, MOVE = 1, 2, 4
INVOLVING = 8
"""It may concern whom a behaviour `involves`."""
UNSETTLING = 16
"""It could send a woman searching later."""
SEARCHING = 32
UNDECLARED = 64
"""It has led to a search, though no search names its event."""
_NAMED: dict[str | None, int] = {
    "birth": BIRTH,
    "death": DEATH | UNSETTLING,
    "migration": MOVE | UNSETTLING,
    "divorce": UNSETTLING,
}


class Due(NamedTuple):
    source: Source
    people: Ids
    times: Floats


class Habits:
    def __init__(self, firing: Firing, husbands: Husbands, reach: Reach) -> None:
        self._firing, self._husbands, self._reach = firing, husbands, reach
        self._register = husbands.register
        self._seen: list[tuple[Source, int]] = []
        self.undeclared_searches = False
        self.traits = np.zeros(0, np.intp)
        """By the number of the source, as a sum of the flags above."""

    def update(self) -> None:
        sources = self._firing.sources
        self.traits = np.array([self._traits_of(one) for one in sources[1:] + sources[:1]])

    def has(self, source: Source, trait: int) -> bool:
        return bool(self.traits.item(source.number) & trait)

    def note_search(self, source: Source) -> None:
        if not self.has(source, SEARCHING):
            self.undeclared_searches = True
            self._learn(source, SEARCHING | UNDECLARED)

    def note(
        self, source: Source, acted_on: list[tuple[Ids, Floats]], brought_on: list[Due], known: int
    ) -> None:
        """After a batch. `known` is how many people there were before it."""
        if self.has(source, UNSETTLING) or not self._husbands.acting:
            return
        people, couples = self._register.people, self._register.couples
        stirred = [
            ids[couples.lookup("end", people.latest_couple[ids]) == times]
            for ids, times in acted_on
        ]
        stirred += [
            due.people[due.people < known] for due in brought_on if due.source is not source
        ]
        for ids in stirred:
            women = np.where(people.female[ids], ids, people.spouse[ids])
            if self._husbands.may_search(women[women >= 0]).any():
                self._learn(source, UNSETTLING)
                return

    def _learn(self, source: Source, trait: int) -> None:
        self._seen.append((source, trait))
        self.update()

    def _traits_of(self, source: Source) -> int:
        traits = _NAMED.get(source.event, 0)
        if source.event not in OF_THE_COUPLE:  # those end no marriage
            traits |= INVOLVING if self._reach.onlookers else INVOLVING | UNSETTLING
        for search in self._husbands.acting:
            traits |= SEARCHING * (search.event == source.event)
        for one, trait in self._seen:
            traits |= trait * (one is source)
        return traits
