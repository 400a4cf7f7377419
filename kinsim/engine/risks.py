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
from kinsim.engine.hazards import State
from kinsim.engine.hooks import Action, Actor, Group, Hooks
from kinsim.engine.rate_changes import look_ahead
from kinsim.engine.reviews import Reviews
from kinsim.engine.timers import YEARS_AHEAD, Timer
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
    changes, what is left of the draw is carried over, so nobody is touched between changes. After
    a change of rates, a date is worked out again only as it draws near.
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
        self._last_change: int | None = None
        self._left = self._column("left", float, np.nan, passing=False)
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
        year = self._register.year
        if not hazards.all_can_start(people, since, table.died, year):
            if not (first := since.min()) >= year:
                raise InputError(f"A risk cannot begin in {first:g}, as it is now {year}.")
            living = np.isnan(table.died[people]) & (people >= 0)
            people, times, since = people[living], times[living], since[living]
            if not len(people):
                return
        salt, groups = self._draws.integer(self.decision), self._known_groups(people)
        if self._weight is not None or self._factor is not None:
            self._factors()[people] = self._weight(people) if self._weight else 1.0
        if self._changed is not None:
            table[self._changed][people] = -np.inf
        state = self._state()
        hazards.put_at_risk(people, since, groups, salt, table.key, table[self._starts], state)
        self._schedule(people, self._worked_out(people, state))
        # Adjusted only once every behaviour has seen the event, and filled its own columns.
        if self._reviews.matter:
            self._reviews.soon(people, times)

    def cancel(self, people: Ids) -> None:
        super().cancel(people)
        self._people[self._left][people] = np.nan

    def due(self, people: Ids) -> Floats:
        dates = super().due(people)
        if self._last_change is not None and (unknown := np.isnan(dates)).any():
            dates[unknown] = self._worked_out(as_ids(people)[unknown], self._state())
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
        groups = self._known_groups(people)
        for group in np.bincount(groups).nonzero()[0].tolist():
            rows = (groups == group).nonzero()[0]
            found[rows] = self._schedules[group].at(ages[rows])
        found *= self.at_risk(people) & (self._people[self._since][people] <= times)
        found *= self._hooks.multipliers(self.event, people, times)
        return found * self._weight(people) if self._weight else found

    def begin_year(self) -> None:
        year = self._register.year
        fresh = {group: self._schedule_of(group) for group in self._schedules}
        if fresh != self._schedules or (self._last_change is not None and year >= self._horizon):
            self._look_ahead(fresh)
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
        groups = self._known_groups(people)
        factors = self._hooks.multipliers(self.event, people, times)
        if self._weight is not None:
            factors *= self._weight(people)
        differ = (groups != table[self._group].take(people)) | (factors != self._scale(people))
        if len(changed := differ.nonzero()[0]):
            people, times = people.take(changed), times.take(changed)
            hazards.carry_over(self._packed, self._state(), people, self._origins(people), times)
            table[self._group][people] = groups.take(changed)
            self._factors()[people] = factors.take(changed)
            self._changed = self._changed or self._column("changed", float, -np.inf)
            table[self._changed][people] = times
            self._schedule(people, self._worked_out(people, self._state()))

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
        state = State(dates, left, times.copy(), table[self._group][people], factors)
        rows = np.arange(len(people))
        hazards.work_out_dates(self._packed, state, rows, self._origins(people), dates)
        return float(dates.min(initial=np.inf))

    def _look_ahead(self, fresh: dict[int, AgeSchedule]) -> None:
        """Go over to this year's rates, and work out the dates that are near."""
        year, table, state = self._register.year, self._people, self._state()
        old, changed = self._packed, np.zeros(len(self._packed.index), dtype=bool)
        for group, rates in fresh.items():
            changed[group] = rates is not self._schedules[group] and rates != self._schedules[group]
        last = year - YEARS_AHEAD if self._last_change is None else self._last_change
        if changed.any():
            self._schedules, self._packed, self._last_change = fresh, hazards.packed(fresh), year
        # Rates are expected to last as long as the last did.
        self._horizon = year + min(max(year - last, 1), YEARS_AHEAD)
        first, origins = table.first_living(), table.born
        if self._origin:
            people, origins = first + np.flatnonzero(state.left[first:] >= 0), np.empty(len(table))
            origins[people] = self._origins(people)
        years = last, year, int(self._horizon)
        people = look_ahead(old, self._packed, changed, state, origins, first, years)
        self._near, self._this_year = [], []
        self._schedule(people, self.due(people))

    def _worked_out(self, people: Ids, state: State) -> Floats:
        """The dates on which these people's draws will be spent."""
        people, dates = np.ascontiguousarray(people), np.empty(len(people))
        hazards.work_out_dates(self._packed, state, people, self._origins(people), dates)
        return dates

    def _state(self) -> State:
        columns = vars(self._people)
        factors = _NO_COLUMN if self._factor is None else columns[self._factor]
        own = columns[self._left], columns[self._since], columns[self._group]
        return State(columns[self._due], *own, factors)

    def _known_groups(self, people: Ids) -> Ints:
        """Each one's group, whose schedule is fetched if it is the first of its kind."""
        groups = self._groups_of(people)
        if not hazards.all_known(self._packed.index, groups):
            if groups.min() < 0:
                raise InputError("A risk's level must be a whole number, 0 or more.")
            for group in np.unique(groups).tolist():
                if group not in self._schedules:
                    self._schedules[group] = self._schedule_of(group)
            self._packed = hazards.packed(self._schedules)
        return groups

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
