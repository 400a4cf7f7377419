"""What a behaviour's class says of itself. Scenarios, checks and the reference follow from it."""

from __future__ import annotations

import functools
import importlib
import inspect
import pkgutil
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar, dataclass_transform, get_type_hints

from kinsim import behaviours
from kinsim.behaviours.parameters import Parameter, parameter
from kinsim.behaviours.settings import ByGroup, splits, statuses_of
from kinsim.demography.schedules import AgeSchedule
from kinsim.errors import InputError, suggest
from kinsim.model.behaviour import Behaviour
from kinsim.population.strata import Where

C = TypeVar("C", bound=type)
Keys = dict[str, Any]
InputRates = dict[tuple[str, str], Callable[[int, Where], AgeSchedule]]
"""By event and group: the rates in a year and a stratum."""

PROVISIONS = ("deaths", "births", "marriages", "husbands", "divorces")
NEEDS = {
    "births": "Add [fertility].",
    "unmarried births": 'Add [fertility] with of = "all-women".',
    "marriages": 'Add [marriage] with kind = "market".',
    "husbands": 'Add [marriage] with kind = "market" or "at-childbirth".',
    "couples": 'Add [marriage] with kind = "market", or start from married women.',
    "couples at its start": "Start from married women.",
}
"""What a behaviour may need, with the remedy for its lack."""


@dataclass(frozen=True)
class Declaration:
    """The arguments of `declare`, with what the class adds."""

    cls: Any
    key: str = ""
    kind: str = ""
    meaning: str = ""
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    """By their keys in a scenario."""
    needs: Mapping[str, str] = field(default_factory=dict)
    provides: tuple[str, ...] = ()
    rules: tuple[str, ...] = ()
    alternatives: tuple[tuple[str, ...], ...] = ()
    alternatives_give: str = "rates"
    regional: bool = False
    by_status: tuple[str, ...] = ()
    when_off: Keys | None = None
    position: int = 100
    resolve: Callable[[Keys], Keys] | None = None
    carry: Callable[[Keys, Keys, int], Keys] | None = None

    @property
    def label(self) -> str:
        return self.key.replace("_", " ").capitalize()

    @property
    def several(self) -> bool:
        """Whether a scenario may hold several, each under a name and with its own years."""
        return issubclass(self.cls, Behaviour) and not self.regional

    @property
    def fixed(self) -> list[str]:
        """The keys that cannot change over time."""
        return [key for key, one in self.parameters.items() if not one.changes]

    def choosing_keys(self, way: Sequence[str]) -> list[str]:
        """Those that choose an alternative. The rest have defaults, and only qualify it."""
        return [key for key in way if self.parameters[key].default is None]

    def choice_problems(self, given: Collection[str]) -> Iterator[str]:
        """Of the ways to give a thing, exactly one is needed, in full."""
        names = {way: " and ".join(self.choosing_keys(way)) for way in self.alternatives}
        chosen = [way for way in names if any(key in given for key in self.choosing_keys(way))]
        if len(chosen) > 1:
            yield f"has both {names[chosen[0]]} and {names[chosen[1]]}. Keep one."
        elif chosen:
            for key in self.choosing_keys(chosen[0]):
                if key not in given:
                    lack = "is given for one sex only" if "male" in chosen[0] else f"lacks {key}"
                    yield f"{lack}. Add {key}."
            for key in given:
                partners = " or ".join(way[0] for way in names if key in way)
                if partners and key not in chosen[0]:
                    way = names[chosen[0]]
                    yield f"has {key}, which goes with {partners}, not {way}. Leave it out."
        elif names:
            ways = list(names.values())
            choice = (
                f"either {' or '.join(ways)}" if len(ways) == 2 else f"one of: {'; '.join(ways)}"
            )
            yield f"has no {self.alternatives_give}. Give {choice}."


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(parameter, field))
def declare(
    key: str = "",
    *,
    needs: Iterable[str] | Mapping[str, str] = (),
    provides: Iterable[str] = (),
    rules: Sequence[str] = (),
    alternatives: Sequence[Sequence[str]] = (),
    alternatives_give: str = "rates",
    without: Collection[str] = (),
    kind: str = "",
    regional: bool = False,
    by_status: Sequence[str] = (),
    when_off: Keys | None = None,
    position: int = 100,
    resolve: Callable[[Keys], Keys] | None = None,
    carry: Callable[[Keys, Keys, int], Keys] | None = None,
) -> Callable[[C], C]:
    """Makes a behaviour a dataclass whose parameters are checked, and a table of scenarios.

    The first paragraph of its docstring says what it does. It may define `describe()`, which gives
    its settings in words for `kinsim check`, and `input_rates()`, which gives the rates that
    measures hold the realised ones against: a function of a year and a region for each
    `(event, group)`. Needs, provisions, rules and alternatives are inherited.

    Args:
        key: Its table: `[KEY]` for a built-in, and `[behaviours.KEY]` for a plugin.
        needs: Any of "births", "unmarried births", "marriages", "husbands", "couples" and
            "couples at its start". A scenario that lacks one is refused; as a mapping, with your
            own complaint.
        provides: Any of "deaths", "births", "marriages", "divorces", and "husbands" if it seeks
            them in the population.
        rules: Keys of which one must be given. It is off once the last is switched off.
        alternatives: Groups of keys that each give the same thing. Exactly one is needed, and an
            override may choose another.
        alternatives_give: That thing's name, for errors.
        without: Inherited parameters that are not keys of its table.
        kind: Where classes share a table, the value of its key `kind` that chooses this one.
        regional: For a built-in with one instance, whose `Varying` parameters take every change
            by year, region and group. Others may be several, and change through `on_change`.
        by_status: For a regional one, the keys that may differ by marital status.
        when_off: For a regional one, its keys in the years and regions that have none.
        position: Built-in behaviours are called in order of this, and before plugins.
        resolve: Turns one year's keys into the parameters that are saved and used.
        carry: Given a spell's parameters, those of the spell before and its length in years,
            gives the parameters to use.
    """
    if not isinstance(key, str):
        raise InputError("Write @kinsim.declare(), with brackets, above the class.")
    needed = dict(needs) if isinstance(needs, Mapping) else dict.fromkeys(_words(needs), "")

    def decorate(cls: C) -> C:
        base, meaning = declaration_of(cls), (cls.__doc__ or "").strip().split("\n\n")[0]
        _add_checks(cls)
        dataclass(kw_only=True, eq=False)(cls)
        parameters = {one.key: one for one in _parameters(cls, base) if one.key not in without}
        if regional:
            parameters = {
                name: replace(one, changes=one.changes and one.varying)
                for name, one in parameters.items()
            }
        declaration = Declaration(
            cls,
            key,
            kind,
            " ".join(meaning.split()),
            parameters,
            {**base.needs, **needed},
            (*base.provides, *_words(provides)),
            tuple(_words(rules)) or base.rules,
            tuple(tuple(_words(way)) for way in alternatives) or base.alternatives,
            alternatives_give if alternatives else base.alternatives_give,
            regional,
            tuple(by_status) or base.by_status,
            when_off,
            position,
            resolve or base.resolve,
            carry or base.carry,
        )
        _check_words(declaration)
        cls._declaration = declaration  # type: ignore[attr-defined]
        _accept_keys(cls, {p.key: p.attribute for p in parameters.values() if p.key != p.attribute})
        return cls

    return decorate


