"""Which events can be fired together."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import NOBODY, Bools, Ints
from kinsim.engine.husbands.forecast import NEVER
from kinsim.engine.reach import Links


class Claims:
    """Each event claims the people whom it concerns, and waits for any earlier claim on them.

    `first` is scratch space, with a row for each person and a last one for nobody.
    """

    def __init__(self, events: int, near: Links, concerned: Links, first: Ints) -> None:
        self.near, self.concerned = near, concerned
        self.first = first
        """By person, the first turn that claims them."""
        self._events = events
        self._made: list[Links] = []
        self._held: list[Links] = []
        self.add(concerned)

    def add(self, links: Links) -> None:
        self._made.append(links)
        self.hold(links)

    def hold(self, links: Links) -> None:
        """Keep later events from these people, without waiting for earlier ones."""
        self._held.append(links)
        np.minimum.at(self.first, links.people, links.rows.astype(np.int32))
        self.first[NOBODY] = NEVER

    def unopposed(self) -> Bools:
        ready = np.ones(self._events, dtype=bool)
        for turns, people in self._made:
            ready[turns[self.first.take(people) < turns]] = False
        return ready

    def release(self) -> None:
        for links in self._held:
            self.first[links.people] = NEVER
