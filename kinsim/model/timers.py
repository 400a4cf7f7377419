"""When each person's next event of a kind is due."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from kinsim.arrays import Bools, Floats, Ids, Ints, Sex, Times, distinct
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.errors import InputError
from kinsim.population.arguments import as_ids, as_times, known

if TYPE_CHECKING:
    from kinsim.model.behaviour import Behaviour

Action: TypeAlias = Callable[[Ids, Floats], object]

# Everyone's dates are looked through only once in this many years.
_YEARS_AHEAD = 8


class Group(NamedTuple):
    """The people who share one schedule of rates in a year."""

    year: int
    sex: Sex
    region: str | None
    level: int


Rates: TypeAlias = (
    float | AgeSchedule | ByYear[AgeSchedule | float] | Callable[[Group], AgeSchedule | float]
)


class Timer:
    """At most one alarm a person. Death cancels it."""

    ends_life = False

    def __init__(self, owner: Behaviour, then: Action) -> None:
        self.owner = owner
        self.then = then
        self._model = owner.model
        self._people = owner.model.people
        self._number = len(owner.model.engine.timers)
        self._due = self._column("due", float, np.inf)
        # Who was due before the horizon, and this year, when last set. Some have since changed.
        self._horizon = -np.inf
        self._near: list[tuple[Ids, Floats]] = []
        self._this_year: list[Ids] = [np.empty(0, dtype=np.intp)]
        self._pending: tuple[Ids, Floats] | None = None
        owner.model.engine.timers.append(self)

    def set(self, people: ArrayLike, times: ArrayLike) -> None:
        """Set or move each person's alarm. The dead are passed over."""
        people, times = known(people, times)
        if not (times >= self._model.year).all():
            raise InputError(f"A timer was set for {times.min():g}, in {self._model.year}.")
        living = np.isnan(self._people.died[people])
        self._schedule(people[living], times[living])

    def stop(self, people: ArrayLike) -> None:
        self.cancel(known(people, 0)[0])

    def cancel(self, people: Ids) -> None:
        """`stop`, for ids that need no checking."""
        self._people[self._due][people] = np.inf
        self._pending = None

    def due(self, people: Ids) -> Floats:
        """When each alarm is due, or infinity."""
        return self._people.lookup(self._due, people)

    def begin_year(self) -> None:
        year = self._model.year
        if year >= self._horizon:
            first, self._horizon = self._people.first_living(), year + _YEARS_AHEAD
            people = first + (self._people[self._due][first:] < self._horizon).nonzero()[0]
            self._near = [(people, self.due(people))]
        people, times = map(np.concatenate, zip(*self._near, strict=True))
        now, later = (times < year + 1).nonzero()[0], (times >= year + 1).nonzero()[0]
        self._near = [(people.take(later), times.take(later))]
        self._this_year.append(people.take(now))
        self._pending = None

    def pending(self) -> tuple[Ids, Floats]:
        """Who is still due this year, and when."""
        if self._pending is None:
            if self._horizon <= self._model.year:  # it was added after the year began
                self.begin_year()
            people, *more = self._this_year
            if more:
                people = distinct(np.concatenate([people, *more]), in_runs=True)
            times = self.due(people)
            soon = (times < self._model.year + 1).nonzero()[0]
            self._pending = people.take(soon), times.take(soon)
            self._this_year = [self._pending[0]]
        return self._pending

    def _schedule(self, people: Ids, times: Floats) -> None:
        self._people[self._due][people] = times
        self._pending = None
        near = (times < self._horizon).nonzero()[0]
        if len(near):
            people, times = people.take(near), times.take(near)
            now = times < self._model.year + 1
            if now.any():
                self._this_year.append(people[now])
                people, times = people[~now], times[~now]
            self._near.append((people, times))

    def _column(self, part: str, dtype: DTypeLike, default: float) -> str:
        name = f"timer {self._number} {part}"
        self._people.declare(name, dtype, default, role="working")
        return name


