"""What a behaviour keeps on its class, where it would otherwise pass from one run to the next."""

from __future__ import annotations

import copy
import inspect
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from weakref import WeakKeyDictionary

from kinsim.errors import KinsimWarning

PLUGIN_MODULE = "kinsim_plugin_"
"""How the name of a plugin file's module begins."""

# By class and name: the container that the latest model was given, which was then empty.
_handed_out: WeakKeyDictionary[type, dict[str, Any]] = WeakKeyDictionary()


@contextmanager
def own_class_state(owners: Iterable[Any]) -> Iterator[None]:
    """Lend one run copies of what these classes and functions keep, and undo whatever it does.

    That is a class's attributes, a function's default arguments and a plugin file's globals.
    """
    owners = list(owners)
    copies: dict[int, Any] = {}
    classes = {cls for one in owners if isinstance(one, type) for cls in _users_classes(one)}
    members = [member for cls in classes for member in vars(cls).values()]
    functions = {one for one in [*owners, *members] if inspect.isfunction(one)}
    scopes = {id(one.__globals__): one.__globals__ for one in functions}
    with ExitStack() as undo:
        for cls in classes:
            undo.callback(_restore_class, cls, dict(vars(cls)))
            for name, value in _copies(vars(cls), copies).items():
                if any(vars(cls)[name] is one for one in _handed_out.get(cls, {}).values()):
                    value.clear()  # of what a model built by hand left in it
                setattr(cls, name, value)
        for function in functions:
            for name in "__defaults__", "__kwdefaults__":
                undo.callback(setattr, function, name, defaults := getattr(function, name))
                if defaults and _is_plain_container_among(defaults):
                    setattr(function, name, copy.deepcopy(defaults, copies))
        for scope in scopes.values():
            if scope.get("__name__", "").startswith(PLUGIN_MODULE):
                undo.callback(scope.update, dict(scope))
                scope.update(_copies(scope, copies))
        yield


def give_own_containers(behaviours: Iterable[object]) -> None:
    """For a model built by hand: a list, dict or set that began empty on a class is so again.

    One that began with contents may be a setting that the user has edited since, and is left.
    """
    behaviours = list(behaviours)
    for cls in {cls for one in behaviours for cls in _users_classes(type(one))}:
        earlier = _handed_out.setdefault(cls, {})
        for name, value in list(vars(cls).items()):
            if not isinstance(value, list | dict | set | deque) or name.startswith("__"):
                continue
            if name in earlier and earlier[name] is value:
                if value:
                    warnings.warn(
                        f"{cls.__name__}.{name} is on the class, and has been filled since an "
                        "earlier model was built. This model starts with it empty. Make state in "
                        f"setup(), as self.{name}.",
                        KinsimWarning,
                        stacklevel=1,
                    )
                value = copy.copy(value)
                value.clear()
                setattr(cls, name, value)
            if not value:
                earlier[name] = value
    for one in behaviours:
        for cls in _users_classes(type(one)):
            for name, value in _handed_out[cls].items():
                if getattr(one, name, None) is value:
                    vars(one)[name] = value


def _users_classes(cls: type) -> list[type]:
    libraries = "kinsim", "mesa", "builtins", "typing", "abc"
    return [base for base in cls.__mro__ if base.__module__.partition(".")[0] not in libraries]


def _copies(scope: Any, made: dict[int, Any]) -> dict[str, Any]:
    found = {}
    for name, value in scope.items():
        is_code = callable(value) or inspect.ismodule(value) or hasattr(value, "__get__")
        if not (is_code or name.startswith("__") or name in ("_declaration", "_abc_impl")):
            with suppress(Exception):  # an open file or a lock, which is meant to be shared
                found[name] = copy.deepcopy(value, made)
    return found


def _is_plain_container_among(defaults: Any) -> bool:
    values = defaults.values() if isinstance(defaults, dict) else defaults
    return any(isinstance(value, list | dict | set) for value in values)


def _restore_class(cls: type, members: dict[str, Any]) -> None:
    for name in vars(cls).keys() - members.keys():
        delattr(cls, name)
    for name, value in members.items():
        if vars(cls).get(name) is not value:
            setattr(cls, name, value)
