"""An experiment's summary, looked up by arm and measure, and its numbers as text."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from kinsim.errors import InputError, suggest
from kinsim.experiment.results import Results

Measures: TypeAlias = str | Iterable[str] | None

_OF_COUPLES = ("births_per_couple", "survived_by_son", "survived_by_daughter", "survived_by_child")
_OF_THE_AGED = (
    "aged_share",
    "aged_without_working_child",
    "dependency_ratio",
    "family_dependency_ratio",
)
_TOTALS = ("population", "births", "deaths")
_HEADLINES = 4
_MOST_DECIMALS = 8


class Indicator(NamedTuple):
    measure: str
    group: str


class Span(NamedTuple):
    """A value with its 95% interval, which is NaN if there is none."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    @property
    def known(self) -> bool:
        return not math.isnan(self.value)

    @property
    def has_interval(self) -> bool:
        return not math.isnan(self.low)

    @property
    def clear(self) -> bool:
        """Whether there is an interval, and it leaves out zero."""
        return self.low > 0 or self.high < 0

    def times(self, factor: float) -> Span:
        low, high = sorted((self.low * factor, self.high * factor))
        return Span(self.value * factor, low, high)


class Reading(NamedTuple):
    estimate: Span = Span()
    difference: Span = Span()
    n: float = 0


class Readings:
    """Shares come out in per cent, and their differences in percentage points."""

    def __init__(self, results: Results) -> None:
        if not isinstance(results, Results):
            raise InputError("Give the results of an experiment, from kinsim.run or kinsim.load.")
        manifest = results.manifest
        self.arms = results.arms
        self.replicates: int = manifest["replicates"]
        self.baselines = {arm["name"]: arm["baseline"] for arm in manifest["arms"]}
        self.points: dict[str, dict[str, Any]] = {a["name"]: a["sweep"] for a in manifest["arms"]}
        self.plans: dict[str, dict[str, Any]] = {a["name"]: a for a in manifest["scenario"]["arms"]}
        self.compared = [arm for arm in self.arms if self.baselines[arm] != arm]
        self._about: dict[str, dict[str, Any]] = manifest["measures"]
        self._rows: dict[Indicator, dict[str, Reading]] = {}
        for arm, measure, group, *numbers, n in results.summary.to_numpy().tolist():
            scale = 100 if self.is_share(measure) else 1
            spans = Span(*numbers[:3]).times(scale), Span(*numbers[3:]).times(scale)
            self._rows.setdefault(Indicator(measure, group), {})[arm] = Reading(*spans, n)
        self.keys = list(self._rows)

    def of(self, arm: str, key: Indicator) -> Reading:
        return self._rows.get(key, {}).get(arm, Reading())

    def has(self, key: Indicator) -> bool:
        return any(reading.estimate.known for reading in self._rows.get(key, {}).values())

    def differs(self, key: Indicator) -> bool:
        """Whether some arm can be set against its baseline."""
        return any(self.of(arm, key).difference.known for arm in self.compared)

    def label(self, measure: str) -> str:
        return str(self._about.get(measure, {}).get("label", measure))

    def is_share(self, measure: str) -> bool:
        return bool(self._about.get(measure, {}).get("is_share"))

    def is_own(self, measure: str) -> bool:
        return bool(self._about.get(measure, {}).get("is_own"))

    def same_scale(self, arm: str) -> bool:
        """Whether an arm starts as large and runs as long as its baseline, so totals compare."""
        own, baseline = (
            (plan["start"], plan["end"], plan["population"]["parameters"].get("size"))
            for plan in (self.plans[arm], self.plans[self.baselines[arm]])
        )
        return own == baseline

    def key(self, measure: str, group: str | None = None) -> Indicator:
        """A measure in the group asked for, or else in its widest."""
        groups = [key.group for key in self.keys if key.measure == measure]
        if not groups:
            names = dict.fromkeys(key.measure for key in self.keys)
            raise InputError(
                f"These results have no measure '{measure}'. {suggest(measure, names)}"
            )
        if group is not None and group not in groups:
            raise InputError(f"'{measure}' has no group '{group}'. {suggest(group, groups)}")
        fathers = Indicator("aged_without_working_child", "parents") in self._rows
        usual = ("all_followed", "all", "parents" if fathers else "mothers")
        return Indicator(measure, group or next((one for one in usual if one in groups), groups[0]))

    def chosen(self, measures: Measures, group: str | None) -> list[Indicator]:
        if measures is None:
            return [self.key(key.measure, group) for key in self.headlines()]
        names = [measures] if isinstance(measures, str) else list(measures)
        if not names:
            raise InputError("Name at least one measure, such as 'survived_by_son'.")
        return [self.key(name, group) for name in names]

    def headlines(self) -> list[Indicator]:
        """The few measures that answer the experiment, the two that matter most first."""
        measured = {key.measure for key in self.keys}

        def found(names: Sequence[str]) -> list[Indicator]:
            keys = (self.key(name) for name in names if name in measured)
            return [key for key in keys if self.has(key)]

        couples, aged = found(_OF_COUPLES), found(_OF_THE_AGED)
        first = couples[:2] if self.compared else []
        keys = list(dict.fromkeys([*first, *aged[:2], *couples, *aged]))
        return (keys if len(keys) > 1 else keys + found(_TOTALS))[:_HEADLINES]

    def decimals(self, key: Indicator) -> int:
        """Enough for three significant figures in the largest arm; a share has one."""
        if self.is_share(key.measure):
            return 1
        values = [row.estimate.value for row in self._rows.get(key, {}).values()]
        values = [abs(value) for value in values if not math.isnan(value)]
        if all(value.is_integer() for value in values):
            return 0
        return max(0, 2 - math.floor(math.log10(max(values))))

    def estimate_text(self, arm: str, key: Indicator) -> tuple[str, str]:
        """The value and its interval, each "" if there is none."""
        span = self.of(arm, key).estimate
        value, interval = span_text(span, self.decimals(key))
        return value + "%" * (span.known and self.is_share(key.measure)), interval

    def difference_text(self, arm: str, key: Indicator) -> tuple[str, str]:
        return span_text(self.of(arm, key).difference, self.decimals(key), signed=True)


def span_text(span: Span, decimals: int, *, signed: bool = False) -> tuple[str, str]:
    """Takes more decimals where rounding would hide an interval's width, or its side of zero."""
    if not span.known:
        return "", ""
    ends = [end for end in span[1:] if abs(end) > 0]
    telling = ends if span.clear else [max(ends, key=abs, default=span.value)]
    while decimals < _MOST_DECIMALS and any(end and not round(end, decimals) for end in telling):
        decimals += 1
    if span.low < span.high and round(span.low, decimals) == round(span.high, decimals):
        decimals += 1
    value, low, high = (number_text(number, decimals, signed=signed) for number in span)
    return value, f"{low} to {high}" if span.low < span.high else ""


def number_text(number: float, decimals: int = 0, *, signed: bool = False) -> str:
    rounded = round(number, decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{decimals}f}".replace("-", "−")
