"""Keeps the attributes of a user's agent class in the tables, so that they are saved."""

from __future__ import annotations

import inspect
import math
import warnings
from dataclasses import dataclass, replace
from enum import Enum
from numbers import Real
from typing import Any, Protocol

import numpy as np

from kinsim.errors import InputError, KinsimWarning
from kinsim.model.behaviour import Column
from kinsim.population.table import Table

_BLANK: dict[type, Any] = {bool: False, int: 0, float: math.nan, str: None}
_WORDS = {bool: "True or False", int: "a whole number", float: "a number", str: "text"}
_SETTINGS = ("acts_in_history", "acts_in_burn_in", "needs_strict_order")
_OF_DTYPE: dict[str, type] = {"b": bool, "i": int, "u": int, "f": float, "O": str}


class HasRow(Protocol):
    def _cell(self, name: str) -> tuple[Table, str, int]:
        """The table, column and row that hold an attribute."""


@dataclass(frozen=True)
class Declared:
    """An attribute such as `land: float = 0`, whose only copy is a column."""

    name: str
    kind: type
    default: Any
    saved: bool = True

    def declare(self, table: Table, column: str) -> None:
        dtype = object if self.kind is str else self.kind
        table.declare(column, dtype, self.default, role="shown" if self.saved else "working")

    def checked(self, value: Any) -> Any:
        """numpy would cut 0.5 to 0, and take any text for True."""
        if self.kind is str:
            fits = value is None or isinstance(value, str)
        elif value is None:
            fits = self.kind is float
        else:
            number = isinstance(value, Real | np.bool_)
            whole = number and value % 1 == 0
            fits = {float: number, int: whole, bool: whole and value in (0, 1)}[self.kind]
        if not fits:
            raise InputError(
                f"'{self.name}' is declared as {self.kind.__name__}, so it holds "
                f"{_WORDS[self.kind]}, and not {value!r}."
            )
        return value

    def __get__(self, agent: HasRow | None, owner: type) -> Any:
        if agent is None:
            return self
        table, column, row = agent._cell(self.name)
        return table[column].item(row)

    def __set__(self, agent: HasRow, value: Any) -> None:
        table, column, row = agent._cell(self.name)
        table[column][row] = self.checked(value)


def declare_attributes(cls: type) -> None:
    """Turn a class's annotated numbers, flags and text, and its `Column`s, into `Declared`."""
    kinds = {spelling: kind for kind in _BLANK for spelling in (kind, kind.__name__)}
    annotations = inspect.get_annotations(cls)
    for name in dict.fromkeys([*annotations, *vars(cls)]):
        value, inherited = vars(cls).get(name), getattr(super(cls, cls), name, None)
        if name.startswith("_") or name in _SETTINGS or hasattr(value, "__set__"):
            if not isinstance(value, Column):
                continue
            kind = _OF_DTYPE[np.dtype(value.dtype).kind]
            declared = Declared(name, kind, value.default, value.saved)
        elif kind_or_none := kinds.get(annotations.get(name, "")):
            declared = Declared(name, kind_or_none, vars(cls).get(name, _BLANK[kind_or_none]))
        elif isinstance(inherited, Declared):
            declared = replace(inherited, default=value)
        else:
            continue
        declared.checked(declared.default)
        setattr(cls, name, declared)


class Copies:
    """Undeclared attributes stay ordinary Python values, and a column holds a copy of each."""

    def __init__(self) -> None:
        self.columns: set[tuple[type[Table], str]] = set()
        self._warned: set[tuple[type, str]] = set()

    def store(self, agent: HasRow, name: str, value: Any) -> None:
        table, column, row = agent._cell(name)
        kind, plain = _plain(value)
        if column not in table.fields and kind is not None:
            shared_kind, shared = _plain(getattr(type(agent), name, None))
            default = shared if shared_kind is kind else _BLANK[kind]
            Declared(name, kind, default).declare(table, column)
            self.columns.add((type(table), column))
        saved = value is None
        if column in table.fields:
            held = _OF_DTYPE[table[column].dtype.kind]
            if (held, kind) == (bool, float):
                table.widen(column, held := float)
            fits = kind is held or (held, kind) == (float, bool)
            table[column][row] = plain if fits else _BLANK[held]
            saved |= fits
        if not saved and (type(agent), name) not in self._warned:
            self._warned.add((type(agent), name))
            warnings.warn(
                f"{type(agent).__name__}.{name} was given a {type(value).__name__}, which lasts "
                "through the run but is not saved: a column holds either numbers or text. If that "
                f"is meant, name it _{name}.",
                KinsimWarning,
                stacklevel=3,
            )


def _plain(value: Any) -> tuple[type | None, Any]:
    """A value as a column can hold it, and the kind of that column. An agent is its id."""
    if isinstance(value, bool | np.bool_):
        return bool, value
    if isinstance(value, Enum):
        return str, value.name
    if isinstance(value, Real):
        return float, value
    if isinstance(value, str):
        return str, str(value)
    if hasattr(type(value), "_cell"):
        return float, value.id
    return None, None
