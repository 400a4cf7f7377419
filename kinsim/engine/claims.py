"""Which events can be fired together."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import NOBODY, Bools
from kinsim.compiled import Int32s, Out, Rows, ahead, kernel, prefetch
from kinsim.engine.reach import Links

NEVER = 2**31 - 1
"""The turn of an event that is not to come."""


class Claims:
    """Each event claims the people whom it concerns, and waits for any earlier claim on them."""

    def __init__(self) -> None:
        self.first: Int32s = np.zeros(0, np.int32)
        """By person, `base` plus the first turn that claims them. The last row is nobody's."""
        self.base = 0
        """It falls with each round, so that old claims lie past the last turn, and lapse."""

    def begin(self, events: int, people: int, near: Links, concerned: Links) -> None:
        if len(self.first) <= people or self.base < events:
            self.first, self.base = np.full(people * 5 // 4 + 1, NEVER, np.int32), NEVER
        self.base -= events
        self.near, self.concerned = near, concerned
        self.ready: Bools = np.ones(events, dtype=bool)
        """The events that no earlier one holds up."""
        self.add(concerned)

    def add(self, links: Links, *, waiting: bool = True) -> None:
        """Keep later events from these people, and if `waiting`, wait for earlier ones."""
        _claim(*links, self.first, self.base, self.ready, waiting)


@kernel
def _claim(
    turns: Rows, people: Rows, first: Out[Int32s], base: int, ready: Out[Bools], waiting: bool
) -> None:
    for row in range(len(turns)):
        prefetch(ahead(people, row, 48), (first,))
        turn, person = turns[row], people[row]
        before = first[person] - base
        if (turn < before) & (before < len(ready)) & (person != NOBODY):
            ready[before] = False
        first[person] = base + min(before, turn)
    first[NOBODY] = NEVER
    for row in range(len(turns) if waiting else 0):
        prefetch(ahead(people, row, 48), (first,))
        ready[turns[row]] &= first[people[row]] >= base + turns[row]
