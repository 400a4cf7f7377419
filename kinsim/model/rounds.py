"""The order of events within a year.

Events are fired many at a time, in rounds. An event changes the lives of a person and their spouse,
and is seen by their parents. It waits for any earlier event that changes someone it changes or is
seen by, or that is seen by someone it changes. A death changes the parents' lives too.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.errors import BehaviourError

if TYPE_CHECKING:
    from kinsim.model.family_model import FamilyModel
    from kinsim.model.timers import Timer

_MOST_ROUNDS = 10_000
_FAMILY = 4  # the person, the spouse, the mother and the father


class Rounds:
    def __init__(self, model: FamilyModel) -> None:
        self._model = model
        # For each person, the time of the first pending event that changes them, or that they see.
        self._first = np.full((1, 2), np.inf)
        self._to_review: list[tuple[Ids, Floats]] = []
        self._booked: dict[int, list[tuple[Ids, Floats]]] = {}

    def fire_all(self) -> None:
        """Fire every event that is due this year, and those that they lead to."""
        for _ in range(_MOST_ROUNDS):
            # One kind at a time, so that most births find the deaths they waited for behind them.
            fired = [timer for timer in self._model.engine.timers if self._fire_ready(timer)]
            if not fired:
                return
        raise BehaviourError(
            f"The behaviour {type(fired[0].owner).__name__} never lets {self._model.year} end: "
            f"one family had {_MOST_ROUNDS:,} events. Is a timer set again for the same moment?"
        )

    def review_soon(self, people: Ids, times: Floats) -> None:
        """Review these people's hazards before the next round."""
        self._to_review.append((people, times))

    def review_families_soon(self, people: Ids, times: Floats) -> None:
        rows, children = self._model.people.children_of(people)
        self.review_soon(self._families(people), np.concatenate([times] * _FAMILY))
        self.review_soon(children, times[rows])

    def book_reviews(self, people: Ids, times: Floats) -> None:
        """Review hazards when `times` come. Unlike an event, a review holds up nothing."""
        times = np.maximum(times, self._model.year)
        years = np.floor(times)
        for year in np.unique(years[np.isfinite(years)]):
            then = years == year
            self._booked.setdefault(int(year), []).append((people[then], times[then]))

    def _fire_ready(self, timer: Timer) -> bool:
        self._review()
        while self._keep_bookings():
            self._review()
        people, times = timer.pending()
        if not len(people):
            return False
        ready = self._none_earlier(people, times, timer.ends_life).nonzero()[0]
        if not len(ready):
            return False
        people, times, engine = people.take(ready), times.take(ready), self._model.engine
        engine.adjust_families_soon(people, times)
        timer.cancel(people)
        engine.call_with_batch(timer.owner, timer.then, people, times)
        return True

    def _none_earlier(self, people: Ids, times: Floats, deaths: bool = False) -> Bools:
        """Whether an event of each of `people` would have no pending one to wait for."""
        if len(self._first) <= len(self._model.people):
            self._first = np.full((len(self._model.people) * 2 + 1, 2), np.inf)
        first, marked = self._first.ravel(), []
        own = self._families(people)
        for timer in self._model.engine.timers:
            waiting, due = timer.pending()
            if len(waiting):
                places = 2 * (own if waiting is people else self._families(waiting))
                if not timer.ends_life:
                    places[2 * len(waiting) :] += 1
                np.minimum.at(first, places, np.concatenate([due] * _FAMILY))
                marked.append(places)
        self._first[NOBODY] = np.inf
        family = self._first.take(own, axis=0)
        earliest, changed = family[:, 0], slice(None if deaths else 2 * len(people))
        np.minimum(earliest[changed], family[changed, 1], out=earliest[changed])
        for places in marked:
            first[places] = np.inf
        free: Bools = earliest.reshape(_FAMILY, -1).min(axis=0) >= times
        return free

    def _families(self, people: Ids) -> Ids:
        table = self._model.people
        return np.concatenate(
            [
                people,
                table.spouse.take(people),
                table.mother.take(people),
                table.father.take(people),
            ],
            dtype=np.intp,
        )

    def _keep_bookings(self) -> bool:
        """Take up each person's next booked review if its time has come; say if any had."""
        if not (booked := self._booked.pop(self._model.year, None)):
            return False
        people, times = _by_person_and_time(booked)
        come = np.append(True, people[1:] != people[:-1])
        come &= self._none_earlier(people, times)
        if not come.all():
            self._booked[self._model.year] = [(people[~come], times[~come])]
        self.review_soon(people[come], times[come])
        return bool(come.any())

    def _review(self) -> None:
        if not self._to_review:
            return
        people, times = _by_person_and_time(self._to_review)
        self._to_review = []
        wanted = people != NOBODY
        wanted[1:] &= (people[1:] != people[:-1]) | (times[1:] != times[:-1])
        people, times = people[wanted], np.maximum(times[wanted], self._model.year)
        while len(people):  # a person's reviews in turn, as each may be the one that matters
            first = np.append(True, people[1:] != people[:-1])
            for risk in self._model.engine.risks:
                self._model.engine.call(risk.owner, risk.review, people[first], times[first])
            people, times = people[~first], times[~first]


def _by_person_and_time(batches: list[tuple[Ids, Floats]]) -> tuple[Ids, Floats]:
    people, times = map(np.concatenate, zip(*batches, strict=True))
    order = np.lexsort((times, people))
    return people[order], times[order]
