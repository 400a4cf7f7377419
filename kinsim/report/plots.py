"""Plots of one run's population. Each takes a model, or the table its measure made of one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from kinsim.errors import InputError
from kinsim.measures.pyramid import age_pyramid
from kinsim.measures.rates import rates_by_age, realised_rates
from kinsim.measures.support import lorenz_curve
from kinsim.report import style
from kinsim.report.sources import One, Source, tables_of

_Z = 1.96
_PAYERS: dict[object, str] = {0: "By children alone", 1: "By all alike"}
# The title and the axes' names for each event, and for each summary of rates.
_BY_AGE = {
    "death": ("Mortality by age", "Age", "Deaths per 1,000 a year"),
    "birth": ("Fertility by age", "Mother's age", "Births per 1,000 a year"),
    "marriage": ("Marriage by age", "Age", "Marriages per 1,000 a year"),
    "divorce": ("Divorce by duration", "Years married", "Divorces per 1,000 a year"),
}
_OVER_TIME = {
    "e0": ("Life expectancy at birth", "Year", "Years of life"),
    "tfr": ("Total fertility", "Year", "Births per woman"),
    "marriage_rate": ("Marriage rate", "Year", "Marriages per person-year"),
    "divorce_rate": ("Divorce rate", "Year", "Divorces per couple-year"),
}


def plot_age_pyramid(model: Source, *, counts: bool = False, **options: Any) -> Figure:
    """The living by age and sex. Of several runs, the first is shaded and the rest are outlines.

    The bars are shares of everyone, or with `counts` numbers of people. `options` are those of
    `age_pyramid`.
    """
    tables = tables_of(age_pyramid, model, options)
    figure, (axes,) = style.panels(width=4.2, height=3.3)
    handles: list[Artist] = []
    widest, oldest = 0.0, 0.0
    for index, table in enumerate(tables.values()):
        ages = table["age"].to_numpy(dtype=float)
        edges = np.append(ages, ages[-1] + np.diff(ages[:2]).sum())
        for sex, side in ("male", -1), ("female", 1):
            bars = (table[sex] if counts else 100 * table[f"{sex}_share"]).fillna(0).to_numpy()
            look: dict[str, Any] = style.series_style(index) | {"linewidth": 1.2}
            if index == 0:
                colour = style.SEX_COLOURS[sex] if len(tables) == 1 else style.BLUE
                look = {"fill": True, "color": colour, "alpha": 0.75 if len(tables) == 1 else 0.25}
            shape = axes.stairs(side * bars, edges, orientation="horizontal", **look)
            widest, oldest = max(widest, bars.max()), edges[1:][bars > 0].max(initial=oldest)
        handles.append(shape)
    style.label(axes, x="People" if counts else "Per cent of the population", y="Age")
    if not widest:
        style.say_empty(axes, "Nobody is alive")
        return figure
    axes.axvline(0, color="white", linewidth=1.2)
    axes.set(xlim=(-1.08 * widest, 1.08 * widest), ylim=(0, 1.04 * oldest))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):,.10g}"))
    for text, x, edge in ("Male", 0.03, "left"), ("Female", 0.97, "right"):
        place = {"ha": edge, "va": "top", "transform": axes.transAxes}
        axes.text(x, 0.98, text, fontdict=place, color=style.INK, fontsize=style.FONT_SIZE)
    if len(tables) > 1:
        style.legend(figure, handles, list(tables))
    return figure


def plot_lorenz(model: Source, **options: Any) -> Figure:
    """How the support of the aged is spread over people of working age.

    One run has a curve for each `state_share`; several have a panel for each. `options` are those
    of `lorenz_curve`.
    """
    tables, several = tables_of(lorenz_curve, model, options), isinstance(model, Mapping)
    curves: dict[str, dict[str, pd.DataFrame]] = {}
    for run, table in tables.items():
        for state, rows in table.groupby("state_share", sort=False):
            payer = _PAYERS.get(state, f"{state:.0%} by all alike")
            panel, line = (payer, run) if several else ("Who supports the aged", payer)
            curves.setdefault(panel, {})[line] = rows
    figure, panels = style.panels(len(curves), columns=3, height=3.1)
    for axes, (panel, lines) in zip(panels, curves.items(), strict=True):
        handles = []
        for index, rows in enumerate(lines.values()):
            points = 100 * rows["workers"].to_numpy(), 100 * rows["support"].to_numpy()
            handles += axes.plot(*points, clip_on=False, **style.series_style(index))
        axes.set(xlim=(0, 100), ylim=(0, 100))
        x = "Workers, least burdened first (%)"
        style.label(axes, x=x, y="Support that they bear (%)", title=panel)
        if all(rows["gini"].isna().all() for rows in lines.values()):
            style.say_empty(axes, "Nobody supports anyone")
    names = [
        f"{name} (Gini {gini:.2f})" if len(curves) == 1 and not np.isnan(gini) else name
        for name, rows in lines.items()
        for gini in rows["gini"][:1]
    ]
    style.legend(figure, handles, names)
    return figure


def plot_rates_by_age(model: One, *, by_region: bool = False, width: int = 5) -> Figure:
    """Rates over the whole run, with 95% intervals, against those that were put in.

    `width` is that of the age groups, in years; for a table, give the one it was made with.
    """
    if not isinstance(model, pd.DataFrame):
        model = rates_by_age(_one(model), period=None, by_region=by_region, width=width)
    if model["start"].nunique() > 1:
        raise InputError("A plot by age shows one period. Make the table with period=None.")
    upper = np.where(
        (model["event"] == "death") & (model["age"] == 0), 1, model["age"] // width * width + width
    )
    table = model.assign(x=(model["age"] + upper) / 2, panel=model["event"])
    table[["realised", "standard_error", "input"]] *= 1000
    return _against_input(table[(table["realised"] > 0) | (table["input"] > 0)], _BY_AGE)


def plot_realised_rates(model: One, **options: Any) -> Figure:
    """Life expectancy and the other rates by period, with 95% intervals, against their input.

    `options` are those of `realised_rates`.
    """
    table = tables_of(realised_rates, _one(model), options)[""].dropna(subset="realised")
    table = table.assign(x=(table["start"] + table["end"]) / 2, panel=table["measure"])
    return _against_input(table, _OVER_TIME)


def _against_input(table: pd.DataFrame, names: Mapping[str, tuple[str, str, str]]) -> Figure:
    figure, panels = style.panels(max(1, table["panel"].nunique()), height=2.7)
    if table.empty:
        style.say_empty(panels[0], "Too few people at risk")
        return figure
    series = table["group"].astype(str).str.replace("-", " ")
    if "region" in table:
        series = series + ", " + table["region"].astype(str)
    spare = iter(range(2, 2 + series.nunique()))
    colours = {
        name: style.SEX_COLOURS.get(name) or style.series_style(next(spare))["color"]
        for name in series.unique()
    }
    for axes, (panel, rows) in zip(panels, table.groupby("panel", sort=False), strict=True):
        logarithmic = panel == "death"
        for name, line in rows.groupby(series, sort=False):
            _rate_series(axes, line, colours[name], logarithmic=logarithmic)
        if logarithmic:
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(numticks=7))
            axes.yaxis.set_minor_locator(NullLocator())
        elif panel != "e0":
            axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
        axes.yaxis.set_major_formatter(style.plain_numbers())
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
        axes.ticklabel_format(axis="x", useOffset=False)
        title, x, y = names[str(panel)]
        style.label(axes, x=x, y=y, title=title)
    keys = {
        name: Line2D([], [], color=colour, linewidth=5, solid_capstyle="butt")
        for name, colour in colours.items()
    }
    keys["realised"] = Line2D([], [], color=style.MUTED, marker="o", markersize=3.5, linestyle="")
    keys["input"] = Line2D([], [], color=style.MUTED, linewidth=1)
    style.legend(figure, list(keys.values()), list(keys))
    return figure


def _rate_series(axes: Axes, rows: pd.DataFrame, colour: str, *, logarithmic: bool) -> None:
    x, realised, given, error = rows[["x", "realised", "input", "standard_error"]].to_numpy(float).T
    bounds = realised - _Z * error, realised + _Z * error
    if logarithmic:
        realised, given = (np.where(rates > 0, rates, np.nan) for rates in (realised, given))
        factor = np.exp(_Z * error / realised)
        bounds = realised / factor, realised * factor
    axes.plot(x, given, color=colour, linewidth=1, marker="_" if len(x) == 1 else "", markersize=20)
    style.intervals(axes, x, realised, tall=zip(*bounds, strict=True), colour=colour)
    axes.plot(x, realised, color=colour, marker="o", markersize=3.5, linestyle="")


def _one(model: One) -> Any:
    if not isinstance(model, One):
        raise InputError("Plot one model, such as results.model().")
    return model
