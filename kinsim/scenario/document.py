"""A scenario and the settings made beside it, folded into the keys of a single file."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from kinsim.scenario import schema
from kinsim.scenario.entries import located
from kinsim.scenario.overrides import same_thing
from kinsim.scenario.source import KeyPath, Source

Document: TypeAlias = dict[str, Any]


def folded(sources: Sequence[Source], only: str | None = None) -> Document:
    """All their keys, or those of one table. Paths are from the first source's folder."""
    document: Document = {}
    for source in sources:
        settings = [pair for pair in source.settings if only in (None, pair[0][0])]
        for path, given in settings:
            value = moved({path[0]: _nested(path[1:], given)}, source.folder, sources[0].folder)
            if source is sources[0]:
                _merge(document, value)
            else:
                for leaf in _leaves((), value):
                    _override(document, *leaf)
    return document


def get(document: Document, path: KeyPath) -> Any:
    found: Any = document
    for part in path:
        found = _within(found, part)
    return found


def put(document: Document, path: KeyPath, value: Any) -> None:
    """Set a key as an editor would: its alternatives go, and its changes in later years stay."""
    table: Any = document
    for depth, part in enumerate(path):
        if isinstance(table, dict):
            for rival in [key for key in table if _rivals((*path[:depth], key), path[: depth + 1])]:
                del table[rival]
        inner = _within(table, part)
        if depth == len(path) - 1:
            inner = value
        elif part in schema.BY_SEX and isinstance(inner, int | float):
            inner = {"female": inner, "male": inner}
        elif not isinstance(inner, dict) and _within(inner, path[depth + 1]) is None:
            inner = {}
        table[int(part) - 1 if isinstance(table, list) else part] = inner
        table = inner


def moved(document: Document, origin: str, destination: str) -> Document:
    """A copy whose paths, which were from the folder `origin`, are from `destination`."""

    def path_from_there(path: str) -> str:
        if origin == destination or Path(path).is_absolute() or path.startswith("~"):
            return path
        file = Path(located(path, origin))
        file = file.parent.resolve() / file.name
        try:
            return Path(os.path.relpath(file, os.path.realpath(destination))).as_posix()
        except ValueError:  # on another drive
            return file.as_posix()

    return with_paths(document, path_from_there)


def with_paths(document: Document, change: Callable[[str], str]) -> Document:
    """A copy, with each file's path changed."""

    def copied(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: copied(name, item) for name, item in value.items()}
        if isinstance(value, list):
            return [copied(key, item) for item in value]
        is_path = isinstance(value, str) and key.rpartition(".")[2] == "file"
        return change(value) if is_path else value

    return {key: copied(key, value) for key, value in document.items()}


def _nested(path: KeyPath, value: Any) -> Any:
    return {path[0]: _nested(path[1:], value)} if path else value


def _merge(table: Document, more: Document) -> None:
    for key, value in more.items():
        if isinstance(value, dict) and isinstance(table.get(key), dict):
            _merge(table[key], value)
        else:
            table[key] = value


def _within(holder: Any, part: str) -> Any:
    """The tables of a list, as in [[sterilisation]], go by their numbers from 1."""
    if isinstance(holder, list) and all(isinstance(item, dict) for item in holder):
        holder = {str(number): item for number, item in enumerate(holder, 1)}
    return holder.get(part) if isinstance(holder, dict) else None


def _leaves(path: KeyPath, value: Any) -> Iterator[tuple[KeyPath, Any]]:
    """A schedule is one value, which replaces another whole."""
    if isinstance(value, dict) and value:
        is_schedule = "file" in value or any(key[:1] in "<0123456789" for key in value)
        if not (is_schedule and len(path) > 1 and path[-1] in schema.REPLACED_WHOLE):
            for key, item in value.items():
                yield from _leaves((*path, key), item)
            return
    yield path, value


def _override(document: Document, path: KeyPath, value: Any) -> None:
    """A later source holds from its year on, whatever earlier ones say of later years."""
    key, year = _without_year(path)
    if value == {} and isinstance(get(document, path), dict):
        return
    for other, _ in list(_leaves((), document)):
        other_key, other_year = _without_year(other)
        if other_year > year and (other_key[: len(key)] == key or _rivals(other_key, key)):
            _remove(document, other)
    is_off = value is None or (isinstance(value, str) and value == "off")
    if is_off and (path[0] in ("sweep", "calibrate") or (path[0] == "arms" and len(path) < 3)):
        _remove(document, path)
        return
    if path[0] == "arms" and "arms" not in document and len(path) > 2:
        document["arms"] = {"base": {}}
    put(document, path, "off" if is_off else value)


def _remove(document: Document, path: KeyPath) -> None:
    """With the tables of years that it leaves empty."""
    if isinstance(table := get(document, path[:-1]), dict):
        table.pop(path[-1], None)
        if not table and "from" in path[:-1]:
            _remove(document, path[:-1])


def _without_year(path: KeyPath) -> tuple[KeyPath, int]:
    if "from" not in path:
        return path, 0
    place = path.index("from")
    year = "".join(path[place + 1 : place + 2])
    return path[:place] + path[place + 2 :], int(year) if year.isdecimal() else 0


def _rivals(one: KeyPath, other: KeyPath) -> bool:
    """Whether they are two ways to give one thing, as `mortality.e0` and `mortality.level` are."""
    if one[0] == "arms" and one[:2] == other[:2]:
        one, other = one[2:], other[2:]
    one, other = (schema.without_place(_without_year(path)[0]) for path in (one, other))
    return min(len(one), len(other)) > 1 and one[1] != other[1] and same_thing(one, other)
