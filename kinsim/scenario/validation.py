"""Holding one arm's tables against the schema, and saying what is wrong in the user's terms."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from kinsim.errors import InputError, suggest
from kinsim.scenario import schema, values
from kinsim.scenario.entries import Entry, Mark
from kinsim.scenario.faults import as_toml
from kinsim.scenario.source import Key, dotted
from kinsim.scenario.timeline import ALWAYS, Timeline
from kinsim.scenario.values import Context, Files, Table

T = TypeVar("T", bound=Table)

_WANTED = {
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "list_type": "a list in [ ]",
    "model_type": 'a table, such as { file = "people.csv" }',
    "greater_than_equal": "{ge} or more",
    "greater_than": "above {gt}",
    "less_than_equal": "{le} or less",
    "less_than": "below {lt}",
    "too_short": "a list of at least {min_length}",
    "too_long": "a list of at most {max_length}",
}
_NESTED: dict[str, type[Table]] = {
    "age_gap": values.Gap,
    "people": values.PeopleFile,
    "couples": values.CouplesFile,
}


@dataclass(frozen=True)
class Spot:
    """A table, in one year and region."""

    path: Key
    year: int = ALWAYS
    region: str | None = None

    def __truediv__(self, key: str) -> Spot:
        return Spot((*self.path, key), self.year, self.region)


class Checker:
    def __init__(self, timeline: Timeline, files: Files, name: str) -> None:
        self.timeline, self.faults, self.files, self._name = timeline, timeline.faults, files, name

    def at(self, spot: Spot) -> Any:
        return self.timeline.at(spot.path, spot.year, spot.region)

    def blame(self, spot: Spot, message: str, *, size: bool = False) -> None:
        """Report a key where it was last set."""
        entry = self.timeline.blame(spot.path, spot.year, spot.region)
        if entry is None or len(entry.path) < len(spot.path):
            self.complain(spot, message, size=size)
        else:
            typed = _typed(entry, spot.path)
            self.faults.add(entry.source.place(typed), dotted(typed), message, size=size)

    def complain(self, spot: Spot, message: str, *, size: bool = False) -> None:
        """Report a table as a whole, or a key that it lacks, where the table begins."""
        table = spot.path[: 2 if spot.path[0] in ("behaviours", "regions") else 1]
        found = self.timeline.entries(spot.path) or self.timeline.entries(table)
        place, key = self._name, spot.path
        if found:
            place = found[0].source.place(_typed(found[0], spot.path))
        if found and len(key) > 1 and key[0] == "behaviours":
            key = (key[0], _typed(found[0], table)[-1], *key[2:])
        when = [f"in {spot.region}"] * bool(spot.region) + [f"from {spot.year}"] * bool(spot.year)
        self.faults.add(place, dotted(key), message, when=", ".join(when), size=size)

    @contextmanager
    def trying(self, spot: Spot) -> Iterator[None]:
        """Report an InputError against the table, and go on."""
        try:
            yield
        except InputError as error:
            self.complain(spot, str(error).replace("\n", "\n  "))

    def table(self, spot: Spot) -> dict[str, Any] | None:
        found = self.at(spot)
        if found is not None and not isinstance(found, dict):
            hint = f"Write [{dotted(spot.path)}], with its keys below."
            self.blame(spot, f"must be a table, not {as_toml(found)}. {hint}")
            return None
        return found

    def kind(self, spot: Spot) -> str | None:
        kinds, kind = schema.KINDS[spot.path[0]], self.at(spot / "kind")
        if isinstance(kind, str) and kind in kinds:
            return kind
        if kind is None:
            self.complain(spot / "kind", f"is missing. Choose from: {', '.join(kinds)}.")
        else:
            hint = suggest(str(kind).lower(), kinds)
            self.blame(spot / "kind", f"cannot be {as_toml(kind)}. {hint}")
        known = ["kind", *(key for table in kinds.values() for key in table.model_fields)]
        self.unknown_keys(spot, self.table(spot) or {}, list(dict.fromkeys(known)))
        return None

    def refuse_varying(self, path: Key, keys: Iterable[str], regions: Iterable[str] = ()) -> None:
        for key in keys:
            for entry in self.timeline.entries((*path, key)):
                if entry.year and len(entry.path) > len(path):
                    message = "cannot change with the year. Set it once, without `from`."
                    self.faults.add(entry.place, dotted(_typed(entry, (*path, key))), message)
            for region in regions:
                for entry in self.timeline.entries(("regions", region, *path, key)):
                    if len(entry.path) > len(path) + 2:
                        message = f"cannot differ by region. Set it under [{dotted(path)}]."
                        self.faults.add(entry.place, entry.key, message)

    def unknown_keys(self, spot: Spot, given: Iterable[str], known: Collection[str]) -> set[str]:
        """Report them, and say which keys they seem to stand for."""
        meant: set[str] = set()
        for key in given:
            if key not in known:
                near = get_close_matches(key.lower(), known, n=1)
                hint = _home_of(key, spot.path, known)
                meant.update([] if hint else near)
                choices = suggest(key.lower(), known) if known else "This table takes none."
                self.blame(spot / key, f"is not a key here. {hint or choices}")
        return meant

    def validate(
        self, model: type[T], spot: Spot, table: dict[str, Any], also: Collection[str] = ()
    ) -> T | None:
        """`also` are keys of the table that are dealt with elsewhere."""
        before = self.faults.count
        known = [field.alias or name for name, field in model.model_fields.items()]
        meant = self.unknown_keys(spot, table, [*known, *also])
        given = _without_off({key: value for key, value in table.items() if key in known})
        # A misspelt key may be the one that seems to be missing.
        misspelt = table.keys() - {*known, *also}
        for message in () if misspelt else _choice_problems(model, spot.path, {*given}):
            self.complain(spot, message)
        try:
            valid = model.model_validate(given, context=Context(self.files, given))
        except ValidationError as error:
            for details in error.errors():
                if not (details["type"] == "missing" and details["loc"][0] in meant):
                    self._explain(details, spot)
            return None
        return valid if self.faults.count == before else None

    def _explain(self, error: ErrorDetails, spot: Spot) -> None:
        kind, context, given = error["type"], error.get("ctx", {}), error["input"]
        item = ""
        for part in error["loc"]:
            if isinstance(part, int) or item:
                item += f"item {part + 1} " if isinstance(part, int) else f"{part} "
            else:
                spot /= part
        if kind == "missing":
            return self.complain(spot, f"{item}is missing. Add it.")
        if kind == "extra_forbidden":
            known = _NESTED.get(str(error["loc"][0]), values.File).model_fields
            message = f"is not a key here. {suggest(str(error['loc'][-1]), known)}"
        elif kind == "value_error":
            message = str(context["error"])
        elif kind == "literal_error":
            choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            message = f"cannot be {as_toml(given)}. {suggest(str(given).lower(), choices)}"
        elif kind in _WANTED:
            limits = {name: f"{limit:.10g}" for name, limit in context.items() if _is_number(limit)}
            wanted = _WANTED[kind].format(**limits) if limits else _WANTED[kind]
            message = f"must be {wanted}, not {as_toml(given)}.{_remedy(kind, given, context)}"
        else:
            message = f"{error['msg']}, not {as_toml(given)}."
        return self.blame(spot, item + message)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _remedy(kind: str, given: Any, context: dict[str, Any]) -> str:
    if kind in ("int_type", "float_type", "bool_type") and isinstance(given, str):
        is_bare = given.replace(".", "", 1).isdigit() or given in ("true", "false")
        return " Leave out the quotes." * is_bare
    if kind == "int_type" and isinstance(given, float) and given.is_integer():
        return f" Write {given:.0f}."
    if context.get("le") in (1, 0.99, 0.5) and 1 < given <= 100:
        return f" For {given:g}%, write {given / 100:g}."
    return ""


def _typed(entry: Entry, path: Key) -> Key:
    """The entry's key as it was typed, down to the depth of `path`."""
    typed = entry.typed
    for _ in entry.path[len(path) :]:
        typed = typed[:-2] if typed[-2:-1] == ("from",) else typed
        typed = typed[:-1]
    return typed[:-2] if typed[-2:-1] == ("from",) else typed


