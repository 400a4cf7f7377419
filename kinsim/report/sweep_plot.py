"""A sweep's measures along one of its keys."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from kinsim.errors import InputError, suggest
from kinsim.experiment.results import Results
from kinsim.report import arm_plots, style
from kinsim.report.indicators import Measures
from kinsim.report.readings import Readings

_MOST_TICKS = 7


def plot_sweep(
    results: Results,
    measures: Measures = None,
    *,
    group: str | None = None,
    x: str | None = None,
    differences: bool = False,
) -> Figure:
    """A panel a measure, along the swept key `x`, with a line for each setting of the others.

    By default `x` is the key with the most values. With `differences`, each arm is shown less its
    baseline.
    """
    readings = Readings(results)
    indicators, along = readings.chosen(measures, group), swept_key(readings, x)
    setting = {arm: point.get(along) for arm, point in readings.points.items()}
    values = list(dict.fromkeys(setting.values()))
    numeric = all(type(value) in (int, float) for value in values)
    place: dict[Any, Any] = {
        value: value if numeric else position for position, value in enumerate(values)
    }
    lines: dict[str, list[str]] = {}
    for arm in sorted(readings.arms, key=lambda arm: place[setting[arm]]):
        lines.setdefault(_line_name(readings.points[arm], along), []).append(arm)

    figure, panels = style.panels(len(indicators), height=3.0)
    handles = {}
    for axes, indicator in zip(panels, indicators, strict=True):
        for index, (name, arms) in enumerate(lines.items()):
            found = [readings.of(arm, indicator) for arm in arms]
            spans = [one.difference if differences else one.estimate for one in found]
            if any(span.known for span in spans):
                look = style.series_style(index, marker=True)
                at, y = [place[setting[arm]] for arm in arms], [span.value for span in spans]
                style.intervals(axes, at, y, tall=[s[1:] for s in spans], colour=look["color"])
                (handles[name],) = axes.plot(at, y, **look)
        if not numeric or len(values) <= _MOST_TICKS:
            width = max(6, 36 // len(values))
            names = [style.wrapped(_shown(value), width) for value in values]
            crowded = len(values) > _MOST_TICKS
            axes.set_xticks(list(place.values()), names, rotation=90 * crowded)
        axes.yaxis.set_major_formatter(style.plain_numbers())
        unit = " (points)" * readings.is_share(indicator)
        y_name = (
            f"Difference from baseline{unit}"
            if differences
            else arm_plots.unit_of(readings, indicator)
        )
        arm_plots.name_panel(axes, readings, indicator, x=style.wrapped(along, 40), y=y_name)
        if not axes.lines:
            style.say_empty(axes, "No cases")
        elif differences:
            axes.axhline(0, color=style.INK, linewidth=0.9)
    if len(lines) > 1:
        style.legend(figure, list(handles.values()), list(handles))
    return figure


def swept_key(readings: Readings, wanted: str | None = None) -> str:
    points = readings.points.values()
    counts = {
        name: len({point.get(name) for point in points}) for point in points for name in point
    }
    if not counts:
        raise InputError("These results have no sweep. Add a [sweep] table to the scenario.")
    if wanted is None:
        return max(counts, key=lambda name: (name != "variant", counts[name]))
    if wanted not in counts:
        raise InputError(f"'{wanted}' was not swept. {suggest(wanted, counts)}")
    return wanted


def _line_name(point: Mapping[str, Any], along: str) -> str:
    others = {name: _shown(value) for name, value in point.items() if name != along}
    variant = [others.pop("variant")] if "variant" in others else []
    return ", ".join([*variant, *(f"{name.split('.')[-1]} = {v}" for name, v in others.items())])


def _shown(value: Any) -> str:
    return "off" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
