"""Whose hazards are to be asked for again, and when."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.engine.hooks import Hooks
from kinsim.population.people import People
from kinsim.population.register import Register

FAMILY = 4  # the person, the spouse, the mother and the father


def families(table: People, people: Ids) -> Ids:
    relatives = table.spouse, table.mother, table.father
    return np.concatenate([people, *(column.take(people) for column in relatives)], dtype=np.intp)


class Reviews:
    def __init__(self, register: Register, hooks: Hooks) -> None:
        self._register, self._hooks = register, hooks
        self._soon: list[tuple[Ids, Floats]] = []
        self._booked: dict[int, list[tuple[Ids, Floats]]] = {}

    def soon(self, people: Ids, times: Floats) -> None:
        """Review these people's hazards before the next round."""
        self._soon.append((people, times))

    def soon_if_adjusted(self, people: Ids, times: Floats) -> None:
        if self._hooks.listeners("adjust_hazard"):
            self.soon(people, times)

    def families_soon(self, people: Ids, times: Floats) -> None:
        if self._hooks.listeners("adjust_hazard"):
            rows, children = self._register.people.children_of(people)
            self.soon(families(self._register.people, people), np.concatenate([times] * FAMILY))
            self.soon(children, times[rows])

    def book(self, people: Ids, times: Floats) -> None:
        """Review hazards when `times` come. Unlike an event, a review holds up nothing."""
        times = np.maximum(times, self._register.year)
        years = np.floor(times)
        for year in np.unique(years[np.isfinite(years)]):
            then = years == year
            self._booked.setdefault(int(year), []).append((people[then], times[then]))

    def keep_bookings(self, none_earlier: Callable[[Ids, Floats], Bools]) -> bool:
        """Take up each person's next booked review if its time has come; say if any had."""
        if not (booked := self._booked.pop(self._register.year, None)):
            return False
        people, times = _by_person_and_time(booked)
        come = np.append(True, people[1:] != people[:-1])
        come &= none_earlier(people, times)
        if not come.all():
            self._booked[self._register.year] = [(people[~come], times[~come])]
        self.soon(people[come], times[come])
        return bool(come.any())

    def take(self) -> Iterator[tuple[Ids, Floats]]:
        """The reviews asked for, in batches in which nobody repeats."""
        if not self._soon:
            return
        people, times = _by_person_and_time(self._soon)
        self._soon = []
        wanted = people != NOBODY
        wanted[1:] &= (people[1:] != people[:-1]) | (times[1:] != times[:-1])
        people, times = people[wanted], np.maximum(times[wanted], self._register.year)
        while len(people):  # a person's reviews in turn, as each may be the one that matters
            first = np.append(True, people[1:] != people[:-1])
            yield people[first], times[first]
            people, times = people[~first], times[~first]


def _by_person_and_time(batches: list[tuple[Ids, Floats]]) -> tuple[Ids, Floats]:
    people, times = map(np.concatenate, zip(*batches, strict=True))
    order = np.lexsort((times, people))
    return people[order], times[order]
