"""Mortality, fertility, marriage and divorce: one behaviour each, for all years and regions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import inf
from typing import Any

from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import ByYear
from kinsim.scenario import schema
from kinsim.scenario.plan import Recipe
from kinsim.scenario.stable_start import NEVER
from kinsim.scenario.validation import Checker, Spot
from kinsim.scenario.values import SEXES, Table


def mortality(checker: Checker, regions: Sequence[str]) -> Recipe | None:
    return _recipe(checker, regions, "mortality", "mortality", schema.Mortality, _life_tables)


def fertility(checker: Checker, regions: Sequence[str]) -> Recipe | None:
    if not is_given(checker, "fertility", regions):
        return None
    return _recipe(checker, regions, "fertility", "fertility", schema.Fertility, _birth_rates)


def marriage(checker: Checker, regions: Sequence[str]) -> Recipe | None:
    checker.refuse_varying(("marriage",), ["kind"], regions)
    if not is_given(checker, "marriage", regions):
        return None
    if (kind := checker.kind(Spot(("marriage",)))) is None:
        return None
    return _recipe(checker, regions, "marriage", kind, schema.KINDS["marriage"][kind], dict)


def divorce(checker: Checker, regions: Sequence[str]) -> Recipe | None:
    if not is_given(checker, "divorce", regions):
        return None
    return _recipe(checker, regions, "divorce", "divorce", schema.Divorce, dict)


def is_given(checker: Checker, section: str, regions: Sequence[str]) -> bool:
    return any(checker.at(spot) is not None for spot in _spots(checker, section, regions))


def _spots(checker: Checker, section: str, regions: Sequence[str]) -> list[Spot]:
    return [
        Spot((section,), year, region)
        for region in _differing(checker, section, regions)
        for year in checker.timeline.years((section,), region)
    ]


def _differing(checker: Checker, section: str, regions: Sequence[str]) -> Sequence[str | None]:
    """Every region if any has rates of its own, or else None for them all."""
    own = (checker.timeline.entries(("regions", region, section)) for region in regions)
    return regions if any(len(entry.path) > 2 for found in own for entry in found) else [None]


def _recipe(
    checker: Checker,
    regions: Sequence[str],
    section: str,
    kind: str,
    model: type[Table],
    parameters_of: Callable[[Any], dict[str, Any]],
) -> Recipe | None:
    before = checker.faults.count
    checker.refuse_varying((section,), model.fixed, regions)
    found: dict[str | None, dict[int, dict[str, Any]]] = {}
    for spot in _spots(checker, section, regions):
        table = checker.table(spot)
        if table is None and checker.at(spot) is not None:
            continue
        if table is None and section == "divorce":
            table = {"rates": NEVER}
        also = ["kind"] if section == "marriage" else []
        if (valid := checker.validate(model, spot, table or {}, also)) is not None:
            with checker.trying(spot):
                found.setdefault(spot.region, {})[spot.year] = parameters_of(valid)
    if checker.faults.count > before or kind == "none":
        return None
    tables = [table for by_year in found.values() for table in by_year.values()]
    parameters = {name: _varying(found, name) for name in tables[0]}
    with checker.trying(Spot((section,))):
        if section == "fertility" and len({table["rates"] is None for table in tables}) > 1:
            message = "has rates in some years or regions and by_parity in others. Keep to one."
            checker.complain(Spot((section,)), message)
            return None
        recipe = Recipe(kind, parameters)
        _ = recipe.prototype
        return recipe
    return None


def _life_tables(given: schema.Mortality) -> dict[str, Any]:
    def table(sex: str) -> Any:
        if given.imr is not None:
            return LifeTable.from_imr(given.imr[sex], region=given.region, sex=sex)
        if given.e0 is not None:
            return LifeTable.coale_demeny(given.model, e0=given.e0[sex], sex=sex)
        if given.level is not None:
            return LifeTable.coale_demeny(given.model, level=given.level[sex], sex=sex)
        return given.rates[sex] if given.rates else getattr(given, sex)

    return {sex: ByYear.of(table(sex)).map(lambda one: one.scaled(given.scale)) for sex in SEXES}


def _birth_rates(given: schema.Fertility) -> dict[str, Any]:
    parameters = dict(given)
    if given.by_parity:
        parities = [ByYear.of(rates) for rates in given.by_parity]
        years = {year for rates in parities for year in rates.years}
        parameters["by_parity"] = ByYear({y: tuple(one.at(y) for one in parities) for y in years})
    return parameters


def _varying(found: dict[str | None, dict[int, dict[str, Any]]], name: str) -> Any:
    """A parameter in its simplest form: by region and by year only where it differs."""
    by_region = {
        region: _spliced({year: table[name] for year, table in by_year.items()})
        for region, by_year in found.items()
    }
    simple = {
        region: ByYear(changes) if len(changes) > 1 else next(iter(changes.values()))
        for region, changes in by_region.items()
    }
    first = next(iter(by_region))
    return simple[first] if all(one == by_region[first] for one in by_region.values()) else simple


def _spliced(periods: dict[int, Any]) -> dict[int, Any]:
    """The years of change, where a period's value may itself be by year, as from a file."""
    changes: dict[int, Any] = {}
    for first, last in pairwise([*periods, inf]):
        own = ByYear.of(periods[int(first)])
        for year in (int(first), *(year for year in own.years if first < year < last)):
            if not changes or own.at(year) != next(reversed(changes.values())):
                changes[year] = own.at(year)
    return changes
