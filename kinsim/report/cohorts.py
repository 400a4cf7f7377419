"""The measures that a scenario asks for by cohort."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from kinsim.report import style
from kinsim.report.blocks import Block, Plots, image, matrix
from kinsim.report.families import BORN, by_cohort
from kinsim.report.indicators import Indicator, capitalised
from kinsim.report.readings import Readings

_MOST_LABELS, _MOST_COLUMNS = 6, 5


def cohort_blocks(readings: Readings) -> tuple[list[Block], list[Block]]:
    """Their plots, and their tables."""
    plots: list[Block] = []
    tables: list[Block] = []
    for cohorts in by_cohort(readings):
        label, whole = readings.label(cohorts[0]), Indicator(cohorts[0].measure, "all")
        images = [image(_draw(readings, cohorts, differences=False), f"{label}, by cohort.")]
        caption = f"{label}, by year of birth: {readings.phrase(whole)}, {readings.when(whole)}."
        if readings.compared:
            figure = _draw(readings, cohorts, differences=True)
            images.append(image(figure, f"{label}, by cohort: each arm less its baseline."))
        plots.append(
            Plots(images, caption + " Bands are 95% intervals." * (readings.replicates > 1))
        )
        for first in range(0, len(cohorts), _MOST_COLUMNS):
            table = matrix(readings, part := cohorts[first : first + _MOST_COLUMNS], caption)
            table.headings = [(capitalised(one.group), "") for one in part]
            tables.append(table)
    return plots, tables


def _draw(readings: Readings, cohorts: Sequence[Indicator], *, differences: bool) -> Figure:
    figure, (axes,) = style.panels(height=2.6)
    arms, places, key = readings.plotted_arms(), np.arange(len(cohorts), dtype=float), {}
    for arm in (arm for arm in arms if arm in readings.compared or not differences):
        found = (readings.of(arm, one) for one in cohorts)
        spans = np.array([one.difference if differences else one.estimate for one in found])
        look = style.series_style(arms.index(arm), marker=True)
        key[arm] = style.band(axes, places, spans[:, 0], spans[:, 1], spans[:, 2], look, len(arms))
    step = -(-len(cohorts) // _MOST_LABELS)
    names = [one.group.removeprefix(BORN).replace("-", "–\n") for one in cohorts]
    axes.set_xticks(places[::step], names[::step])
    axes.yaxis.set_major_formatter(style.plain_numbers())
    title, share = readings.label(cohorts[0]), readings.is_share(cohorts[0])
    if differences:
        axes.axhline(0, color=style.INK, linewidth=0.9, zorder=1.5)
        title = f"Difference from {readings.first_baseline}"
    unit = ("Points" if differences else "Per cent") if share else "Mean"
    style.label(axes, x="Year of birth", y=unit, title=style.wrapped(title, 36, 2))
    if len(readings.arms) > 1:
        style.legend(figure, list(key.values()), list(key))
    return figure
