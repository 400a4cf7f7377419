"""All that a run has changed since it was set up, to be done to another arm's model at a stroke.

The other model keeps its own objects, so whatever its `setup` made goes on working. They are given
the contents of their counterparts, and only what the run itself has made is copied.
"""

from __future__ import annotations

import io
import pickle
from collections.abc import Sequence
from functools import cached_property
from types import CellType, FunctionType
from typing import Any

import mesa
import numpy as np
from numpy.typing import NDArray

from kinsim.model.behaviour import Behaviour
from kinsim.model.contents import GONE, Inside, assign, can_be_filled, fill, is_plain_array, read
from kinsim.model.outline import (
    ATOMS,
    CONSTANTS,
    DEFINITIONS,
    YEARS,
    ObjectPickler,
    Outline,
    UnshareableError,
    is_bare_function,
    is_users,
    is_view,
    serial_numbers,
)
from kinsim.model.programmes import is_same
from kinsim.population.table import Field, Table


class Snapshot:
    """Taken between two years. `outside` are objects that each arm has apart from its model."""

    def __init__(self, outline: Outline, outside: Sequence[object]) -> None:
        model = outline.model
        if model in getattr(mesa.Agent, "_ids", ()):
            raise UnshareableError("Mesa 3.3 numbers a model's plain agents outside the model")
        self.year, self.lives = model.year, len(model.people)
        self._signature, self._declared = outline.signature, outline.columns
        _check_small_sets(outline)
        found = (_change(outline, number) for number in range(len(outline.objects)))
        changes = {number: change for number, change in enumerate(found) if change}
        self._refilled = {number for number, (_, inside) in changes.items() if inside is not None}
        freezer = _Freezer(file := io.BytesIO(), outline, outside)
        freezer.dump(changes)
        self._changes, self._kept, self._arrays = file.getvalue(), freezer.kept, freezer.arrays
        self._tables = {
            number: {name: (field, table[name].copy()) for name, field in table.fields.items()}
            for number in outline.columns
            for table in [outline.objects[number]]
        }
        self._capacities = {number: outline.objects[number]._capacity for number in self._tables}

    def fits(self, outline: Outline) -> bool:
        return outline.signature == self._signature and not self._refilled & outline.with_idle

    def restore(self, outline: Outline, outside: Sequence[object]) -> None:
        """Bring a model that it fits to the same year. If this fails, the model is spoilt."""
        objects = outline.objects
        for number, columns in self._tables.items():
            objects[number]._reserve(self._capacities[number])
            _add_rows(objects[number], columns, self._declared[number])
        arrays = [array.copy(order="K") for array in self._arrays]
        found = objects, outside, self._kept, arrays
        changes = _Thawer(io.BytesIO(self._changes), found).load()
        for number, (attributes, inside) in changes.items():
            assign(objects[number], attributes)
            if inside is not None:
                fill(objects[number], inside)
        for behaviour in outline.model.behaviours:
            if behaviour._programme:
                behaviour._programme.catch_up(self.year - 1)


def _change(outline: Outline, number: int) -> tuple[dict[str, Any], Inside | None] | None:
    """An object's new attributes, and what it now holds if that is new."""
    thing = outline.objects[number]
    (before, held), (now, inside) = outline.as_set_up[number], read(thing)
    new = {name: value for name, value in now.items() if value is not before.get(name, GONE)}
    new |= dict.fromkeys(before.keys() - now.keys(), GONE)
    programme = thing._programme if isinstance(thing, Behaviour) else None
    for name in (new.keys() & outline.left_out(thing)).difference(serial_numbers(thing)):
        is_cached = isinstance(getattr(type(thing), name, None), cached_property)
        if is_cached or isinstance(thing, Table) or (programme and name in YEARS):
            del new[name]  # the other arm comes by its own
        elif name != "end":
            raise UnshareableError(f"the run has changed {type(thing).__name__}.{name}")
    # Mesa's serial numbers break ties with the events that the run has made.
    new |= {name: now[name] for name in serial_numbers(thing) if name in now}
    if programme and not programme.is_on_schedule:
        raise UnshareableError(f"{type(thing).__name__} has changed its own end")
    if inside.is_as(held):
        return (new, None) if new else None
    if number in outline.with_idle or not can_be_filled(thing):
        raise UnshareableError(f"the run has changed a {type(thing).__name__}")
    if len(inside.members) > 1:
        _check_order(thing)
    return new, inside


def _check_order(thing: Any) -> None:
    """A set's order depends on all that it has ever held, so even an empty one has some."""
    may_differ = isinstance(thing, set) or (isinstance(thing, frozenset) and len(thing) > 1)
    if may_differ and _is_plain(next(iter(thing), 0)):
        raise UnshareableError("a copy of a set could list its members in another order")


