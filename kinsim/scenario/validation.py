"""Holding one arm's tables against the schema, and saying what is wrong in the user's terms."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from kinsim.behaviours.declarations import Declaration
from kinsim.errors import InputError, suggest
from kinsim.population.strata import Where
from kinsim.scenario import schema, values
from kinsim.scenario.entries import Entry, Mark
from kinsim.scenario.faults import as_toml
from kinsim.scenario.parameters import reader_of
from kinsim.scenario.source import KeyPath, dotted
from kinsim.scenario.timeline import ALWAYS, Timeline, places_of
from kinsim.scenario.values import Context, Files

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


@dataclass(frozen=True)
class Address:
    """A key or a table, in one year and stratum."""

    path: KeyPath
    year: int = ALWAYS
    region: Where = None

    def __truediv__(self, key: str) -> Address:
        return Address((*self.path, key), self.year, self.region)


class Checker:
    def __init__(self, timeline: Timeline, files: Files, name: str) -> None:
        self.timeline, self.faults, self.files, self._name = timeline, timeline.faults, files, name

    def at(self, address: Address) -> Any:
        return self.timeline.at(address.path, address.year, address.region)

    def refuse_key(self, address: Address, message: str, *, size: bool = False) -> None:
        """Report a key where it was last set."""
        entry = self.timeline.last_set(address.path, address.year, address.region)
        if entry is None or len(entry.path) < len(address.path):
            self.refuse_table(address, message, size=size)
        else:
            typed = _typed(entry, address.path)
            self.faults.add(entry.source.place(typed), dotted(typed), message, size=size)

    def refuse_table(self, address: Address, message: str, *, size: bool = False) -> None:
        """Report a table as a whole, or a key that it lacks, where the table begins."""
        table = address.path[: 2 if address.path[0] in ("behaviours", "regions", "groups") else 1]
        found = self.timeline.entries(address.path) or self.timeline.entries(table)
        place, key = self._name, address.path
        if found:
            place = found[0].source.place(_typed(found[0], address.path))
        if found and len(key) > 1 and key[0] == "behaviours":
            key = (key[0], _typed(found[0], table)[-1], *key[2:])
        when = [f"in {address.region}"] * bool(address.region) + [f"from {address.year}"] * bool(
            address.year
        )
        self.faults.add(place, dotted(key), message, when=", ".join(when), size=size)

    @contextmanager
    def trying(self, address: Address) -> Iterator[None]:
        """Report an InputError against the table, and go on."""
        try:
            yield
        except InputError as error:
            self.refuse_table(address, str(error).replace("\n", "\n  "))

    def table(self, address: Address) -> dict[str, Any] | None:
        found = self.at(address)
        if found is not None and not isinstance(found, dict):
            hint = f"Write [{dotted(address.path)}], with its keys below."
            self.refuse_key(address, f"must be a table, not {as_toml(found)}. {hint}")
            return None
        return found

    def kind(self, address: Address) -> str | None:
        kinds, kind = schema.kinds_of(address.path[0]), self.at(address / "kind")
        if isinstance(kind, str) and kind in kinds:
            return kind
        if kind is None:
            self.refuse_table(address / "kind", f"is missing. Choose from: {', '.join(kinds)}.")
        else:
            hint = suggest(str(kind).lower(), kinds)
            self.refuse_key(address / "kind", f"cannot be {as_toml(kind)}. {hint}")
        known = ["kind", *(key for table in kinds.values() for key in table.parameters)]
        self.unknown_keys(address, self.table(address) or {}, list(dict.fromkeys(known)))
        return None

    def refuse_varying(
        self, path: KeyPath, keys: Iterable[str], regions: Iterable[Where] = ()
    ) -> None:
        for key in keys:
            for entry in self.timeline.entries((*path, key)):
                if entry.year and len(entry.path) > len(path):
                    message = "cannot change with the year. Set it once, without `from`."
                    self.faults.add(entry.place, dotted(_typed(entry, (*path, key))), message)
            for place in dict.fromkeys(place for one in regions for place in places_of(one)):
                for entry in self.timeline.entries((*place, *path, key)):
                    if len(entry.path) > len(path) + len(place):
                        what = place[-2].removesuffix("s")
                        message = f"cannot differ by {what}. Set it under [{dotted(path)}]."
                        self.faults.add(entry.place, entry.key, message)

    def unknown_keys(
        self, address: Address, given: Iterable[str], known: Collection[str]
    ) -> set[str]:
        """Report them, and say which keys they seem to stand for."""
        meant: set[str] = set()
        for key in given:
            if key not in known:
                near = get_close_matches(key.lower(), known, n=1)
                hint = _home_of(key, address.path, known)
                meant.update([] if hint else near)
                choices = suggest(key.lower(), known) if known else "This table takes none."
                self.refuse_key(address / key, f"is not a key here. {hint or choices}")
        return meant

    def validate(
        self,
        declared: Declaration,
        address: Address,
        table: dict[str, Any],
        also: Collection[str] = (),
    ) -> dict[str, Any] | None:
        """The keys that are given, as read. `also` are keys that are dealt with elsewhere."""
        before, known = self.faults.count, [*declared.parameters, *also]
        meant = self.unknown_keys(address, table, known)
        given = _without_off({key: table[key] for key in table if key in declared.parameters})
        # A misspelt key may be the one that seems to be missing.
        if not table.keys() - known:
            rules = declared.rules
            if len(rules) > 1 and not given.keys() & rules:
                self.refuse_table(address, f"would do nothing. Give {' or '.join(rules)}.")
            for message in declared.choice_problems(given):
                self.refuse_table(address, message)
        read: dict[str, Any] = {}
        context = Context(self.files, given)
        for key, parameter in declared.parameters.items():
            if key in given:
                try:
                    reader = reader_of(declared.cls, key)
                    read |= reader.validate_python({key: given[key]}, context=context)
                except ValidationError as error:
                    for details in error.errors():
                        self._explain(details, address, declared)
            elif parameter.required and key not in meant:
                self.refuse_table(address / key, "is missing. Add it.")
        return {key: read[key] for key in given} if self.faults.count == before else None

    def _explain(self, error: ErrorDetails, address: Address, declared: Declaration) -> None:
        parameter = declared.parameters[str(error["loc"][0])]
        kind, context, given = error["type"], error.get("ctx", {}), error["input"]
        item = ""
        for part in error["loc"]:
            if isinstance(part, int) or item:
                item += f"item {part + 1} " if isinstance(part, int) else f"{part} "
            else:
                address /= part
        if kind == "missing":
            return self.refuse_table(address, f"{item}is missing. Add it.")
        if kind == "extra_forbidden":
            known = values.options_table(parameter).model_fields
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
            message += f" {parameter.hint}" if parameter.hint and "_than" in kind else ""
        else:
            message = f"{error['msg']}, not {as_toml(given)}."
        return self.refuse_key(address, item + message)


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


def _typed(entry: Entry, path: KeyPath) -> KeyPath:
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


def _home_of(key: str, path: KeyPath, known: Collection[str]) -> str | None:
    """Where a key belongs, if it is a real one in the wrong place."""
    section = path[0] if path else ""
    if key in values.File.model_fields and (key == "file" or "rates" in known):
        home = next((name for name in known if name in schema.SCHEDULES), None)
        if home:
            option = "" if key == "file" else f", {key} = ..."
            return f'Write {home} = {{ file = "..."{option} }}.'
    kinds = [name for name, kind in schema.kinds_of(section).items() if key in kind.parameters]
    if kinds:
        return f"It goes with kind = {' or '.join(map(as_toml, kinds))}."
    if path and key in (*schema.EXPERIMENT.parameters, *schema.RUN.parameters, "country"):
        return "It belongs at the top of the file, before any [table]."
    if not path and key in ("plugin", "plugins"):
        return "A scenario never runs code. Give the file with --plugin FILE.py."
    if not path:
        for home in *schema.REGIONAL, *schema.TABLES:
            if any(key in table.parameters for table in schema.TABLES[home].values()):
                return (
                    f"Did you mean '{home}.{key}'?" if home not in ("regions", "groups") else None
                )
    return None


def with_defaults(declared: Declaration, keys: dict[str, Any]) -> dict[str, Any]:
    """The parameters of a declared class, from the keys that are given."""
    keys = {key: one.default for key, one in declared.parameters.items()} | keys
    return declared.resolve(keys) if declared.resolve else keys
