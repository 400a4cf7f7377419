"""Runs a year: fires due events in rounds, and calls the behaviours' hooks."""

from __future__ import annotations

import copy
import inspect
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.demography.schedules import AgeSchedule
from kinsim.errors import BehaviourError, InputError, PopulationLimitError, suggest
from kinsim.model.agents import Couple, Person
from kinsim.model.behaviour import Behaviour, Column
from kinsim.model.timers import Group, Risk, Timer

if TYPE_CHECKING:
    from kinsim.model.family_model import FamilyModel

T = TypeVar("T")

_HOOK_PREFIXES = ("on_", "before_", "adjust_")
_HOOKS = [name for name in vars(Behaviour) if name.startswith((*_HOOK_PREFIXES, "postpone"))]
_MOST_ROUNDS = 10_000
_PACKAGE = Path(__file__).parents[1]


class Engine:
    """Not public: behaviours reach it through `Behaviour` and `FamilyModel`."""

    def __init__(self, model: FamilyModel) -> None:
        self.model = model
        self.timers: list[Timer] = []
        self.risks: list[Risk] = []
        self._acting: list[Behaviour] = []
        self._listeners: dict[str, list[Behaviour]] = {hook: [] for hook in _HOOKS}
        self._to_review: list[tuple[Ids, Floats]] = []
        self._columns: dict[str, Column] = {}
        self._earliest = np.full(1, np.inf)

    def attach(self, behaviours: Iterable[Behaviour]) -> list[Behaviour]:
        attached = []
        for behaviour in behaviours:
            _check(behaviour)
            if hasattr(behaviour, "model"):  # the model that has it already must keep working
                behaviour = copy.copy(behaviour)
            behaviour.model = self.model
            self._declare_columns(behaviour)
            attached.append(behaviour)
        return attached

    def update_acting(self) -> None:
        """Start and stop behaviours whose year has come."""
        model = self.model
        acting = [behaviour for behaviour in model.behaviours if self._acts(behaviour)]
        before = {id(behaviour) for behaviour in self._acting}
        if before == {id(behaviour) for behaviour in acting}:
            return
        self._acting = acting
        for hook in _HOOKS:
            unchanged = getattr(Behaviour, hook)
            self._listeners[hook] = [b for b in acting if getattr(type(b), hook) is not unchanged]
        everyone = np.flatnonzero(np.isnan(model.people.died))
        times = np.maximum(model.people.entered[everyone], model.year)
        for timer in self.timers:
            if not self._acts(timer.owner):
                timer.stop(everyone)
        starting = [behaviour for behaviour in acting if id(behaviour) not in before]
        for behaviour in starting if len(everyone) else ():
            self.call(behaviour, behaviour.on_arrivals, everyone, times)
        for behaviour in starting:
            self.call(behaviour, behaviour.on_start)
        self.review_soon(everyone, times)

    def run_year(self) -> None:
        model = self.model
        self.update_acting()
        for timer in self.timers:
            timer.begin_year()
        self.notify("on_year", model.year)
        if self._listeners["adjust_hazard"]:
            living = model.people.living(model.year)
            self.review_soon(living, np.full(len(living), float(model.year)))
        for _ in range(_MOST_ROUNDS):
            self._review()
            if not self._fire_round():
                return
        culprit = next(timer.owner for timer in self.timers if len(timer.pending()[0]))
        raise BehaviourError(
            f"The behaviour {type(culprit).__name__} never lets {model.year} end: "
            f"one family had {_MOST_ROUNDS:,} events. Is a timer set again for the same moment?"
        )

    def _fire_round(self) -> bool:
        """Fire every event that has no earlier one waiting in the same family."""
        pending = [(timer, *timer.pending()) for timer in self.timers]
        pending = [batch for batch in pending if len(batch[1])]
        if not pending:
            return False
        ready = self._ready(
            np.concatenate([people for _, people, _ in pending]),
            np.concatenate([times for _, _, times in pending]),
        )
        first = 0
        for timer, people, times in pending:
            # An event fired a moment ago may have cancelled or moved one of these.
            now = ready[first : first + len(people)] & (timer.due(people) == times)
            first += len(people)
            people, times = people[now], times[now]
            if len(people):
                self.adjust_families_soon(people, times)
                timer.stop(people)
                self.call(timer.owner, timer.then, people, times)
        return True

    def _ready(self, people: Ids, times: Floats) -> Bools:
        if len(self._earliest) <= len(self.model.people):
            self._earliest = np.full(len(self.model.people) * 3 // 2 + 1, np.inf)
        earliest, touched = self._earliest, self._families(people)
        np.minimum.at(earliest, touched, np.concatenate([times] * 4))
        earliest[NOBODY] = np.inf
        ready: Bools = earliest[touched].reshape(4, -1).min(axis=0) == times
        earliest[touched] = np.inf
        return ready

    def _families(self, people: Ids) -> Ids:
        table = self.model.people
        return np.concatenate(
            [people, table.spouse[people], table.mother[people], table.father[people]]
        )

    # Hooks

    def call(self, behaviour: Behaviour, function: Callable[..., T], *arguments: Any) -> T:
        try:
            return function(*arguments)
        except (BehaviourError, PopulationLimitError, MemoryError, Warning):
            raise
        except Exception as error:
            raise BehaviourError(
                f"The behaviour {type(behaviour).__name__} failed in {self.model.year}.\n"
                + _users_traceback(error)
            ) from error

    def notify(self, hook: str, *arguments: Any) -> None:
        for behaviour in self._listeners[hook]:
            self.call(behaviour, getattr(behaviour, hook), *arguments)

    def announce(self, hook: str, view: type[Person | Couple], ids: Ids, times: Floats) -> None:
        """Call the array form of an object hook, and then the hook itself in order of time."""
        self.notify(f"{hook}s", ids, times)
        for behaviour in self._listeners[hook]:
            self.call(behaviour, self._each, getattr(behaviour, hook), view, ids, times)

    def _each(
        self, hook: Callable[[Any], None], view: type[Person | Couple], ids: Ids, times: Floats
    ) -> None:
        register, views = self.model.register, self.model.views
        before, order = register.now, np.argsort(times, kind="stable")
        try:
            for row, register.now in zip(ids[order].tolist(), times[order].tolist(), strict=True):
                hook(views.get(view, row))
        finally:
            register.now = before

    # Hazards

    def review_soon(self, people: Ids, times: Floats) -> None:
        self._to_review.append((people, times))

    def adjust_soon(self, people: Ids, times: Floats) -> None:
        if self._listeners["adjust_hazard"]:
            self.review_soon(people, times)

    def adjust_families_soon(self, people: Ids, times: Floats) -> None:
        if self._listeners["adjust_hazard"]:
            rows, children = self.model.people.children_of(people)
            self.review_soon(self._families(people), np.concatenate([times] * 4))
            self.review_soon(children, times[rows])

    def _review(self) -> None:
        if not self._to_review:
            return
        people, times = map(np.concatenate, zip(*self._to_review, strict=True))
        self._to_review = []
        order = np.lexsort((times, people))
        people, times = people[order], times[order]
        latest = np.append(people[1:] != people[:-1], True)[: len(people)] & (people != NOBODY)
        for risk in self.risks:
            self.call(risk.owner, risk.review, people[latest], times[latest])

    def adjustment(self, event: str, people: Ids, times: Floats) -> Floats:
        factors = np.ones(len(people))
        for behaviour in self._listeners["adjust_hazard"]:
            self.call(behaviour, _multiply, factors, behaviour, event, people, times)
        return factors

    def adjusted_rates(self, event: str, rates: AgeSchedule, group: Group) -> AgeSchedule:
        for behaviour in self._listeners["adjust_rates"]:
            rates = self.call(behaviour, _adjust_rates, behaviour, event, rates, group)
        return rates

    def earliest(self, event: str, people: Ids, times: Floats) -> Floats:
        for behaviour in self._listeners["postpone"]:
            allowed = self.call(behaviour, behaviour.postpone, event, people, times)
            times = np.maximum(times, allowed)
        return times

    def _acts(self, behaviour: Behaviour) -> bool:
        year, first = self.model.year, behaviour.start
        if year < self.model.start and not behaviour.acts_in_history:
            return False
        return (first is None or first <= year) and (behaviour.end is None or year < behaviour.end)

    def _declare_columns(self, behaviour: Behaviour) -> None:
        for name, column in inspect.getmembers(type(behaviour), lambda c: isinstance(c, Column)):
            if self._columns.get(name) is not column:
                if hasattr(Person if column.of == "people" else Couple, name):
                    raise InputError(f"The name '{name}' is taken; give the column another.")
                role = "shown" if column.saved else "working"
                getattr(self.model, column.of).declare(
                    name, column.dtype, column.default, role=role
                )
                self._columns[name] = column


def _check(behaviour: object) -> None:
    if isinstance(behaviour, type):
        raise InputError(f"Pass an instance, {behaviour.__name__}(), and not the class.")
    if not isinstance(behaviour, Behaviour):
        raise InputError(f"{behaviour!r} is not a kinsim.Behaviour.")
    for name, _ in inspect.getmembers(type(behaviour), inspect.isfunction):
        if name.startswith(_HOOK_PREFIXES) and name not in _HOOKS:
            raise InputError(
                f"{type(behaviour).__name__}.{name} is not a hook, and would never be called. "
                f"{suggest(name, _HOOKS)} Begin a helper's name with an underscore."
            )


def _multiply(
    factors: Floats, behaviour: Behaviour, event: str, people: Ids, times: Floats
) -> None:
    factor = behaviour.adjust_hazard(event, people, times)
    if factor is not None:
        factors *= np.asarray(factor, dtype=float)
        if not (np.isfinite(factors) & (factors >= 0)).all():
            raise ValueError("adjust_hazard must give finite multipliers, zero or more")


def _adjust_rates(
    behaviour: Behaviour, event: str, rates: AgeSchedule, group: Group
) -> AgeSchedule:
    adjusted = behaviour.adjust_rates(event, rates, group)
    if not isinstance(adjusted, AgeSchedule):
        raise TypeError("adjust_rates must give an AgeSchedule; to change nothing, give `rates`")
    return adjusted


def _users_traceback(error: Exception) -> str:
    """The traceback from the first frame outside kinsim, or all of it if there is none."""
    frame = error.__traceback__
    while frame and Path(frame.tb_frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame = frame.tb_next
    lines = traceback.format_exception(type(error), error, frame or error.__traceback__)
    return "".join(lines).rstrip()
