"""Policies, flows and plugins' behaviours: a recipe for each spell in which nothing changes."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from kinsim.behaviours.declarations import Declaration, is_declared
from kinsim.behaviours.parameters import options_of
from kinsim.errors import suggest
from kinsim.model.programmes import is_same
from kinsim.scenario import schema
from kinsim.scenario.entries import Mark, located
from kinsim.scenario.parameters import timed_table
from kinsim.scenario.plan import Recipe
from kinsim.scenario.plugins import Plugins
from kinsim.scenario.source import KeyPath
from kinsim.scenario.validation import Address, Checker, with_defaults

_NO_END = schema.LAST_YEAR + 1


def timed_tables(checker: Checker, plugins: Plugins) -> list[tuple[KeyPath, Declaration]]:
    """Each that the arm has in some year, in the order in which behaviours are called."""
    sections: dict[KeyPath, Declaration] = {
        (key,): timed_table(one.cls) for key, one in schema.SEVERAL.items()
    }
    own = Address(("behaviours",))
    tables = [checker.table(Address(own.path, y)) or {} for y in checker.timeline.years(own.path)]
    for name in dict.fromkeys(name for table in tables for name in table):
        with checker.trying(own / name):
            plugin: type = plugins.behaviour(name)
            sections["behaviours", name] = timed_table(plugin)
    return [
        (path, table)
        for section, table in sections.items()
        for path in _instances(checker, section, table.parameters)
        if any(checker.at(Address(path, year)) is not None for year in checker.timeline.years(path))
    ]


def recipes_of(
    checker: Checker,
    path: KeyPath,
    table: Declaration,
    run: schema.Run | None,
    regions: Sequence[str] | None,
    groups: Sequence[str],
) -> list[Recipe]:
    """`run` and `regions` are None where they have errors of their own."""
    plugin = table.cls if path[0] == "behaviours" else None
    kind = f"behaviours.{plugin.__name__}" if plugin else table.key
    name = "".join(path[2 if plugin else 1 :])
    if regions is not None:
        _check_names(checker, path, table, "region", regions)
    _check_names(checker, path, table, "group", groups)
    recipes: list[Recipe] = []
    given_before: dict[str, Any] = {}
    for address, start, end, keys in _spells(checker, path, table, run):
        with checker.trying(address):
            keys = _with_paths(checker, address, table, keys)
            if is_declared(table.cls):  # any other class fills in its own defaults
                keys = with_defaults(table, keys)
            keys = {key: value for key, value in keys.items() if key not in ("start", "end")}
            if recipes and recipes[-1].end == start and _are_same(keys, given_before):
                recipes[-1] = replace(recipes[-1], end=end)
                continue
            given_before = keys
            if table.carry and run:
                for before in recipes:
                    years = (before.end or run.end) - max(before.start or 0, run.start)
                    keys = table.carry(keys, before.parameters, years)
            recipes.append(Recipe(kind, keys, start, end, plugin, name))
            recipes[-1].behaviour()
    return recipes


def _are_same(keys: dict[str, Any], others: dict[str, Any]) -> bool:
    return keys.keys() == others.keys() and all(is_same(keys[key], others[key]) for key in keys)


def _instances(checker: Checker, path: KeyPath, keys: Collection[str]) -> list[KeyPath]:
    """A section is one table, or several, each under a name."""
    tables = [checker.table(Address(path, year)) for year in checker.timeline.years(path)]
    pairs = [pair for table in tables for pair in (table or {}).items()]
    names = {key: None for key, value in pairs if isinstance(value, dict) and key not in keys}
    loose = [key for key, value in pairs if key not in names and value is not Mark.OFF]
    if not names or (any(key in keys for key in loose) and _misspelt(names, keys)):
        emptied = any(len(entry.path) > len(path) + 1 for entry in checker.timeline.entries(path))
        return [path] if pairs or not emptied else []
    for year, table in zip(checker.timeline.years(path), tables, strict=True):
        for key in (table or {}).keys() - names.keys():
            if key in keys or key in loose or not _ever_set(checker, (*path, key)):
                example = f"{next(iter(names))}.{key}" if key in keys else next(iter(names))
                message = f"there are several, so name one of {', '.join(names)}, as in {example}."
                checker.refuse_key(Address((*path, key), year), message)
    return [(*path, name) for name in names]


def _misspelt(names: Collection[str], keys: Collection[str]) -> bool:
    return all(suggest(name, keys).endswith("?") for name in names)


def _ever_set(checker: Checker, path: KeyPath) -> bool:
    return any(len(entry.path) > len(path) for entry in checker.timeline.entries(path))


def _spells(
    checker: Checker, path: KeyPath, declared: Declaration, run: schema.Run | None
) -> Iterator[tuple[Address, int | None, int | None, dict[str, Any]]]:
    """Each spell's place, first year, end and settings."""
    checker.refuse_varying(path, declared.fixed)
    first, last = (checker.at(Address((*path, key))) for key in ("start", "end"))
    first, last = (first if type(first) is int else 0), (last if type(last) is int else _NO_END)
    opens, closes = (run.start, _NO_END if run.follow_up else run.end) if run else (0, _NO_END)
    if run and (declared.cls.acts_in_burn_in or declared.cls.acts_in_history):
        opens -= run.burn_in
    if last <= first:
        checker.refuse_key(Address((*path, "end")), f"must be after the start, {first}.")
    before, spells, given = checker.faults.count, 0, False
    for year, following in pairwise([*checker.timeline.years(path), _NO_END]):
        address = Address(path, year)
        if (table := checker.table(address)) is None:
            continue
        given = True
        start, end = max(year, first), min(following, last)
        acts = max(start, opens) < min(end, closes)
        if not acts and following != _NO_END:
            continue  # what it says is checked with the spells that follow
        if (valid := checker.validate(declared, address, table)) is not None and acts:
            spells += 1
            yield address, start or None, None if end == _NO_END else end, valid
    if given and not spells and checker.faults.count == before and first < last and run:
        key = "end" if last <= opens else "start" if first else None
        checker.refuse_key(
            Address((*path, key) if key else path, _NO_END),
            f"it would never act in a run from {run.start} to {run.end}. Change its years, or the "
            "run's.",
        )


def _check_names(
    checker: Checker, path: KeyPath, table: Declaration, what: str, names: Sequence[str]
) -> None:
    keys = [key for key, one in table.parameters.items() if one.holds == what]
    for year in checker.timeline.years(path):
        for key in keys:
            name = checker.at(address := Address((*path, key), year))
            if isinstance(name, str) and name not in names:
                hint = suggest(name, names) if names else f"Add [{what}s.{name}] and others."
                checker.refuse_key(address, f"there is no {what} '{name}'. {hint}")


def _with_paths(
    checker: Checker, address: Address, table: Declaration, keys: dict[str, Any]
) -> dict[str, Any]:
    """A path starts at the folder of the file that gave it."""
    paths = {}
    for key, value in keys.items():
        entry = checker.timeline.last_set((*address.path, key), address.year)
        if entry and Path in options_of(table.parameters[key].type):
            paths[key] = Path(located(str(value), entry.source.folder))
    return keys | paths
