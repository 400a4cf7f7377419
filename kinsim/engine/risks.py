"""Events that come at a hazard."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kinsim.arrays import Bools, Floats, Ids, Ints, Times
from kinsim.compiled import Out, Rows, ahead, kernel, prefetch
from kinsim.demography.phases import Phased
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.engine import hazards
from kinsim.engine.hooks import Action, Actor, Group, Hooks
from kinsim.engine.reviews import Reviews
from kinsim.engine.timers import Timer
from kinsim.errors import InputError
from kinsim.population.arguments import as_ids, as_times
from kinsim.population.draws import Draws
from kinsim.population.register import Register
from kinsim.population.strata import STATUSES, stratum

Rates: TypeAlias = (
    float | AgeSchedule | ByYear[AgeSchedule | float] | Callable[[Group], AgeSchedule | float]
)

_NO_COLUMN = np.empty(0)


class Hazard(NamedTuple):
    """The arguments of `Behaviour.add_risk`."""

    event: str
    decision: str
    rates: Rates
    level: Callable[[Ids], Ints] | None
    weight: Callable[[Ids], Floats] | None
    origin: Callable[[Ids], Floats] | None
    by_status: bool = False


class Risk(Timer):
    """An event that comes when a person's summed hazard reaches their own exponential draw.

    The date is worked out ahead, as if today's hazard by age held for good. When the hazard
    changes, what is left of the draw is carried over, so nobody is touched between changes. While
    it changes every year, only the dates that could fall in the year are worked out.
    """

    event: str
    rates_are_final = False
    """True where the owner has itself passed the rates through `adjust_rates`."""

    def __init__(
        self,
        register: Register,
        number: int,
        owner: Actor,
        then: Action,
        hazard: Hazard,
        draws: Draws,
        hooks: Hooks,
        reviews: Reviews,
    ) -> None:
        super().__init__(register, number, owner, then)
        self._draws, self._hooks, self._reviews = draws, hooks, reviews
        self.event, self.decision, self._rates, self._level, self._weight, self._origin = hazard[:6]
        self.by_status = hazard.by_status
        self.rest = 0.0
        self._schedules: dict[int, AgeSchedule] = {}
        self._packed = hazards.packed({})
        self._last_change = -np.inf
        self._dates_are_whole = True
        self._left = self._column("left", float, np.nan)
        self._since = self._column("since", float, np.nan)
        self._group = self._column("group", np.int32, 0)
        self._starts = self._column("starts", np.int32, 0)
        # Declared on first need, since most risks are never multiplied.
        self._factor: str | None = None
        self._changed: str | None = None

    def start(self, people: ArrayLike, times: ArrayLike, *, wait: ArrayLike = 0.0) -> None:
        """Put people at risk, with a fresh draw, from `wait` years after `times`."""
        table, people = self._people, as_ids(people)
        if not len(people):
            return
        times = as_times(times, people)
        since = times if isinstance(wait, float) and not wait else times + as_times(wait, people)
        if not _all_can_start(people, since, table.died, self._register.year):
            if not (first := since.min()) >= self._register.year:
                raise InputError(
                    f"A risk cannot begin in {first:g}, as it is now {self._register.year}."
                )
            living = np.isnan(table.died[people]) & (people >= 0)
            people, times, since = people[living], times[living], since[living]
            if not len(people):
                return
        salt, groups = self._draws.integer(self.decision), self._groups_of(people)
        state = table[self._starts], table[self._group], table[self._since], table[self._left]
        hazards.put_at_risk(people, since, groups, salt, table.key, *state)
        if self._weight is not None or self._factor is not None:
            self._factors()[people] = self._weight(people) if self._weight else 1.0
        if self._changed is not None:
            table[self._changed][people] = -np.inf
        self._schedule(people, self._worked_out(people))
        # Adjusted only once every behaviour has seen the event, and filled its own columns.
        if self._reviews.matter:
            self._reviews.soon(people, times)

    def cancel(self, people: Ids) -> None:
        super().cancel(people)
        self._people[self._left][people] = np.nan

    def due(self, people: Ids) -> Floats:
        dates = super().due(people)
        if not self._dates_are_whole and (unknown := np.isnan(dates)).any():
            dates[unknown] = self._worked_out(as_ids(people)[unknown])
        return dates

    def take_rates(self, hazard: Hazard) -> None:
        """They hold from the next `begin_year`, and new levels and weights from the next review."""
        self._rates, self._level, self._weight, self._origin = hazard[2:6]

    def at_risk(self, people: Ids) -> Bools:
        left: Floats = self._people.lookup(self._left, people)
        return ~np.isnan(left)

    def hazards(self, people: Ids, times: Floats) -> Floats:
        """Each one's hazard at a date of this year; 0 while waiting, or not at risk."""
        found, ages = np.zeros(len(people)), times - self._origins(people)
        groups = self._groups_of(people)
        for group in np.bincount(groups).nonzero()[0].tolist():
            rows = (groups == group).nonzero()[0]
            found[rows] = self._known(group).at(ages[rows])
        found *= self.at_risk(people) & (self._people[self._since][people] <= times)
        found *= self._hooks.multipliers(self.event, people, times)
        return found * self._weight(people) if self._weight else found

    def begin_year(self) -> None:
        year = self._register.year
        fresh = {group: self._schedule_of(group) for group in self._schedules}
        if fresh != self._schedules:
            self._take_up(fresh)
        elif not self._dates_are_whole and year > self._last_change:
            people = self._everyone_at_risk()
            people = people.compress(np.isnan(self.dates.take(people)))
            self.dates[people] = self._worked_out(people)
            self._dates_are_whole, self._horizon = True, -np.inf
        super().begin_year()

    def review(self, people: Ids, times: Floats) -> None:
        """Take up any change in these people's group or multipliers, from `times` on."""
        table, own = self._people, self._level or self._weight or self._factor or self.by_status
        if not (own or len(self._register.strata) > 1 or self._hooks.adjusters(self.event)):
            return
        changes = _NO_COLUMN if self._changed is None else table[self._changed]
        who, when = np.empty(len(people), np.intp), np.empty(len(people))
        count = _waiting(people, times, table[self._left], self.dates, changes, who, when)
        if not count:
            return
        people, times = who[:count], when[:count]
        groups = self._groups_of(people)
        factors = self._hooks.multipliers(self.event, people, times)
        if self._weight is not None:
            factors *= self._weight(people)
        differ = (groups != table[self._group].take(people)) | (factors != self._scale(people))
        if len(changed := differ.nonzero()[0]):
            people, times = people.take(changed), times.take(changed)
            self._carry_over(people, self._origins(people), times)
            table[self._group][people] = groups.take(changed)
            self._factors()[people] = factors.take(changed)
            self._changed = self._changed or self._column("changed", float, -np.inf)
            table[self._changed][people] = times
            self._schedule(people, self._worked_out(people))

    def note_rest(self, people: Ids, times: Floats) -> None:
        """After an event: how long its people were left to wait before being at risk again."""
        waits = self._people[self._since].take(people) - times
        self.rest = round(waits.item(waits.argmax()), 9)

    def soonest_repeat(self, people: Ids, times: Floats) -> float:
        """The first date on which one of these events would come again, if started at once."""
        table, dates = self._people, np.empty(len(people))
        left = self._draws.exponential(
            self.decision, table.key[people], table[self._starts][people]
        )
        factors = _NO_COLUMN if self._factor is None else table[self._factor][people]
        state = factors, table[self._group][people], times, left
        rows = np.arange(len(people))
        hazards.work_out_dates(*self._packed, rows, self._origins(people), *state, dates)
        return float(dates.min(initial=np.inf))

    def _take_up(self, fresh: dict[int, AgeSchedule]) -> None:
        """Go over to new rates, on 1 January."""
        year, table, people = self._register.year, self._people, self._everyone_at_risk()
        changed = [group for group, rates in fresh.items() if rates != self._schedules[group]]
        if some := len(changed) < len(fresh):
            people = people[np.isin(table[self._group][people], changed)]
        origins = self._origins(people)
        self._carry_over(people, origins, np.array([year], dtype=float))
        self._schedules, self._packed = fresh, hazards.packed(fresh)
        if year <= self._last_change + 1:
            factors, groups, _, left = self._state()
            bounds, rows = np.full(2 * len(self._packed.index), np.nan), np.empty_like(people)
            known = year, people, origins, factors, groups, left, self.dates
            people = people.take(rows[: hazards.could_be_due(*self._packed, *known, bounds, rows)])
            self._dates_are_whole = False
        self._last_change = year
        if some or self._dates_are_whole:
            self.dates[people], self._horizon = self._worked_out(people), -np.inf
        else:  # these are all who can be due
            self._near, self._this_year, self._horizon = [], [], year + 1
            self._schedule(people, self._worked_out(people))

    def _everyone_at_risk(self) -> Ids:
        first = self._people.first_living()
        left = self._people[self._left][first:]
        people: Ids = (left == left).nonzero()[0]
        people += first
        return people

    def _carry_over(self, people: Ids, origins: Floats, times: Floats) -> None:
        knots = np.zeros(2 * len(self._packed.index), np.intp)
        hazards.carry_over(*self._packed, people, origins, times, *self._state(), knots)

    def _worked_out(self, people: Ids) -> Floats:
        """The dates on which these people's draws will be spent."""
        people = np.ascontiguousarray(people)
        dates, known = np.empty(len(people)), (people, self._origins(people), *self._state())
        while (row := hazards.work_out_dates(*self._packed, *known, dates)) >= 0:
            for group in np.unique(self._people[self._group][people[row:]]).tolist():
                self._known(group)
        return dates

    def _state(self) -> tuple[Floats, Ints, Floats, Floats]:
        table = self._people
        factors = _NO_COLUMN if self._factor is None else table[self._factor]
        return factors, table[self._group], table[self._since], table[self._left]

    def _known(self, group: int) -> AgeSchedule:
        if group not in self._schedules:
            if group < 0:
                raise InputError("A risk's level must be a whole number, 0 or more.")
            self._schedules[group] = self._schedule_of(group)
            self._packed = hazards.packed(self._schedules)
        return self._schedules[group]

    def _groups_of(self, people: Ids) -> Ints:
        groups = self._people.female.take(people).astype(np.int32)
        step = 2 * len(self._register.strata)
        if step > 2:
            groups += 2 * self._people.stratum(people)
        if self.by_status:
            groups += step * self._register.couples.status(people)
            step *= len(STATUSES)
        if self._level is not None:
            groups += step * self._level(people).astype(np.int32)
        return groups

    def _schedule_of(self, code: int) -> AgeSchedule:
        year, strata = self._register.year, self._register.strata
        level, place = divmod(code // 2, len(strata))
        region, name, status = stratum(strata[place])
        if self.by_status:
            level, status = level // len(STATUSES), STATUSES[level % len(STATUSES)]
        group = Group(year, "female" if code % 2 else "male", region, level, name, status)
        rates = self._hooks.call(self.owner, _schedule_for, self._rates, group)
        if not self.rates_are_final:
            rates = self._hooks.adjusted_rates(self.event, rates, group)
        return rates.in_year(year) if isinstance(rates, Phased) else rates

    def _origins(self, people: Ids) -> Floats:
        if self._origin:
            return np.ascontiguousarray(as_times(self._origin(people), people))
        return self._people.born.take(people)

    def _scale(self, people: Ids) -> Times:
        return 1.0 if self._factor is None else self._people[self._factor].take(people)

    def _factors(self) -> NDArray[Any]:
        if self._factor is None:
            self._factor = self._column("factor", float, 1.0)
        return self._people[self._factor]


def _schedule_for(rates: Rates, group: Group) -> AgeSchedule:
    found: object = rates(group) if callable(rates) else ByYear.of(rates).at(group.year)
    if isinstance(found, AgeSchedule):
        return found
    if not isinstance(found, Real):
        raise InputError(f"A risk's rates must be a number or an AgeSchedule, not {found!r}.")
    return AgeSchedule([0], [float(found)])


@kernel
def _all_can_start(people: Rows, since: Floats, died: Floats, year: float) -> bool:
    for row in range(len(people)):
        prefetch(ahead(people, row), (died,))
        if people[row] < 0 or not (since[row] >= year and np.isnan(died[people[row]])):
            return False
    return True


@kernel
def _waiting(
    people: Rows,
    times: Floats,
    left: Floats,
    dates: Floats,
    changes: Floats,
    who: Out[Rows],
    when: Out[Floats],
) -> int:
    """Count those at risk whose event is still to come into `who` and `when`."""
    count = 0
    for row in range(len(people)):
        prefetch(ahead(people, row), (left, dates, changes))
        person, time = people[row], times[row]
        # An event that comes out of turn must not undo a later review.
        who[count], when[count] = person, max(time, changes[person]) if len(changes) else time
        count += not (np.isnan(left[person]) | (dates[person] <= time))
    return count
