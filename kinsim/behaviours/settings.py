"""Parameters that may differ by year and by region, and their checks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import inf, isnan
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from kinsim.arrays import Ids, Sex, Times
from kinsim.demography.schedules import ByYear
from kinsim.errors import InputError

if TYPE_CHECKING:
    from kinsim.model.family_model import FamilyModel

T = TypeVar("T")

SEXES: tuple[Sex, Sex] = ("female", "male")

Varying: TypeAlias = T | ByYear[T] | Mapping[str, T | ByYear[T]]
"""One value, or one by year, or a mapping from each region's name to either."""


def value_at(setting: Varying[T], year: float, region: str | None) -> T:
    local: Any = setting
    if isinstance(setting, Mapping):
        if region is None or region not in setting:
            raise InputError(f"These values differ by region; choose from: {', '.join(setting)}.")
        local = setting[region]
    value: T = local.at(year) if isinstance(local, ByYear) else local
    return value


def values_for(setting: Varying[float], people: Ids, model: FamilyModel) -> Times:
    """This year's number for each person's region."""
    by_region = np.array([value_at(setting, model.year, name) for name in model.regions or [None]])
    if len(by_region) == 1:
        return float(by_region[0])
    return np.asarray(by_region[model.people.region[people]], dtype=float)


def cases(*settings: Any) -> Iterator[tuple[int, str | None]]:
    """Each (year, region) from which the settings may take another combination of values."""
    regions = {name: None for s in settings if isinstance(s, Mapping) for name in s}
    for region in regions or [None]:
        local = [s.get(region) if isinstance(s, Mapping) else s for s in settings]
        for year in sorted({year for setting in local for year in ByYear.of(setting).years}):
            yield year, region


def every_value(setting: Varying[T]) -> Iterator[T]:
    return (value_at(setting, year, region) for year, region in cases(setting))


def map_values(setting: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(setting, Mapping):
        return {region: map_values(local, change) for region, local in setting.items()}
    return setting.map(change) if isinstance(setting, ByYear) else change(setting)


def of_sex(setting: Any, sex: Sex) -> Any:
    """One sex's part of a setting that may hold `{"female": ..., "male": ...}` at any depth."""
    if isinstance(setting, ByYear):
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
