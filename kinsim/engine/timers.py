"""When each person's next event of a kind is due."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from kinsim.arrays import Bools, Floats, Ids
from kinsim.compiled import Out, Rows, ahead, kernel, prefetch
from kinsim.engine.hooks import Action, Actor
from kinsim.errors import InputError
from kinsim.population.arguments import known
from kinsim.population.register import Register

# Everyone's dates are looked through only once in this many years.
YEARS_AHEAD = 8
_NO_COLUMN = np.empty(0)


class Timer:
    """At most one alarm a person. Death cancels it."""

    event: str | None = None

    def __init__(self, register: Register, number: int, owner: Actor, then: Action) -> None:
        self.owner = owner
        self.then = then
        self._register = register
        self._people = register.people
        self.number = number
        self._due = self._column("due", float, np.inf, passing=False)
        # Who was due before the horizon, and this year, when last set. Some have since changed.
        self._horizon = -np.inf
        self._near: list[tuple[Ids, Floats]] = []
        self._this_year: list[tuple[Ids, Floats]] = []

    def set(self, people: ArrayLike, times: ArrayLike) -> None:
        """Set or move each person's alarm. The dead are passed over."""
        people, times = known(people, times)
        if not len(people):
            return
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

    @property
    def dates(self) -> Floats:
        """Everyone's alarm. Only those of this year are sure to have been worked out."""
        return self._people[self._due]

    def begin_year(self) -> None:
        year = self._register.year
        if year >= self._horizon:
            first, self._horizon = self._people.first_living(), year + YEARS_AHEAD
            people = first + (self.dates[first:] < self._horizon).nonzero()[0]
            times, self._this_year = self.dates.take(people), []
        elif self._near:
            people, times = map(np.concatenate, zip(*self._near, strict=True))
        else:
            return
        self._near = []
        self._file(people, times, _NO_COLUMN)

    def newly_due(self) -> list[tuple[Ids, Floats]]:
        """The alarms for this year that have not been handed out yet. Some may have been moved."""
        if self._horizon <= self._register.year:  # it was added after the year began
            self.begin_year()
        new, self._this_year = self._this_year, []
        return new

    def still_due(self, people: Ids, times: Floats) -> Bools:
        due: Bools = self.dates.take(people) == times
        return due

    def _schedule(self, people: Ids, times: Floats) -> None:
        self._file(people, times, self.dates)

    def _file(self, people: Ids, times: Floats, dates: Floats) -> None:
        who, when = np.empty(count := len(people), np.intp), np.empty(count)
        horizon = self._horizon
        next_year = min(self._register.year + 1, horizon)
        now, later = _file(people, times, dates, next_year, horizon, who, when)
        if now:
            self._this_year.append((who[:now], when[:now]))
        if later:
            self._near.append((who[-later:], when[-later:]))

    def _column(self, part: str, dtype: DTypeLike, default: float, *, passing: bool = True) -> str:
        name = f"timer {self.number} {part}"
        self._people.declare(name, dtype, default, role="working", passing=passing)
        return name


@kernel
def _file(
    people: Rows,
    times: Floats,
    dates: Out[Floats],
    next_year: float,
    horizon: float,
    who: Out[Rows],
    when: Out[Floats],
) -> tuple[int, int]:
    """Count this year's alarms into the front of `who` and `when`, and near ones into the back."""
    now, back = 0, len(people) - 1
    for row in range(len(people)):
        person, time = people[row], times[row]
        if len(dates):
            prefetch(ahead(people, row), (dates,))
            dates[person] = time
        who[now] = who[back] = person
        when[now] = when[back] = time
        now += time < next_year
        back -= (time >= next_year) & (time < horizon)
    return now, len(people) - 1 - back
