"""The tables of `kinsim kin` that the saved series has, for all replicates and with intervals."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from kinsim.cli.figures import Column, cells, paragraph, show_table
from kinsim.errors import InputError
from kinsim.experiment.results import Results
from kinsim.report.history import NO_SERIES, History
from kinsim.report.indicators import Indicator, capitalised
from kinsim.report.kin_series import PEOPLE, KinSeries, kind_name, listed_years
from kinsim.report.readings import Span

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NotInSeries(InputError):
    """The series lacks a figure, which one replicate's tables can still give."""


class PooledKin:
    """Mean living kin by age: in one year, or for those `born` in one."""

    def __init__(
        self, results: Results, arm: str, year: int, born: int | None, options: Mapping[str, Any]
    ) -> None:
        _check_options(options, ("kinds", "sex"))
        if results.kin is None or results.kin.empty:
            raise NotInSeries(NO_SERIES if results.series is None else "The series counts no kin.")
        sexes = [options["sex"]] if "sex" in options else list(PEOPLE)
        self._by_sex = [KinSeries(results, arm, sex, whole=True) for sex in sexes]
        self._year, self._born, self._runs = int(year), born, _runs(results, arm)
        first = self._by_sex[0]
        try:
            self._kinds = first.chosen_kinds(options.get("kinds"))
            if born is None:
                first.chosen_years(year)
        except InputError as error:
            raise NotInSeries(str(error)) from None

    def table(self) -> pd.DataFrame:
        return pd.concat(map(self._rows, self._by_sex))

    def show(self) -> None:
        for series in self._by_sex:
            rows = self._rows(series)
            places = rows[["age", "year"]].drop_duplicates().sort_values("age")
            columns: list[Column] = [("age", [series.age_label(age) for age in places["age"]])]
            when = f"on 1 January {self._year}"
            if self._born is not None:
                columns.append(("1 January", list(map(str, places["year"]))))
                when = f"born in {series.cohort(self._born).name}"
            for kind in self._kinds:
                of_kind = rows[rows["kind"] == kind].sort_values("age")
                spans = [Span(*row) for row in of_kind[["estimate", "low", "high"]].to_numpy()]
                columns.append((kind_name(kind), cells(spans, 2)))
            whom = f"{PEOPLE[series.sex]} {when}"
            show_table(f"Mean number of living kin of {whom} ({self._runs})", columns)
        for note in series.late_starts(rows):
            paragraph(f"Note: {note}")

    def figure(self) -> Figure:
        from kinsim.report.kin_series_plots import draw_sexes

        lines = {series.sex: self._rows(series) for series in self._by_sex}
        first = self._by_sex[0]
        when = f"On 1 January {self._year}"
        if self._born is not None:
            when = f"Born in {first.cohort(self._born).name}"
        return draw_sexes(first, self._kinds, lines, when)

    def _rows(self, series: KinSeries) -> pd.DataFrame:
        rows = series.in_year(self._year) if self._born is None else series.cohort(self._born).rows
        return rows[rows["kind"].isin(self._kinds)]


class PooledMeasures:
    """Some of the series' measures in one year, in every group."""

    def __init__(
        self,
        results: Results,
        arm: str,
        year: int,
        measures: Iterable[str],
        options: Mapping[str, Any],
    ) -> None:
        _check_options(options, ())
        if (series := results.series) is None:
            raise NotInSeries(NO_SERIES)
        rows = series[(series["arm"] == arm) & series["measure"].isin(measures)]
        if rows.empty:
            raise NotInSeries("The series does not have these measures.")
        if year not in (years := sorted(set(rows["year"].tolist()))):
            raise NotInSeries(
                f"The series has no year {year:g}. Its years are {listed_years(years)}."
            )
        self._rows = rows[rows["year"] == year]
        self._results, self._arm, self._year = results, arm, int(year)

    def table(self) -> pd.DataFrame:
        return self._rows

    def show(self) -> None:
        history = History(self._results, whole=True)
        indicators = [Indicator(*one) for one in self._rows[["measure", "group"]].to_numpy()]
        figures = [
            cells([history.of(self._arm, one, self._year).estimate], history.decimals(one))[0]
            for one in indicators
        ]
        names = [
            capitalised(history.phrase(one).removeprefix("the ")) + ", %" * history.is_share(one)
            for one in indicators
        ]
        title = f"On 1 January {self._year} ({_runs(self._results, self._arm)})"
        show_table(title, [("measure", names), ("value", figures)])
        for note in history.late_starts(indicators, self._year):
            paragraph(f"Note: {note}")


def _check_options(options: Mapping[str, Any], known: tuple[str, ...]) -> None:
    if others := [name for name in options if name not in (*known, "at")]:
        raise NotInSeries(f"The series has no figures by --{others[0].replace('_', '-')}.")


def _runs(results: Results, arm: str) -> str:
    count = results.manifest["replicates"]
    kind = "parts" if results.parts else "replicates"
    runs = f"{count:,} {kind}, with 95% intervals" if count > 1 else "1 replicate"
    return f"arm {arm}, {runs}"
