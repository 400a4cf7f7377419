"""Plots of kin by age. Each takes a model, or the table that its measure made of one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from kinsim.arrays import Floats
from kinsim.errors import InputError
from kinsim.measures.kin_by_age import kin_by_age, kinless
from kinsim.measures.kin_loss import kin_loss_by_age, orphanhood
from kinsim.report import style
from kinsim.report.kin_series import kind_name
from kinsim.report.sources import Source, tables_of

Kinds: TypeAlias = str | Iterable[str] | None

_ORPHANS = {"mother_dead": "Mother dead", "father_dead": "Father dead", "both_dead": "Both dead"}
_LARGEST_SHADED = 5


def plot_kin_by_age(
    model: Source, kinds: Kinds = None, *, distribution: bool = False, **options: Any
) -> Figure:
    """A panel a kind: the mean number alive or, with `distribution`, the shares with each number.

    `options` are those of `kin_by_age`.
    """
    if not distribution:
        tables = _tables(kin_by_age, model, kinds, options)
        return _lines(_by_kind(tables, "mean"), "Mean number alive")
    if isinstance(model, Mapping):
        raise InputError("A distribution is drawn for one model at a time.")
    return _distributions(_tables(kin_by_age, model, kinds, options)[""])


def plot_kinless(model: Source, kinds: Kinds = None, **options: Any) -> Figure:
    """The share with no close kin, by age. `options` are those of `kinless`."""
    tables = _tables(kinless, model, kinds, options)
    curves = {name: _curve(table, "share") for name, table in tables.items()}
    return _lines({"Without kin": curves}, "Share of people", shares=True)


def plot_orphanhood(model: Source, **options: Any) -> Figure:
    """The shares whose parents have died, by age. `options` are those of `orphanhood`."""
    tables = _tables(orphanhood, model, None, options)
    shown = {
        title: {name: _curve(table, column) for name, table in tables.items()}
        for column, title in _ORPHANS.items()
        if column == "mother_dead" or any(table[column].notna().any() for table in tables.values())
    }
    return _lines(shown, "Share of people", shares=True)


def plot_kin_loss(model: Source, kinds: Kinds = None, **options: Any) -> Figure:
    """A panel a kind: the yearly rate of losing one. `options` are those of `kin_loss_by_age`."""
    tables = _tables(kin_loss_by_age, model, kinds, options)
    return _lines(_by_kind(tables, "rate"), "Losses per person-year")


def _tables(
    measure: Callable[..., pd.DataFrame], source: Source, kinds: Kinds, options: dict[str, Any]
) -> dict[str, pd.DataFrame]:
    if kinds is not None:
        options = options | {"kinds": kinds if isinstance(kinds, str) else list(kinds)}
    return tables_of(measure, source, options)


def _edges(table: pd.DataFrame) -> Floats:
    """The bounds of the age groups, the open one drawn as wide as the first."""
    starts = table["age"].to_numpy(dtype=float)
    return np.append(starts, starts[-1] + np.diff(starts[:2]).sum())


def _curve(table: pd.DataFrame, column: str) -> pd.Series[float]:
    edges = _edges(table)
    return pd.Series(table[column].to_numpy(dtype=float), index=(edges[1:] + edges[:-1]) / 2)


def _by_kind(
    tables: dict[str, pd.DataFrame], column: str
) -> dict[str, dict[str, pd.Series[float]]]:
    curves: dict[str, dict[str, pd.Series[float]]] = {}
    for name, table in tables.items():
        for kind, rows in table.groupby("kind", sort=False):
            curves.setdefault(kind_name(kind).capitalize(), {})[name] = _curve(rows, column)
    return curves


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    width, height = (5.6, 3.4) if count == 1 else (3.0, 2.4)
    columns = 2 if count == 4 else 3
    figure, panels = style.panels(count, columns=columns, width=width, height=height, sharex=True)
    panels[0].xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    return figure, panels


def _lines(
    curves: dict[str, dict[str, pd.Series[float]]], y: str, *, shares: bool = False
) -> Figure:
    figure, panels = _panels(len(curves))
    runs = list(dict.fromkeys(name for by_run in curves.values() for name in by_run))
    handles = {}
    for axes, (title, by_run) in zip(panels, curves.items(), strict=True):
        for name, curve in by_run.items():
            look = style.series_style(runs.index(name), marker=True)
            look["markersize"] = 2.5
            (handles[name],) = axes.plot(curve.index, curve.to_numpy(), clip_on=False, **look)
        highest = max(curve.fillna(0).max() for curve in by_run.values())
        axes.set_ylim(0, 1.05 * highest or 1)
        style.label(axes, x="Age", y=y, title=style.literal(title))
        if shares:
            axes.yaxis.set_major_formatter(PercentFormatter(1))
    panels[0].set_xlim(left=0)
    if runs != [""]:
        style.legend(figure, list(handles.values()), [str(name) for name in handles])
    return figure


def _distributions(table: pd.DataFrame) -> Figure:
    columns = [name for name in table.columns if name.startswith("with_")]
    if len(columns) > _LARGEST_SHADED + 1 and not columns[-1].endswith("_or_more"):
        pooled = f"with_{_LARGEST_SHADED}_or_more"
        table = table.assign(**{pooled: table[columns[_LARGEST_SHADED:]].sum(axis=1)})
        columns = [*columns[:_LARGEST_SHADED], pooled]
    colours = [style.ORANGE, *colormaps["Blues"](np.linspace(0.25, 0.95, len(columns) - 1))]
    figure, panels = _panels(table["kind"].nunique())
    for axes, (kind, rows) in zip(panels, table.groupby("kind", sort=False), strict=True):
        edges, shares = _edges(rows), rows[columns].fillna(0).to_numpy()
        shares = np.vstack([shares, shares[-1]]).T
        bands = axes.stackplot(edges, shares, colors=colours, step="post", linewidth=0)
        axes.set(xlim=(0, edges[-1]), ylim=(0, 1))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        style.label(
            axes, x="Age", y="Share of people", title=style.literal(kind_name(kind).capitalize())
        )
    labels = [name.removeprefix("with_").replace("_or_more", "+") for name in columns]
    style.legend(figure, bands, labels, title="Number alive")
    return figure
