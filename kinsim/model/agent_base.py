"""What makes a row of a table a mesa agent."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import mesa
import numpy as np

from kinsim.arrays import Ids
from kinsim.errors import InputError
from kinsim.population.table import Table

if TYPE_CHECKING:
    from kinsim.model.agents import Person
    from kinsim.model.family_model import FamilyModel

_set = object.__setattr__


class View(mesa.Agent):  # type: ignore[misc]
    """Answers are as of `model.now`, which inside an object hook is the time of the event."""

    __slots__ = ("id", "model")  # an object hook can make one for every life

    model: FamilyModel
    id: int
    pos = None
    # Keeps each kind's `unique_id` apart from the others', and from plain agents' 1, 2, 3...
    _FIRST_UNIQUE_ID: ClassVar[int]

    def __init__(self, model: FamilyModel, id: int) -> None:
        # Agent.__init__ would register the view, and in Mesa 3.3 keep the model alive for good.
        _set(self, "model", model)
        _set(self, "id", id)

    def __setstate__(self, state: tuple[dict[str, Any] | None, dict[str, Any]]) -> None:
        own, slots = state
        for name, value in {**slots, **(own or {})}.items():
            _set(self, name, value)

    @property
    def unique_id(self) -> int:
        return self._FIRST_UNIQUE_ID + self.id

    def remove(self) -> None:
        raise InputError(
            f"{self!r} cannot be removed, since kin links need its record. "
            "Use person.die() or couple.divorce()."
        )

    def _so_far(self, time: float) -> float | None:
        return time if time <= self.model.register.now else None


class RowView(View):
    """A view whose table's declared columns can be read and written as attributes."""

    _TABLE: ClassVar[str]

    @property
    def _row(self) -> Ids:
        return np.array([self.id])

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and name not in ("model", "id"):
            table: Table = getattr(self.model, self._TABLE)
            if name in table.fields:
                return table[name].item(self.id)
        raise AttributeError(f"{type(self).__name__} has no attribute or column '{name}'")

    def __setattr__(self, name: str, value: Any) -> None:
        table: Table = getattr(self.model, self._TABLE)
        if name not in table.fields and name != "id":
            _set(self, name, value)
        elif name == "id" or name in type(table).__annotations__:
            raise AttributeError(
                f"'{name}' is kept by the model and cannot be set. "
                "Use a method such as sterilise(), die(), marry(), divorce() or move_to()."
            )
        else:
            table[name][self.id] = value


class HasChildren:
    @property
    def all_children(self) -> list[Person]:
        """Children ever born, oldest first."""
        raise NotImplementedError

    @property
    def children(self) -> list[Person]:
        """Living children, oldest first."""
        return [child for child in self.all_children if child.alive]

    @property
    def sons(self) -> list[Person]:
        """Living sons, oldest first."""
        return [child for child in self.children if child.sex == "male"]

    @property
    def daughters(self) -> list[Person]:
        """Living daughters, oldest first."""
        return [child for child in self.children if child.sex == "female"]
