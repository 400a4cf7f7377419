"""What a set of overrides touches."""

from collections.abc import Iterable, Sequence

from kinsim.scenario import schema
from kinsim.scenario.entries import Entry, Layer, Mark
from kinsim.scenario.faults import as_toml
from kinsim.scenario.source import KeyPath, dotted


def ruled(entries: Iterable[Entry]) -> set[KeyPath]:
    """The policies that these give a rule."""
    return {e.path[:-1] for e in entries if e.declared and e.path[-1] in e.declared.rules}


def is_overridden(entries: Iterable[Entry], later: Sequence[Entry]) -> bool:
    """Whether any of `entries` is overridden in all its years."""
    return any(
        same_thing(entry.path, other.path) and (other.year or 0) <= (entry.year or 0)
        for entry in entries
        for other in later
        if other.value != {} and entry.value != {}
    )


def same_thing(one: KeyPath, other: KeyPath) -> bool:
    """Whether one key holds the other, or they are alternatives."""
    if not one or not other or one[0] != other[0]:
        return False
    if one[: len(other)] == other[: len(one)]:
        return True
    if (table := schema.table_of(one[0])) is None:
        return False
    found = [
        {way for way in table.alternatives if key[1] in table.choosing_keys(way)}
        for key in (one, other)
    ]
    return all(found) and found[0] != found[1]


def as_written(layers: Sequence[Layer]) -> list[str]:
    changes = {}
    for entry in (entry for layer in layers for entry in layer if entry.value is not Mark.ANEW):
        value = "off" if entry.value is Mark.OFF else entry.value
        if entry.path[-1] == "file" and isinstance(value, str):
            value = value.removeprefix(entry.source.folder).lstrip("/\\")
        key = dotted(entry.typed[1 if entry.typed[0] == "sweep" else 2 :])
        changes[key] = f"{key} = {as_toml(value, 200)}"
    return list(changes.values())
