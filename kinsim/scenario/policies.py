"""Policies, flows and plugins' behaviours: one instance for each spell in which nothing changes."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from kinsim.behaviours.policy import Policy
from kinsim.errors import suggest
from kinsim.scenario import schema
from kinsim.scenario.entries import Mark, located
from kinsim.scenario.parameters import schema_of
from kinsim.scenario.plan import Recipe
from kinsim.scenario.plugins import Plugins
from kinsim.scenario.source import Key
from kinsim.scenario.validation import Checker, Spot

_NO_END = 10_000


def built_in(
    checker: Checker, section: str, run: schema.Run | None, regions: Sequence[str] | None
) -> list[Recipe]:
    """`run` and `regions` are None where they have errors of their own."""
    model, recipes = schema.REPEATABLE[section], []
    for path in instances(checker, (section,), model.model_fields):
        _check_regions(checker, path, regions, ["region", "origin", "destination"])
        declined = 1.0
        for spot, start, end, valid in _spells(checker, path, model, run):
            parameters = {key: value for key, value in valid if key not in ("start", "end")}
            if section == "migration":
                parameters.update(parameters.pop("rates") or {})
            if section == "mortality_change" and run:
                # A decline goes on from where the spell before left it.
                parameters["factor"] *= declined
                years = (end or run.end) - max(start or 0, run.start)
                declined *= (1 - parameters["yearly_decline"]) ** years
            recipes.append(Recipe(section, parameters, start, end))
            if section != "migration":
                parameters.update(start=start, end=end)
            with checker.trying(spot):
                recipes[-1].behaviour()
    return recipes


def from_plugins(
    checker: Checker, plugins: Plugins, run: schema.Run | None, regions: Sequence[str] | None
) -> list[Recipe]:
    section, recipes = Spot(("behaviours",)), []
    years = checker.timeline.years(section.path)
    tables = [checker.table(Spot(section.path, year)) or {} for year in years]
    for name in dict.fromkeys(name for table in tables for name in table):
        with checker.trying(section / name):
            plugin: type = plugins.behaviour(name)
            model, paths = schema_of(plugin)
            keys = [field.alias or key for key, field in model.model_fields.items()]
            for path in instances(checker, ("behaviours", name), keys):
                if issubclass(plugin, Policy):
                    _check_regions(checker, path, regions, ["region"])
                for spot, start, end, valid in _spells(checker, path, model, run):
                    parameters = _given(checker, spot, valid, paths)
                    kind = f"behaviours.{plugin.__name__}"
                    recipes.append(Recipe(kind, parameters, start, end, plugin))
                    with checker.trying(spot):
                        recipes[-1].behaviour()
    return recipes


def instances(checker: Checker, path: Key, keys: Collection[str]) -> list[Key]:
    """A section is one table, or several, each under a name."""
    tables = [checker.table(Spot(path, year)) for year in checker.timeline.years(path)]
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
                checker.blame(Spot((*path, key), year), message)
    return [(*path, name) for name in names]


def _misspelt(names: Collection[str], keys: Collection[str]) -> bool:
    return all(suggest(name, keys).endswith("?") for name in names)


def _ever_set(checker: Checker, path: Key) -> bool:
    return any(len(entry.path) > len(path) for entry in checker.timeline.entries(path))


def _spells(
    checker: Checker, path: Key, model: type[schema.Timed], run: schema.Run | None
) -> Iterator[tuple[Spot, int | None, int | None, Any]]:
    """Each spell's place, first year, end and settings."""
    checker.refuse_varying(path, model.fixed)
    first, last = (checker.at(Spot((*path, key))) for key in ("start", "end"))
    first, last = (first if type(first) is int else 0), (last if type(last) is int else _NO_END)
    opens, closes = (run.start, _NO_END if run.follow_up else run.end) if run else (0, _NO_END)
    if last <= first:
        checker.blame(Spot((*path, "end")), f"must be after the start, {first}.")
    before, spells, given = checker.faults.count, 0, False
    for year, following in pairwise([*checker.timeline.years(path), _NO_END]):
        spot = Spot(path, year)
        if (table := checker.table(spot)) is None:
            continue
        given = True
        start, end = max(year, first), min(following, last)
        acts = max(start, opens) < min(end, closes)
        if not acts and following != _NO_END:
            continue  # what it says is checked with the spells that follow
        if (valid := checker.validate(model, spot, table)) is not None and acts:
            spells += 1
            yield spot, start or None, None if end == _NO_END else end, valid
    if given and not spells and checker.faults.count == before and first < last and run:
        key = "end" if last <= opens else "start" if first else None
        checker.blame(
            Spot((*path, key) if key else path, _NO_END),
            f"it would never act in a run from {run.start} to {run.end}. Change its years, or the "
            "run's.",
        )


def _check_regions(
    checker: Checker, path: Key, regions: Sequence[str] | None, keys: Sequence[str]
) -> None:
    for year in checker.timeline.years(path) if regions is not None else ():
        for key in keys:
            name = checker.at(spot := Spot((*path, key), year))
            if isinstance(name, str) and name not in (regions or ()):
                hint = suggest(name, regions) if regions else f"Add [regions.{name}] and others."
                checker.blame(spot, f"there is no region '{name}'. {hint}")


def _given(checker: Checker, spot: Spot, valid: Any, paths: Collection[str]) -> dict[str, Any]:
    """The parameters that were set; the class has its own defaults for the rest."""
    fields = type(valid).model_fields
    given = {
        fields[name].alias: value
        for name, value in valid
        if name in valid.model_fields_set and fields[name].alias
    }
    for key in given.keys() & paths:
        if entry := checker.timeline.blame((*spot.path, key), spot.year):
            given[key] = Path(located(str(given[key]), entry.source.folder))
    return given