def declaration_of(cls: type) -> Declaration:
    """Its own, or else that of its nearest declared base class."""
    return getattr(cls, "_declaration", None) or Declaration(cls)


def is_declared(cls: type) -> bool:
    return "_declaration" in vars(cls)


@functools.cache
def built_in() -> tuple[Declaration, ...]:
    """Of every behaviour in this package that has a key, in the order in which they are called."""
    found = []
    for module in pkgutil.iter_modules(behaviours.__path__, f"{behaviours.__name__}."):
        for _, cls in inspect.getmembers(importlib.import_module(module.name), inspect.isclass):
            if cls.__module__ == module.name and is_declared(cls) and declaration_of(cls).key:
                found.append(declaration_of(cls))
    return tuple(sorted(found, key=lambda one: (one.position, one.key, one.kind)))


def provides(among: Iterable[Behaviour], what: str) -> bool:
    """Whether any of these behaviours declares that it provides one of `PROVISIONS`."""
    assert what in PROVISIONS
    return any(what in declaration_of(type(behaviour)).provides for behaviour in among)


def input_rates(among: Iterable[Behaviour]) -> InputRates:
    """The rates that these behaviours were given. Where two have the same, the first counts."""
    rates: InputRates = {}
    for behaviour in among:
        rates = _answer(behaviour, "input_rates", {}) | rates
    return rates


