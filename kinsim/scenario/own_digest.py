"""Telling whether a user's behaviour or measure is the one that a folder was begun with."""

from __future__ import annotations

import copyreg
import functools
import hashlib
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from kinsim.scenario.own_code import is_own

# What Python itself keeps in a class, at times only once the class has been copied.
_BOOKKEEPING = {
    *("__dict__", "__doc__", "__firstlineno__", "__module__", "__slotnames__", "__weakref__"),
    *("__annotations__", "__dataclass_fields__", "__dataclass_params__", "_abc_impl"),
}


def digest(thing: object) -> str:
    """Changes with the code, its settings and the globals it reads, and not between processes.

    A pickle would not do: it holds file names, line numbers and random class ids.
    """
    try:
        return Walk(getattr(thing, "__module__", None), {}).digest(thing)
    except RecursionError:  # too tangled to compare, so it must never pass for the same
        return secrets.token_hex(32)


class Walk:
    """Reads the user's own modules and `home`; what else is installed counts only by name."""

    def __init__(self, home: str | None, seen: dict[int, tuple[int, object]]) -> None:
        self.home, self.seen = home, seen

    def digest(self, thing: object) -> str:
        hashed = hashlib.sha256()
        for part in self._parts(thing):
            hashed.update(part if isinstance(part, bytes) else ascii(part).encode())
            hashed.update(b"\0")
        return hashed.hexdigest()

    def _parts(self, thing: Any) -> Iterator[object]:
        if thing is None or isinstance(thing, str | bytes | int | float | complex):
            yield thing
        elif id(thing) in self.seen:
            yield "again", self.seen[id(thing)][0]
        else:
            if not isinstance(thing, tuple | frozenset | CodeType):  # Python shares these at will
                self.seen[id(thing)] = len(self.seen), thing
            yield type(thing).__name__
            for content in self._contents(thing):
                yield from self._parts(content)
            yield "end"

    def _contents(self, thing: Any) -> Iterable[object]:
        if type(thing) in (list, tuple):
            return list(thing)
        if type(thing) is dict:
            return list(thing.items())
        if isinstance(thing, set | frozenset):
            return sorted(type(self)(self.home, dict(self.seen)).digest(item) for item in thing)
        if isinstance(thing, np.ndarray):
            cells = thing.tolist() if thing.dtype.hasobject else thing.tobytes()
            return [str(thing.dtype), thing.shape, cells]
        if isinstance(thing, pd.DataFrame | pd.Series):
            return [thing.to_csv()]
        if isinstance(thing, CodeType):
            return [thing.co_code, thing.co_consts, thing.co_names]
        if isinstance(thing, ModuleType):
            file = Path(getattr(thing, "__file__", None) or "")
            readable = is_own(thing.__name__) and file.is_file()
            return [thing.__name__, file.read_bytes() if readable else None]
        if isinstance(thing, type | FunctionType):
            return self._definition(thing)
        inner = getattr(thing, "__wrapped__", None)  # caches and static methods
        if isinstance(thing, property | functools.cached_property):
            inner = thing.fget if isinstance(thing, property) else thing.func
        return [inner] if isinstance(inner, FunctionType) else self._state(thing)

    def _definition(self, thing: type | FunctionType) -> list[object]:
        if thing.__module__ != self.home and not is_own(thing.__module__):
            return [thing.__module__, thing.__qualname__, *_enclosed(thing)]
        if isinstance(thing, type):
            members = sorted(item for item in vars(thing).items() if item[0] not in _BOOKKEEPING)
            return [thing.__name__, thing.__bases__, members]
        names = sorted(_names_in(thing.__code__) & thing.__globals__.keys())
        used = {name: thing.__globals__[name] for name in names}
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, used, *_enclosed(thing)]

    def _state(self, thing: Any) -> list[object]:
        try:
            return state_of(thing)
        except Exception:  # an open file or a lock, which has no settings to compare
            return []


def state_of(thing: Any) -> list[object]:
    reducer = copyreg.dispatch_table.get(type(thing))
    recipe = reducer(thing) if reducer else thing.__reduce_ex__(4)
    steps = [recipe] if isinstance(recipe, str) else recipe
    return [list(step) if isinstance(step, Iterator) else step for step in steps]


def _enclosed(function: object) -> Iterator[object]:
    for cell in getattr(function, "__closure__", None) or ():
        try:
            yield cell.cell_contents
        except ValueError:  # a variable not yet assigned
            continue


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(const) for const in code.co_consts if isinstance(const, CodeType))
    return set(code.co_names).union(*inner)
