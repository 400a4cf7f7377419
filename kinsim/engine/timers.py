"""When each person's next event of a kind is due."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from kinsim.arrays import Bools, Floats, Ids
from kinsim.engine.hooks import Action, Actor
from kinsim.errors import InputError
from kinsim.population.arguments import known
from kinsim.population.register import Register

# Everyone's dates are looked through only once in this many years.
_YEARS_AHEAD = 8


class Timer:
    """At most one alarm a person. Death cancels it."""

    event: str | None = None

    def __init__(self, register: Register, number: int, owner: Actor, then: Action) -> None:
        self.owner = owner
        self.then = then
        self._register = register
        self._people = register.people
        self.number = number
        self._due = self._column("due", float, np.inf)
        # Who was due before the horizon, and this year, when last set. Some have since changed.
        self._horizon = -np.inf
        self._near: list[tuple[Ids, Floats]] = []
        self._this_year: list[tuple[Ids, Floats]] = []

    def set(self, people: ArrayLike, times: ArrayLike) -> None:
        """Set or move each person's alarm. The dead are passed over."""
        people, times = known(people, times)
        if not (times >= self._register.year).all():
            raise InputError(f"A timer was set for {times.min():g}, in {self._register.year}.")
        living = np.isnan(self._people.died[people])
        self._schedule(people[living], times[living])

    def stop(self, people: ArrayLike) -> None:
        self.cancel(known(people, 0)[0])

    def cancel(self, people: Ids) -> None:
        """`stop`, for ids that need no checking."""
        self._people[self._due][people] = np.inf

    def due(self, people: Ids) -> Floats:
        """When each alarm is due, or infinity."""
        return self._people.lookup(self._due, people)

    def begin_year(self) -> None:
        year = self._register.year
        if year >= self._horizon:
            first, self._horizon = self._people.first_living(), year + _YEARS_AHEAD
            people = first + (self._people[self._due][first:] < self._horizon).nonzero()[0]
            self._near, self._this_year = [(people, self.due(people))], []
        people, times = map(np.concatenate, zip(*self._near, strict=True))
        now, later = (times < year + 1).nonzero()[0], (times >= year + 1).nonzero()[0]
        self._near = [(people.take(later), times.take(later))]
        self._this_year.append((people.take(now), times.take(now)))

    def newly_due(self) -> list[tuple[Ids, Floats]]:
        """The alarms for this year that have not been handed out yet. Some may have been moved."""
        if self._horizon <= self._register.year:  # it was added after the year began
            self.begin_year()
        new, self._this_year = self._this_year, []
        return new

    def still_due(self, people: Ids, times: Floats) -> Bools:
        due: Bools = self.due(people) == times
        return due

    def _schedule(self, people: Ids, times: Floats) -> None:
        self._people[self._due][people] = times
        near = (times < self._horizon).nonzero()[0]
        if len(near):
            people, times = people.take(near), times.take(near)
            now = times < self._register.year + 1
            if now.any():
                self._this_year.append((people[now], times[now]))
                people, times = people[~now], times[~now]
            self._near.append((people, times))

    def _column(self, part: str, dtype: DTypeLike, default: float) -> str:
        name = f"timer {self.number} {part}"
        self._people.declare(name, dtype, default, role="working")
        return name
