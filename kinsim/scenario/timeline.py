"""What one arm's layers of settings come to, in each year and region."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from kinsim.behaviours.declarations import Declaration
from kinsim.population.strata import Where, stratum
from kinsim.scenario import schema
from kinsim.scenario.entries import Entry, Layer, Mark
from kinsim.scenario.faults import Faults
from kinsim.scenario.source import KeyPath, dotted

ALWAYS = 0
"""The year that stands for "before any `from`"."""


class _Anew(dict[str, Any]):
    """A table that replaces the one before, where others add to it."""


class Timeline:
    """Each layer holds from its year on, whatever earlier layers say of later years."""

    def __init__(self, layers: Sequence[Layer], faults: Faults) -> None:
        self.layers, self.faults = layers, faults

    def entries(self, path: KeyPath, region: Where = None) -> list[Entry]:
        found = [entry for _, step in self._steps(path, region) for entry in step]
        return found + self._of_status(path, region)

    def years(self, path: KeyPath, region: Where = None) -> list[int]:
        return sorted({ALWAYS, *(year for year, _ in self._steps(path, region))})

    def at(self, path: KeyPath, year: int = ALWAYS, region: Where = None) -> Any:
        """The value or table at `path`, or None."""
        state: Any = {}
        status = stratum(region).status
        for since, step in self._steps(path[:1] if status else path, region):
            if since <= year:
                state = self._merge(state, self._nested(step), (), step)
        table = state.get(path[0]) if status else None
        if isinstance(table, dict) and isinstance(table.get(status), dict):
            own = self._of_status(path[:1], region)
            state = self._merge(state, {path[0]: table[status]}, (), own)
        for part in path:
            state = state.get(part) if isinstance(state, dict) else None
        return None if state is Mark.OFF else state

    def last_set(self, path: KeyPath, year: int = ALWAYS, region: Where = None) -> Entry | None:
        """The setting that has the last word on `path`."""
        found = [entry for entry in self.entries(path, region) if (entry.year or 0) <= year]
        return found[-1] if found else None

    def without(self, path: KeyPath) -> Timeline:
        layers = [tuple(entry for entry in layer if entry.path != path) for layer in self.layers]
        return Timeline(layers, self.faults)

    def _of_status(self, path: KeyPath, where: Where) -> list[Entry]:
        """What `[SECTION.STATUS]` says of `path`, as if the section itself said it."""
        if (status := stratum(where).status) is None:
            return []
        steps = self._steps((path[0], status, *path[1:]), where)
        found = (entry for _, step in steps for entry in step if len(entry.path) > 2)
        return [replace(entry, path=(path[0], *entry.path[2:])) for entry in found]

    def _steps(self, path: KeyPath, region: Where) -> Iterator[tuple[int, list[Entry]]]:
        layers = list(self.layers)
        for place in places_of(region):
            own = (*place, path[0])
            layers += [
                tuple(
                    replace(entry, path=entry.path[len(place) :])
                    for entry in layer
                    if entry.path[: len(own)] == own
                )
                for layer in self.layers
            ]
        for layer in layers:
            by_year: dict[int, list[Entry]] = {}
            for entry in layer:
                if entry.overlaps(path):
                    by_year.setdefault(entry.year or ALWAYS, []).append(entry)
            for year in sorted(by_year):
                yield year, by_year[year]

    def _nested(self, step: list[Entry]) -> dict[str, Any]:
        root: dict[str, Any] = {}
        for entry in step:
            table: Any = root
            for part in entry.path[:-1]:
                table = table.setdefault(part, {}) if isinstance(table, dict) else None
            name, value = entry.path[-1], entry.value
            is_table = value is Mark.ANEW or (isinstance(value, dict) and not value)
            if isinstance(table, dict) and name not in table:
                table[name] = _Anew() if value is Mark.ANEW else {} if is_table else value
            elif not (is_table and isinstance(table, dict) and isinstance(table[name], dict)):
                self.faults.add(entry.place, entry.key, "is set twice; keep one.")
        return root

    def _merge(self, old: Any, new: Any, path: KeyPath, step: list[Entry]) -> Any:
        if not isinstance(new, dict):
            return new
        if path and path[-1] in schema.BY_SEX and isinstance(old, int | float):
            old = {"female": old, "male": old}
        if not isinstance(old, dict) or isinstance(new, _Anew) or self._whole(old, new, path, step):
            old = {}
        declared = _declared(path, step)
        gone = _displaced(old, new, path, declared)
        merged = {key: item for key, item in old.items() if key not in gone}
        for key, item in new.items():
            if item is Mark.OFF and key in merged:
                del merged[key]
            else:  # an "off" with nothing to take away stays, so that its spelling is checked
                merged[key] = self._merge(merged.get(key), item, (*path, key), step)
                if merged[key] is Mark.OFF and item is not Mark.OFF and key in old:
                    del merged[key]  # a policy that has lost its last rule
        rules = declared.rules if declared else ()
        lost_rule = any(new.get(rule) is Mark.OFF for rule in rules)
        if lost_rule and all(merged.get(rule, Mark.OFF) is Mark.OFF for rule in rules):
            return Mark.OFF
        return merged

    def _whole(
        self, old: dict[str, Any], new: dict[str, Any], path: KeyPath, step: list[Entry]
    ) -> bool:
        """Whether `new` is a schedule, which replaces the old one, and not just an option of it."""
        in_plugin = len(path) > 2 and path[0] == "behaviours" and not path[-1].isdigit()
        is_share = len(path) > 2 and path[:2] == ("mortality", "causes")
        if not (in_plugin or is_share or (len(path) > 1 and path[-1] in schema.REPLACED_WHOLE)):
            return False
        groups, before = ({key for key in one if key[:1] in "<0123456789"} for one in (new, old))
        if groups and groups < before:
            entry = next(entry for entry in step if entry.overlaps(path))
            self.faults.add(
                entry.place,
                dotted(entry.typed[:-1]),
                f"replaces a whole schedule, but leaves out '{min(before - groups)}'. "
                "Give every age group, with 0 where that is meant.",
            )
        return bool(groups) or "file" in new


def places_of(where: Where) -> list[KeyPath]:
    """The tables that may override others for a stratum. The later wins."""
    region, group, _ = stratum(where)
    places: list[KeyPath] = [("regions", region)] if region is not None else []
    if group is not None:
        places += [(*place, "groups", group) for place in ((), *places)]
    return places


def _declared(path: KeyPath, step: list[Entry]) -> Declaration | None:
    """The declaration of the table at `path`, which may be one of several by name."""
    depth = len(path) - (path[:1] == ("behaviours",))
    if not 0 < depth <= 2 or path[0] in ("regions", "groups"):
        return None
    return next((entry.declared for entry in step if entry.overlaps(path)), None)


def _displaced(
    old: dict[str, Any], new: dict[str, Any], path: KeyPath, declared: Declaration | None
) -> set[str]:
    """The old keys that are alternatives to the new ones."""
    if declared is None:
        return set()
    ways, given = declared.alternatives, {key for key in new if new[key] is not Mark.OFF}
    chosen = {key for way in ways if given.intersection(declared.choosing_keys(way)) for key in way}
    gone = {key for way in ways for key in way} - chosen if chosen else set()
    kinds, kind = schema.kinds_of(path[0]), new.get("kind")
    if len(path) == 1 and isinstance(kind, str) and kind in kinds and kind != old.get("kind"):
        known = {key for table in kinds.values() for key in table.parameters}
        gone |= known - set(kinds[kind].parameters)
    return gone
