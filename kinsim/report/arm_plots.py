"""Plots that set an experiment's arms side by side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from kinsim.errors import InputError
from kinsim.experiment.results import Results
from kinsim.report import style
from kinsim.report.indicators import Indicator, Measures, capitalised
from kinsim.report.readings import Readings, Span

_NAME_WIDTH, _PANEL_WIDTH = 18, 42  # in letters


def plot_differences(
    results: Results, measures: Measures = None, *, group: str | None = None
) -> Figure:
    """A panel a measure: each arm less its baseline, with 95% intervals.

    A marker is filled where the interval leaves out zero. By default the measures are the report's
    headlines, each in its widest group.
    """
    readings = _compared(results)
    indicators = readings.chosen(measures, group)
    figure, panels = _rows(readings.compared, len(indicators))
    for axes, indicator in zip(panels, indicators, strict=True):
        spans = [readings.of(arm, indicator).difference for arm in readings.compared]
        axes.axvline(0, color=style.INK, linewidth=0.9)
        _dots(axes, spans, style.BLUE, filled=[span.clear for span in spans])
        unit = " (points)" * readings.is_share(indicator)
        _finish(axes, readings, indicator, spans, x=f"Difference from baseline{unit}")
    return figure


def plot_estimates(
    results: Results, measures: Measures = None, *, group: str | None = None
) -> Figure:
    """A panel a measure: its value in each arm, with 95% intervals.

    With one arm, several shares are the rows of a single panel.
    """
    readings = Readings(results)
    indicators = readings.chosen(measures, group)
    if len(readings.arms) == 1 < len(indicators) and all(readings.is_share(k) for k in indicators):
        figure, (axes,) = _rows([readings.label(indicator) for indicator in indicators], 1)
        _dots(
            axes,
            [readings.of(readings.arms[0], indicator).estimate for indicator in indicators],
            style.BLUE,
        )
        axes.set_xlim(-2, 102)
        style.label(axes, x="Per cent", y="Measure")
        return figure
    figure, panels = _rows(readings.arms, len(indicators))
    for axes, indicator in zip(panels, indicators, strict=True):
        spans = [readings.of(arm, indicator).estimate for arm in readings.arms]
        _dots(axes, spans, style.BLUE)
        axes.update_datalim([(0, 0)])
        _finish(axes, readings, indicator, spans, x=unit_of(readings, indicator))
    return figure


def plot_follow_up(
    results: Results, measure: str = "survived_by_son", *, group: str = "all"
) -> Figure:
    """A measure counted to the end of the run, and with every couple followed until both died."""
    readings = Readings(results)
    indicator = readings.indicator(measure, group)
    followed = Indicator(measure, f"{group}_followed")
    if followed not in readings.indicators:
        raise InputError(
            f"These results have no group '{followed.group}' for '{measure}'. "
            "Run the scenario with follow_up = true."
        )
    figure, (axes,) = _rows(readings.arms, 1)
    early, late = (
        [readings.of(arm, one).estimate for arm in readings.arms] for one in (indicator, followed)
    )
    handles = [
        _dots(axes, early, style.VERMILION, marker="s", shift=-0.13),
        _dots(axes, late, style.BLUE, shift=0.13),
    ]
    _finish(axes, readings, indicator, early + late, x=unit_of(readings, indicator))
    style.legend(figure, handles, ["To end of run", "Followed for life"])
    return figure


def plot_trade_off(
    results: Results, measure: str = "survived_by_son", *, group: str | None = None
) -> Figure:
    """Each arm's births averted against its change in a measure, with 95% intervals on both.

    Arms that differ from their baseline in starting size or in years are left out.
    """
    readings = _compared(results)
    indicator = readings.indicator(measure, group)
    births = readings.indicator(
        "births_averted", "all_followed" if "followed" in indicator.group else "all"
    )
    arms = traded_arms(readings, indicator)
    figure, (axes,) = style.panels(height=3.4, width=4.2)
    axes.axhline(0, color=style.INK, linewidth=0.9)
    axes.axvline(0, color=style.INK, linewidth=0.9)
    looks, entries = _looks(readings, arms)
    for arm in arms:
        x, y = readings.of(arm, births).estimate, readings.of(arm, indicator).difference
        style.intervals(
            axes, [x.value], [y.value], wide=[x[1:]], tall=[y[1:]], colour=looks[arm]["color"]
        )
        axes.plot(x.value, y.value, **looks[arm])
    axes.margins(0.08)
    axes.xaxis.set_major_formatter(style.plain_numbers())
    unit = " (points)" * readings.is_share(indicator)
    name_panel(axes, readings, indicator, x="Births averted", y=f"Change from baseline{unit}")
    if not arms:
        style.say_empty(axes, "No arm can be compared")
    style.legend(figure, [Line2D([], [], **look) for _, look in entries], [n for n, _ in entries])
    return figure


def traded_arms(readings: Readings, indicator: Indicator) -> list[str]:
    comparable = filter(readings.same_scale, readings.compared)
    return [arm for arm in comparable if readings.of(arm, indicator).difference.known]


def name_panel(
    axes: Axes, readings: Readings, indicator: Indicator, *, x: str, y: str, width: int = 34
) -> None:
    """Titled with the measure, whom it is of and when, in lines of `width` bold letters."""
    title = style.wrapped(readings.label(indicator), width)
    below = style.wrapped(capitalised(readings.scope(indicator)), width * 4 // 3)
    style.label(axes, x=x, y=y, title=title, below=below)


def unit_of(readings: Readings, indicator: Indicator) -> str:
    about = readings.about(indicator)
    unit = capitalised(about.unit) or about.label
    return "Per cent" if about.is_share else style.wrapped(unit, 28, 1)


def _compared(results: Results) -> Readings:
    readings = Readings(results)
    if not readings.compared:
        raise InputError("No arm here has a baseline to differ from. Use plot_estimates.")
    return readings


def _looks(
    readings: Readings, arms: Sequence[str]
) -> tuple[dict[str, dict[str, Any]], list[tuple[str, dict[str, Any]]]]:
    """Each arm's marker, and a key. In a sweep, colour is the policy and shape the point."""

    def look(colour: int | None, shape: int) -> dict[str, Any]:
        return {
            "color": style.MUTED if colour is None else style.series_style(colour)["color"],
            "marker": style.MARKERS[shape % len(style.MARKERS)],
            "linestyle": "none",
            "markersize": 6,
            "markeredgecolor": "white",
            "markeredgewidth": 0.5,
        }

    variant: dict[str, Any] = {arm: point.get("variant") for arm, point in readings.points.items()}
    place = {
        arm: ", ".join(f"{key} = {value}" for key, value in point.items() if key != "variant")
        for arm, point in readings.points.items()
    }
    variants, places = (list(dict.fromkeys(names.values())) for names in (variant, place))
    if None in variants or len(places) > len(style.MARKERS) or len(variants) > len(style.PALETTE):
        looks = {arm: look(*[readings.arms.index(arm)] * 2) for arm in arms}
        return looks, list(looks.items())
    looks = {arm: look(variants.index(variant[arm]), places.index(place[arm])) for arm in arms}
    shown = dict.fromkeys(variant[arm] for arm in arms)
    bar = {"marker": "none", "linestyle": "-", "linewidth": 5, "solid_capstyle": "butt"}
    colours: list[tuple[str, dict[str, Any]]] = [
        (str(name), look(variants.index(name), 0) | bar) for name in shown
    ]
    return looks, colours + [(name, look(None, shape)) for shape, name in enumerate(places)]


