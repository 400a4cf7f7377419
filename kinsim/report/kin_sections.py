"""The sections of the report that show living kin by age, year and cohort."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence

import pandas as pd

from kinsim.errors import InputError, KinsimWarning
from kinsim.experiment.results import Results
from kinsim.report.blocks import Block, Image, Paragraph, Plots, Section, image
from kinsim.report.history import History
from kinsim.report.kin_series import FEWEST, KinSeries, kind_name
from kinsim.report.kin_series_plots import draw_by_cohort, draw_by_year, draw_lexis
from kinsim.report.time_sections import bands_are_intervals
from kinsim.scenario.exact_kin import exact_kin

_KINDS_BY_COHORT, _KINDS_AS_SURFACES, _ARMS_AS_SURFACES = 4, 2, 2


def kin_over_time(results: Results, history: History) -> Iterator[Section]:
    """Women's kin, as is usual in demography. Men's are in `kin.csv`."""
    series = KinSeries(results, history.first_baseline)
    if not series.years or not series.rows["estimate"].gt(0).any():
        return
    kinds = series.chosen_kinds(None)
    where = f" in {series.arm}" * (len(history.arms) > 1)
    bands = bands_are_intervals(history.replicates)
    yield Section("kin", "Kin by age", list(_by_year(results, series, kinds, where, bands)))
    if blocks := list(_by_cohort(series, kinds[:_KINDS_BY_COHORT], where, bands)):
        yield Section("cohorts", "Kin through life", blocks)
    if len(series.years) > 2:
        arms = [arm for arm in history.plotted_arms() if arm in history.compared]
        others = [KinSeries(results, arm) for arm in arms[:_ARMS_AS_SURFACES]]
        surfaces = _surfaces(series, others, kinds[:_KINDS_AS_SURFACES], where)
        yield Section("lexis", "Kin by year and age", list(surfaces))


def _by_year(
    results: Results, series: KinSeries, kinds: Sequence[str], where: str, bands: str
) -> Iterator[Block]:
    years = series.usual_years(kinds, 4)
    exact, notes = _exact(results, series.arm, years)
    images = []
    for kind in kinds:
        peaks = (_peak(series, series.in_year(year), kind, f"in {year}") for year in years)
        alt = f"Living {kind_name(kind)} of women, by age. {' '.join(peaks)}"
        images.append(image(draw_by_year(series, [kind], years, exact=exact), alt))
    caption = f"The living kin of women and girls{where}, by five-year age group, on 1 January of "
    caption += f"each year. {bands} Groups of under {FEWEST} simulated people are left out."
    if exact is not None:
        caption += (
            " Rings are worked out from the same rates with no simulation, as a check: the lines "
            "should stay close to them."
        )
    yield Plots(images, caption)
    notes += series.late_starts(series.rows[series.rows["kind"].isin(kinds)])
    yield from (Paragraph(note, is_aside=True) for note in notes)


def _exact(results: Results, arm: str, years: list[int]) -> tuple[pd.DataFrame | None, list[str]]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", KinsimWarning)
            found = exact_kin(results.scenario, arm, years=years)
    except InputError as error:
        return None, [f"No exact figures are drawn beside these. {error}"]
    return found.table, list(found.notes)


def _by_cohort(series: KinSeries, kinds: Sequence[str], where: str, bands: str) -> Iterator[Block]:
    cohorts = series.usual_cohorts()
    if not cohorts:
        return
    images = []
    for kind in kinds:
        peaks = (_peak(series, one.rows, kind, f"for those born in {one.name}") for one in cohorts)
        alt = f"Living {kind_name(kind)} of women through life. {' '.join(peaks)}"
        images.append(image(draw_by_cohort(series, [kind], cohorts), alt))
    yield Paragraph(
        "A line for one year joins people who were born generations apart. These lines follow the "
        "same women as they age, and so show the kin that a life goes through."
    )
    yield Plots(images, f"The living kin of women{where}, by their years of birth. {bands}")


def _surfaces(
    series: KinSeries, others: Sequence[KinSeries], kinds: Sequence[str], where: str
) -> Iterator[Block]:
    def drawn(one: KinSeries, what: str) -> list[Image]:
        return [
            image(
                draw_lexis(one, [kind], differences=one is not series),
                f"Living {kind_name(kind)} of women by year and age, as colour: {what}.",
            )
            for kind in kinds
        ]

    caption = (
        f"The mean living kin of women and girls{where}, as a Lexis surface. A life runs up a "
        "diagonal, and a year is an upright slice. Grey is where there is no figure."
    )
    yield Plots(drawn(series, "the mean number"), caption)
    for other in others:
        change = f"{other.arm} less {other.baseline}"
        caption = f"Who gains or loses kin, and when: {change}. Orange is fewer, and purple more."
        yield Plots(drawn(other, change), caption)


def _peak(series: KinSeries, table: pd.DataFrame, kind: str, when: str) -> str:
    rows = table[table["kind"] == kind].dropna(subset="estimate")
    if rows.empty:
        return ""
    peak = rows.iloc[int(rows["estimate"].argmax())]
    return f"Highest {when}: {peak['estimate']:.1f}, at ages {series.age_label(peak['age'])}."
