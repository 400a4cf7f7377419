"""Whose hazards are to be asked for again, and when."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.engine.hooks import Hooks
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

    def soon(self, people: Ids, times: Floats) -> None:
        self._soon.append((people, times))

    def take(self) -> Iterator[tuple[Ids, Floats]]:
        """The reviews to be made now, in batches in which nobody repeats."""
        if not self._soon:
            return
        people, times = map(np.concatenate, zip(*self._soon, strict=True))
        self._soon = []
        order = np.lexsort((times, people))
        people, times = people[order], times[order]
        wanted = people != NOBODY
        wanted[1:] &= (people[1:] != people[:-1]) | (times[1:] != times[:-1])
        people, times = people[wanted], np.maximum(times[wanted], self._register.year)
        while len(people):  # a person's reviews in turn, as each may be the one that matters
            first = np.append(True, people[1:] != people[:-1])
            yield people[first], times[first]
            people, times = people[~first], times[~first]

    def book(self, people: Ids, times: Floats) -> None:
        come = times <= self._register.year
        if come.any():
            self.soon(people[come], times[come])
        years = np.where(come, np.inf, np.floor(times))
        for year in np.unique(years[np.isfinite(years)]):
            then = years == year
            self._booked.setdefault(int(year), []).append((people[then], times[then]))

    def newly_due(self) -> list[tuple[Ids, Floats]]:
        return self._booked.pop(self._register.year, [])

    @property
    def dates(self) -> Floats:
        """Those of death, since a review stands for as long as its person lives."""
        return self._register.people.died

    def still_due(self, people: Ids, times: Floats) -> Bools:
        return np.isnan(self._register.people.died[people])
