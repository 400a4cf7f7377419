"""Measures over time: a line in its band, and a colour for each arm."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinsim.arrays import Floats
from kinsim.errors import InputError, suggest
from kinsim.experiment.results import Results
from kinsim.report import style
from kinsim.report.history import History
from kinsim.report.indicators import Indicator, Measures, capitalised

_NEAR_ZERO = 0.5  # as a share of the highest value


def plot_series(
    results: Results,
    measures: Measures = None,
    *,
    group: str | None = None,
    arms: str | Iterable[str] | None = None,
    differences: bool = False,
    national: bool = False,
) -> Figure:
    """A panel a measure, over the years of the series, with a line and a 95% band for each arm.

    By default the measures are the headlines, each in its usual group, and the arms are the first
    baseline and up to six that are compared with it. With `differences`, each arm is shown less
    its baseline. With `national`, a country's figures are shown as people in the nation.
    """
    history = History(results)
    indicators = history.chosen(measures, group)
    names = history.plotted_arms() if arms is None else [arms] if isinstance(arms, str) else arms
    if not (names := list(names)):
        raise InputError("Name at least one arm.")
    for name in names:
        if name not in history.arms:
            raise InputError(f"There is no arm {name!r}. {suggest(str(name), history.arms)}")
    if differences and not set(names) & set(history.compared):
        raise InputError("No arm here has a baseline to differ from. Leave out differences.")
    if national and measures is None:
        indicators = list(filter(history.in_nation, indicators)) or indicators
    for indicator in indicators if national else ():
        if history.line(names[0], indicator, national=True).empty:
            raise InputError(
                f"These results do not have '{indicator.measure}' as people in a nation. That "
                "takes a scenario with a country, and a share or mean of the living."
            )
    return draw_series(history, indicators, names, differences=differences, national=national)


def draw_series(
    history: History,
    indicators: Sequence[Indicator],
    arms: Sequence[str],
    *,
    differences: bool = False,
    national: bool = False,
) -> Figure:
    figure, panels = style.panels(len(indicators), height=2.6)
    key: dict[str, Artist] = {}
    for axes, indicator in zip(panels, indicators, strict=True):
        lines = {arm: history.line(arm, indicator, national=national) for arm in arms}
        drawn = {
            arm: style.figures(line, differences)
            for arm, line in lines.items()
            if not differences or arm in history.compared
        }
        values = np.concatenate([value for value, _, _ in drawn.values()])
        values = values[~np.isnan(values)]
        scale, unit = _scale(history, indicator, np.abs(values).max(initial=0), national)
        for arm, figures in drawn.items():
            x = np.array([history.middle(arm, indicator, year) for year in lines[arm].index])
            value, low, high = (numbers / scale for numbers in figures)
            # Where arms coincide, as before a policy, it is the baseline that shows.
            look = style.series_style(arms.index(arm)) | {"zorder": 3 - (arm in history.compared)}
            key[arm] = style.band(axes, x, value, low, high, look, len(drawn))
        _name_panel(axes, history, indicator, unit, drawn if differences else (), national)
        if not len(values):
            style.say_empty(axes, "No cases")
        elif differences:
            axes.axhline(0, color=style.INK, linewidth=0.9, zorder=1.5)
        elif values.min() >= 0 and _starts_at_zero(history, indicator, values):
            axes.set_ylim(0, 1.03 * axes.get_ylim()[1] if values.max() else 1)
    if len(history.arms) > 1:
        style.legend(figure, list(key.values()), list(key))
    return figure


def draw_groups(history: History, indicators: Sequence[Indicator], arm: str) -> Figure:
    """One measure in one arm, with a line for each group."""
    figure, (axes,) = style.panels(height=2.6)
    key = {}
    for place, indicator in enumerate(indicators):
        line = history.line(arm, indicator)
        if line["estimate"].gt(0).any():
            x = np.array([history.middle(arm, indicator, year) for year in line.index])
            figures = style.figures(line, differences=False)
            key[indicator.group] = style.band(axes, x, *figures, style.series_style(place))
    any_group = Indicator(indicators[0].measure, "*")
    title = history.label(any_group) + f": {arm}" * (len(history.arms) > 1)
    below = history.about(any_group).phrase("*").replace("*", "a given cause")
    _name_axes(axes, title, below, _scale(history, any_group, 0, national=False)[1])
    axes.set_ylim(bottom=0)
    style.legend(figure, list(key.values()), list(key))
    return figure


def _scale(
    history: History, indicator: Indicator, largest: float, national: bool
) -> tuple[float, str]:
    about = history.about(indicator)
    if about.is_share and not national:
        return 1, "Per cent"
    unit = "people" if national and not about.is_total else about.unit
    if history.is_yearly(indicator):
        unit += " a year"
    if largest >= 2e6:
        return 1e6, style.wrapped(f"Millions of {unit}" if unit else "Millions", 24, 2)
    return 1, style.wrapped(capitalised(unit), 24, 2)


def _starts_at_zero(history: History, indicator: Indicator, values: Floats) -> bool:
    """One line does, or its noise would look like change. Several need room to be told apart."""
    about = history.about(indicator)
    if about.unit == "years":
        return False
    if len(history.arms) == 1 and (about.is_share or about.is_total):
        return True
    return bool(values.min() <= _NEAR_ZERO * values.max())


def _name_panel(
    axes: Axes,
    history: History,
    indicator: Indicator,
    unit: str,
    differing: Iterable[str],
    national: bool,
) -> None:
    title, below = history.label(indicator), history.phrase(indicator)
    if national:
        title, below = f"{title}: in the nation", below.replace("the share of", "the number of", 1)
    if baselines := {history.baselines[arm] for arm in differing}:
        against = min(baselines) if len(baselines) == 1 else "the baseline"
        title, unit = f"Difference from {against}", "Points" if unit == "Per cent" else unit
    _name_axes(axes, title, below, unit)


def _name_axes(axes: Axes, title: str, below: str, unit: str) -> None:
    axes.xaxis.set_major_locator(style.year_ticks())
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.yaxis.set_major_formatter(style.plain_numbers())
    axes.margins(x=0.02)
    style.label(
        axes,
        x="Year",
        y=unit or "Value",
        title=style.wrapped(title, 36, 2),
        below=style.wrapped(capitalised(below), 46, 2),
    )