def _check_small_sets(outline: Outline) -> None:
    """One that is as `setup` left it may have been filled and emptied since."""
    of_libraries = {
        id(value)
        for thing, (attributes, _) in zip(outline.objects, outline.as_set_up, strict=True)
        for name, value in attributes.items()
        if not is_users(type(thing)) and (thing is not outline.model or name.startswith("_"))
    }
    for thing in outline.objects:
        if isinstance(thing, set) and len(thing) < 2 and id(thing) not in of_libraries:
            _check_order(thing)


def _is_plain(thing: object) -> bool:
    """Whether its hash is the same in every run. Others have no set order anyway."""
    if isinstance(thing, tuple):
        return all(map(_is_plain, thing))
    return type(thing).__hash__ is not object.__hash__


def _add_rows(
    table: Table,
    columns: dict[str, tuple[Field, NDArray[Any]]],
    declared: dict[str, tuple[Field, np.dtype[Any]]],
) -> None:
    """`declared` are the columns that the other arm began with, some for its idle behaviours."""
    carried = {}
    for name, (field, values) in columns.items():
        if name not in declared:
            table.declare(name, values.dtype, **vars(field))
        elif name not in table.fields or not _are_alike(declared[name], table, name):
            blank = np.full_like(values, field.default)
            if not np.array_equal(values, blank, equal_nan=values.dtype.kind == "f"):
                raise UnshareableError(f"the column {name!r} is in use, and not alike in both arms")
            continue
        if table[name].dtype != values.dtype:
            table.widen(name, values.dtype)
        carried[name] = values
    if count := max(map(len, carried.values()), default=0):
        table.append(count, **carried)


def _are_alike(declared: tuple[Field, np.dtype[Any]], table: Table, name: str) -> bool:
    parts = vars(declared[0]).values(), vars(table.fields[name]).values()
    return declared[1] == table[name].dtype and all(map(is_same, *parts))


_OBJECT, _OUTSIDE, _KEPT, _ARRAY = range(4)


class _Freezer(ObjectPickler):
    def __init__(self, file: io.BytesIO, outline: Outline, outside: Sequence[object]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.kept: list[object] = []
        self.arrays: list[NDArray[Any]] = []
        self._private, self._defined = outline.private, outline.definitions
        self._places: dict[int, tuple[int, object]] = {
            id(thing): (_OUTSIDE, number) for number, thing in enumerate(outside)
        }
        self._places |= {key: (_OBJECT, number) for key, number in outline.numbers.items()}
        tables = (outline.objects[number] for number in outline.columns)
        self._columns = {id(table[name].base): name for table in tables for name in table.fields}
        self._met: list[object] = []  # so that no id is used again

    def persistent_id(self, thing: Any) -> object:
        kind = type(thing)
        if kind in ATOMS or kind is tuple:
            return None
        if place := self._places.get(id(thing)):
            return place
        if id(thing) in self._private:
            raise UnshareableError(f"the run refers to its own arm's {kind.__name__}")
        if id(thing) in self._columns:  # it lapses as the table grows, and not alike in a copy
            raise UnshareableError(f"the run has kept the array of {self._columns[id(thing)]!r}")
        if isinstance(thing, _NEVER_COPIED) or is_bare_function(thing):
            is_new_class = isinstance(thing, type) and id(thing) not in self._defined
            if is_new_class and "<locals>" in thing.__qualname__:
                raise UnshareableError(f"the class {thing.__name__} may hold the run's state")
            return self._store(thing, _KEPT, self.kept, thing)
        if kind is np.ndarray and is_plain_array(thing) and not is_view(thing):
            return self._store(thing, _ARRAY, self.arrays, thing.copy(order="K"))
        if is_users(kind) and any(is_users(getattr(kind, name)) for name in _OWN_PICKLING):
            raise UnshareableError(f"a {kind.__name__} may leave things out of its copies")
        _check_order(thing)
        return None

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, FunctionType):
            self._store(thing.__globals__, _KEPT, self.kept, thing.__globals__)
            parts = thing.__code__, thing.__globals__, thing.__name__, None, thing.__closure__
            names = "__defaults__", "__kwdefaults__", "__qualname__"
            state = vars(thing), {name: getattr(thing, name) for name in names}
            return FunctionType, parts, state
        if isinstance(thing, CellType):
            return CellType, (), read(thing)[1], None, None, fill
        return super().reducer_override(thing)

    def _store(self, thing: object, where: int, among: list[Any], stored: object) -> object:
        self._met.append(thing)
        self._places[id(thing)] = place = where, len(among)
        among.append(stored)
        return place


_NEVER_COPIED = (*CONSTANTS, *DEFINITIONS)
_OWN_PICKLING = "__getstate__", "__reduce__", "__reduce_ex__"


class _Thawer(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, found: Sequence[Any]) -> None:
        super().__init__(file)
        self._found = found

    def persistent_load(self, place: Any) -> Any:
        return self._found[place[0]][place[1]]
