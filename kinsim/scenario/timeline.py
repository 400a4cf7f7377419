"""What one arm's layers of settings come to, in each year and region."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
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


@dataclass
class _History:
    """What the layers say of one path in one stratum."""

    layers: list[tuple[list[int], list[list[Entry]]]]
    """Of each that says anything: its years in order, and the entries of each year."""
    states: dict[tuple[int, ...], list[Any]] = field(default_factory=dict)
    """By the steps taken in each earlier layer: the state after 0, 1, 2... steps of the next."""

    @cached_property
    def entries(self) -> list[Entry]:
        return [entry for _, steps in self.layers for step in steps for entry in step]


class Timeline:
    """Each layer holds from its year on, whatever earlier layers say of later years."""

    def __init__(self, layers: Sequence[Layer], faults: Faults) -> None:
        self.layers, self.faults = layers, faults
        self._histories: dict[tuple[KeyPath, Where], _History] = {}
        self._paths = {entry.path: entry for layer in layers for entry in layer}

    def entries(self, path: KeyPath, region: Where = None) -> list[Entry]:
        return self._history(path, region).entries + self._of_status(path, region)

    def years(self, path: KeyPath, region: Where = None) -> list[int]:
        layers = self._history(path, region).layers
        return sorted({ALWAYS, *(year for years, _ in layers for year in years)})

    def at(self, path: KeyPath, year: int = ALWAYS, region: Where = None) -> Any:
        """The value or table at `path`, or None. Years share their tables, so change none."""
        status = stratum(region).status
        state = self._state(self._history(path[:1] if status else path, region), year)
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
        entries = self._history((path[0], status, *path[1:]), where).entries
        found = (entry for entry in entries if len(entry.path) > 2)
        return [replace(entry, path=(path[0], *entry.path[2:])) for entry in found]

    def _state(self, history: _History, year: int) -> Any:
        state: Any = {}
        taken: tuple[int, ...] = ()
        faults = self.faults.count
        for years, steps in history.layers:
            states, count = history.states.setdefault(taken, [state]), bisect_right(years, year)
            for step in steps[len(states) - 1 : count]:
                states.append(self._merge(states[-1], self._nested(step), (), step))
            state, taken = states[count], (*taken, count)
        if self.faults.count > faults:  # whoever asks next must meet the fault too
            history.states.clear()
        return state

    def _history(self, path: KeyPath, region: Where) -> _History:
        if (path, region) not in self._histories:
            layers = [
                layer for place in ((), *places_of(region)) for layer in self._under(place, path)
            ]
            self._histories[path, region] = _History(layers)
        return self._histories[path, region]

    def _under(
        self, place: KeyPath, path: KeyPath
    ) -> Iterator[tuple[list[int], list[list[Entry]]]]:
        """Each layer's word on `path` within a region's or a group's table, as if at the top."""
        table, whole = (*place, path[0]) if place else (), place + path
        wanted = {
            key
            for key, entry in self._paths.items()
            if key[: len(table)] == table and entry.overlaps(whole)
        }
        for layer in self.layers if wanted else ():
            by_year: dict[int, list[Entry]] = {}
            for entry in layer:
                if entry.path in wanted:
                    own = replace(entry, path=entry.path[len(place) :]) if place else entry
                    by_year.setdefault(entry.year or ALWAYS, []).append(own)
            if years := sorted(by_year):
                yield years, [by_year[year] for year in years]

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
