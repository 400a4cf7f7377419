"""Whose hazards are to be asked for again, and when."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.compiled import Int32s, Out, Rows, kernel
from kinsim.engine.hooks import Hooks, promise
from kinsim.population.arguments import as_ids
from kinsim.population.register import Register


class Reviews:
    """A review is made as soon as the current event is over, or is booked as an event itself."""

    number = -1  # before every timer
    event = "review"

    def __init__(self, register: Register, hooks: Hooks) -> None:
        self._register, self._hooks = register, hooks
        self._soon: list[tuple[Ids, Floats]] = []
        self._booked: dict[int, list[tuple[Ids, Floats]]] = {}

    @property
    def matter(self) -> bool:
        """Whether any behaviour adjusts hazards."""
        return bool(self._hooks.listeners("adjust_hazard"))

    @property
    def are_yearly(self) -> bool:
        """Whether some behaviour must be asked about everyone on each 1 January."""
        asked = self._hooks.listeners("adjust_hazard")
        return not all(promise(actor, "adjusts_at_events") for actor in asked)

    def soon(self, people: Ids, times: Floats) -> None:
        self._soon.append((people, times))

    def take(self) -> Iterator[tuple[Ids, Floats]]:
        """The reviews to be made now, in batches in which nobody repeats."""
        if not self._soon:
            return
        people, times = map(np.concatenate, zip(*self._soon, strict=True))
        self._soon = []
        while len(people):  # a person's reviews in turn, as each may be the one that matters
            who, when = np.empty(room := len(people), np.intp), np.empty(room)
            seen, year = np.zeros(2 << room.bit_length(), np.int32), self._register.year
            first, later = _earliest(as_ids(people), times, year, seen, who, when)
            if first:
                yield who[:first], when[:first]
            people, times = who[room - later :], when[room - later :]

    def book(self, people: Ids, times: Floats) -> None:
        come = times <= self._register.year
        if np.count_nonzero(come):
            self.soon(people[come], times[come])
        years = np.where(come, np.inf, np.floor(times))
        while len(years) and (year := years.item(years.argmin())) < np.inf:
            then = (years == year).nonzero()[0]
            self._booked.setdefault(int(year), []).append((people.take(then), times.take(then)))
            years[then] = np.inf

    def newly_due(self) -> list[tuple[Ids, Floats]]:
        return self._booked.pop(self._register.year, [])

    @property
    def dates(self) -> Floats:
        """Those of death, since a review stands for as long as its person lives."""
        return self._register.people.died

    def still_due(self, people: Ids, times: Floats) -> Bools:
        return np.isnan(self._register.people.died[people])


@kernel
def _earliest(
    people: Rows, times: Floats, year: float, seen: Out[Int32s], who: Out[Rows], when: Out[Floats]
) -> tuple[int, int]:
    """Count each person's earliest date into the front, and their other dates into the back.

    `seen` is a hash table of places in `who`, from 1. Its length is a power of two.
    """
    first, back, mask = 0, len(people), len(seen) - 1
    for row in range(len(people)):
        person, time = people[row], max(times[row], year)
        if person == NOBODY:
            continue
        slot = person * 2654435761 >> 12 & mask
        while seen[slot] and who[seen[slot] - 1] != person:
            slot = slot + 1 & mask
        place = seen[slot] - 1
        if place < 0:
            who[first], when[first], seen[slot] = person, time, first + 1
            first += 1
        elif time != when[place]:
            back -= 1
            who[back], when[back] = person, max(time, when[place])
            when[place] = min(time, when[place])
    return first, len(people) - back
