"""The year's pending events, in their turns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinsim.arrays import Bools, Floats, Ids, Ints
from kinsim.engine.firing import Source
from kinsim.engine.ordering import by_date
from kinsim.population.people import People

# Among n events, about the square root of n go by before two concern one family.
_FEW = 8


class Due(NamedTuple):
    source: Source
    people: Ids
    times: Floats


class Agenda(NamedTuple):
    """Events in the strict order. An event's row is its turn."""

    people: Ids
    times: Floats
    numbers: Ints
    sources: list[Source]

    def of(self, sources: list[Source]) -> Bools:
        """Which events come from any of `sources`."""
        chosen = np.zeros(len(self.people), dtype=bool)
        for source in sources:
            chosen |= self.numbers == source.number
        return chosen

    def named(self, *events: str) -> Bools:
        return self.of([source for source in self.sources if source.event in events])


class Pending:
    def __init__(self, people: People) -> None:
        self._people = people
        self._events: dict[Source, list[tuple[Ids, Floats]]] = {}

    def collect(self, sources: list[Source]) -> list[Due]:
        """Take in the events that have newly fallen due, and return them."""
        collected = []
        for source in sources:
            if new := source.newly_due():
                self._events.setdefault(source, []).extend(new)
                collected += [Due(source, *events) for events in new]
        return collected

    def take(self, span: float, *, few: bool) -> Agenda | None:
        """The next event, and those within `span` years of it; with `few`, not all of those."""
        due = {}
        for source, batches in self._events.items():
            people, times = map(np.concatenate, zip(*batches, strict=True))
            if len(kept := source.still_due(people, times).nonzero()[0]):
                due[source] = people.take(kept), times.take(kept)
        self._events = {}
        if not due:
            return None
        people, times = map(np.concatenate, zip(*due.values(), strict=True))
        numbers = np.repeat([source.number for source in due], [len(t) for _, t in due.values()])
        if few:
            most = min(int(_FEW * len(times) ** 0.5), len(times) - 1)
            soon = times <= min(times.min() + span, np.partition(times, most)[most])
            self.put_back(Agenda(people, times, numbers, list(due)), ~soon)
            people, times, numbers = people[soon], times[soon], numbers[soon]
        order = by_date(times, lambda tied: (numbers[tied], self._people.key[people[tied]]))
        return Agenda(people.take(order), times.take(order), numbers.take(order), list(due))

    def put_back(self, agenda: Agenda, which: Bools) -> None:
        for source in agenda.sources:
            if len(rows := (which & (agenda.numbers == source.number)).nonzero()[0]):
                events = agenda.people.take(rows), agenda.times.take(rows)
                self._events.setdefault(source, []).append(events)
