"""Mortality, fertility, marriage and divorce: one behaviour each, for all years and regions."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from math import inf
from typing import Any

from kinsim.demography.schedules import ByYear
from kinsim.errors import InputError
from kinsim.model.behaviour import Behaviour
from kinsim.scenario import schema
from kinsim.scenario.plan import Recipe
from kinsim.scenario.validation import Address, Checker, with_defaults


def recipe_of(checker: Checker, section: str, regions: Sequence[str]) -> Recipe | None:
    if section != "mortality" and not is_given(checker, section, regions):
        return None
    before, kind = checker.faults.count, ""
    if schema.kinds_of(section):
        checker.refuse_varying((section,), ["kind"], regions)
        if not (kind := checker.kind(Address((section,))) or ""):
            return None
    declared = schema.TABLES[section][kind]
    checker.refuse_varying((section,), declared.fixed, regions)
    found: dict[str | None, dict[int, dict[str, Any]]] = {}
    for address in _addresses(checker, section, regions):
        table = checker.table(address)
        if table is None and checker.at(address) is not None:
            continue
        table = declared.when_off if table is None else table
        keys = checker.validate(declared, address, table or {}, ["kind"] * bool(kind))
        if keys is not None:
            with checker.trying(address):
                found.setdefault(address.region, {})[address.year] = with_defaults(declared, keys)
    if checker.faults.count > before or not issubclass(declared.cls, Behaviour):
        return None
    tables = [table for by_year in found.values() for table in by_year.values()]
    with checker.trying(Address((section,))):
        ways = [way[0] for way in declared.alternatives if any(t.get(way[0]) for t in tables)]
        if len(ways) > 1:
            raise InputError(
                f"has {ways[0]} in some years or regions and {ways[1]} in others. Keep to one."
            )
        recipe = Recipe(kind or section, {name: _varying(found, name) for name in tables[0]})
        _ = recipe.prototype
        return recipe
    return None


def is_given(checker: Checker, section: str, regions: Sequence[str]) -> bool:
    return any(checker.at(address) is not None for address in _addresses(checker, section, regions))


def _addresses(checker: Checker, section: str, regions: Sequence[str]) -> list[Address]:
    return [
        Address((section,), year, region)
        for region in _differing(checker, section, regions)
        for year in checker.timeline.years((section,), region)
    ]


def _differing(checker: Checker, section: str, regions: Sequence[str]) -> Sequence[str | None]:
    """Every region if any has rates of its own, or else None for them all."""
    own = (checker.timeline.entries(("regions", region, section)) for region in regions)
    return regions if any(len(entry.path) > 2 for found in own for entry in found) else [None]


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
