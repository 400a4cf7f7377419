"""Users' behaviours and measures as cargo: copied, sent to workers, and told apart."""

from __future__ import annotations

import copy
import copyreg
import functools
import hashlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle
import numpy as np
import pandas as pd

from kinsim.errors import InputError

T = TypeVar("T")

# What Python itself keeps in a class, at times only once the class has been copied.
_BOOKKEEPING = {
    *("__dict__", "__doc__", "__firstlineno__", "__module__", "__slotnames__", "__weakref__"),
    *("__annotations__", "__dataclass_fields__", "__dataclass_params__", "_abc_impl"),
}


def fresh_copy(behaviour: T) -> T:
    """A deep copy, less any model that the behaviour has been part of."""
    model = getattr(behaviour, "model", None)
    try:
        return copy.deepcopy(behaviour, {id(model): None})
    except Exception as error:
        raise InputError(
            f"Each replicate needs its own copy of the behaviour {type(behaviour).__name__}, and it "
            f"cannot be copied ({error}). Open files and connections in its setup()."
        ) from error


def pack(cargo: object, own: Iterable[object]) -> bytes:
    """Pickle `cargo` with the code of `own`, whose modules a worker may not be able to import."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = {module for thing in own for module in _homes(thing)}
    modules = {module for module in modules if module.__name__ not in registered}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(cargo))
    except Exception as error:
        raise InputError(
            f"A behaviour or measure cannot be sent to the workers ({error}). Open files and "
            "connections where they are used, or run with one worker."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def digest(thing: object) -> str:
    """Changes with the code, its settings and the globals it reads, and not between processes.

    A pickle would not do: it holds file names, line numbers and random class ids.
    """
    hashed = hashlib.sha256()
    for part in _parts(thing, ()):
        hashed.update(part if isinstance(part, bytes) else ascii(part).encode())
        hashed.update(b"\0")
    return hashed.hexdigest()


def _parts(thing: Any, within: tuple[int, ...]) -> Iterator[object]:
    if thing is None or isinstance(thing, str | bytes | int | float | complex):
        yield thing
    elif id(thing) in within:
        yield ("enclosing", within.index(id(thing)))
    else:
        yield type(thing).__name__
        for content in _contents(thing):
            yield from _parts(content, (*within, id(thing)))
        yield "end"


def _contents(thing: Any) -> Iterable[object]:
    if type(thing) in (list, tuple):
        return list(thing)
    if type(thing) is dict:
        return list(thing.items())
    if isinstance(thing, set | frozenset):
        return sorted(map(digest, thing))
    if isinstance(thing, np.ndarray):
        cells = thing.tolist() if thing.dtype.hasobject else thing.tobytes()
        return [str(thing.dtype), thing.shape, cells]
    if isinstance(thing, pd.DataFrame | pd.Series):
        return [thing.to_csv()]
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isinstance(thing, ModuleType):
        file = Path(getattr(thing, "__file__", None) or "")
        readable = _is_own(thing.__name__) and file.is_file()
        return [thing.__name__, file.read_bytes() if readable else None]
    if isinstance(thing, type | FunctionType) and not _is_own(thing.__module__):
        package = sys.modules.get(thing.__module__.partition(".")[0])
        release = str(getattr(package, "__version__", "")) if _is_plugin(thing) else ""
        return [thing.__module__, thing.__qualname__, release, *_enclosed(thing)]
    if isinstance(thing, type):
        members = {name: value for name, value in vars(thing).items() if name not in _BOOKKEEPING}
        return [thing.__name__, thing.__bases__, sorted(members.items())]
    if isinstance(thing, FunctionType):
        names = sorted(_names_in(thing.__code__) & thing.__globals__.keys())
        used = {name: thing.__globals__[name] for name in names}
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, used, *_enclosed(thing)]
    for wrapped in "__wrapped__", "fget", "func":  # caches, static methods and properties
        inner = getattr(thing, wrapped, None)
        if isinstance(inner, FunctionType) and not isinstance(thing, functools.partial):
            return [inner]
    try:
        reducer = copyreg.dispatch_table.get(type(thing))
        recipe = reducer(thing) if reducer else thing.__reduce_ex__(4)
    except Exception:  # an open file or a lock, which has no settings to compare
        return []
    steps = [recipe] if isinstance(recipe, str) else recipe
    return [list(step) if isinstance(step, Iterator) else step for step in steps]


def _is_plugin(thing: type | FunctionType) -> bool:
    return isinstance(thing, type) and any(
        base.__module__.startswith("kinsim.") for base in thing.__mro__
    )


def _enclosed(function: object) -> Iterator[object]:
    for cell in getattr(function, "__closure__", None) or ():
        try:
            yield cell.cell_contents
        except ValueError:  # a variable not yet assigned
            continue


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(const) for const in code.co_consts if isinstance(const, CodeType))
    return set(code.co_names).union(*inner)


def _homes(thing: object) -> list[ModuleType]:
    while isinstance(thing, functools.partial):
        thing = thing.func
    sources = [thing] if inspect.isroutine(thing) else type(thing).__mro__
    names = {getattr(source, "__module__", "") for source in sources}
    return [sys.modules[name] for name in names if name in sys.modules and _is_own(name)]


def _is_own(module: str | None) -> bool:
    """Whether a module is the user's own file, script or notebook, and not an installed one."""
    if module is None or module == "__main__":
        return True
    if module.partition(".")[0] in ("kinsim", *sys.builtin_module_names):
        return False
    file = getattr(sys.modules.get(module), "__file__", None)
    return file is None or not any(map(Path(file).is_relative_to, _libraries()))


@functools.cache
def _libraries() -> list[str]:
    standard = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib")]
    return [*standard, *site.getsitepackages(), site.getusersitepackages()]
