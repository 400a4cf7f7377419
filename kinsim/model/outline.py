"""The objects of a model that has been set up, numbered so that another arm's can be matched.

An outline leaves out what has no bearing on the years before some year: the behaviours that have
not begun by then, with their timers, and the settings that the caller has compared already. Two
models with the same outline would live those years alike, object for object.
"""

from __future__ import annotations

import io
import pickle
import sys
from collections.abc import Callable, Collection
from enum import Enum
from functools import partial
from math import inf
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule
from kinsim.model.behaviour import Behaviour
from kinsim.model.contents import Inside, is_plain_array, read
from kinsim.model.starting import StartingPopulation
from kinsim.population.table import Field, Table

if TYPE_CHECKING:
    from kinsim.model.family_model import FamilyModel

ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes, type(Ellipsis)})
CONSTANTS = AgeSchedule, LifeTable, StartingPopulation
"""No run changes these, and they are never copied."""
DEFINITIONS = type, CodeType, ModuleType, Enum
YEARS = "end", "_next_change", "_programme"
"""What a behaviour knows of its future."""

_LIBRARIES = {"kinsim", "mesa", "numpy", "pandas", "scipy", "networkx", *sys.stdlib_module_names}
_WITHOUT_IDENTITY = (
    *(tuple, frozenset, range, slice, MethodType, BuiltinMethodType, partial),
    *(np.generic, np.dtype, np.ufunc, np.random.Generator),
)


class UnshareableError(Exception):
    """A past cannot be handed from one arm to another. The arm then lives it by itself."""


def dormant(model: FamilyModel, year: int, may_be: Callable[[Behaviour], bool]) -> list[Behaviour]:
    """Those that neither act nor change before `year`."""

    def first_year(one: Behaviour) -> float:
        if isinstance(getattr(type(one), "start", None), property):  # it could say otherwise later
            return -inf
        is_early = one.acts_in_history or (one.acts_in_burn_in and model.burn_in)
        first = max(-inf if one.start is None else one.start, -inf if is_early else model.start)
        return min(first, one._next_change)

    return [one for one in model.behaviours if may_be(one) and first_year(one) >= year]


