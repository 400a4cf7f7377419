"""Parameters that may differ by year, region, group and marital status, and their checks."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from math import inf, isnan
from types import NoneType
from typing import TYPE_CHECKING, Any, Generic, Self, TypeAlias, TypeVar

import numpy as np

from kinsim.arrays import Ids, Sex, Times
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.errors import InputError
from kinsim.population.strata import STATUSES, Status, Where, simplest, stratum

if TYPE_CHECKING:
    from kinsim.model.family_model import FamilyModel

T = TypeVar("T")
V = TypeVar("V", covariant=True)
S = TypeVar("S", bound="Split[Any]")

SEXES: tuple[Sex, Sex] = ("female", "male")


class Split(Generic[V]):
    """A value, or a `ByYear`, for each of some kinds of people."""

    def __init__(self, values: Mapping[Any, Any]) -> None:
        self.values: dict[Any, Any] = dict(values)

    def map(self, change: Callable[[Any], Any]) -> Self:
        changed = copy.copy(self)
        changed.values = {name: change(value) for name, value in self.values.items()}
        return changed

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.values})"


class ByGroup(Split[V]):
    """A parameter's value for each group, from `{"literate": 2.1, "illiterate": 3.4}`."""


class ByStatus(Split[V]):
    """A parameter's value by marital status, from `{"widowed": 1.3, "others": 1}`.

    The statuses are "never-married", "married", "widowed" and "divorced".
    """

    def __init__(self, values: Mapping[str, Any]) -> None:
        for status in values:
            check_choice("A marital status", status, (*STATUSES, "others"))
        if "others" not in values and (missing := [one for one in STATUSES if one not in values]):
            raise InputError(f"ByStatus lacks '{missing[0]}'. Give it, or 'others'.")
        super().__init__({status: values.get(status, values.get("others")) for status in STATUSES})


Varying: TypeAlias = T | ByYear[T] | Split[T] | Mapping[str, T | ByYear[T] | Split[T]]
"""One value, or one by year, group or marital status; or a mapping from regions to those."""

_SPLIT = Split, Mapping
# Asking whether something is a Mapping is slow, so the usual values are told first.
_NEVER_SPLIT: tuple[type[Any], ...] = float, NoneType, ByYear, int, AgeSchedule, LifeTable, str


def value_at(setting: Varying[T], year: float, region: Where) -> T:
    """Where no marital status is named, it is the value of the never married."""
    local: Any = setting
    while not isinstance(local, _NEVER_SPLIT) and isinstance(local, _SPLIT):
        where = stratum(region)
        if isinstance(local, ByStatus):
            local = local.values[where.status or STATUSES[0]]
            continue
        what, parts = ("group", local.values) if isinstance(local, Split) else ("region", local)
        if (name := getattr(where, what)) not in parts:
            raise InputError(f"These values differ by {what}; choose from: {', '.join(parts)}.")
        local = parts[name]
    value: T = local.at(year) if isinstance(local, ByYear) else local
    return value


def values_for(setting: Varying[float], people: Ids, model: FamilyModel) -> Times:
    """This year's number for each person's region and group."""
    numbers = [value_at(setting, model.year, where) for where in model.strata]
    if len(numbers) == 1:
        return float(numbers[0])
    return np.array(numbers, dtype=float)[model.people.stratum(people)]


def splits(setting: Any, kind: type[S]) -> Iterator[S]:
    """The parts of a setting that are of a kind, such as `ByGroup`."""
    if isinstance(setting, kind):
        yield setting
    if isinstance(setting, Split | Mapping):
        for part in setting.values.values() if isinstance(setting, Split) else setting.values():
            yield from splits(part, kind)


def statuses_of(*settings: Any) -> Sequence[Status | None]:
    """Every marital status if any of the settings differs by it, or else just None."""
    split = (one for one in settings if not isinstance(one, _NEVER_SPLIT))
    return STATUSES if any(any(splits(one, ByStatus)) for one in split) else (None,)


def cases(*settings: Any) -> Iterator[tuple[int, Where]]:
    """Each year and stratum from which the settings may take another combination of values."""
    if all(isinstance(one, _NEVER_SPLIT) for one in settings):
        changes = {year for s in settings for year in (s.years if isinstance(s, ByYear) else [0])}
        yield from ((year, None) for year in sorted(changes))
        return
    regions = {name: None for s in settings if isinstance(s, Mapping) for name in s}
    groups = {name: None for s in settings for one in splits(s, ByGroup) for name in one.values}
    for region, group, status in product(
        regions or [None], groups or [None], statuses_of(*settings)
    ):
        years: set[int] = set()
        for local in settings:
            while isinstance(local, Split | Mapping):
                name = status if isinstance(local, ByStatus) else group
                local = local.values.get(name) if isinstance(local, Split) else local.get(region)
            years.update(ByYear.of(local).years)
        for year in sorted(years):
            yield year, simplest(region, group, status)


def every_value(setting: Varying[T]) -> Iterator[T]:
    if isinstance(setting, _NEVER_SPLIT):
        return iter(setting.values if isinstance(setting, ByYear) else [setting])
    return (value_at(setting, year, where) for year, where in cases(setting))


def map_values(setting: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(setting, Split):
        return setting.map(lambda part: map_values(part, change))
    if isinstance(setting, Mapping):
        return {region: map_values(local, change) for region, local in setting.items()}
    return setting.map(change) if isinstance(setting, ByYear) else change(setting)


def of_sex(setting: Any, sex: Sex) -> Any:
    """One sex's part of a setting that may hold `{"female": ..., "male": ...}` at any depth."""
    if isinstance(setting, ByYear | Split):
        return setting.map(lambda value: of_sex(value, sex))
    if not isinstance(setting, Mapping):
        return setting
    if set(setting) == set(SEXES):
        return setting[sex]
    return {region: of_sex(local, sex) for region, local in setting.items()}


def check_kind(name: str, setting: Any, kind: type, *, optional: bool = False) -> None:
    if isinstance(setting, Mapping) and any(str(key)[:1].isdigit() for key in setting):
        raise InputError(
            f"{name} is a mapping, which is read as values by region. For ages use "
            "AgeSchedule.from_groups({...}), and for years ByYear({...})."
        )
    for value in every_value(setting):
        if not isinstance(value, kind) and not (optional and value is None):
            raise InputError(f"{name} must be a {kind.__name__}, not {value!r}.")


def check_range(
    name: str, setting: Any, low: float = 0, high: float = inf, *, varying: bool = True
) -> None:
    """Refuse a number outside [low, high]. None passes, as "not set"."""
    for value in every_value(setting) if varying else [setting]:
        if value is None:
            continue
        number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
        if not number or isnan(value) or value == inf or not low <= value <= high:
            allowed = f"{low:g} or more" if high == inf else f"from {low:g} to {high:g}"
            allowed = f"up to {high:g}" if low == -inf else allowed
            raise InputError(f"{name} must be a number {allowed}, not {value!r}.")


def check_choice(name: str, value: object, choices: Sequence[object]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
