"""A digest of a class or function that changes when its code does, in a notebook too."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from hashlib import sha256
from types import CodeType
from typing import Any

import numpy as np

from kinsim.model.behaviour import Column


def code_digest(item: Any) -> str:
    """Covers the helpers, constants and closures of its own module that it names."""
    return sha256("\n".join(_parts(item, item.__module__, set())).encode()).hexdigest()


def _parts(item: Any, module: str, seen: set[int]) -> Iterator[str]:
    def of(*items: Any) -> Iterator[str]:
        return (part for one in items for part in _parts(one, module, seen))

    if item is None or isinstance(item, bool | int | float | complex | str | bytes):
        yield repr(item)
    elif isinstance(item, np.ndarray | np.generic):
        yield repr(item.tolist())
    elif isinstance(item, set | frozenset):
        yield from sorted(of(*item))
    elif isinstance(item, tuple):
        yield from of(*item)
    elif isinstance(item, CodeType):
        yield from of(item.co_code, item.co_names, item.co_consts)
    elif isinstance(item, property | staticmethod | classmethod):
        yield from of(item.fget if isinstance(item, property) else item.__func__)
    elif id(item) in seen:
        return
    elif isinstance(item, list | dict | Column):
        seen.add(id(item))
        held = vars(item) if isinstance(item, Column) else item
        yield from of(*(held.items() if isinstance(held, dict) else held))
    elif inspect.isclass(item) or inspect.isfunction(item):
        seen.add(id(item))
        yield item.__qualname__
        if item.__module__ != module:
            return
        if inspect.isclass(item):
            own = [(key, value) for key, value in vars(item).items() if _is_written(key, value)]
            yield from of(item.__bases__, *sorted(own, key=lambda pair: pair[0]))
        else:
            named = [item.__globals__.get(name) for name in _names(item.__code__)]
            cells = [cell.cell_contents for cell in item.__closure__ or ()]
            yield from of(item.__code__, item.__defaults__, item.__kwdefaults__, *named, *cells)
    else:
        yield type(item).__qualname__


def _is_written(name: str, value: Any) -> bool:
    """Python and dataclasses add attributes of their own, some only after a while."""
    if inspect.isfunction(value):
        return not (name.startswith("__") and name not in ("__init__", "__post_init__"))
    return not name.startswith("__")


def _names(code: CodeType) -> list[str]:
    inner = (_names(one) for one in code.co_consts if isinstance(one, CodeType))
    return [*code.co_names, *(name for names in inner for name in names)]