class Risk(Timer):
    """An event that comes when a person's summed hazard reaches their own exponential draw.

    The date is worked out ahead, as if today's hazard by age held for good. When the hazard
    changes, what is left of the draw is carried over, so nobody is touched between changes.
    """

    def __init__(
        self,
        owner: Behaviour,
        then: Action,
        event: str,
        decision: str,
        rates: Rates,
        level: Callable[[Ids], Ints] | None,
        weight: Callable[[Ids], Floats] | None,
        origin: Callable[[Ids], Floats] | None,
    ) -> None:
        taken = {risk.decision for risk in owner.model.engine.risks}
        while decision in taken:  # two behaviours of one class must not share their draws
            decision += "'"
        super().__init__(owner, then)
        self.event = event
        self.ends_life = event == "death"
        self.decision: str = decision
        self._rates = rates
        self._level, self._weight, self._origin = level, weight, origin
        self._schedules: dict[int, AgeSchedule] = {}
        self._left = self._column("left", float, np.nan)
        self._since = self._column("since", float, np.nan)
        self._group = self._column("group", np.int32, 0)
        self._starts = self._column("starts", np.int32, 0)
        # Declared on first need, since most risks are never multiplied.
        self._factor: str | None = None
        self._changed: str | None = None
        owner.model.engine.risks.append(self)

    def start(self, people: ArrayLike, times: ArrayLike, *, wait: ArrayLike = 0.0) -> None:
        """Put people at risk, with a fresh draw, from `wait` years after `times`."""
        table, people = self._people, as_ids(people)
        if not len(people):
            return
        times = as_times(times, people)
        since = times + np.asarray(wait)
        if not (first := since[since.argmin()]) >= self._model.year:
            raise InputError(f"A risk cannot begin in {first:g}, as it is now {self._model.year}.")
        living = np.isnan(table.died[people]) & (people >= 0)
        if not living.all():
            people, times, since = people[living], times[living], since[living]
        if not len(people):
            return
        starts = table[self._starts][people]
        table[self._starts][people] = starts + 1
        left = self._model.draws.exponential(self.decision, table.key[people], starts)
        table[self._left][people] = left
        table[self._since][people] = since
        groups = table[self._group][people] = self._groups_of(people)
        if self._weight is not None or self._factor is not None:
            self._factors()[people] = self._weight(people) if self._weight else 1.0
        if self._changed is not None:
            table[self._changed][people] = -np.inf
        self._work_out_due(people, left, since, groups)
        # Adjusted only once every behaviour has seen the event, and filled its own columns.
        self._model.engine.adjust_soon(people, times)

    def cancel(self, people: Ids) -> None:
        super().cancel(people)
        self._people[self._left][people] = np.nan

    def at_risk(self, people: Ids) -> Bools:
        left: Floats = self._people.lookup(self._left, people)
        return ~np.isnan(left)

    def begin_year(self) -> None:
        fresh = {group: self._schedule_of(group) for group in self._schedules}
        changed = [group for group, rates in fresh.items() if rates != self._schedules[group]]
        if changed:
            first = self._people.first_living()
            people = first + np.flatnonzero(~np.isnan(self._people[self._left][first:]))
            if len(changed) < len(fresh):
                people = people[np.isin(self._people[self._group][people], changed)]
            left, since = self._carry_over(people, self._model.year)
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
            # Reviews come from relatives who do not wait for each other; none may undo a later one.
            times = np.maximum(times, self._people[self._changed][people])
        groups = self._groups_of(people)
        factors = self._model.engine.adjustment(self.event, people, times)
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

    def _carry_over(self, people: Ids, times: Times) -> tuple[Floats, Floats]:
        """Deduct the hazard lived through up to `times`; give what is left, and from when."""
        table = self._people
        origin, before = self._origins(people), table[self._since][people]
        since = np.maximum(before, times)
        lived = np.empty(len(people))
        for rates, rows in self._by_group(table[self._group][people]):
            lived[rows] = rates.cumulative(since[rows] - origin[rows])
            lived[rows] -= rates.cumulative(before[rows] - origin[rows])
        left = np.maximum(table[self._left][people] - lived * self._scale(people), 1e-12)
        table[self._left][people], table[self._since][people] = left, since
        return left, since

    def _work_out_due(self, people: Ids, left: Floats, since: Floats, groups: Ints) -> None:
        if self._factor is not None:
            with np.errstate(divide="ignore"):
                left = left / self._scale(people)
        origin = self._origins(people)
        ages = since - origin
        for rates, rows in self._by_group(groups):
            ages[rows] = rates.age_at(rates.cumulative(ages[rows]) + left[rows])
        self._schedule(people, np.maximum(origin + ages, since))

    def _by_group(self, groups: Ints) -> Iterator[tuple[AgeSchedule, Ints | slice]]:
        present = np.bincount(groups).nonzero()[0].tolist()
        for group in present:
            if group not in self._schedules:
                self._schedules[group] = self._schedule_of(group)
            rows = slice(None) if len(present) == 1 else (groups == group).nonzero()[0]
            yield self._schedules[group], rows

    def _groups_of(self, people: Ids) -> Ints:
        groups = self._people.female[people].astype(np.int32)
        if self._model.regions:
            groups += 2 * self._people.region[people]
        if self._level is not None:
            groups += 2 * (len(self._model.regions) or 1) * self._level(people).astype(np.int32)
        return groups

    def _schedule_of(self, code: int) -> AgeSchedule:
        regions = self._model.regions or (None,)
        level, region = divmod(code // 2, len(regions))
        group = Group(self._model.year, "female" if code % 2 else "male", regions[region], level)
        rates = self._model.engine.call(self.owner, _schedule_for, self._rates, group)
        return self._model.engine.adjusted_rates(self.event, rates, group)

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
