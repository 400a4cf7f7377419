"""The arms: those that are named, crossed with the points of a sweep."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod
from typing import Any

from kinsim.errors import InputError, suggest
from kinsim.scenario import limits, schema
from kinsim.scenario.entries import Layer, Mark, is_off, layer_of
from kinsim.scenario.faults import Faults, arms_named, as_toml
from kinsim.scenario.overrides import as_written, is_overridden, ruled, same_thing
from kinsim.scenario.plugins import Plugins
from kinsim.scenario.source import KeyPath, Source, dotted, split_key

_BASE = "base"
_LONGEST_NAME = 100


@dataclass(frozen=True)
class Arm:
    baseline: str
    changes: list[str]
    """Its own settings, as written."""
    variant: str | None = None
    """In a sweep across named arms, the one that it is made from."""
    point: dict[str, Any] = field(default_factory=dict)
    """Its value of each swept key."""


@dataclass(frozen=True)
class _Setting:
    typed: KeyPath
    value: Any
    source: Source


@dataclass(frozen=True)
class _Axis:
    setting: _Setting
    values: list[Any]
    """Each a number or a short text."""
    layers: list[Layer]


class Outline:
    """Sorts the sources' settings into the base, the arms and the sweep."""

    def __init__(self, sources: Sequence[Source], faults: Faults, plugins: Plugins) -> None:
        self.base: list[Layer] = []
        self.notes: list[str] = []
        self._faults, self._plugins = faults, plugins
        self._named: dict[str, list[Layer]] = {}
        self._baselines: dict[str | None, _Setting] = {}
        self._axes: dict[str, _Axis] = {}
        for source in sources:
            settings = source.settings
            shared = [pair for pair in settings if pair[0][0] not in schema.OF_THE_WHOLE]
            self.base.append(layer_of(shared, source, faults, plugins))
            self._read_arms([pair for pair in settings if pair[0][0] == "arms"], source)
            self._read_sweep([pair for pair in settings if pair[0][0] == "sweep"], source)
            if len(self.base) > 1:
                self._check_it_reaches_the_arms(self.base[-1], source)
        self._place = sources[0].name
        if self._count() <= schema.MOST_ARMS:
            limits.check_runs(self._place, self._count(), self.base)

    def arms(self) -> dict[str, tuple[Arm, list[Layer]]]:
        named, axes = self._named or {_BASE: []}, list(self._axes.values())
        if (count := self._count()) > schema.MOST_ARMS:
            many = f"{count:,}" if count < 10**12 else "countless"
            message = f"makes {many} arms; the most is {schema.MOST_ARMS}. Give fewer values."
            place = axes[0].setting.source.place(("sweep",)) if axes else "The scenario"
            self._faults.add(place, "sweep" if axes else "arms", message)
            return {}
        self._check_clashes()
        points = list(product(*(range(len(axis.values)) for axis in axes)))
        names = {(variant, at): self._name(variant, at) for at in points for variant in named}
        arms = {}
        for (variant, at), name in names.items():
            # The swept keys count as set together, so that their order does not matter.
            swept = tuple(
                entry for axis, i in zip(axes, at, strict=True) for entry in axis.layers[i]
            )
            own = [swept, *named[variant]]
            arm = Arm(
                self._baseline(variant, at, names),
                as_written(own),
                variant if axes and self._named else None,
                {
                    key: axis.values[i]
                    for (key, axis), i in zip(self._axes.items(), at, strict=True)
                },
            )
            arms[name] = arm, [*self.base, *own, self._dormant(own)]
        limits.check_arms(self._place, [layers for _, layers in arms.values()])
        return arms

    def _count(self) -> int:
        return max(len(self._named), 1) * prod(len(axis.values) for axis in self._axes.values())

    def _dormant(self, own: list[Layer]) -> Layer:
        """The base may hold a policy's shared keys. It is off in arms that do not take it up."""
        base = [entry for layer in self.base for entry in layer]
        layers = [layer for group in self._named.values() for layer in group]
        layers += [layer for axis in self._axes.values() for layer in axis.layers]
        off = {}
        for path in ruled(entry for layer in layers for entry in layer) - ruled(base):
            shared = [entry for entry in base if entry.overlaps(path)]
            if shared and not any(entry.overlaps(path) for layer in own for entry in layer):
                off[path] = replace(shared[0], path=path, year=None, value=Mark.OFF)
        return tuple(off.values())

    def _refuse(self, setting: _Setting, message: str) -> None:
        self._faults.add(setting.source.place(setting.typed), dotted(setting.typed), message)

    def _read_arms(self, pairs: list[tuple[KeyPath, Any]], source: Source) -> None:
        own: dict[str, list[tuple[KeyPath, Any]]] = {}
        adding_to_base = len(self.base) > 1 and not self._named
        for typed, value in _opened(pairs, 3):
            setting, name = _Setting(typed, value, source), "".join(typed[1:2])
            if len(typed) == 1 and is_off(value):
                self._named.clear()
                adding_to_base = False
            elif len(typed) == 2 and is_off(value):
                if self._named.pop(name, None) is None:
                    self._refuse(setting, f"there is no such arm. {suggest(name, self._named)}")
            elif len(typed) < 3 and value != {}:
                self._refuse(setting, "must be a table. Write [arms.NAME], with its keys below.")
            elif len(typed) > 1 and not 0 < len(name.strip()) <= _LONGEST_NAME:
                self._refuse(setting, f"needs a name of 1 to {_LONGEST_NAME} characters.")
            elif typed[2:] == ("baseline",):
                own.setdefault(name, [])
                self._baselines[name] = setting
            elif len(typed) > 1:
                own.setdefault(name, []).extend([(typed, value)] * (len(typed) > 2))
        if adding_to_base and any(list(own.values())[:1]):
            self._named[_BASE] = []  # so that the new arms have something to be compared with
        for name, settings in own.items():
            self._named.setdefault(name, []).append(self._layer(settings, source, 2))

    def _layer(self, settings: list[tuple[KeyPath, Any]], source: Source, skip: int) -> Layer:
        layer = layer_of(settings, source, self._faults, self._plugins, skip)
        for entry in layer:
            if entry.path[0] in (
                *schema.EXPERIMENT.parameters,
                *schema.QUESTIONS,
                *schema.OF_THE_WHOLE,
            ):
                message = "is shared by all arms. Set it at the top of the file."
                self._faults.add(entry.place, entry.key, message)
        return layer

    def _read_sweep(self, pairs: list[tuple[KeyPath, Any]], source: Source) -> None:
        for typed, values in _swept(pairs):
            setting, key = _Setting(typed, values, source), dotted(typed[1:])
            if key == "baseline":
                self._baselines[None] = setting
            elif not key and is_off(values):
                self._axes.clear()
                self._baselines.pop(None, None)
            elif is_off(values) and key in self._axes:
                del self._axes[key]
            elif not key or not isinstance(values, list) or not values:
                example = "mortality.level = [13, 18, 23]"
                self._refuse(setting, f"a sweep takes keys with lists of values, as {example}.")
            elif len(values) > schema.MOST_ARMS:
                self._refuse(
                    setting, f"has {len(values):,} values; the most is {schema.MOST_ARMS}."
                )
            elif any(value in values[:place] for place, value in enumerate(values)):
                self._refuse(setting, "has a value twice. Give each once.")
            else:
                layers = [self._layer([(typed, value)], source, 1) for value in values]
                labels = [_label(value, number) for number, value in enumerate(values, 1)]
                self._axes[key] = _Axis(setting, labels, layers)

    def _name(self, variant: str, at: tuple[int, ...]) -> str:
        last_parts = [axis.setting.typed[-1] for axis in self._axes.values()]
        parts = [variant] if self._named or not at else []
        for (key, axis), last, i in zip(self._axes.items(), last_parts, at, strict=True):
            value = axis.values[i]
            shown = value if isinstance(value, str) else as_toml(value)
            parts.append(f"{last if last_parts.count(last) == 1 else key}={shown}")
        return ",".join(parts)

    def _baseline(
        self, variant: str, at: tuple[int, ...], names: dict[tuple[str, tuple[int, ...]], str]
    ) -> str:
        baseline = next(iter(names.values()))
        for setting in self._baselines.get(None), self._baselines.get(variant):
            if setting and not is_off(setting.value):
                baseline = self._named_by(setting, variant, at, names) or baseline
        return baseline

    def _named_by(
        self,
        setting: _Setting,
        variant: str,
        at: tuple[int, ...],
        names: dict[tuple[str, tuple[int, ...]], str],
    ) -> str | None:
        if isinstance(setting.value, str):
            if (setting.value, at) in names:
                return names[setting.value, at]
            if setting.value in names.values():
                return setting.value
            hint = suggest(setting.value, self._named or names.values())
            self._refuse(setting, f"there is no arm '{setting.value}'. {hint}")
            return None
        if not isinstance(setting.value, dict) or not self._axes:
            self._refuse(setting, "must be an arm's name in quotes, or swept keys with values.")
            return None
        point = dict(zip(self._axes, at, strict=True))
        for typed, value in _swept([((), setting.value)]):
            if (key := dotted(typed)) not in point:
                self._refuse(setting, f"'{key}' is not swept. {suggest(key, point)}")
            elif value not in (values := self._axes[key].setting.value):
                self._refuse(setting, f"{as_toml(value)} is not among {as_toml(values)}.")
            else:
                point[key] = values.index(value)
        return names[variant, tuple(point.values())]

    def _check_clashes(self) -> None:
        """An arm may switch a swept policy off, but not give a swept key a value of its own."""
        for entry in (e for layers in self._named.values() for layer in layers for e in layer):
            for key, axis in self._axes.items():
                swept = [other for layer in axis.layers for other in layer]
                if entry.value is not Mark.OFF and is_overridden(swept, [entry]):
                    message = f"would undo the sweep of {key}. Set it in one or the other."
                    self._faults.add(entry.place, entry.key, message)

    def _check_it_reaches_the_arms(self, layer: Layer, source: Source) -> None:
        """A change made beside the file is to the base, which arms and regions may override."""
        for entry in layer:
            key = dotted(entry.path)
            for swept, axis in self._axes.items():
                if all(is_overridden([entry], one) for one in axis.layers):
                    message = f"would be undone by the sweep. Set sweep.{swept} to a list instead."
                    self._faults.add(entry.place, entry.key, message)
            own = {
                name: [e for layer in layers for e in layer if e.source is not source]
                for name, layers in self._named.items()
            }
            if unreached := [
                name for name, others in own.items() if is_overridden([entry], others)
            ]:
                self.notes.append(
                    f"{key} is not changed in {arms_named(unreached)}, where it is set apart. "
                    f"To change it there, set {dotted(('arms', unreached[0], *entry.path))}."
                )
            for other in (other for layer in self.base[:-1] for other in layer):
                own_key = schema.without_place(other.path)
                if (place := other.path[: -len(own_key)]) and same_thing(entry.path, own_key):
                    self.notes.append(
                        f"{key} is not changed in the {place[-2][:-1]} '{place[-1]}', where it is "
                        f"set apart. To change it there, set {dotted(place + entry.path)}."
                    )


def _opened(pairs: Iterable[tuple[KeyPath, Any]], depth: int) -> Iterator[tuple[KeyPath, Any]]:
    for typed, value in pairs:
        if len(typed) < depth and isinstance(value, dict) and value:
            yield from _opened((((*typed, key), item) for key, item in value.items()), depth)
        else:
            yield typed, value


def _swept(pairs: Iterable[tuple[KeyPath, Any]]) -> Iterator[tuple[KeyPath, Any]]:
    """In a sweep, "mortality.level" in quotes is the same as mortality.level."""
    for typed, value in pairs:
        with suppress(InputError):  # reported later, as an unknown key
            typed = tuple(part for key in typed for part in split_key(key))
        if isinstance(value, dict) and typed != ("sweep", "baseline"):
            yield from _swept(((*typed, key), item) for key, item in value.items())
        else:
            yield typed, value


def _label(value: Any, number: int) -> Any:
    if value is None:
        return "off"
    is_short = isinstance(value, int | float) or (isinstance(value, str) and len(value) <= 40)
    return value if is_short else f"#{number}"
