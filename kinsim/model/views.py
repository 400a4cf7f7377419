"""The agents that a model has handed out, and which of them are alive."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from kinsim.arrays import NOBODY, distinct
from kinsim.model.agent_base import View
from kinsim.model.agents import Couple, Family, Person

if TYPE_CHECKING:
    from kinsim.model.family_model import FamilyModel

V = TypeVar("V", bound=View)

KINDS: tuple[type[View], ...] = (Person, Couple, Family)


class Views:
    """Keeps each agent once made: mesa's sets hold only weak references, and `is` should work."""

    def __init__(self, model: FamilyModel) -> None:
        self._model = model
        self._made: dict[type[View], dict[int, Any]] = {kind: {} for kind in KINDS}

    def get(self, kind: type[V], id: int) -> V:
        made = self._made[kind]
        view: V | None = made.get(id)
        if view is None:
            view = made[id] = kind(self._model, id)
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
