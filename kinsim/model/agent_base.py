"""What makes a row of a table a mesa agent."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import mesa
import numpy as np

from kinsim.arrays import Ids
from kinsim.errors import InputError
from kinsim.model.own_attributes import declare_attributes
from kinsim.population.table import Table

if TYPE_CHECKING:
    from kinsim.model.agents import Person
    from kinsim.model.family_model import FamilyModel

_set = object.__setattr__


class View(mesa.Agent):  # type: ignore[misc]
    """Answers are as of `model.now`, which inside an object hook is the time of the event.

    The declared columns of its row can be read and written as attributes.
    """

    __slots__ = ("id", "model")  # an object hook can make one for every life

    model: FamilyModel
    id: int
    pos = None
    # Keeps each kind's `unique_id` apart from the others', and from plain agents' 1, 2, 3...
    _FIRST_UNIQUE_ID: ClassVar[int]

    _TABLES: ClassVar[tuple[str, ...]]
    _PREFIX: ClassVar[str] = ""  # of its columns' names
    _IS_OWN: ClassVar[bool] = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if not cls.__module__.startswith("kinsim."):
            cls._IS_OWN = True
            declare_attributes(cls)

    def __init__(self, model: FamilyModel, id: int | None = None) -> None:
        # Agent.__init__ would register the view, and in Mesa 3.3 keep the model alive for good.
        _set(self, "model", model)
        if id is not None:
            _set(self, "id", id)
        elif not hasattr(self, "id"):  # a subclass's `super().__init__(model)` has one already
            raise InputError(
                f"The model makes each {type(self).__name__} itself, from its population, births "
                "and marriages. To use a subclass, give the model agent_classes=[YourClass]."
            )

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

    @property
    def _row(self) -> Ids:
        return np.array([self.id])

    def _cell(self, name: str) -> tuple[Table, str, int]:
        return getattr(self.model, self._TABLES[0]), name, self.id

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("model", "id") or hasattr(type(self), name):
            return object.__getattribute__(self, name)  # raises a property's own error
        table, column, row = self._cell(name)
        if column in table.fields and (type(table), column) not in self.model.views.copies.columns:
            value = table[column].item(row)
            return (
                self.model.groups[value]
                if column == "group" and table.fields[column].labels
                else value
            )
        raise AttributeError(
            f"{type(self).__name__} has no attribute or column '{name}'"
            + _where_people_are(self, name)
        )

    def __setattr__(self, name: str, value: Any) -> None:
        table, column, row = self._cell(name)
        field = table.fields.get(column)
        if name == "id" or (field and (column in type(table).__annotations__ or field.labels)):
            raise AttributeError(
                f"'{name}' is kept by the model and cannot be set. "
                "Use a method such as sterilise(), die(), marry(), divorce() or move_to()."
            )
        copies = self.model.views.copies
        if hasattr(getattr(type(self), name, None), "__set__"):
            _set(self, name, value)
        elif column in table.fields and (type(table), column) not in copies.columns:
            table[column][row] = value
        else:
            _set(self, name, value)
            if self._IS_OWN and not name.startswith("_") and name != "pos":
                copies.store(self, name, value)


def _where_people_are(agent: View, name: str) -> str:
    """For the commonest slip with Mesa's tools: `lambda a: a.age` over `model.agents`."""
    kinds = [kind for kind in agent.model.views.classes.values() if not isinstance(agent, kind)]
    owners = [kind.__name__ for kind in kinds if hasattr(kind, name)]
    if not owners:
        return ""
    return (
        f". model.agents holds people, couples and families; '{name}' belongs to {owners[0]}. Use "
        f"model.agents_by_type[{owners[0]}], or in a DataCollector "
        f"agenttype_reporters={{{owners[0]}: {{...}}}}."
    )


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
