"""Reading and overwriting what one object holds, whatever its class."""

from __future__ import annotations

import copyreg
import pickle
import random
import weakref
from collections import deque
from contextlib import suppress
from types import CellType, FunctionType, SimpleNamespace
from typing import Any, NamedTuple

import cloudpickle
import mesa
import numpy as np

GONE = Ellipsis
"""Stands for an attribute that an object lacks."""

_IMMUTABLE_TYPE = 1 << 8  # the mark of a class written in C, such as a lock or a generator


class Inside(NamedTuple):
    """What an object holds apart from its attributes."""

    members: tuple[Any, ...] = ()
    """A dict's are its keys and values in turn."""
    data: bytes = b""

    def is_as(self, other: Inside) -> bool:
        if self.data != other.data or len(self.members) != len(other.members):
            return False
        return all(mine is its for mine, its in zip(self.members, other.members, strict=True))


def attributes_of(thing: Any) -> dict[str, Any]:
    slots = copyreg._slotnames(type(thing))  # type: ignore[attr-defined]
    own = {name: getattr(thing, name) for name in slots if hasattr(thing, name)}
    return {**getattr(thing, "__dict__", {}), **own}


def assign(thing: Any, attributes: dict[str, Any]) -> None:
    """Passes by the class's own `__setattr__`, since it may be a frozen dataclass."""
    slots = copyreg._slotnames(type(thing))  # type: ignore[attr-defined]
    for name, value in attributes.items():
        if name in slots and value is GONE:
            object.__delattr__(thing, name)
        elif name in slots:
            object.__setattr__(thing, name, value)
        elif value is GONE:
            vars(thing).pop(name, None)
        else:
            vars(thing)[name] = value


def read(thing: Any) -> tuple[dict[str, Any], Inside]:
    """What cannot be looked into is read as its pickle, which fails for a lock or an open file."""
    inside = _inside(thing)
    if inside is None:
        return {}, Inside(data=cloudpickle.dumps(thing))
    return attributes_of(thing), inside


def can_be_filled(thing: Any) -> bool:
    containers = dict, list, deque, set, CellType, random.Random, np.random.BitGenerator
    return isinstance(thing, containers) or is_plain_array(thing)


def fill(thing: Any, inside: Inside) -> None:
    members, data = inside
    if isinstance(thing, dict):
        thing.clear()
        for key, value in zip(members[::2], members[1::2], strict=True):
            thing[key] = value
    elif isinstance(thing, list | deque | set):
        thing.clear()
        (thing.update if isinstance(thing, set) else thing.extend)(members)
    elif isinstance(thing, CellType):
        (thing.cell_contents,) = members
    elif isinstance(thing, random.Random):
        thing.setstate(pickle.loads(data))
    elif isinstance(thing, np.random.BitGenerator):
        thing.state = pickle.loads(data)
    else:
        thing[...] = pickle.loads(data)


def is_plain_array(thing: Any) -> bool:
    return type(thing) is np.ndarray and not thing.dtype.hasobject


def _inside(thing: Any) -> Inside | None:
    if isinstance(thing, dict):
        return Inside(tuple(one for pair in thing.items() for one in pair))
    if isinstance(thing, list | deque | set):
        return Inside(tuple(thing))
    if isinstance(thing, CellType):
        with suppress(ValueError):  # a variable not yet assigned
            return Inside((thing.cell_contents,))
        return Inside()
    if isinstance(thing, FunctionType):
        return Inside((thing.__code__, thing.__closure__, thing.__defaults__, thing.__kwdefaults__))
    if isinstance(thing, weakref.ref):
        return Inside((weakref.ref.__call__(thing),))  # a WeakMethod would make a new method
    if isinstance(thing, random.Random):
        return Inside(data=pickle.dumps(thing.getstate()))
    if isinstance(thing, np.random.BitGenerator):
        return Inside((thing.seed_seq,), pickle.dumps(thing.state))
    if is_plain_array(thing):
        return Inside(data=pickle.dumps(thing))
    return Inside() if _has_only_attributes(thing) else None


def _has_only_attributes(thing: Any) -> bool:
    kind: Any = type(thing)
    if isinstance(thing, mesa.Model | SimpleNamespace):
        return True
    if any(cls.__flags__ & _IMMUTABLE_TYPE for cls in kind.__mro__[:-1]):
        return False
    is_plain = kind.__new__ is object.__new__ and kind.__reduce__ is object.__reduce__
    return is_plain and not kind.__module__.startswith("pandas")
