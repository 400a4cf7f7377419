"""Reading `[calibrate]`: the keys to fit, and the targets to fit them to."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from kinsim.behaviours.declarations import declaration_of, declare
from kinsim.behaviours.parameters import parameter
from kinsim.errors import InputError
from kinsim.measures.kin_series import AGES
from kinsim.scenario import schema
from kinsim.scenario.document import folded
from kinsim.scenario.entries import layer_of
from kinsim.scenario.faults import Faults, as_toml
from kinsim.scenario.plugins import Plugins
from kinsim.scenario.source import KeyPath, Source, dotted, split_key
from kinsim.scenario.timeline import Timeline
from kinsim.scenario.validation import Address, Checker
from kinsim.scenario.values import Files

_TABLE, _KEYS, _TARGETS = ("calibrate",), ("calibrate", "keys"), ("calibrate", "targets")
_MOST_KEYS, _MOST_TARGETS = 20, 500
_USUAL_TOLERANCE = 0.02
_NOT_FITTED = (*schema.EXPERIMENT.parameters, *schema.QUESTIONS, "seed", "sweep", "calibrate")


@declare("calibrate")
class Effort:
    """What `kinsim calibrate` fits. `[calibrate.keys]` gives each key's bounds, as `[low, high]`.

    A run does not use this table.
    """

    replicates: int = parameter(
        "Runs for each trial of values.", default=4, low=2, high=100_000, fixed=True
    )
    check_replicates: int | None = parameter(
        "Runs of the fit on fresh seeds; by default twice as many, or the scenario's if more.",
        default=None,
        low=2,
        high=100_000,
        fixed=True,
    )
    max_trials: int = parameter(
        "The search stops after this many.", default=200, low=4, high=100_000, fixed=True
    )


@declare("calibrate.targets")
class Target:
    """A figure to fit to. Each is a table of its own, as `[[calibrate.targets]]`."""

    measure: str = parameter("Any measure of the summary or the series.", fixed=True)
    value: float = parameter("What it should be. A share is from 0 to 1.", fixed=True)
    group: str | None = parameter("By default the measure's first.", default=None, fixed=True)
    year: int | None = parameter(
        "A year of the series; by default the figure is the summary's.",
        default=None,
        low=0,
        high=schema.LAST_YEAR,
        fixed=True,
    )
    age: int | None = parameter(
        "The first age of a five-year group. With it, the figure is from `kin.csv`: `measure` is "
        "a kind of kin, and `group` a sex, by default both.",
        default=None,
        low=0,
        fixed=True,
    )
    arm: str | None = parameter("By default the first arm's baseline.", default=None, fixed=True)
    tolerance: float | None = parameter(
        "How far off is near enough, and the unit in which misses are weighed; by default 2% of "
        "the value.",
        default=None,
        low=0,
        fixed=True,
    )
    fit: bool = parameter(
        "If false, it is only compared, as a test of the fit.", default=True, fixed=True
    )

    @property
    def near_enough(self) -> float:
        usual = float(f"{_USUAL_TOLERANCE * abs(self.value):.6g}")
        return usual if self.tolerance is None else self.tolerance

    def __str__(self) -> str:
        group = f" ({self.group})" * (self.group not in (None, "all"))
        group += f" at age {self.age}" * (self.age is not None)
        year = f" in {self.year}" * (self.year is not None)
        return self.measure + group + year + f" in arm {self.arm!r}" * bool(self.arm)


@dataclass(frozen=True)
class FreeKey:
    """A number to fit: a key's value, or one item of it."""

    path: KeyPath
    low: float
    high: float
    place: str
    item: int | None = None
    items: tuple[Any, ...] = ()
    """The whole list, with bounds in the place of the items that are fitted."""

    def __str__(self) -> str:
        return dotted(self.path) + f"[{self.item}]" * (self.item is not None)


@dataclass(frozen=True)
class CalibrateTable:
    effort: Effort
    keys: list[FreeKey]
    targets: list[Target]
    places: list[str]
    """Where each target is written."""

    def in_words(self) -> Iterator[tuple[str, str]]:
        """Lines for `kinsim check`."""
        for key in self.keys:
            yield "To fit", f"{key}, from {key.low:g} to {key.high:g}"
        for one in self.targets:
            yield "Target" if one.fit else "Compared", f"{one}: {one.value:g} ± {one.near_enough:g}"


def read_calibrate(sources: Sequence[Source], faults: Faults) -> CalibrateTable | None:
    """Only its form is checked here, so that a scenario cut short with --set still runs."""
    table = folded(sources, "calibrate").get("calibrate", "off")
    if table is False or table == "off":
        return None
    reader, before = _Reader(sources, faults), faults.count
    if not isinstance(table, dict):
        reader.refuse(_TABLE, "must be a table, with [calibrate.keys] and [[calibrate.targets]].")
        return None
    own = {key: value for key, value in table.items() if key not in ("keys", "targets")}
    effort = reader.read(Effort, _TABLE, own, also=("keys", "targets"))
    keys, targets = reader.keys(table.get("keys", {})), reader.targets(table.get("targets"))
    if effort and effort.max_trials < (fewest := 2 * len(keys) + 2):
        reader.refuse((*_TABLE, "max_trials"), f"must be {fewest} or more for these keys.")
    if faults.count > before:
        return None
    places = [reader.place((*_TARGETS, str(number + 1))) for number in range(len(targets))]
    return CalibrateTable(effort, keys, targets, places)


