"""Users' subclasses of `Person`, `Couple` and `Family`."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Iterable
from typing import Any

import mesa
import numpy as np

from kinsim.arrays import NOBODY, Floats, Ids
from kinsim.errors import InputError
from kinsim.model.agent_base import View
from kinsim.model.agents import Couple, Family, Person
from kinsim.model.behaviour import Behaviour
from kinsim.model.own_attributes import Declared
from kinsim.model.views import KINDS, kind_of


class OwnAgents(Behaviour):
    """Makes each agent as it arrives, and steps the living. It acts before other behaviours."""

    acts_in_history = True

    def __init__(self, classes: Iterable[type[View]]) -> None:
        self.classes = checked_classes(classes)
        needs = (getattr(cls, "needs_strict_order", False) for cls in self.classes.values())
        vars(self)["needs_strict_order"] = any(needs)

    def _defines(self, hook: str) -> bool:
        """Hooks in the course of events slow the engine, and only an `__init__` needs them."""
        if hook in ("on_arrivals", "on_marriages") and not any(map(self._has_init, KINDS)):
            return False
        return super()._defines(hook)

    def setup(self) -> None:
        self.model.views.classes.update(self.classes)
        for kind, cls in self.classes.items():
            for name, attribute in inspect.getmembers(cls, lambda one: isinstance(one, Declared)):
                for table in kind._TABLES:
                    attribute.declare(getattr(self.model, table), kind._PREFIX + name)

    # An `__init__` must run at a known date, and not whenever somebody first looks at the agent.

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        if self._has_init(Person):
            self._make(Person, people, times)
        if self._has_init(Family):
            mothers = self.people.mother[people].astype(np.int64)
            lone = (mothers != NOBODY) & (self.couples.of_parents(people) == NOBODY)
            self._make(Family, Family.of_lone_mother(0) + mothers[lone], times[lone])

    def on_marriages(self, couples: Ids, times: Floats) -> None:
        for kind in Couple, Family:
            if self._has_init(kind):
                self._make(kind, couples, times)

    def on_start(self) -> None:
        """A starting population may come with its dead and its marriages."""
        now = float(self.model.year)
        self.on_arrivals(np.arange(len(self.people)), np.full(len(self.people), now))
        self.on_marriages(np.arange(len(self.couples)), np.fmax(self.couples.start, now))

    def on_year(self, year: int) -> None:
        for kind, cls in self.classes.items():
            if self._steps_in(year, cls) and cls.step is not mesa.Agent.step:
                for agent in sorted(self.model.views.living(kind), key=_seniority):
                    if _still_lives(agent):
                        self.model.engine.hooks.call(agent, agent.step)

    def _steps_in(self, year: int, cls: type) -> bool:
        in_burn_in = self.model.burn_in and getattr(cls, "acts_in_burn_in", False)
        return bool(
            year >= self.model.start or in_burn_in or getattr(cls, "acts_in_history", False)
        )

    def _has_init(self, kind: type[View]) -> bool:
        return self.classes.get(kind, kind).__init__ is not View.__init__

    def _make(self, kind: type[View], ids: Ids, times: Floats) -> None:
        register, hooks, views = self.model.register, self.model.engine.hooks, self.model.views
        before, order = (register.now, hooks.now_is_exact), np.argsort(times, kind="stable")
        hooks.now_is_exact = True
        try:
            for id, register.now in zip(ids[order].tolist(), times[order].tolist(), strict=True):
                views.get(kind, id)
        finally:
            register.now, hooks.now_is_exact = before


def _seniority(agent: Any) -> tuple[float, int]:
    """An order that is the same in every arm, as ids are not."""
    couple = agent if isinstance(agent, Couple) else isinstance(agent, Family) and agent.couple
    if couple:
        return couple.start, couple.wife.key
    if isinstance(agent, Family):
        return agent.all_children[0].born, agent.mother.key
    return agent.born, agent.key


def _still_lives(agent: View) -> bool:
    """An earlier agent's step may have ended this one."""
    if isinstance(agent, Family):
        return bool(agent.members)
    return bool(agent.alive if isinstance(agent, Person) else agent.intact)


def is_agent_class(item: object) -> bool:
    return isinstance(item, type) and issubclass(item, KINDS) and item not in KINDS


def checked_classes(classes: Iterable[Any]) -> dict[type[View], type[View]]:
    """The class for each kind of agent. Of a class and its own subclass, the subclass is used."""
    if not isinstance(classes, Iterable):
        raise InputError("Give agent classes as a list, such as agent_classes=[Farmer].")
    chosen: dict[type[View], type[View]] = {}
    for cls in classes:
        if cls in KINDS:
            continue
        if not is_agent_class(cls):
            raise InputError(
                f"{cls!r} is not a subclass of kinsim.Person, kinsim.Couple or kinsim.Family."
            )
        kind = kind_of(cls)
        _check(cls, kind)
        other = chosen.setdefault(kind, cls)
        if issubclass(cls, other):
            chosen[kind] = cls
        elif not issubclass(other, cls):
            raise InputError(
                f"{other.__name__} and {cls.__name__} are both subclasses of {kind.__name__}, and "
                "a model has one. Join them, or tell them apart by an attribute."
            )
    return {kind: chosen[kind] for kind in KINDS if kind in chosen}


def _check(cls: type[View], kind: type[View]) -> None:
    if dataclasses.is_dataclass(cls) or cls.__hash__ is None:
        raise InputError(
            f"{cls.__name__} cannot be a dataclass or define __eq__. Annotate its attributes in a "
            "plain class, as in `land: float = 0`."
        )
    parameters = list(inspect.signature(cls.__init__).parameters.values())[2:]
    for one in parameters:
        variadic = one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
        if one.default is one.empty and not variadic and one.name != "id":
            raise InputError(
                f"The model makes each {cls.__name__} itself, and has no '{one.name}' to give it. "
                "Write `def __init__(self, model)`, and set the attribute there."
            )
    for name, value in inspect.getmembers(cls):
        if name.startswith("_") or value is getattr(kind, name, ...):
            continue
        if name.startswith("on_") and hasattr(Behaviour, name):
            raise InputError(
                f"{cls.__name__}.{name} would never be called: hooks belong to a kinsim.Behaviour, "
                f"which is handed each {cls.__name__}. An agent's own yearly method is step()."
            )
        if hasattr(kind, name) and not callable(value) and not isinstance(value, property):
            raise InputError(
                f"{cls.__name__}.{name} would hide kinsim's own '{name}'. Give it another name."
            )
        if isinstance(value, list | dict | set) and not value:
            raise InputError(
                f"{cls.__name__}.{name} would be one {type(value).__name__} shared by every agent "
                f"of every run. Create it in __init__, as self._{name}."
            )


def with_agents(behaviours: Iterable[Behaviour], classes: Iterable[Any]) -> list[Behaviour]:
    """The behaviours, led by one `OwnAgents` if any agent is subclassed."""
    chosen, others = list(checked_classes(classes).values()), []
    for behaviour in behaviours:
        if is_agent_class(behaviour):
            name = behaviour.__name__  # type: ignore[attr-defined]
            raise InputError(f"{name} is not a behaviour. Give it as agent_classes=[{name}].")
        if isinstance(behaviour, OwnAgents):
            chosen += behaviour.classes.values()
        else:
            others.append(behaviour)
    return [OwnAgents(chosen), *others] if chosen else others
