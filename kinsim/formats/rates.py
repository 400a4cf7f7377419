"""Mortality, fertility, other rates and age distributions from users' files."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Generic, TypeVar

from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.errors import KinsimWarning
from kinsim.formats import by_age, mortality
from kinsim.formats.decoding import fault
from kinsim.formats.layout import Series
from kinsim.formats.rate_table import is_rate_table, read_rate_table
from kinsim.formats.selection import Options, Selection
from kinsim.formats.socsim_rates import Block, choose_block, is_socsim, read_blocks

__all__ = [
    "Reading",
    "read_age_distribution",
    "read_fertility",
    "read_life_table",
    "read_mortality",
    "read_rates",
]

T = TypeVar("T")


@dataclass(frozen=True)
class Reading(Generic[T]):
    """What a file holds for each year, and one line on how it was understood."""

    by_year: ByYear[T]
    description: str


def read_mortality(path: str | PathLike[str], **options: Any) -> Reading[LifeTable]:
    """Life tables from mx, qx, lx, or deaths and exposures."""
    file, given = _request(path, options)
    if is_rate_table(file):
        hazards = _hazards(file, given)
        if not all(one.values[-1] for one in hazards.by_year.values):
            raise fault(file, None, "a last death rate is 0, so some would never die.")
        tables = hazards.by_year.map(lambda one: LifeTable.from_hazard(one, given.sex))
        return Reading(tables, hazards.description)
    if is_socsim(file, given.encoding):
        return _socsim_mortality(file, given)
    return _read(Selection(file, given), mortality.life_table)


def read_life_table(path: str | PathLike[str], **options: Any) -> LifeTable:
    """The one life table that the options choose."""
    file, given = _request(path, options)
    if is_socsim(file, given.encoding):
        return _socsim_mortality(file, given).by_year.values[0]
    chosen = Selection(file, given)
    chosen.require_one_year()
    return _read(chosen, mortality.life_table).by_year.values[0]


def read_fertility(
    path: str | PathLike[str], *, shape_only: bool = False, **options: Any
) -> Reading[AgeSchedule]:
    """Births per woman-year, or with `shape_only` the file's numbers in whatever unit."""
    file, given = _request(path, options)
    if is_rate_table(file):
        return _hazards(file, given)
    if is_socsim(file, given.encoding):
        return _socsim_schedule(file, replace(given, sex=given.sex or "female"), ("birth",))
    return _read(Selection(file, given), partial(by_age.fertility, shape_only=shape_only))


def read_rates(path: str | PathLike[str], **options: Any) -> Reading[AgeSchedule]:
    """Yearly rates by age or duration, as of marriage, divorce or migration."""
    file, given = _request(path, options)
    if is_rate_table(file):
        return _hazards(file, given)
    if is_socsim(file, given.encoding):
        return _socsim_schedule(file, given, ("marriage", "divorce", "transit"))
    return _read(Selection(file, given), by_age.yearly_rates)


def read_age_distribution(path: str | PathLike[str], **options: Any) -> Reading[AgeSchedule]:
    """Counts or shares, as a number per year of age. An open last group is five years wide."""
    file, given = _request(path, options)
    if is_socsim(file, given.encoding):
        raise fault(file, None, "this holds SOCSIM's rates. Give a table of people by age.")
    return _read(Selection(file, given), by_age.age_distribution)


def _request(path: str | PathLike[str], options: dict[str, Any]) -> tuple[Path, Options]:
    file = Path(path).expanduser()
    return file, Options.of(file, options)


def _read(
    chosen: Selection, build: Callable[[Selection, list[Series]], tuple[T, str]]
) -> Reading[T]:
    built = {year: build(chosen, columns) for year, columns in chosen.by_year().items()}
    by_year = ByYear({year: value for year, (value, _) in built.items()})
    return Reading(by_year, chosen.describe(built[min(built)][1]))


def _hazards(file: Path, given: Options) -> Reading[AgeSchedule]:
    for name in ("year", "location", "variant", "sheet", "per", "block", "decimal"):
        if getattr(given, name):
            raise fault(
                file, None, f"`{name}` does not apply to a table of hazards; `column` does."
            )
    found = read_rate_table(file, given.column)
    years = f"{found.years[0]}" + f" to {found.years[-1]}" * (len(found.years) > 1)
    return Reading(
        found, f"hazards per year, {years}" + f", column '{given.column}'" * bool(given.column)
    )


def _socsim_block(file: Path, given: Options, events: tuple[str, ...]) -> tuple[Block, str]:
    for name in ("column", "location", "variant", "sheet", "per"):
        if getattr(given, name):
            raise fault(file, None, f"`{name}` does not apply to a SOCSIM rate file; `block` does.")
    block, *alike = choose_block(
        file, read_blocks(file, given.encoding), events, given.sex, given.block
    )
    others = f" ({len(alike)} more alike)" if alike else ""
    ages = f"to age {block.bounds[-1]:g}"
    return block, f"SOCSIM's monthly rates {ages}, block '{block.name}'{others}"


def _socsim_schedule(file: Path, given: Options, events: tuple[str, ...]) -> Reading[AgeSchedule]:
    block, description = _socsim_block(file, given, events)
    return Reading(ByYear.of(AgeSchedule(block.bounds, [*block.rates, 0])), description)


def _socsim_mortality(file: Path, given: Options) -> Reading[LifeTable]:
    block, description = _socsim_block(file, given, ("death",))
    if block.bounds[-1] < mortality.OLD:
        message = f"the rates stop at age {block.bounds[-1]:g}. Add the older ages."
        raise fault(file, block.lines[-1], message)
    if not block.rates[-1]:
        raise fault(file, block.lines[-1], "the last rate is zero, so some would never die.")
    if block.bounds[-1] < 99:
        text = f"{file}: the rates stop at age {block.bounds[-1]:g}; the last holds from then on."
        warnings.warn(text, KinsimWarning, stacklevel=3)
    table = LifeTable.from_hazard(AgeSchedule(block.bounds[:-1], block.rates), block.sex)
    return Reading(ByYear.of(table), f"{description}; the last rate holds at older ages")
