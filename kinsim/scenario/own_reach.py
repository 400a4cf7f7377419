"""What users' code can reach apart from its own model: globals, class attributes and names."""

from __future__ import annotations

import dis
import sys
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain
from types import CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

from kinsim.model.outline import is_bare_function, is_library, is_users
from kinsim.scenario.own_code import is_own
from kinsim.scenario.own_digest import Walk, state_of

_UNREADABLE = object()
_CACHE = type(lru_cache(len))


class Reach:
    """Of those among some classes and functions that are not a library's."""

    def __init__(self, definitions: Iterable[object]) -> None:
        seen: dict[int, tuple[int, object]] = {}
        own = [_without_state(one) for one in definitions if is_users(one)]
        self.digests = [_Survey(one.__module__, seen).digest(one) for one in own]
        self.objects = [thing for _, thing in seen.values()]
        """In an order that the digests decide."""
        self.is_readable = id(_UNREADABLE) not in seen
        """False if it holds something that could change unseen, such as a file or a generator."""
        functions = (one for one in self.objects if isinstance(one, FunctionType))
        # By its globals, since a library's wrapper, as of a dataclass's repr, takes another's name.
        written = (one for one in functions if not is_library(one.__globals__.get("__name__")))
        used = (_names(one.__code__) for one in written)
        self.names: set[str] = set().union(*used)
        """The attributes, texts and globals that it uses before the end; a global as in `id()`."""


class _Survey(Walk):
    """Reads, besides code and settings, all in which a run could keep state."""

    def _contents(self, thing: Any) -> Iterable[object]:
        if thing is _UNREADABLE:
            return []
        if isinstance(thing, ModuleType) and self._reads(thing.__name__):
            return [item for item in vars(thing).items() if not item[0].startswith("__")]
        contents = list(super()._contents(thing))
        if isinstance(thing, FunctionType) and self._reads(thing.__module__):
            imported = (one for one in _imported_by(thing) if self._reads(one.__name__))
            contents += [vars(thing), *imported]
        elif isinstance(thing, _CACHE) and self._reads(thing.__module__):
            contents += thing.cache_info()
        return contents

    def _reads(self, module: str | None) -> bool:
        """An installed plugin may keep its state in any module of its package."""
        return is_own(module) or str(module).split(".")[0] == str(self.home).split(".")[0]

    def _state(self, thing: Any) -> list[object]:
        try:
            return state_of(thing)
        except Exception:
            return [dict(thing) if isinstance(thing, MappingProxyType) else _UNREADABLE]


def _imported_by(function: FunctionType) -> Iterator[ModuleType]:
    """Those that an `import` within it may name."""
    package = function.__globals__.get("__package__")
    for name in _imports(function.__code__):
        yield from filter(None, map(sys.modules.get, (name, f"{package}.{name}")))


@lru_cache(maxsize=1024)
def _imports(code: CodeType) -> tuple[str, ...]:
    steps = list(dis.get_instructions(code))
    inner = (_imports(step.argval) for step in steps if isinstance(step.argval, CodeType))
    own = (step.argval for step in steps if step.opname in ("IMPORT_NAME", "IMPORT_FROM"))
    return tuple(chain(own, *inner))


def _without_state(thing: Any) -> Any:
    """A function that `setup` has made may enclose the model."""
    if not isinstance(thing, FunctionType) or is_bare_function(thing):
        return thing
    cells = tuple(CellType() for _ in thing.__closure__ or ())
    return FunctionType(thing.__code__, thing.__globals__, closure=cells)


@lru_cache(maxsize=1024)
def _names(code: CodeType) -> frozenset[str]:
    return frozenset(() if code.co_name == "on_finish" else _names_in(code))


def _names_in(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield from _names_in(step.argval)
        elif step.opname == "LOAD_GLOBAL":
            yield f"{step.argval}()"
        elif isinstance(step.argval, str) and step.opcode not in (*dis.haslocal, *dis.hasfree):
            yield step.argval
