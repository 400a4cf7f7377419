"""Users' behaviours and measures as cargo: copied for each run, and sent to workers."""

from __future__ import annotations

import copy
import functools
import inspect
import io
import linecache
import marshal
import site
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar

import cloudpickle

from kinsim.errors import InputError

T = TypeVar("T")


def fresh_copy(behaviour: T) -> T:
    """A deep copy, less any model that the behaviour has been part of."""
    model = getattr(behaviour, "model", None)
    try:
        return copy.deepcopy(behaviour, {id(model): None})
    except Exception as error:
        raise InputError(
            f"Each replicate needs its own copy of the behaviour {type(behaviour).__name__}, and "
            f"it cannot be copied ({error}). Open files and connections in its setup()."
        ) from error


def pack(cargo: object, own: Iterable[object]) -> bytes:
    """Pickle `cargo` with the code of `own`, whose modules a worker may not be able to import."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = {module for thing in own for module in _homes(thing)}
    modules = {module for module in modules if module.__name__ not in registered}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        file = io.BytesIO()
        _Pickler(file).dump(cargo)
        return file.getvalue()
    except Exception as error:
        raise InputError(
            f"A behaviour or measure cannot be sent to the workers ({error}). Open files and "
            "connections where they are used, or run with one worker."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends code with its file's name and lines, which cloudpickle drops and tracebacks need."""

    def reducer_override(self, thing: object) -> Any:
        if isinstance(thing, CodeType):
            return _restore_code, (marshal.dumps(thing), linecache.getlines(thing.co_filename))
        return super().reducer_override(thing)


def _restore_code(marshalled: bytes, lines: list[str]) -> CodeType:
    code: CodeType = marshal.loads(marshalled)
    if lines:
        linecache.cache[code.co_filename] = 0, None, lines, code.co_filename
    return code


def _homes(thing: object) -> list[ModuleType]:
    while isinstance(thing, functools.partial):
        thing = thing.func
    sources = [thing] if inspect.isroutine(thing) else type(thing).__mro__
    names = {getattr(source, "__module__", "") for source in sources}
    return [sys.modules[name] for name in names if name in sys.modules and is_own(name)]


def is_own(module: str | None) -> bool:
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
