"""The agents that a model has handed out, and which of them are alive."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from mesa.agent import AgentSet

from kinsim.arrays import NOBODY, distinct
from kinsim.model.agent_base import View
from kinsim.model.agents import Couple, Family, Person
from kinsim.model.own_attributes import Copies

if TYPE_CHECKING:
    from kinsim.model.family_model import FamilyModel

V = TypeVar("V", bound=View)

KINDS: tuple[type[View], ...] = (Person, Couple, Family)


def kind_of(cls: type[View]) -> type[View]:
    return next(kind for kind in KINDS if issubclass(cls, kind))


class Views:
    """Keeps each agent once made: mesa's sets hold only weak references, and `is` should work."""

    def __init__(self, model: FamilyModel) -> None:
        self._model = model
        self._made: dict[type[View], dict[int, Any]] = {kind: {} for kind in KINDS}
        self.classes = {kind: kind for kind in KINDS}
        """What each kind is made as, which may be a user's subclass."""
        self.copies = Copies()

    def get(self, kind: type[V], id: int) -> V:
        made = self._made[kind]
        view: V | None = made.get(id)
        if view is None:
            cls = self.classes[kind]
            if cls is not kind:
                return self._make_own(cls, made, id)
            view = made[id] = kind(self._model, id)
        return view

    def _make_own(self, cls: type[View], made: dict[int, Any], id: int) -> View:
        # Known before its `__init__` runs, which may reach it again through its kin.
        view = made[id] = cls.__new__(cls)
        View.__init__(view, self._model, id)
        if cls.__init__ is not View.__init__:
            code = inspect.unwrap(cls.__init__).__code__
            ids = {"id": id} if "id" in code.co_varnames[: code.co_argcount] else {}
            self._model.engine.hooks.call(view, lambda: cls.__init__(view, self._model, **ids))
        return view

    def living(self, kind: type[V]) -> list[V]:
        """Living people, intact couples, or families with a living member."""
        people, couples, now = self._model.people, self._model.couples, self._model.now
        if kind is Person:
            ids = people.living(now).tolist()
        elif kind is Couple:
            ids = np.flatnonzero(couples.intact(np.arange(len(couples)), now)).tolist()
        else:
            ids = self._living_families()
        return [self.get(kind, id) for id in ids]

    def _living_families(self) -> list[int]:
        people, couples, now = self._model.people, self._model.couples, self._model.now
        children = np.flatnonzero((people.mother != NOBODY) & (people.born <= now))
        mothers, homes = people.mother[children], couples.of_parents(children)
        alive = people.alive(children, now)
        with_spouse = people.alive(couples.wife, now) | people.alive(couples.husband, now)
        with_spouse[homes[alive & (homes != NOBODY)]] = True
        lone = distinct(mothers[(homes == NOBODY) & (alive | people.alive(mothers, now))])
        married: list[int] = np.flatnonzero(with_spouse & (couples.start <= now)).tolist()
        return married + [Family.of_lone_mother(mother) for mother in lone.tolist()]


class AgentsByType(Mapping[type, AgentSet]):
    """Makes only the set that is asked for. `Person` and a subclass in use give the same one."""

    def __init__(self, model: FamilyModel) -> None:
        self._model = model

    def __getitem__(self, cls: Any) -> AgentSet:
        model, kind = self._model, self._kind(cls)
        agents: Sequence[Any] = model.views.living(kind) if kind else model._agents_by_type[cls]
        return AgentSet(agents, random=model.random)

    def __contains__(self, cls: object) -> bool:
        return bool(self._kind(cls)) or cls in self._model._agents_by_type

    def __iter__(self) -> Iterator[type]:
        return iter(self._model.agent_types)

    def __len__(self) -> int:
        return len(self._model.agent_types)

    def _kind(self, cls: object) -> type[View] | None:
        for kind, used in self._model.views.classes.items():
            if cls in used.__mro__[: used.__mro__.index(kind) + 1]:
                return kind
        return None