class _Reader:
    def __init__(self, sources: Sequence[Source], faults: Faults) -> None:
        self._sources, self._faults = sources, faults

    def place(self, path: KeyPath) -> str:
        return self._source(path).place(path)

    def refuse(self, path: KeyPath, message: str) -> None:
        self._faults.add(self.place(path), dotted(path), message)

    def read(self, cls: Any, path: KeyPath, table: dict[str, Any], also: Sequence[str] = ()) -> Any:
        if "from" in table:
            return self.refuse((*path, "from"), "is not a key here. A target has a `year`.")
        layer = layer_of([(path, table)], self._source(path), self._faults, Plugins())
        checker = Checker(Timeline([layer], self._faults), Files(), self.place(path))
        keys = checker.validate(declaration_of(cls), Address(path), table, also)
        return None if keys is None else cls(**keys)

    def keys(self, table: Any) -> list[FreeKey]:
        if not isinstance(table, dict):
            example = "fertility.tfr = [1.5, 3]"
            self.refuse(_KEYS, f"must be a table of keys with their bounds, as {example}.")
            return []
        keys: list[FreeKey] = []
        for name, value in table.items():
            path: KeyPath = (name,)
            with suppress(InputError):  # reported later, as an unknown key
                path = split_key(name)
            keys += self._free((*_KEYS, name), path, value)
        names = [str(key) for key in keys]
        for name in {name for name in names[:_MOST_KEYS] if names.count(name) > 1}:
            self.refuse(_KEYS, f"has {name} twice; keep one.")
        if len(keys) > _MOST_KEYS:
            self.refuse(_KEYS, f"has {len(keys):,} numbers to fit; the most is {_MOST_KEYS}.")
        return keys

    def targets(self, tables: Any) -> list[Target]:
        if not (isinstance(tables, list) and tables and all(isinstance(t, dict) for t in tables)):
            form = "Begin each with [[calibrate.targets]], and give its measure and value below."
            self.refuse(_TARGETS, f"must be a list of tables. {form}")
            return []
        if len(tables) > _MOST_TARGETS:
            self.refuse(_TARGETS, f"has {len(tables):,}; the most is {_MOST_TARGETS}.")
            return []
        targets = []
        for number, table in enumerate(tables, 1):
            path = (*_TARGETS, str(number))
            targets.append(target := self.read(Target, path, table))
            if target and not target.near_enough:
                self.refuse(path, "needs a tolerance above 0, to say how far off is near enough.")
            if (
                target
                and target.age is not None
                and (target.year is None or target.age not in AGES.starts)
            ):
                self.refuse(path, f"needs a year, and an age from 0, 5, 10 ... {AGES.starts[-1]}.")
        return targets

    def _free(self, typed: KeyPath, path: KeyPath, value: Any) -> Iterator[FreeKey]:
        if path[0] in _NOT_FITTED:
            self.refuse(typed, "cannot be fitted. Choose a key of the population or its rates.")
        elif isinstance(value, dict) and value and value.keys() != {"low", "high"}:
            for name, item in value.items():
                yield from self._free((*typed, name), (*path, name), item)
        elif isinstance(value, list) and any(isinstance(item, list) for item in value):
            for place, item in enumerate(value):
                if isinstance(item, list) and self._are_bounds(typed, item):
                    yield FreeKey(path, item[0], item[1], self.place(typed), place, tuple(value))
        elif self._are_bounds(typed, value):
            yield FreeKey(path, value[0], value[1], self.place(typed))

    def _are_bounds(self, typed: KeyPath, value: Any) -> bool:
        is_pair = isinstance(value, list) and len(value) == 2
        if not (
            is_pair and all(type(end) in (int, float) and abs(end) < math.inf for end in value)
        ):
            items = "To fit items of a list, put bounds in their place, as in [1, [0.5, 2], 0.3]."
            self.refuse(typed, f"must be bounds, as [low, high], not {as_toml(value)}. {items}")
            return False
        if value[0] >= value[1]:
            self.refuse(typed, f"has the bounds {as_toml(value)}. The first must be the lower.")
        return bool(value[0] < value[1])

    def _source(self, path: KeyPath) -> Source:
        """The last that has a say in a key."""
        return next(
            source
            for source in reversed(self._sources)
            if source is self._sources[0]
            or any(key[: len(path)] == path[: len(key)] for key, _ in source.settings)
        )
