"""What firing an event means. The two orders differ only in what they fire when."""

from __future__ import annotations

from collections import Counter
from typing import TypeAlias

import numpy as np

from kinsim.arrays import Floats, Ids
from kinsim.engine.hooks import Hooks
from kinsim.engine.reach import Links, Reach
from kinsim.engine.reviews import Reviews
from kinsim.engine.risks import Risk
from kinsim.engine.timers import Timer
from kinsim.errors import BehaviourError
from kinsim.population.register import Register

Source: TypeAlias = Timer | Reviews
"""Where events come from. They go in order of time, then of `number`, then of the person's key."""

_MOST_EVENTS = 10_000


class Firing:
    def __init__(self, register: Register, hooks: Hooks, reviews: Reviews, reach: Reach) -> None:
        self._register, self._hooks, self._reviews, self._reach = register, hooks, reviews, reach
        self.timers: list[Timer] = []
        self.risks: list[Risk] = []
        self.under_way = False
        self.acted_on: list[tuple[Ids, Floats]] = []
        """Whose lives the latest events changed."""
        self._counts: Counter[int] = Counter()

    @property
    def sources(self) -> list[Source]:
        return [self._reviews, *self.timers]

    def begin_year(self, *, review_everyone: bool) -> None:
        self.under_way = True
        self._counts.clear()
        if review_everyone:
            living = self._register.people.living(year := self._register.year)
            self._review_now(living, np.full(len(living), float(year)))
        self._review()

    def fire(self, source: Source, people: Ids, times: Floats) -> None:
        self.acted_on = []
        if isinstance(source, Reviews):
            source.soon(people, times)
        else:
            self._count(source, people.item(0))
            if self._reviews.matter:
                self._review_soon(self._reach.concerned(source.event, people), times)
            source.cancel(people)
            self._hooks.call_with_batch(source.owner, source.then, people, times)
        self._review()

    def changed(self, people: Ids, times: Floats) -> None:
        if self.under_way:
            self.acted_on.append((people, times))
        if self._reviews.matter:
            if self._reach.onlookers or not self.under_way:
                selves = Links(np.arange(len(people)), people)
                self._review_soon(self._reach.families(selves), times)
            else:  # the event under way has seen to all whom it concerns
                self._reviews.soon(people, times)

    def _review_soon(self, links: Links, times: Floats) -> None:
        self._reviews.soon(links.people, times.take(links.rows))

    def _review(self) -> None:
        for people, times in self._reviews.take():
            self._review_now(people, times)

    def _review_now(self, people: Ids, times: Floats) -> None:
        for risk in self.risks:
            self._hooks.call(risk.owner, risk.review, people, times)

    def _count(self, timer: Timer, person: int) -> None:
        self._counts[person] += 1
        if self._counts[person] > _MOST_EVENTS:
            raise BehaviourError(
                f"The behaviour {type(timer.owner).__name__} never lets {self._register.year} end: "
                f"one person had {_MOST_EVENTS:,} events. Is a timer set again for the same moment?"
            )
