"""An experiment's summary, looked up by arm and measure, and its numbers as text."""

from __future__ import annotations

import math
from typing import NamedTuple

from kinsim.experiment.national import NATIONAL_POPULATION
from kinsim.experiment.results import Results
from kinsim.report.indicators import Indicator, Indicators

_MOST_DECIMALS = 8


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


class Readings(Indicators):
    """Shares come out in per cent, and their differences in percentage points."""

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self._rows: dict[Indicator, dict[str, Reading]] = {}
        summary = results.summary.loc[:, :"n"]
        rows = summary.to_numpy().tolist()
        if self.has_country and (series := results.series) is not None:
            ends = series["arm"].map({arm: plan["end"] for arm, plan in self.plans.items()})
            nation = (series["measure"] == NATIONAL_POPULATION.name) & (series["year"] == ends)
            rows += series.loc[nation, summary.columns].to_numpy().tolist()
        for arm, measure, group, *numbers, n in rows:
            indicator = Indicator(measure, group)
            scale = 100 if self.is_share(indicator) else 1
            spans = Span(*numbers[:3]).times(scale), Span(*numbers[3:]).times(scale)
            self._rows.setdefault(indicator, {})[arm] = Reading(*spans, n)
        self.indicators = list(self._rows)

    def of(self, arm: str, indicator: Indicator) -> Reading:
        return self._rows.get(indicator, {}).get(arm, Reading())

    def values_in(self, arm: str, indicator: Indicator) -> list[float]:
        estimate = self.of(arm, indicator).estimate
        return [estimate.value] if estimate.known else []

    def differs(self, indicator: Indicator) -> bool:
        """Whether some arm can be set against its baseline."""
        return any(self.of(arm, indicator).difference.known for arm in self.compared)

    def when(self, indicator: Indicator) -> str:
        """Such as "on 1 January 2001" or "in 1976-2000"."""
        about = self.about(indicator)
        dates = dict.fromkeys(
            about.when(plan["start"], plan["end"], indicator.group) for plan in self.plans.values()
        )
        return " or ".join(dates) + ", by arm" * (len(dates) > 1)

    def scope(self, indicator: Indicator) -> str:
        """Whom it is of, and when."""
        return ", ".join(filter(None, [self.whom(indicator), self.when(indicator)]))

    def main(self) -> list[Indicator]:
        """The lead of each topic, then other figures that do not depend on the run's size."""
        rest = [one for one in super().main() if not self.about(one).is_total]
        found = list(dict.fromkeys([*self.leads(), *rest]))
        found = list(filter(self.differs, found)) or found
        return found[: 6 if self.is_whole_population else 4]

    def counts_the_sample(self, indicator: Indicator) -> bool:
        """Whether it grows with the scenario's size."""
        return self.about(indicator).is_total and indicator.measure != NATIONAL_POPULATION.name

    def same_scale(self, arm: str) -> bool:
        """Whether an arm starts as large and runs as long as its baseline, so totals compare."""
        own, baseline = (
            (plan["start"], plan["end"], plan["population"]["parameters"].get("size"))
            for plan in (self.plans[arm], self.plans[self.baselines[arm]])
        )
        return own == baseline

    def estimate_text(self, arm: str, indicator: Indicator) -> tuple[str, str]:
        """The value and its interval, each "" if there is none."""
        return estimate_text(self, indicator, self.of(arm, indicator).estimate)

    def difference_text(self, arm: str, indicator: Indicator) -> tuple[str, str]:
        difference = self.of(arm, indicator).difference.times(self.scale(indicator))
        return span_text(difference, self.decimals(indicator), signed=True)


def estimate_text(among: Indicators, indicator: Indicator, span: Span) -> tuple[str, str]:
    value, interval = span_text(span.times(among.scale(indicator)), among.decimals(indicator))
    return value + among.unit(indicator) * span.known, interval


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
