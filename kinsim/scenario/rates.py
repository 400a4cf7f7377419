"""Mortality, fertility, marriage and divorce: one behaviour each, for all years and strata."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import inf
from typing import Any

from kinsim.behaviours.declarations import Declaration
from kinsim.behaviours.mortality import solve_model_tables
from kinsim.behaviours.settings import ByGroup, ByStatus
from kinsim.demography.schedules import ByYear
from kinsim.errors import InputError
from kinsim.model.behaviour import Behaviour
from kinsim.population.strata import STATUSES, Status, Where, of_status, simplest, stratum
from kinsim.scenario import schema
from kinsim.scenario.plan import Recipe
from kinsim.scenario.timeline import places_of
from kinsim.scenario.validation import Address, Checker, with_defaults


def recipe_of(checker: Checker, section: str, strata: Sequence[Where]) -> Recipe | None:
    if section != "mortality" and not is_given(checker, section, strata):
        return None
    before, kind = checker.faults.count, ""
    if schema.kinds_of(section):
        checker.refuse_varying((section,), ["kind"], strata)
        if not (kind := checker.kind(Address((section,))) or ""):
            return None
    declared = schema.TABLES[section][kind]
    checker.refuse_varying((section,), declared.fixed, strata)
    found: dict[Where, dict[int, dict[str, Any]]] = {}
    statuses = _statuses(checker, section, declared, strata)
    if checker.faults.count > before and any(statuses):
        return None
    also = ["kind"] * bool(kind) + [*STATUSES] * bool(declared.by_status)
    given: dict[Address, dict[str, Any]] = {}
    for address in _addresses(checker, section, strata, statuses):
        table = checker.table(address)
        if table is None and checker.at(address) is not None:
            continue
        table = declared.when_off if table is None else table
        keys = checker.validate(declared, address, table or {}, also)
        if keys is not None:
            given[address] = keys
    if section == "mortality":
        solve_model_tables(given.values())
    for address, keys in given.items():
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


def is_given(checker: Checker, section: str, strata: Sequence[Where]) -> bool:
    return any(checker.at(address) is not None for address in _addresses(checker, section, strata))


def _addresses(
    checker: Checker, section: str, strata: Sequence[Where], statuses: Sequence[Any] = (None,)
) -> list[Address]:
    return [
        Address((section,), year, of_status(where, status))
        for where in _differing(checker, section, strata)
        for status in statuses
        for year in checker.timeline.years((section,), where)
    ]


def _differing(checker: Checker, section: str, strata: Sequence[Where]) -> list[Where]:
    """The strata, without the distinctions that the section's rates do not make."""
    made = {
        part
        for place in {place for where in strata for place in places_of(where)}
        if any(
            len(entry.path) > len(place) for entry in checker.timeline.entries((*place, section))
        )
        for part in place[::2]
    }
    kept = (
        simplest(region if "regions" in made else None, group if "groups" in made else None)
        for region, group, _ in map(stratum, strata)
    )
    return list(dict.fromkeys(kept)) or [None]


def _statuses(
    checker: Checker, section: str, declared: Declaration, strata: Sequence[Where]
) -> Sequence[Status | None]:
    """Every marital status if any has a table of its own, or else None for them all."""
    found = False
    for address in _addresses(checker, section, strata) if declared.by_status else ():
        table = checker.at(address)
        for status in STATUSES if isinstance(table, dict) else ():
            if status in table and (own := checker.table(address / status)):
                found = True
                for key in own.keys() & declared.parameters.keys() - {*declared.by_status}:
                    message = f"cannot differ by marital status. Set it under [{section}]."
                    checker.refuse_key(address / status / key, message)
                checker.unknown_keys(address / status, own, declared.parameters)
    return STATUSES if found else (None,)


def _varying(found: dict[Where, dict[int, dict[str, Any]]], name: str) -> Any:
    """A parameter in its simplest form: split and by year only where it differs."""
    nested: dict[Any, Any] = {}
    for where, by_year in found.items():
        region, group, status = stratum(where)
        changes = _spliced({year: table[name] for year, table in by_year.items()})
        nested.setdefault(region, {}).setdefault(group, {})[status] = changes

    def simple(parts: Any, kinds: Sequence[Callable[[Any], Any]]) -> Any:
        if not kinds:
            return ByYear(parts) if len(parts) > 1 else next(iter(parts.values()))
        first = next(iter(parts.values()))
        if all(part == first for part in parts.values()):
            return simple(first, kinds[1:])
        return kinds[0]({key: simple(part, kinds[1:]) for key, part in parts.items()})

    return simple(nested, (dict, ByGroup, ByStatus))


def _spliced(periods: dict[int, Any]) -> dict[int, Any]:
    """The years of change, where a period's value may itself be by year, as from a file."""
    changes: dict[int, Any] = {}
    latest = None
    for first, last in pairwise([*periods, inf]):
        own = periods[int(first)]
        years = [(int(first), own)]
        if isinstance(own, ByYear):
            later = (year for year in own.years if first < year < last)
            years = [(year, own.at(year)) for year in (int(first), *later)]
        for year, value in years:
            if not changes or value != latest:
                changes[year] = latest = value
    return changes
