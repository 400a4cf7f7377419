"""Settings taken apart: one value each, with its year and the place it was written."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cache, partial
from pathlib import Path
from typing import Any

from kinsim.behaviours.declarations import Declaration
from kinsim.scenario.faults import Faults
from kinsim.scenario.plugins import Plugins, plain_name
from kinsim.scenario.schema import SECTIONS, SEVERAL, table_of, without_place
from kinsim.scenario.source import KeyPath, Source, dotted

_DEEPEST = 12
_YEAR = re.compile(r"[1-9][0-9]{0,3}")


class Mark(Enum):
    OFF = "off"
    """Takes away what was set before."""
    ANEW = "anew"
    """Begins a list of tables, which replaces what was set before."""


@dataclass(frozen=True, eq=False)
class Entry:
    path: KeyPath
    """The key within an arm, without its `from.YEAR`."""
    year: int | None
    value: Any
    typed: KeyPath
    source: Source
    declared: Declaration | None = None
    """Of the table that it is in."""

    @property
    def place(self) -> str:
        return self.source.place(self.typed)

    @property
    def key(self) -> str:
        return dotted(self.typed)

    def overlaps(self, path: KeyPath) -> bool:
        return self.path[: len(path)] == path[: len(self.path)]


Layer = tuple[Entry, ...]
"""Settings made together. A later layer overrides an earlier one."""


def is_off(value: Any) -> bool:
    return value is None or value is False or (isinstance(value, str) and value == "off")


def layer_of(
    settings: Iterable[tuple[KeyPath, Any]],
    source: Source,
    faults: Faults,
    plugins: Plugins,
    skip: int = 0,
) -> Layer:
    """`skip` is how many parts of each key only say where it stands, as in `arms.NAME`."""
    declared_at = cache(partial(_declared, plugins=plugins))

    def entries(typed: KeyPath, value: Any) -> Iterator[Entry]:
        path, years = _without_years(typed[skip:])
        problem = _year_problem(typed[skip:], years, value)
        if problem or len(path) > _DEEPEST:
            faults.add(source.place(typed), dotted(typed), problem or "is nested too deeply.")
            return
        year = int(years[0]) if years else None
        declared = declared_at(path)
        if _is_list_of_tables(path, value):
            yield Entry(path, year, Mark.ANEW, typed, source, declared)
            value = {str(number): table for number, table in enumerate(value, 1)}
        if isinstance(value, dict) and value:
            for name, item in value.items():
                yield from entries((*typed, name), item)
        elif path:
            yield Entry(path, year, _leaf(path, value, source, declared), typed, source, declared)
        elif value != {}:
            faults.add(source.place(typed), dotted(typed), "needs a key after the year.")

    return tuple(entry for typed, value in settings for entry in entries(typed, value))


def _declared(path: KeyPath, plugins: Plugins) -> Declaration | None:
    path = without_place(path)
    if len(path) > 1 and path[0] == "behaviours":
        return plugins.declared(path[1])
    return table_of(path[0]) if path else None


def _without_years(typed: KeyPath) -> tuple[KeyPath, list[str]]:
    path: list[str] = []
    years: list[str] = []
    parts = iter(typed)
    for part in parts:
        if part != "from":
            path.append(plain_name(part) if path == ["behaviours"] else part)
        elif (year := next(parts, None)) is not None:
            years.append(year)
    return tuple(path), years


def _year_problem(typed: KeyPath, years: list[str], value: Any) -> str | None:
    bare = typed[-1:] == ("from",) and not isinstance(value, dict)
    if bare or not all(map(_YEAR.fullmatch, years)):
        other = (
            "A flow has origin and destination." if {"migration", "transition"} & {*typed} else ""
        )
        other = other or ("A policy's first year is its start." if bare else "")
        return f"`from` takes a year and then a key, as in from.1990.tfr = 2. {other}".strip()
    return "has two years; give one `from`." if len(years) > 1 else None


def _is_list_of_tables(path: KeyPath, value: Any) -> bool:
    repeatable = len(path) == 1 and path[0] in SEVERAL
    repeatable |= len(path) == 2 and path[0] == "behaviours"
    return repeatable and isinstance(value, list) and all(isinstance(v, dict) for v in value)


def _leaf(path: KeyPath, value: Any, source: Source, declared: Declaration | None) -> Any:
    # A title or a plugin's parameter may well be the word "off".
    free_text = path == ("title",) or (path[0] == "behaviours" and len(path) > 2)
    if declared and (parameter := declared.parameters.get(path[-1])):
        free_text &= parameter.type is str or "off" in parameter.choices
    is_table = path[0] in SECTIONS and len(path) <= (2 if path[0] == "behaviours" else 1)
    if value is None or (is_off(value) and (is_table if value is False else not free_text)):
        return Mark.OFF
    return _located(path[-1], value, source.folder)


def _located(name: str, value: Any, folder: str) -> Any:
    if isinstance(value, list):
        return [_located("", item, folder) for item in value]
    if isinstance(value, dict):
        return {key: _located(key, item, folder) for key, item in value.items()}
    return located(value, folder) if name == "file" and isinstance(value, str) else value


def located(path: str, folder: str) -> str:
    """A path from its scenario's folder. Windows' separators work everywhere."""
    path = path.replace("\\", "/")
    return str(Path(path).expanduser() if path.startswith("~/") else Path(folder, path))
