"""The order of events within a year.

Events are fired many at a time, in rounds. An event changes the lives of a person and their spouse,
and is seen by their parents. It waits for any earlier event that changes someone it changes or is
seen by, or that is seen by someone it changes. A death changes the parents' lives too.
"""

from __future__ import annotations

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.engine.hooks import Hooks
from kinsim.engine.reviews import FAMILY, Reviews, families
from kinsim.engine.risks import Risk
from kinsim.engine.timers import Timer
from kinsim.errors import BehaviourError
from kinsim.population.register import Register

_MOST_ROUNDS = 10_000


class Rounds:
    def __init__(
        self,
        register: Register,
        hooks: Hooks,
        reviews: Reviews,
        timers: list[Timer],
        risks: list[Risk],
    ) -> None:
        self._register, self._hooks, self._reviews = register, hooks, reviews
        self._timers, self._risks = timers, risks
        # For each person, the time of the first pending event that changes them, or that they see.
        self._first = np.full((1, 2), np.inf)

    def fire_all(self) -> None:
        """Fire every event that is due this year, and those that they lead to."""
        for _ in range(_MOST_ROUNDS):
            # One kind at a time, so that most births find the deaths they waited for behind them.
            fired = [timer for timer in self._timers if self._fire_ready(timer)]
            if not fired:
                return
        raise BehaviourError(
            f"The behaviour {type(fired[0].owner).__name__} never lets {self._register.year} end: "
            f"one family had {_MOST_ROUNDS:,} events. Is a timer set again for the same moment?"
        )

    def _fire_ready(self, timer: Timer) -> bool:
        self._review()
        while self._reviews.keep_bookings(self._none_earlier):
            self._review()
        people, times = timer.pending()
        if not len(people):
            return False
        ready = self._none_earlier(people, times, timer.ends_life).nonzero()[0]
        if not len(ready):
            return False
        people, times = people.take(ready), times.take(ready)
        self._reviews.families_soon(people, times)
        timer.cancel(people)
        self._hooks.call_with_batch(timer.owner, timer.then, people, times)
        return True

    def _review(self) -> None:
        for people, times in self._reviews.take():
            for risk in self._risks:
                self._hooks.call(risk.owner, risk.review, people, times)

    def _none_earlier(self, people: Ids, times: Floats, deaths: bool = False) -> Bools:
        """Whether an event of each of `people` would have no pending one to wait for."""
        if len(self._first) <= len(self._register.people):
            self._first = np.full((len(self._register.people) * 2 + 1, 2), np.inf)
        first, marked = self._first.ravel(), []
        own = families(self._register.people, people)
        for timer in self._timers:
            waiting, due = timer.pending()
            if len(waiting):
                places = 2 * (
                    own if waiting is people else families(self._register.people, waiting)
                )
                if not timer.ends_life:
                    places[2 * len(waiting) :] += 1
                np.minimum.at(first, places, np.concatenate([due] * FAMILY))
                marked.append(places)
        self._first[NOBODY] = np.inf
        family = self._first.take(own, axis=0)
        earliest, changed = family[:, 0], slice(None if deaths else 2 * len(people))
        np.minimum(earliest[changed], family[changed, 1], out=earliest[changed])
        for places in marked:
            first[places] = np.inf
        free: Bools = earliest.reshape(FAMILY, -1).min(axis=0) >= times
        return free
