"""The factors with which births were aligned, and the fertility that each arm then had."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kinsim.errors import InputError, suggest
from kinsim.experiment.results import Results
from kinsim.report import style
from kinsim.report.blocks import Paragraph, Plots, Section, image
from kinsim.report.history import History
from kinsim.report.indicators import Indicator
from kinsim.report.series_plots import draw_series

TFR = Indicator("tfr", "all")
_MEANING = (
    "The hazard of birth is multiplied by a factor for each age and year, found in a pilot run, "
    "with which {} realises the input rates."
)
_CAUTION = (
    "The other arms keep those factors. What they show is only as good as the wishes and the "
    "compliance that were assumed: the larger the factors, the more rests on those."
)
_AGE_GROUPS = {"under 25": (0, 25), "25-34": (25, 35), "35 and over": (35, 200)}
_MOST_PLACES = 4


def mean_factors(factors: pd.DataFrame) -> pd.DataFrame:
    """A row a year and a column an age group: the input rates over the rates without factors."""
    means = {}
    for name, (first, stop) in _AGE_GROUPS.items():
        rows = factors[factors["age"].between(first, stop - 1)]
        plain = (rows["rate"] / rows["factor"]).groupby(rows["year"]).sum()
        means[name] = rows.groupby("year")["rate"].sum() / plain
    return pd.DataFrame(means).dropna(axis="columns", how="all")


def places_of(results: Results, arm: str | None = None) -> dict[str, pd.DataFrame]:
    """An aligned arm's factors (by default the first's), by region and group."""
    if results.alignment is None:
        raise InputError("These results were not aligned. Run them with fertility.align = true.")
    aligned = list(dict.fromkeys(results.alignment["arm"]))
    if (arm := aligned[0] if arm is None else arm) not in aligned:
        raise InputError(f"No arm {arm!r} has factors of its own. {suggest(str(arm), aligned)}")
    rows = results.alignment[results.alignment["arm"] == arm]
    return {
        ", ".join([arm, *(str(part) for part in place if part != "all")]): own
        for place, own in rows.groupby(["region", "group"], sort=False)
    }


def plot_alignment(results: Results, *, arm: str | None = None) -> Figure:
    """The factors on the hazard of birth over the years, by age group, with a panel a region.

    `arm` is one that was aligned, by default the first.
    """
    places = list(places_of(results, arm).items())[:_MOST_PLACES]
    figure, panels = style.panels(len(places), height=2.6)
    key = {}
    for axes, (name, factors) in zip(panels, places, strict=True):
        for ages, line in mean_factors(factors).items():
            look = style.series_style(list(_AGE_GROUPS).index(str(ages)))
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


def in_words(results: Results) -> str:
    assert results.alignment is not None
    arm = results.alignment["arm"].iloc[0]
    plan = next(one for one in results.manifest["scenario"]["arms"] if one["name"] == arm)
    if not any(one["parameters"].get("align") is True for one in plan["behaviours"]):
        return _MEANING.format("a run with no policy")
    return _MEANING.format(arm) + f" {_CAUTION}" * (len(results.arms) > 1)