def in_words(behaviour: Behaviour) -> str:
    """How it describes its own settings, if it does."""
    return str(_answer(behaviour, "describe", "")) if is_declared(type(behaviour)) else ""


def check_regions(behaviour: Behaviour) -> None:
    """A parameter that names regions or groups must name the model's; and if split, all of them."""
    model = behaviour.model
    for one in declaration_of(type(behaviour)).parameters.values():
        setting = getattr(behaviour, one.attribute)
        for split in splits(setting, ByGroup):
            for group in split.values:
                model.group_code(group)
            if missing := [group for group in model.groups if group not in split.values]:
                raise InputError(f"{one.key} is given by group, but not for '{missing[0]}'.")
        if one.holds == "group" and isinstance(setting, str):
            model.group_code(setting)
        elif one.holds == "region" and setting is not None:
            model.region_code(setting)
        elif one.varying and isinstance(setting, Mapping):
            if one.sex == "each" and set(setting) == {"female", "male"}:
                continue
            for region in setting:
                model.region_code(region)
            if missing := [region for region in model.regions if region not in setting]:
                raise InputError(f"{one.key} is given by region, but not for '{missing[0]}'.")


def _answer(behaviour: Behaviour, method: str, default: Any) -> Any:
    # A class that is not declared may use the method's name for something else.
    if any(is_declared(cls) and method in vars(cls) for cls in type(behaviour).__mro__):
        return getattr(behaviour, method)()
    return default


def _words(given: Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _parameters(cls: type, base: Declaration) -> Iterator[Parameter]:
    """Its own come first. Types are settled now, as a worker may lack their module."""
    own = inspect.get_annotations(cls)
    for one in sorted(fields(cls), key=lambda one: one.name not in own):
        if one.init and not one.name.startswith("_"):
            owner = next(c for c in cls.__mro__ if one.name in inspect.get_annotations(c))
            inherited = [p for p in base.parameters.values() if p.attribute == one.name]
            if inherited and owner is not cls:
                yield inherited[0]
            else:
                yield Parameter.of_field(one, annotation_of(owner, one.name))


def annotation_of(owner: type, name: str) -> Any:
    # One at a time, since Behaviour's own annotations name classes that are not imported.
    holder = type("Holder", (), {"__annotations__": {name: inspect.get_annotations(owner)[name]}})
    scope = {**vars(owner), **vars(sys.modules.get(owner.__module__, sys))}
    return get_type_hints(holder, {}, scope, include_extras=True)[name]


def _check_words(declaration: Declaration) -> None:
    of_values = [need for one in declaration.parameters.values() for need, _ in one.needs.values()]
    ways = [key for way in declaration.alternatives for key in way]
    for words, known in (
        ([*declaration.needs, *of_values], NEEDS),
        (declaration.provides, PROVISIONS),
        ([*declaration.rules, *ways], declaration.parameters),
    ):
        for word in words:
            if word not in known:
                name = declaration.cls.__name__
                raise InputError(
                    f"{name} declares '{word}', which is unknown. {suggest(word, known)}"
                )


def _add_checks(cls: Any) -> None:
    """In `__post_init__`, which a subclass that is a plain dataclass calls too."""
    then = getattr(cls, "__post_init__", None)

    def __post_init__(self: Any, *init_only: Any) -> None:
        _check(self)
        if then:
            then(self, *init_only)

    cls.__post_init__ = __post_init__


def _check(made: Any) -> None:
    declaration, name = declaration_of(type(made)), type(made).__name__
    given = []
    for one in declaration.parameters.values():
        setting = one.checked(getattr(made, one.attribute))
        if one.key not in declaration.by_status and any(statuses_of(setting)):
            raise InputError(f"{one.key} of {name} cannot differ by marital status.")
        object.__setattr__(made, one.attribute, setting)
        if setting is not None and not (isinstance(setting, str) and setting == one.default):
            given.append(one.key)
    if declaration.rules and not set(given).intersection(declaration.rules):
        raise InputError(f"{name} needs a rule: {' or '.join(declaration.rules)}.")
    for problem in declaration.choice_problems(given):
        raise InputError(f"{name} {problem}")


def _accept_keys(cls: Any, attributes: Mapping[str, str]) -> None:
    """A parameter can be given by its key too."""
    if attributes:
        initialise = cls.__init__

        @functools.wraps(initialise)
        def __init__(self: Any, **given: Any) -> None:
            initialise(self, **{attributes.get(key, key): value for key, value in given.items()})

        cls.__init__ = __init__
