"""Events that come at a hazard."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kinsim.arrays import Bools, Floats, Ids, Ints, Times
from kinsim.demography.phases import Phased
from kinsim.demography.schedules import AgeSchedule, ByYear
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
    changes, what is left of the draw is carried over, so nobody is touched between changes.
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
        since = times + np.asarray(wait)
        if not (first := since[since.argmin()]) >= self._register.year:
            raise InputError(
                f"A risk cannot begin in {first:g}, as it is now {self._register.year}."
            )
        living = np.isnan(table.died[people]) & (people >= 0)
        if not living.all():
            people, times, since = people[living], times[living], since[living]
        if not len(people):
            return
        starts = table[self._starts][people]
        table[self._starts][people] = starts + 1
        left = self._draws.exponential(self.decision, table.key[people], starts)
        table[self._left][people] = left
        table[self._since][people] = since
        groups = table[self._group][people] = self._groups_of(people)
        if self._weight is not None or self._factor is not None:
            self._factors()[people] = self._weight(people) if self._weight else 1.0
        if self._changed is not None:
            table[self._changed][people] = -np.inf
        self._work_out_due(people, left, since, groups)
        # Adjusted only once every behaviour has seen the event, and filled its own columns.
        if self._reviews.matter:
            self._reviews.soon(people, times)

    def cancel(self, people: Ids) -> None:
        super().cancel(people)
        self._people[self._left][people] = np.nan

    def take_rates(self, hazard: Hazard) -> None:
        """They hold from the next `begin_year`, and new levels and weights from the next review."""
        self._rates, self._level, self._weight, self._origin = hazard[2:6]

    def at_risk(self, people: Ids) -> Bools:
        left: Floats = self._people.lookup(self._left, people)
        return ~np.isnan(left)

    def hazards(self, people: Ids, times: Floats) -> Floats:
        """Each one's hazard at a date of this year; 0 while waiting, or not at risk."""
        hazards, ages = np.zeros(len(people)), times - self._origins(people)
        for rates, rows in self._by_group(self._groups_of(people)):
            hazards[rows] = rates.at(ages[rows])
        hazards *= self.at_risk(people) & (self._people[self._since][people] <= times)
        hazards *= self._hooks.multipliers(self.event, people, times)
        return hazards * self._weight(people) if self._weight else hazards

    def begin_year(self) -> None:
        fresh = {group: self._schedule_of(group) for group in self._schedules}
        changed = [group for group, rates in fresh.items() if rates != self._schedules[group]]
        if changed:
            first = self._people.first_living()
            people = first + np.flatnonzero(~np.isnan(self._people[self._left][first:]))
            if len(changed) < len(fresh):
                people = people[np.isin(self._people[self._group][people], changed)]
            left, since = self._carry_over(people, self._register.year)
            self._schedules, self._horizon = fresh, -np.inf
            self._work_out_due(people, left, since, self._people[self._group][people])
        super().begin_year()

    def review(self, people: Ids, times: Floats) -> None:
        """Take up any change in these people's group or multipliers, from `times` on."""
        waiting = self.at_risk(people) & (self.due(people) > times)
        people, times = people[waiting], times[waiting]
        if not len(people):
            return
        if self._changed is not None:
            # An event that comes out of turn must not undo a later review.
            times = np.maximum(times, self._people[self._changed][people])
        groups = self._groups_of(people)
        factors = self._hooks.multipliers(self.event, people, times)
        if self._weight is not None:
            factors *= self._weight(people)
        changed = (groups != self._people[self._group][people]) | (factors != self._scale(people))
        if changed.any():
            people, groups = people[changed], groups[changed]
            left, since = self._carry_over(people, times[changed])
            self._people[self._group][people] = groups
            self._factors()[people] = factors[changed]
            self._changed = self._changed or self._column("changed", float, -np.inf)
            self._people[self._changed][people] = times[changed]
            self._work_out_due(people, left, since, groups)

    def note_rest(self, people: Ids, times: Floats) -> None:
        """After an event: how long its people were left to wait before being at risk again."""
        self.rest = round(float((self._people[self._since][people] - times).max()), 9)

    def soonest_repeat(self, people: Ids, times: Floats) -> float:
        """The first date on which one of these events would come again, if started at once."""
        table, origin = self._people, self._origins(people)
        left = self._draws.exponential(
            self.decision, table.key[people], table[self._starts][people]
        )
        ages = self._ages_when_spent(people, left, times - origin, table[self._group][people])
        return float(np.maximum(origin + ages, times).min(initial=np.inf))

    def _carry_over(self, people: Ids, times: Times) -> tuple[Floats, Floats]:
        """Deduct the hazard lived through up to `times`; give what is left, and from when."""
        table = self._people
        origin, before = self._origins(people), table[self._since][people]
        since = np.maximum(before, times)
        lived = np.empty(len(people))
        for rates, rows in self._by_group(table[self._group][people]):
            if isinstance(rates, Phased):
                lived[rows] = rates.lived(origin[rows], before[rows], since[rows])
                continue
            lived[rows] = rates.cumulative(since[rows] - origin[rows])
            lived[rows] -= rates.cumulative(before[rows] - origin[rows])
        left = np.maximum(table[self._left][people] - lived * self._scale(people), 1e-12)
        table[self._left][people], table[self._since][people] = left, since
        return left, since

    def _work_out_due(self, people: Ids, left: Floats, since: Floats, groups: Ints) -> None:
        origin = self._origins(people)
        ages = self._ages_when_spent(people, left, since - origin, groups)
        self._schedule(people, np.maximum(origin + ages, since))

    def _ages_when_spent(self, people: Ids, left: Floats, ages: Floats, groups: Ints) -> Floats:
        """Overwrites `ages` with those at which the hazard since them adds up to `left`."""
        if self._factor is not None:
            with np.errstate(divide="ignore"):
                left = left / self._scale(people)
        for rates, rows in self._by_group(groups):
            if isinstance(rates, Phased):
                origins = self._origins(people[rows])
                ages[rows] = rates.ages_when_spent(origins, ages[rows], left[rows])
            else:
                ages[rows] = rates.age_at(rates.cumulative(ages[rows]) + left[rows])
        return ages

    def _by_group(self, groups: Ints) -> Iterator[tuple[AgeSchedule, Ints | slice]]:
        present = np.bincount(groups).nonzero()[0].tolist()
        for group in present:
            if group not in self._schedules:
                self._schedules[group] = self._schedule_of(group)
            rows = slice(None) if len(present) == 1 else (groups == group).nonzero()[0]
            yield self._schedules[group], rows

    def _groups_of(self, people: Ids) -> Ints:
        groups = self._people.female[people].astype(np.int32)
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
        return self._origin(people) if self._origin else self._people.born[people]

    def _scale(self, people: Ids) -> Times:
        return 1.0 if self._factor is None else self._people[self._factor][people]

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