def _without_off(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_off(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not Mark.OFF
    }


def _home_of(key: str, path: Key, known: Collection[str]) -> str | None:
    """Where a key belongs, if it is a real one in the wrong place."""
    section = path[0] if path else ""
    if key in values.File.model_fields and (key == "file" or "rates" in known):
        home = next((name for name in schema.SCHEDULES if name in known), None)
        if home:
            option = "" if key == "file" else f", {key} = ..."
            return f'Write {home} = {{ file = "..."{option} }}.'
    kinds = [
        name for name, kind in schema.KINDS.get(section, {}).items() if key in kind.model_fields
    ]
    if kinds:
        return f"It goes with kind = {' or '.join(map(as_toml, kinds))}."
    if path and key in (*schema.Experiment.model_fields, *schema.Run.model_fields):
        return "It belongs at the top of the file, before any [table]."
    if not path and key in ("plugin", "plugins"):
        return "A scenario never runs code. Give the file with --plugin FILE.py."
    if not path:
        tables: dict[str, type[Table]] = {
            "mortality": schema.Mortality,
            "fertility": schema.Fertility,
            **schema.REPEATABLE,
        }
        homes = [name for name, table in tables.items() if key in table.model_fields]
        if homes or key == "size":
            return f"Did you mean '{(homes or ['population'])[0]}.{key}'?"
    return None


def _choice_problems(model: type[Table], path: Key, keys: set[str]) -> Iterator[str]:
    """Of the ways to give a thing, a table needs exactly one, in full."""
    section = path[0] if path else ""
    if (rules := schema.RULES.get(section, ())) and len(rules) > 1 and not keys & {*rules}:
        yield f"would do nothing. Give {' or '.join(rules)}."
    ways = schema.ALTERNATIVES.get(section, ())
    if not ways or not all(way[0] in model.model_fields for way in ways):
        return
    needed = {way: [key for key in way if key not in schema.QUALIFIERS] for way in ways}
    names = {way: " and ".join(needed[way]) for way in ways}
    chosen = [way for way in ways if keys.intersection(needed[way])]
    if not chosen:
        what = {"mortality": "death rates", "population": "ages"}.get(section, "rates")
        yield f"has no {what}. Give one of: {'; '.join(names.values())}."
    elif len(chosen) > 1:
        yield f"has both {names[chosen[0]]} and {names[chosen[1]]}. Keep one."
    else:
        for key in needed[chosen[0]]:
            if key not in keys:
                yield f"is given for one sex only. Add {key}."
        for key in keys & {key for way in ways for key in way} - {*chosen[0]}:
            partners = " or ".join(way[0] for way in ways if key in way)
            yield f"has {key}, which goes with {partners}, not {names[chosen[0]]}. Leave it out."
