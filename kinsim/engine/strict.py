"""The strict order: one event at a time. The rounds must give the same tables as this."""

from __future__ import annotations

from heapq import heappop, heappush

import numpy as np

from kinsim.engine.firing import Firing
from kinsim.population.people import People


def fire_one_by_one(firing: Firing, people: People) -> None:
    """Fire every event that is due this year, and those that they lead to."""
    heap: list[tuple[float, int, int, int]] = []
    while True:
        sources = {source.number: source for source in firing.sources}
        for number, source in sources.items():
            for ids, times in source.newly_due():
                for person, time in zip(ids.tolist(), times.tolist(), strict=True):
                    heappush(heap, (time, number, people.key.item(person), person))
        if not heap:
            return
        time, number, _, person = heappop(heap)
        event = np.array([person]), np.array([time])
        if sources[number].still_due(*event):
            firing.fire(sources[number], *event)
