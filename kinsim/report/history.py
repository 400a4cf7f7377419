"""An experiment's series, looked up by arm, measure and year."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from kinsim.errors import InputError
from kinsim.experiment.results import Results
from kinsim.report.indicators import Indicator, Indicators
from kinsim.report.readings import Reading, Span, number_text

NO_SERIES = (
    'These results have no series: the scenario has series = "off", or they were saved by '
    "kinsim 0.1. Run the scenario again to get one."
)
_SPANS = ["estimate", "low", "high", "difference", "difference_low", "difference_high"]
_FEWEST_COMPLETE_YEARS = 2
_ROUND_STEPS = (1, 2, 5, 10, 20, 25, 50, 100, 200, 250, 500, 1000)


class History(Indicators):
    """Shares come out in per cent, and their differences in percentage points.

    Founders have no kin, so a run with too short a burn-in undercounts kin at first. Those years
    are left out, unless `whole` is set or hardly any others would remain.
    """

    def __init__(self, results: Results, *, whole: bool = False) -> None:
        super().__init__(results)
        if results.series is None:
            raise InputError(NO_SERIES)
        self._results, self._whole = results, whole
        self._lines = self._by_indicator(results.series, per_cent=True)
        national = results.national
        self._national = {} if national is None else self._by_indicator(national, per_cent=False)
        # A nation's births say more than those of its sample.
        self._lines |= {
            one: lines for one, lines in self._national.items() if self.about(one).is_total
        }
        self._first_year = results.series["year"][
            results.series["arm"] == self.first_baseline
        ].min()
        self._no_line = pd.DataFrame(columns=[*_SPANS, "n"], dtype=float)
        self.indicators = list(self._lines)
        self.tells_the_story = (
            len(self.arms) == 1 and self.is_whole_population and bool(self.headlines())
        )
        """With no arms to compare, what a reader wants is how the population changes."""

    def line(self, arm: str, indicator: Indicator, *, national: bool = False) -> pd.DataFrame:
        """The rows by year; with `national`, as people in the nation."""
        lines = self._national if national else self._lines
        return lines.get(indicator, {}).get(arm, self._no_line)

    def of(self, arm: str, indicator: Indicator, year: int, *, national: bool = False) -> Reading:
        line = self.line(arm, indicator, national=national)
        if year not in line.index:
            return Reading()
        *numbers, n = line.to_numpy()[line.index.get_loc(year)].tolist()
        return Reading(Span(*numbers[:3]), Span(*numbers[3:]), n)

    def values_in(self, arm: str, indicator: Indicator) -> list[float]:
        values = self.line(arm, indicator).to_numpy()[:, 0].tolist()
        return [value for value in values if not math.isnan(value)]

    def in_nation(self, indicator: Indicator) -> bool:
        """Whether it is a share that can also be told as people."""
        return indicator in self._national and self.is_share(indicator)

    def years(self, arm: str, indicator: Indicator) -> list[int]:
        """Those in which it has a value."""
        line = self.line(arm, indicator)
        years: list[int] = line.index[~np.isnan(line.to_numpy()[:, 0])].tolist()
        return years

    def told_years(self, arm: str, indicators: Iterable[Indicator]) -> list[int]:
        """Those in which any of these has a value, from when all the main measures can have one."""
        years = sorted({year for one in indicators for year in self.years(arm, one)})
        first = max(
            (self._results.complete_from(name, arm) for name in self._main_names), default=0
        )
        common = [year for year in years if year >= first]
        return common if len(common) >= _FEWEST_COMPLETE_YEARS else years

    def late_starts(self, indicators: Iterable[Indicator], year: int | None = None) -> list[str]:
        """A sentence, if kin are undercounted in some of these: in `year`, or else at first."""
        arm, since = self.first_baseline, self._first_year if year is None else year
        complete = {one: self._results.complete_from(one.measure, arm) for one in indicators}
        late = {one: until for one, until in complete.items() if until > since}
        shown = year is not None or any(
            min(self.years(arm, one), default=until) < until for one, until in late.items()
        )
        return [undercount(max(late.values()), shown)] if late else []

    def is_of_periods(self, indicator: Indicator) -> bool:
        return self.about(indicator).timing == "period"

    def is_yearly(self, indicator: Indicator) -> bool:
        """Whether it is a number of events a year."""
        return self.is_of_periods(indicator) and self.about(indicator).is_total

    def middle(self, arm: str, indicator: Indicator, year: int) -> float:
        """Where a figure belongs on an axis of time."""
        return sum(self._results.period(year, arm)) / 2 if self.is_of_periods(indicator) else year

    def dated(self, arm: str, indicator: Indicator, year: int) -> str:
        """The year of a count of the living, or the years in which events were counted."""
        last = self._results.period(year, arm)[1] - 1 if self.is_of_periods(indicator) else year
        return f"{year}" if last == year else span_of_years(year, last)

    @cached_property
    def _main_names(self) -> list[str]:
        return [one.measure for one in self.main()]

    def _lacks(self, measure: str) -> str:
        return f"The series has no measure '{measure}'."

    def _by_indicator(
        self, table: pd.DataFrame, *, per_cent: bool
    ) -> dict[Indicator, dict[str, pd.DataFrame]]:
        shares = [name for name, about in self.definitions.items() if about.is_share and per_cent]
        figures = table.set_index("year")[[*_SPANS, "n"]].astype(float)
        figures.loc[table["measure"].isin(shares).to_numpy(), _SPANS] *= 100
        places: dict[tuple[str, str, str], list[int]] = {}
        for row, name in enumerate(
            zip(table["measure"], table["group"], table["arm"], strict=True)
        ):
            places.setdefault(name, []).append(row)
        lines: dict[Indicator, dict[str, pd.DataFrame]] = {}
        for (measure, group, arm), rows in places.items():
            line = figures.iloc[rows]
            complete = line.index >= self._results.complete_from(measure, arm)
            if not (self._whole or complete.all()) and complete.sum() >= _FEWEST_COMPLETE_YEARS:
                line = line[complete]
            lines.setdefault(Indicator(measure, group), {})[arm] = line
        return lines


def span_of_years(first: int, last: int) -> str:
    return f"{first}–{last % 100:02}" if first // 100 == last // 100 > 0 else f"{first}–{last}"


def undercount(until: int, shown: bool) -> str:
    fate = "Figures before then are wrong" if shown else "The figures affected are left out"
    return (
        f"The run's founders have no known kin, so kin are undercounted until about {until}. "
        f"{fate}; an earlier start or a longer burn_in would mend them."
    )


def landmarks(years: Sequence[int], most: int) -> list[int]:
    """Up to `most` of the years, well spread: the first, the last and round ones between."""
    if len(years) <= most:
        return list(years)
    first, last = years[0], years[-1]
    even, left_over = divmod(last - first, most - 1)
    if not (left_over or even % 5) and set(years) >= set(spread := range(first, last + 1, even)):
        return list(spread)
    for step in _ROUND_STEPS:
        if round((last - first) / step) < most:
            between = [
                year
                for year in years
                if year % step == 0 and first + step / 2 <= year <= last - step / 2
            ]
            if 0 < len(between) <= most - 2:
                return [first, *between, last]
    return [years[round(place * (len(years) - 1) / (most - 1))] for place in range(most)]


def people_text(count: float) -> str:
    """A number of people in a nation, to the two or three figures that it is good for."""
    if math.isnan(count):
        return ""
    rounded = float(f"{count:.2g}")
    if rounded < 1e6:
        return number_text(rounded)
    if float(f"{count:.3g}") >= 1e9:
        return f"{count / 1e9:.2f} billion"
    return f"{count / 1e6:.{int(rounded < 1e7)}f} million"
