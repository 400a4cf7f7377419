"""Runs a year, and calls the behaviours' hooks."""

from __future__ import annotations

import copy
import inspect
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from kinsim.arrays import Floats, Ids
from kinsim.demography.schedules import AgeSchedule
from kinsim.errors import BehaviourError, InputError, PopulationLimitError
from kinsim.model.agents import Couple, Person
from kinsim.model.behaviour import Behaviour, Column
from kinsim.model.behaviour_checks import HOOKS, check_behaviour, check_it_can_act, defines
from kinsim.model.rounds import Rounds
from kinsim.model.timers import Action, Group, Risk, Timer

if TYPE_CHECKING:
    from kinsim.model.family_model import FamilyModel

T = TypeVar("T")

_PACKAGE = Path(__file__).parents[1]


class Engine:
    """Not public: behaviours reach it through `Behaviour` and `FamilyModel`."""

    def __init__(self, model: FamilyModel) -> None:
        self.model = model
        self.timers: list[Timer] = []
        self.risks: list[Risk] = []
        self._acting: list[Behaviour] = []
        self._listeners: dict[str, list[Behaviour]] = {hook: [] for hook in HOOKS}
        self._columns: dict[str, Column] = {}
        self.rounds = Rounds(model)
        self.mid_year = False
        self.firing = False
        # False in an array hook whose events are not all at `model.now`.
        self.now_is_exact = True

    def attach(self, behaviours: Iterable[Behaviour]) -> list[Behaviour]:
        attached = []
        for behaviour in behaviours:
            check_behaviour(behaviour)
            check_it_can_act(behaviour, self.model.year)
            if hasattr(behaviour, "model"):  # the model that has it already must keep working
                behaviour = copy.copy(behaviour)
            object.__setattr__(behaviour, "model", self.model)  # it may be a frozen dataclass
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
        adjusting = bool(self._listeners["adjust_hazard"])
        self._acting = acting
        for hook in HOOKS:
            self._listeners[hook] = [b for b in acting if defines(b, hook)]
        everyone = np.flatnonzero(np.isnan(model.people.died))
        times = np.maximum(model.people.entered[everyone], model.year)
        for timer in self.timers:
            if not self._acts(timer.owner):
                timer.stop(everyone)
        starting = [behaviour for behaviour in acting if id(behaviour) not in before]
        for behaviour in starting if len(everyone) else ():
            self.call_with_batch(behaviour, behaviour.on_arrivals, everyone, times)
        for behaviour in starting:
            self.call(behaviour, behaviour.on_start)
        if adjusting or self._listeners["adjust_hazard"]:
            self.rounds.review_soon(everyone, times)

    def run_year(self) -> None:
        model = self.model
        self.mid_year = True
        self.update_acting()
        for timer in self.timers:
            timer.begin_year()
        self.notify("on_year", model.year)
        if self._listeners["adjust_hazard"]:
            living = model.people.living(model.year)
            self.rounds.review_soon(living, np.full(len(living), float(model.year)))
        self.firing = True
        self.rounds.fire_all()
        self.mid_year = self.firing = False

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

    def call_with_batch(self, behaviour: Behaviour, hook: Action, ids: Ids, times: Floats) -> None:
        before, now = self.now_is_exact, self.model.register.now
        self.now_is_exact = times.item(0) == now and bool((times == now).all())
        try:
            self.call(behaviour, hook, _read_only(ids), _read_only(times))
        finally:
            self.now_is_exact = before

    def notify_batch(self, hook: str, ids: Ids, times: Floats) -> None:
        for behaviour in self._listeners[hook]:
            self.call_with_batch(behaviour, getattr(behaviour, hook), ids, times)

    def announce(self, hook: str, view: type[Person | Couple], ids: Ids, times: Floats) -> None:
        """Call the array form of an object hook, and then the hook itself in order of time."""
        self.notify_batch(f"{hook}s", ids, times)
        for behaviour in self._listeners[hook]:
            self.call(behaviour, self._each, getattr(behaviour, hook), view, ids, times)

    def _each(
        self, hook: Callable[[Any], None], view: type[Person | Couple], ids: Ids, times: Floats
    ) -> None:
        register, views = self.model.register, self.model.views
        before, order = register.now, np.argsort(times, kind="stable")
        was_exact, self.now_is_exact = self.now_is_exact, True
        try:
            for row, register.now in zip(ids[order].tolist(), times[order].tolist(), strict=True):
                hook(views.get(view, row))
        finally:
            register.now, self.now_is_exact = before, was_exact

    # Hazards

    def adjust_soon(self, people: Ids, times: Floats) -> None:
        if self._listeners["adjust_hazard"]:
            self.rounds.review_soon(people, times)

    def adjust_families_soon(self, people: Ids, times: Floats) -> None:
        if self._listeners["adjust_hazard"]:
            self.rounds.review_families_soon(people, times)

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
            times = self.call(behaviour, _postpone, behaviour, event, people, times)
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


def _read_only(values: NDArray[Any]) -> NDArray[Any]:
    """Hooks share their arrays, so `times += 1` in one would mislead the rest."""
    view = values.view()
    view.setflags(write=False)
    return view


def _multiply(
    factors: Floats, behaviour: Behaviour, event: str, people: Ids, times: Floats
) -> None:
    factor = behaviour.adjust_hazard(event, _read_only(people), _read_only(times))
    if factor is not None:
        factors *= np.asarray(factor, dtype=float)
        if not (np.isfinite(factors) & (factors >= 0)).all():
            raise ValueError("adjust_hazard must give finite multipliers, zero or more")


def _postpone(behaviour: Behaviour, event: str, people: Ids, times: Floats) -> Floats:
    allowed = behaviour.postpone(event, _read_only(people), _read_only(times))
    return times if allowed is None else np.fmax(times, np.asarray(allowed, dtype=float))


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