def _rows(arms: Sequence[str], count: int) -> tuple[Figure, list[Axes]]:
    """Panels with a row for each arm, the first at the top."""
    names = [style.wrapped(arm, _NAME_WIDTH) for arm in arms]
    lines = 1 + max(name.count("\n") for name in names)
    row = max(0.28 if len(arms) < 8 else 0.21, 0.16 * lines + 0.05)
    figure, panels = style.panels(count, height=1.3 + row * max(len(arms), 2))
    for axes in panels:
        axes.set_yticks(range(len(arms)), names)
        axes.set_ylim(len(arms) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(style.plain_numbers())
        axes.margins(x=0.08)
    return figure, panels


def _dots(
    axes: Axes,
    spans: Sequence[Span],
    colour: str,
    *,
    filled: Sequence[bool] | None = None,
    marker: str = "o",
    shift: float = 0,
) -> Line2D:
    rows, values = [row + shift for row in range(len(spans))], [span.value for span in spans]
    style.intervals(axes, values, rows, wide=[span[1:] for span in spans], colour=colour)
    look: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 5, "linestyle": "none"}
    hollow = [row for row, solid in enumerate(filled or ()) if not solid]
    (dots,) = axes.plot(values, rows, **look)
    if hollow:
        axes.plot([values[row] for row in hollow], hollow, markerfacecolor="white", **look)
    return dots


def _finish(
    axes: Axes, readings: Readings, indicator: Indicator, spans: Sequence[Span], *, x: str
) -> None:
    beside_names = _PANEL_WIDTH - min(_NAME_WIDTH, max(6, *map(len, readings.arms)))
    name_panel(axes, readings, indicator, x=x, y="Arm", width=beside_names)
    if not any(span.known for span in spans):
        style.say_empty(axes, "No cases")
