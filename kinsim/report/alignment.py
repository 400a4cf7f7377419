"""Plots of the factors that aligned births, and of the fertility that each arm then had."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from kinsim.experiment.results import Results
from kinsim.report import style
from kinsim.report.blocks import Paragraph, Plots, Section, image
from kinsim.report.factors import AGE_GROUPS, TFR, in_words, mean_factors, places_of
from kinsim.report.history import History
from kinsim.report.series_plots import draw_series

_MOST_PLACES = 4


def plot_alignment(results: Results, *, arm: str | None = None) -> Figure:
    """The factors on the hazard of birth over the years, by age group, with a panel a region.

    `arm` is one that was aligned, by default the first.
    """
    places = list(places_of(results, arm).items())[:_MOST_PLACES]
    figure, panels = style.panels(len(places), height=2.6)
    key = {}
    for axes, (name, factors) in zip(panels, places, strict=True):
        for ages, line in mean_factors(factors).items():
            look = style.series_style(list(AGE_GROUPS).index(str(ages)))
            (key[f"aged {ages}"],) = axes.plot(line.index + 0.5, line, linewidth=1.6, **look)
        axes.axhline(1, color=style.INK, linewidth=0.9, zorder=1.5)
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(style.year_ticks())
        axes.ticklabel_format(axis="x", useOffset=False)
        below = style.wrapped(f"With which {name} realises the rates", 46, 2)
        style.label(axes, x="Year", y="Factor", title="Factors on the hazard of birth", below=below)
    style.legend(figure, list(key.values()), list(key))
    return figure


def alignment_section(results: Results, history: History | None) -> Iterator[Section]:
    if results.alignment is None or results.alignment.empty:
        return
    images = [image(plot_alignment(results), "The factors on the hazard of birth, over time.")]
    caption = "Each line is a mean over its ages. alignment.csv has every factor."
    if history and history.has(TFR):
        figure = draw_series(history, [TFR], history.plotted_arms())
        if len(places := places_of(results)) == 1 and history.has_country:
            given = next(iter(places.values())).groupby("year")["rate"].sum()
            years = np.asarray(given.index) + 0.5
            figure.axes[0].plot(years, given, color=style.MUTED, linewidth=0.7, zorder=1.8)
            caption += " The thin grey line is the TFR of the input."
        images.append(image(figure, "The total fertility rate of each arm, over time."))
    yield Section("alignment", "Alignment", [Paragraph(in_words(results)), Plots(images, caption)])
