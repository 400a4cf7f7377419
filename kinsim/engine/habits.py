"""What each timer's events have been seen to lead to, where nothing declares it."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import Floats, Ids
from kinsim.engine.agenda import Due
from kinsim.engine.firing import Source
from kinsim.engine.husbands.search import Husbands


class Habits:
    def __init__(self, husbands: Husbands) -> None:
        self._husbands, self._register = husbands, husbands.register
        self.searching: set[Source] = set()
        """Have led to a search, though no search names their event."""
        self._unsettling: set[Source] = set()

    def searches(self, source: Source) -> bool:
        named = any(search.event == source.event for search in self._husbands.acting)
        return named or source in self.searching

    def unsettles(self, source: Source) -> bool:
        """Whether its events could send a woman searching later."""
        return source.event in ("death", "divorce", "migration") or source in self._unsettling

    def note_search(self, source: Source) -> None:
        if not self.searches(source):
            self.searching.add(source)

    def note(
        self, source: Source, acted_on: list[tuple[Ids, Floats]], brought_on: list[Due], known: int
    ) -> None:
        """After a batch. `known` is how many people there were before it."""
        if self.unsettles(source) or not self._husbands.acting:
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
                self._unsettling.add(source)
