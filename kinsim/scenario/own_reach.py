"""What users' code can reach apart from its own model: globals, class attributes and names."""

from __future__ import annotations

import dis
import sys
from collections.abc import Iterable, Iterator
from functools import lru_cache
from types import CellType, CodeType, FunctionType

from kinsim.scenario.own_digest import survey

_LIBRARIES = {"kinsim", "mesa", "numpy", "pandas", "scipy", "networkx", *sys.stdlib_module_names}


class Reach:
    """Of those among some classes and functions that are not a library's."""

    def __init__(self, definitions: Iterable[object]) -> None:
        own = [_without_state(one) for one in definitions if _is_users(one)]
        self.digests, self.objects = survey(own)
        functions = (one for one in self.objects if isinstance(one, FunctionType))
        used = (_names(one.__code__) for one in functions if _is_users(one))
        self.names: set[str] = set().union(*used)
        """The attributes, texts and globals that it uses before the end; a global as in `id()`."""


def _is_users(thing: object) -> bool:
    is_code = isinstance(thing, type | FunctionType)
    return is_code and str(thing.__module__).partition(".")[0] not in _LIBRARIES


def _without_state(thing: object) -> object:
    """A function that `setup` has made may enclose the model."""
    if not isinstance(thing, FunctionType):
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