class Outline:
    """`settings` names the attributes of a behaviour in which arms may differ."""

    def __init__(
        self,
        model: FamilyModel,
        idle: Collection[Behaviour],
        settings: Callable[[Behaviour], Collection[str]],
    ) -> None:
        self.model, self._settings = model, settings
        self.objects: list[Any] = []
        self.numbers: dict[int, int] = {}
        self.as_set_up: list[tuple[dict[str, Any], Inside]] = []
        self.columns: dict[int, dict[str, tuple[Field, np.dtype[Any]]]] = {}
        """By the number of each table."""
        self.definitions: dict[int, Any] = {}
        self.with_idle: set[int] = set()
        """The numbers of the lists that hold idle behaviours or their timers."""
        self._idle: dict[int, object] = {id(one): one for one in idle}
        timers = model.engine.timers
        self._idle |= {id(timer): timer for timer in timers if id(timer.owner) in self._idle}
        self.private = dict(self._idle)
        """What is this arm's alone, so that no past to be shared may refer to it."""
        for behaviour in model.behaviours:
            self._note_private(behaviour)
        self.signature = self._walk()

    def left_out(self, thing: object) -> Collection[str]:
        if isinstance(thing, Table):
            return {*vars(Table()), *thing.fields}
        if isinstance(thing, Behaviour):
            return {*YEARS, *self._settings(thing)}
        return serial_numbers(thing)

    def _note_private(self, behaviour: Behaviour) -> None:
        own = [vars(behaviour).get(name) for name in self._settings(behaviour)]
        if programme := behaviour._programme:
            own += [programme, *programme.understudies]
        for thing in own:
            if type(thing) not in ATOMS and not isinstance(thing, (*CONSTANTS, tuple)):
                self.private[id(thing)] = thing

    def _walk(self) -> bytes:
        pickler = _Signer(file := io.BytesIO(), self._token)
        # A risk that follows marital status has everyone's hazards reviewed, even while it is idle.
        pickler.dump((self.model, any(risk.by_status for risk in self.model.engine.risks)))
        for number, thing in enumerate(self.objects):  # which grows meanwhile
            attributes, inside = read(thing)
            self.as_set_up.append((attributes, inside))
            members = inside.members
            if isinstance(thing, list):
                members = tuple(one for one in members if id(one) not in self._idle)
                if len(members) < len(thing):
                    self.with_idle.add(number)
            if isinstance(thing, Table):
                if len(thing):
                    raise UnshareableError("rows were added in setup")
                self.columns[number] = {n: (f, thing[n].dtype) for n, f in thing.fields.items()}
            names = sorted(attributes.keys() - self.left_out(thing))
            pickler.dump((type(thing), inside.data, members, *((n, attributes[n]) for n in names)))
        return file.getvalue()

    def _token(self, thing: Any) -> object:
        if type(thing) in ATOMS:
            return None
        if id(thing) in self._idle:
            raise UnshareableError(f"something refers to the idle {type(thing).__name__}")
        if id(thing) in self.private or isinstance(thing, CONSTANTS):
            return "a setting"
        if is_bare_function(thing):  # each arm's `setup` makes its own lambdas, of the same code
            self.definitions[id(thing)] = thing
            made_of = id(thing.__code__), id(thing.__globals__)
            return f"function {made_of} {thing.__defaults__} {thing.__kwdefaults__}"
        if isinstance(thing, DEFINITIONS):
            self.definitions[id(thing)] = thing
            return f"definition {id(thing)}"
        if isinstance(thing, _WITHOUT_IDENTITY) or is_view(thing):
            return None
        if id(thing) not in self.numbers:
            self.numbers[id(thing)] = len(self.objects)
            self.objects.append(thing)
        return self.numbers[id(thing)]


class ObjectPickler(pickle.Pickler):
    """Keeps a view of an array a view, and a method bound to just the function that it has."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, MethodType):
            return MethodType, (thing.__func__, thing.__self__)
        if is_view(thing):
            offset = thing.ctypes.data - thing.base.ctypes.data
            layout = thing.shape, thing.dtype, offset, thing.strides, thing.flags.writeable
            return _view, (thing.base, *layout)
        return NotImplemented


class _Signer(ObjectPickler):
    def __init__(self, file: io.BytesIO, token: Callable[[Any], object]) -> None:
        super().__init__(file)
        self.fast = True  # or else equal strings would be written by whether they are identical
        self._token = token

    def persistent_id(self, thing: Any) -> object:
        return self._token(thing)


def serial_numbers(thing: object) -> tuple[str, ...]:
    """Mesa 3.5 numbers its events and scenarios across all models."""
    module = type(thing).__module__
    if module.startswith("mesa.time"):
        return ("unique_id",)
    return ("_scenario_id",) if module.startswith("mesa.experimental.scenarios") else ()


def is_users(thing: object) -> bool:
    """Whether it is a class or a function, and not a library's."""
    return isinstance(thing, type | FunctionType) and not is_library(thing.__module__)


def is_library(module: str | None) -> bool:
    return str(module).partition(".")[0] in _LIBRARIES


def is_view(thing: Any) -> bool:
    return is_plain_array(thing) and is_plain_array(thing.base)


def is_bare_function(thing: Any) -> bool:
    """One that can hold no state of a run."""
    if not isinstance(thing, FunctionType):
        return False
    defaults = *(thing.__defaults__ or ()), *(thing.__kwdefaults__ or {}).values()
    return not (thing.__closure__ or vars(thing)) and all(type(one) in ATOMS for one in defaults)


def _view(
    base: Any, shape: Any, dtype: Any, offset: int, strides: Any, writeable: bool
) -> np.ndarray[Any, Any]:
    view = np.ndarray(shape, dtype, base, offset, strides)
    view.flags.writeable = writeable
    return view
