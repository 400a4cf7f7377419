"""Plots of living kin over time, from all of an experiment's replicates."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from kinsim.errors import InputError
from kinsim.experiment.results import Results
from kinsim.report import style
from kinsim.report.kin_plots import Kinds
from kinsim.report.kin_series import AGE_WIDTH, PEOPLE, Cohort, KinSeries, kind_name

_DASHES = {"female": "-", "male": "--"}
_EXACT: dict[str, Any] = {
    "marker": "o",
    "markersize": 3.2,
    "markerfacecolor": "none",
    "markeredgecolor": style.INK,
    "markeredgewidth": 0.6,
    "linestyle": "none",
}


def plot_kin_by_year(
    results: Results,
    kinds: Kinds = None,
    *,
    years: int | Iterable[int] | None = None,
    sex: str = "female",
    arm: str | None = None,
    differences: bool = False,
    exact: pd.DataFrame | None = None,
) -> Figure:
    """A panel a kind: mean living kin by age, with a line and a 95% band for each of `years`.

    With `differences`, the arm is shown less its baseline. `exact` is a table of `year`, `kind`,
    `sex`, `age` and `expected`, whose figures are drawn as rings.
    """
    series = _series(results, arm, sex, differences)
    if differences and exact is not None:
        raise InputError("Exact kin are drawn beside an arm's values, and not its differences.")
    kinds = series.chosen_kinds(kinds)
    years = series.usual_years(kinds, 4) if years is None else series.chosen_years(years)
    return draw_by_year(series, kinds, years, differences=differences, exact=exact)


def plot_kin_by_cohort(
    results: Results,
    kinds: Kinds = None,
    *,
    born: int | Iterable[int] | None = None,
    sex: str = "female",
    arm: str | None = None,
    differences: bool = False,
) -> Figure:
    """A panel a kind: the mean living kin of those born in given years, through their lives.

    The series has five-year age groups, so each line is of five years of births, which the key
    names. With `differences`, the arm is shown less its baseline.
    """
    series = _series(results, arm, sex, differences)
    if born is None:
        cohorts = series.usual_cohorts()
    else:
        cohorts = [series.cohort(year) for year in (born if isinstance(born, Iterable) else [born])]
    if not cohorts:
        raise InputError("Name at least one year of birth, such as born=1960.")
    return draw_by_cohort(series, series.chosen_kinds(kinds), cohorts, differences=differences)


def plot_lexis(
    results: Results,
    kinds: Kinds = None,
    *,
    sex: str = "female",
    arm: str | None = None,
    differences: bool = False,
) -> Figure:
    """A panel a kind: mean living kin as colour, by year and age. A life runs up a diagonal.

    With `differences`, the arm is shown less its baseline. Grey is where nobody was alive.
    """
    series = _series(results, arm, sex, differences)
    if len(series.years) < 2:
        raise InputError("A Lexis surface needs a series of two years or more.")
    return draw_lexis(series, series.chosen_kinds(kinds), differences=differences)


def draw_by_year(
    series: KinSeries,
    kinds: Sequence[str],
    years: Sequence[int],
    *,
    differences: bool = False,
    exact: pd.DataFrame | None = None,
) -> Figure:
    lines = {str(year): series.in_year(year) for year in years}
    figure, panels, key = _by_age(series, kinds, lines, differences)
    if exact is not None:
        exact = exact[exact["year"].isin(years) & (exact["sex"] == series.sex)]
        for axes, kind in zip(panels, kinds, strict=True):
            if len(rows := exact[exact["kind"] == kind]):
                axes.plot(rows["age"] + AGE_WIDTH / 2, rows["expected"], **_EXACT)
                key["exact"] = Line2D([], [], **_EXACT)
    return _finish(figure, panels, key, differences)


def draw_by_cohort(
    series: KinSeries, kinds: Sequence[str], cohorts: Sequence[Cohort], *, differences: bool = False
) -> Figure:
    lines = {f"born {cohort.name}": cohort.rows for cohort in cohorts}
    return _finish(*_by_age(series, kinds, lines, differences), differences)


def draw_sexes(
    series: KinSeries, kinds: Sequence[str], lines: Mapping[str, pd.DataFrame], when: str
) -> Figure:
    """`lines` holds each sex's rows."""
    looks = [{"color": style.SEX_COLOURS[sex], "linestyle": _DASHES[sex]} for sex in lines]
    named = {PEOPLE[sex]: rows for sex, rows in lines.items()}
    return _finish(*_by_age(series, kinds, named, False, looks, when), False)


