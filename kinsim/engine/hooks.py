"""Calls the behaviours' hooks, and names the behaviour that fails."""

from __future__ import annotations

import traceback
import warnings
from collections.abc import Callable, Sequence
from math import inf
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from kinsim.arrays import Floats, Ids, Ints, Sex
from kinsim.demography.schedules import AgeSchedule
from kinsim.errors import BehaviourError, KinsimWarning, PopulationLimitError
from kinsim.population.arguments import as_ids
from kinsim.population.register import Register
from kinsim.population.strata import Status, Where, simplest

T = TypeVar("T")

Action: TypeAlias = Callable[[Ids, Floats], object]
TableName: TypeAlias = Literal["people", "couples"]

_PACKAGE = Path(__file__).parents[1]


class Group(NamedTuple):
    """The people who share one schedule of rates in a year."""

    year: int
    sex: Sex
    region: str | None
    level: int
    group: str | None = None
    """In a model that has groups, such as castes."""
    status: Status | None = None
    """Marital status, for a risk that follows it."""

    @property
    def where(self) -> Where:
        return simplest(self.region, self.group, self.status)


class Actor(Protocol):
    """What the engine needs of a behaviour."""

    start: int | None
    end: int | None

    @property
    def acts_in_history(self) -> bool: ...

    @property
    def acts_in_burn_in(self) -> bool: ...

    @property
    def needs_strict_order(self) -> bool: ...

    def _defines(self, hook: str) -> bool: ...


class Hooks:
    def __init__(self, register: Register, agent_of: Callable[[TableName, int], object]) -> None:
        self._register = register
        self._agent_of = agent_of
        self._acting: Sequence[Actor] = ()
        self._listeners: dict[str, list[Actor]] = {}
        # False in an array hook whose events are not all at `register.now`.
        self.now_is_exact = True
        self._calling: Actor | None = None
        self._chance_askers: dict[str, list[type]] = {}

    def listen(self, acting: Sequence[Actor]) -> None:
        self._acting, self._listeners = acting, {}

    def acts(self, actor: Actor) -> bool:
        return any(actor is one for one in self._acting)

    def listeners(self, hook: str) -> list[Actor]:
        if (found := self._listeners.get(hook)) is None:
            found = self._listeners[hook] = [one for one in self._acting if one._defines(hook)]
        return found

    def call(self, actor: Actor, function: Callable[..., T], *arguments: Any) -> T:
        outer, self._calling = self._calling, actor
        try:
            return function(*arguments)
        except (BehaviourError, PopulationLimitError, MemoryError, Warning):
            raise
        except Exception as error:
            raise BehaviourError(
                f"The behaviour {type(actor).__name__} failed in {self._register.year}.\n"
                + _users_traceback(error)
            ) from error
        finally:
            self._calling = outer

    def note_chance(self, decision: str) -> None:
        """Warn, once, when a second class asks `person.chance` for the same decision."""
        askers = self._chance_askers.setdefault(decision, [])
        if self._calling is not None and (asker := type(self._calling)) not in askers:
            askers.append(asker)
            if len(askers) == 2:
                warnings.warn(
                    f"{askers[0].__name__} and {asker.__name__} both ask person.chance for "
                    f"'{decision}', and so get the same number for each person. If they are meant "
                    "to be independent, give the decisions different names.",
                    KinsimWarning,
                    stacklevel=1,
                )

    def call_with_batch(self, actor: Actor, hook: Action, ids: Ids, times: Floats) -> None:
        before, now = self.now_is_exact, self._register.now
        self.now_is_exact = times.item(0) == now and bool((times == now).all())
        try:
            self.call(actor, hook, read_only(ids), read_only(times))
        finally:
            self.now_is_exact = before

    def notify(self, hook: str, *arguments: Any) -> None:
        for actor in self.listeners(hook):
            self.call(actor, getattr(actor, hook), *arguments)

    def notify_batch(self, hook: str, ids: Ids, times: Floats) -> None:
        for actor in self.listeners(hook):
            self.call_with_batch(actor, getattr(actor, hook), ids, times)

    def announce(self, hook: str, table: TableName, ids: Ids, times: Floats) -> None:
        """Call the array form of an object hook, and then the hook itself in order of time."""
        self.notify_batch(f"{hook}s", ids, times)
        for actor in self.listeners(hook):
            self.call(actor, self._each, getattr(actor, hook), table, ids, times)

    def _each(self, hook: Callable[[Any], None], table: TableName, ids: Ids, times: Floats) -> None:
        register = self._register
        before, order = register.now, np.argsort(times, kind="stable")
        was_exact, self.now_is_exact = self.now_is_exact, True
        try:
            for row, register.now in zip(ids[order].tolist(), times[order].tolist(), strict=True):
                hook(self._agent_of(table, row))
        finally:
            register.now, self.now_is_exact = before, was_exact

    # Hooks that answer

    def adjusters(self, event: str) -> list[Actor]:
        asked = self.listeners("adjust_hazard")
        return [one for one in asked if event in (promise(one, "adjusts_at_events") or (event,))]

    def multipliers(self, event: str, people: Ids, times: Floats) -> Floats:
        factors = np.ones(len(people))
        for actor in self.adjusters(event):
            self.call(actor, _multiply, factors, actor, event, people, times)
        return factors

    def adjusted_rates(self, event: str, rates: AgeSchedule, group: Group) -> AgeSchedule:
        for actor in self.listeners("adjust_rates"):
            rates = self.call(actor, _adjust_rates, actor, event, rates, group)
        return rates

    def earliest(self, event: str, people: Ids, times: Floats) -> Floats:
        for actor in self.listeners("postpone"):
            times = self.call(actor, _postpone, actor, event, people, times)
        return times

    def involved(self, people: Ids) -> list[tuple[Ints, Ids]]:
        asked = self.listeners("involves")
        answers = (self.call(actor, _involved, actor, people) for actor in asked)
        return [pairs for pairs in answers if pairs is not None]


def promise(actor: Actor, name: str) -> Any:
    """Not inherited, since a subclass may do more than the class that made the promise."""
    return vars(type(actor)).get(name)


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    """Hooks share their arrays, so `times += 1` in one would mislead the rest."""
    if not values.flags.writeable:
        return values
    view = values.view()
    view.setflags(write=False)
    return view


def _multiply(factors: Floats, actor: Any, event: str, people: Ids, times: Floats) -> None:
    factor = actor.adjust_hazard(event, read_only(people), read_only(times))
    if factor is not None:
        factors *= np.asarray(factor, dtype=float)
        if len(factors) and not 0 <= factors[factors.argmin()] <= factors[factors.argmax()] < inf:
            raise ValueError("adjust_hazard must give finite multipliers, zero or more")


def _postpone(actor: Any, event: str, people: Ids, times: Floats) -> Floats:
    allowed = actor.postpone(event, read_only(people), read_only(times))
    if allowed is None:
        return times
    # Those who are kept waiting must ask again when the rule changes.
    next_change: float = actor._next_change
    return np.asarray(np.fmax(times, np.asarray(allowed, dtype=float).clip(max=next_change)))


def _involved(actor: Any, people: Ids) -> tuple[Ints, Ids] | None:
    if (pairs := actor.involves(read_only(people))) is None:
        return None
    rows, others = map(as_ids, pairs)
    if len(rows) != len(others):
        raise ValueError("involves must give positions in `people`, and a person for each")
    return rows, others


def _adjust_rates(actor: Any, event: str, rates: AgeSchedule, group: Group) -> AgeSchedule:
    adjusted = actor.adjust_rates(event, rates, group)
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
