"""The year's pending events, in their turns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinsim.arrays import Bools, Floats, Ids
from kinsim.compiled import Out, Rows, ahead, kernel, prefetch, unchecked_kernel
from kinsim.engine.firing import Source
from kinsim.engine.habits import Due, Habits
from kinsim.engine.ordering import by_date
from kinsim.population.people import People

# Among n events, about the square root of n go by before two concern one family.
_FEW = 8


class Agenda(NamedTuple):
    """Events in the strict order. An event's row is its turn."""

    people: Ids
    times: Floats
    numbers: Rows
    traits: Rows
    sources: list[Source]

    def having(self, trait: int) -> Bools:
        return (self.traits & trait).astype(bool)


class Pending:
    def __init__(self, people: People, habits: Habits) -> None:
        self._people, self._habits = people, habits
        self._events: list[Due] = []

    def collect(self, sources: list[Source]) -> list[Due]:
        """Take in the events that have newly fallen due, and return them."""
        collected = [Due(source, *events) for source in sources for events in source.newly_due()]
        self._events += collected
        return collected

    def take(self, span: float, *, few: bool) -> Agenda | None:
        """The next event, and those within `span` years of it; with `few`, not all of those."""
        batches, self._events = self._events, []
        if not batches:
            return None
        room = sum([len(batch.people) for batch in batches])
        people, times, numbers = np.empty(room, np.intp), np.empty(room), np.empty(room, np.intp)
        count, sources = 0, []
        for source, who, when in batches:
            before = count
            count = _gather(who, when, source.number, source.dates, people, times, numbers, count)
            if count > before and source not in sources:
                sources.append(source)
        if not count:
            return None
        people, times, numbers = people[:count], times[:count], numbers[:count]
        if few:
            most = min(int(_FEW * count**0.5), count - 1)
            soon = times <= min(times.min() + span, np.partition(times, most)[most])
            for source in sources:
                self.pick(Agenda(people, times, numbers, numbers, sources), source, soon)
            people, times, numbers = people[soon], times[soon], numbers[soon]
        order = by_date(times, people, self._people.key, numbers)
        numbers = numbers.take(order)
        if max([source.number for source in sources]) + 1 >= len(self._habits.traits):
            self._habits.update()  # for a timer that was added in the course of the year
        traits = self._habits.traits.take(numbers)
        return Agenda(people.take(order), times.take(order), numbers, traits, sources)

    def pick(self, agenda: Agenda, source: Source, ready: Bools) -> tuple[Ids, Floats]:
        """A source's events that are ready. Its others are kept for the next round."""
        people, times = np.empty(room := len(ready), np.intp), np.empty(room)
        going, waiting = _split(*agenda[:3], source.number, ready, people, times)
        if waiting:
            self._events.append(Due(source, people[-waiting:], times[-waiting:]))
        return people[:going], times[:going]


@kernel
def _gather(
    who: Rows,
    when: Floats,
    number: int,
    dates: Floats,
    people: Out[Rows],
    times: Out[Floats],
    numbers: Out[Rows],
    count: int,
) -> int:
    """Add the events that are `still_due`. A review's `dates` are those of death."""
    for row in range(len(who)):
        prefetch(ahead(who, row), (dates,))
        people[count], times[count], numbers[count] = who[row], when[row], number
        count += np.isnan(dates[who[row]]) if number < 0 else dates[who[row]] == when[row]
    return count


@unchecked_kernel
def _split(
    people: Rows,
    times: Floats,
    numbers: Rows,
    number: int,
    ready: Bools,
    who: Out[Rows],
    when: Out[Floats],
) -> tuple[int, int]:
    """Count a source's ready events into the front, and its others into the back."""
    going, back = 0, len(people) - 1
    for turn in range(len(people)):
        who[going] = who[back] = people[turn]
        when[going] = when[back] = times[turn]
        going += (numbers[turn] == number) & ready[turn]
        back -= (numbers[turn] == number) & (not ready[turn])
    return going, len(people) - 1 - back