def draw_lexis(series: KinSeries, kinds: Sequence[str], *, differences: bool = False) -> Figure:
    figure, panels = style.panels(len(kinds), height=2.8)
    years = np.array(series.years, dtype=float)
    year_edges = np.concatenate([years[:1], (years[1:] + years[:-1]) / 2, years[-1:]])
    for axes, kind in zip(panels, kinds, strict=True):
        rows = series.rows[series.rows["kind"] == kind]
        column = "difference" if differences else "estimate"
        surface = rows.pivot(index="age", columns="year", values=column).reindex(columns=years)
        age_edges = np.append(surface.index, series.open_age + AGE_WIDTH)
        values = np.ma.masked_invalid(surface.to_numpy(dtype=float))
        # A few cells with hardly anybody in them would otherwise set the whole scale.
        top = np.quantile(np.abs(values.compressed()), 0.99) if values.count() else 0
        mesh = axes.pcolormesh(
            year_edges,
            age_edges,
            values,
            cmap=style.DIVERGING if differences else style.SEQUENTIAL,
            norm=CenteredNorm(halfrange=top or 1) if differences else Normalize(0, top or 1),
            rasterized=True,
        )
        axes.set_facecolor(style.NOBODY)
        axes.grid(False)
        _cohort_lines(axes, years[0], years[-1], age_edges[-1], dark=differences)
        bar = figure.colorbar(
            mesh, ax=axes, ticks=MaxNLocator(5, steps=[1, 2, 5, 10]), format=style.plain_numbers()
        )
        bar.ax.tick_params(labelsize=style.FONT_SIZE, labelcolor=style.INK, length=2)
        bar.ax.set_frame_on(False)
        axes.xaxis.set_major_locator(style.year_ticks())
        whose = f"{series.arm} less {series.baseline}" if differences else "Mean number"
        style.label(
            axes,
            x="Year",
            y="Age",
            title=_title(kind),
            below=style.wrapped(f"{whose}, of {PEOPLE[series.sex]}", 40, 2),
        )
    return figure


def _series(results: Results, arm: str | None, sex: str, differences: bool) -> KinSeries:
    if differences and arm is None and isinstance(results, Results):
        arm = next((name for name in results.arms if results.baseline(name) != name), None)
    series = KinSeries(results, arm, sex)
    if differences and series.baseline == series.arm:
        raise InputError(f"The arm '{series.arm}' has no baseline to differ from.")
    return series


def _by_age(
    series: KinSeries,
    kinds: Sequence[str],
    lines: Mapping[str, pd.DataFrame],
    differences: bool,
    looks: Sequence[dict[str, Any]] = (),
    below: str = "",
) -> tuple[Figure, list[Axes], dict[str, Artist]]:
    figure, panels = style.panels(len(kinds), height=2.6)
    key: dict[str, Artist] = {}
    for axes, kind in zip(panels, kinds, strict=True):
        for place, (name, table) in enumerate(lines.items()):
            rows = table[table["kind"] == kind].sort_values("age")
            look = looks[place] if looks else style.ordered_style(place, len(lines))
            ages = rows["age"].to_numpy() + AGE_WIDTH / 2
            key[name] = style.band(axes, ages, *style.figures(rows, differences), look, len(lines))
        axes.set_xlim(0, series.open_age + AGE_WIDTH)
        y = "Difference from baseline" if differences else "Mean number alive"
        below = below or f"Of {PEOPLE[series.sex]}"
        style.label(axes, x="Age", y=y, title=_title(kind), below=below)
    return figure, panels, key


def _finish(
    figure: Figure, panels: list[Axes], key: dict[str, Artist], differences: bool
) -> Figure:
    for axes in panels:
        axes.yaxis.set_major_formatter(style.plain_numbers())
        if differences:
            axes.axhline(0, color=style.INK, linewidth=0.9)
        else:
            axes.set_ylim(bottom=0)
    style.legend(figure, list(key.values()), list(key))
    return figure


def _cohort_lines(axes: Axes, first: float, last: float, oldest: float, *, dark: bool) -> None:
    step = 25 if last - first >= 75 else 10
    births = np.arange((first - oldest) // step * step, last, step)
    years = [year for born in births for year in (born, born + oldest, np.nan)]
    look = {"color": style.INK if dark else "white", "alpha": 0.35, "linewidth": 0.6}
    axes.plot(years, [0, oldest, np.nan] * len(births), **look)  # type: ignore[arg-type]
    axes.set(xlim=(first, last), ylim=(0, oldest))


def _title(kind: str) -> str:
    return style.wrapped(f"Living {kind_name(kind)}", 34)
