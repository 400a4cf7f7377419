"""The order of events within a year.

Events are fired many at a time, in rounds. An event touches a person, their spouse and their
parents, and it waits while an earlier event touches any of them.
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
_TOUCHED = 4


class Rounds:
    def __init__(self, model: FamilyModel) -> None:
        self._model = model
        self._earliest = np.full(1, np.inf)
        self._to_review: list[tuple[Ids, Floats]] = []
        self._booked: dict[int, list[tuple[Ids, Floats]]] = {}

    def fire_all(self) -> None:
        """Fire every event that is due this year, and those that they lead to."""
        for _ in range(_MOST_ROUNDS):
            self._review()
            while self._keep_bookings():
                self._review()
            if not (pending := self._pending()):
                return
            self._fire(pending)
        raise BehaviourError(
            f"The behaviour {type(pending[0][0].owner).__name__} never lets {self._model.year} "
            f"end: one family had {_MOST_ROUNDS:,} events. Is a timer set again for one moment?"
        )

    def review_soon(self, people: Ids, times: Floats) -> None:
        """Review these people's hazards before the next round."""
        self._to_review.append((people, times))

    def review_families_soon(self, people: Ids, times: Floats) -> None:
        rows, children = self._model.people.children_of(people)
        self.review_soon(self._families(people), np.concatenate([times] * _TOUCHED))
        self.review_soon(children, times[rows])

    def book_reviews(self, people: Ids, times: Floats) -> None:
        """Review hazards when `times` come. Unlike an event, a review holds up nothing."""
        times = np.maximum(times, self._model.year)
        years = np.floor(times)
        for year in np.unique(years[np.isfinite(years)]):
            then = years == year
            self._booked.setdefault(int(year), []).append((people[then], times[then]))

    def _pending(self) -> list[tuple[Timer, Ids, Floats]]:
        pending = [(timer, *timer.pending()) for timer in self._model.engine.timers]
        return [batch for batch in pending if len(batch[1])]

    def _fire(self, pending: list[tuple[Timer, Ids, Floats]]) -> None:
        engine = self._model.engine
        ready = self._none_earlier(pending)
        first = 0
        for timer, people, times in pending:
            # An event fired a moment ago may have cancelled or moved one of these.
            now = ready[first : first + len(people)] & (timer.due(people) == times)
            first += len(people)
            people, times = people[now], times[now]
            if len(people):
                engine.adjust_families_soon(people, times)
                timer.stop(people)
                engine.call(timer.owner, timer.then, people, times)

    def _none_earlier(
        self, pending: list[tuple[Timer, Ids, Floats]], asked: tuple[Ids, Floats] | None = None
    ) -> Bools:
        """For each pending event, or each of `asked`: is the family free of earlier events?"""
        if len(self._earliest) <= len(self._model.people):
            self._earliest = np.full(len(self._model.people) * 3 // 2 + 1, np.inf)
        earliest = self._earliest
        touched = self._families(np.concatenate([people for _, people, _ in pending]))
        times = np.concatenate([times for _, _, times in pending])
        np.minimum.at(earliest, touched, np.concatenate([times] * _TOUCHED))
        earliest[NOBODY] = np.inf
        families, times = (
            (touched, times) if asked is None else (self._families(asked[0]), asked[1])
        )
        free: Bools = earliest[families].reshape(_TOUCHED, -1).min(axis=0) >= times
        earliest[touched] = np.inf
        return free

    def _families(self, people: Ids) -> Ids:
        table = self._model.people
        return np.concatenate(
            [people, table.spouse[people], table.mother[people], table.father[people]]
        )

    def _keep_bookings(self) -> bool:
        """Take up each person's next booked review if its time has come; say if any had."""
        if not (booked := self._booked.pop(self._model.year, None)):
            return False
        people, times = _by_person_and_time(booked)
        come = np.append(True, people[1:] != people[:-1])
        if pending := self._pending():
            come &= self._none_earlier(pending, (people, times))
        if not come.all():
            self._booked[self._model.year] = [(people[~come], times[~come])]
        self.review_soon(people[come], times[come])
        return bool(come.any())

    def _review(self) -> None:
        if self._to_review:
            people, times = _by_person_and_time(self._to_review)
            self._to_review = []
            latest = np.append(people[1:] != people[:-1], True)[: len(people)] & (people != NOBODY)
            for risk in self._model.engine.risks:
                self._model.engine.call(risk.owner, risk.review, people[latest], times[latest])


def _by_person_and_time(batches: list[tuple[Ids, Floats]]) -> tuple[Ids, Floats]:
    people, times = map(np.concatenate, zip(*batches, strict=True))
    order = np.lexsort((times, people))
    return people[order], times[order]
