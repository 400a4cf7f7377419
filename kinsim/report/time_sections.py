"""The sections of the report that come from the series: measures, and kin, over time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from kinsim.measures.definition import TOPICS
from kinsim.report.blocks import Block, Cell, Image, Paragraph, Plots, Section, Timetable, image
from kinsim.report.families import family_tables
from kinsim.report.findings import trend_text
from kinsim.report.history import History, landmarks, people_text
from kinsim.report.indicators import Indicator, capitalised
from kinsim.report.readings import estimate_text
from kinsim.report.series_plots import draw_groups, draw_series

_MOST_YEARS_TABLED = 7
_MOST_PLOTTED, _MOST_ARMS_BY_CAUSE = 20, 4
_BIRTHS = Indicator("births", "all")


def over_time(history: History) -> tuple[list[Block], list[Section]]:
    """The pair of plots that opens the report, and a section with the rest."""
    main = history.main()[:_MOST_PLOTTED]
    if not history.is_whole_population and history.has(_BIRTHS):
        main.insert(1, _BIRTHS)
    panels = {one: list(_panels(history, one)) for one in main}

    def plots(title: str, indicators: Sequence[Indicator]) -> list[Block]:
        images = [panel for one in indicators for panel in panels[one]]
        return [Plots(images, _caption(history, title, indicators))] if images else []

    first = 1 if history.compared or (main and len(panels[main[0]]) > 1) else 2
    behind = [one for one in main[first:] if history.is_background(one)]
    blocks = plots("Families", [one for one in main[first:] if one not in behind])
    blocks += plots("The population", behind)
    blocks += [Paragraph(note, is_aside=True) for note in history.late_starts(main)]
    if main and history.is_whole_population:
        blocks.append(_timetable(history))
    sections = [Section("time", "More over time", blocks)] if blocks else []
    return plots("Over time", main[:first]), sections


def family_sizes(history: History) -> Iterator[Section]:
    blocks: list[Block] = []
    for title, indicators in family_tables(history):
        images = [panel for one in indicators for panel in _panels(history, one)]
        blocks.append(Plots(images, _caption(history, title, indicators)))
    if blocks:
        yield Section("family-sizes", TOPICS["families"], blocks)


def by_cause(history: History) -> Iterator[Section]:
    """The measures whose groups are causes of death."""
    by_measure = [
        [Indicator(name, group) for group in history.groups(name) if group not in about.groups]
        for name, about in history.definitions.items()
        if "*" in about.groups and not about.is_own
    ]
    images = [
        image(
            draw_groups(history, causes, arm),
            f"{history.label(causes[0])} in {arm}, over time, with a line for each cause of death.",
        )
        for arm in history.plotted_arms()[:_MOST_ARMS_BY_CAUSE]
        for causes in by_measure
        if sum(any(history.values_in(arm, one)) for one in causes) > 1
    ]
    if images:
        caption = f"A line for each cause of death. {bands_are_intervals(history.replicates)}"
        yield Section("causes", "Loss by cause of death", [Plots(images, caption)])


def _panels(history: History, indicator: Indicator) -> Iterator[Image]:
    arms, name = history.plotted_arms(), capitalised(history.phrase(indicator))
    where = f" in {arms[0]}" * (len(history.arms) > 1)
    alt = f"{name}, over time{where}: {trend_text(history, arms[0], indicator)}"
    level = image(draw_series(history, [indicator], arms), alt)
    if not set(arms) & set(history.compared):
        yield level
        if history.in_nation(indicator) and not history.is_background(indicator):
            figure = draw_series(history, [indicator], arms, national=True)
            yield image(figure, f"The same as people in the nation: {history.label(indicator)}.")
    elif history.baselines_have(indicator):
        figure = draw_series(history, [indicator], arms, differences=True)
        yield from (level, image(figure, f"{name}: each arm less its baseline, over time."))
    else:
        yield level._replace(is_alone=True)


def _caption(history: History, title: str, indicators: Sequence[Indicator]) -> str:
    sentences = [f"{title}."]
    if history.compared:
        sentences.append("Each measure's value, and then each arm less its baseline.")
    elif any(history.in_nation(one) and not history.is_background(one) for one in indicators):
        sentences.append("Each measure, and then the same as people in the nation.")
    of_periods = {history.is_of_periods(one) for one in indicators}
    if False in of_periods:
        sentences.append("The living are counted on 1 January.")
    if True in of_periods:
        sentences.append("Events are drawn at the middle of the period in which they are counted.")
    sentences.append(bands_are_intervals(history.replicates))
    if (shown := len(history.plotted_arms())) < len(history.arms):
        sentences.append(f"These are {shown} of the {len(history.arms)} arms; series.csv has all.")
    return " ".join(sentences)


def bands_are_intervals(replicates: int) -> str:
    return "Bands are 95% intervals." if replicates > 1 else "One replicate gives no intervals."


def _timetable(history: History) -> Timetable:
    arm = history.first_baseline
    headlines = (one for found in history.headlines().values() for one in found)
    main = history.main()
    indicators = [one for one in headlines if one in main or history.about(one).topic == "support"]
    indicators = [one for one in indicators if any(history.values_in(arm, one))]
    years = landmarks(history.told_years(arm, indicators), _MOST_YEARS_TABLED)
    rows = [
        (
            history.label(one),
            history.whom(one) + ", a year" * history.is_yearly(one),
            [_cell(history, arm, one, year) for year in years],
        )
        for one in indicators
    ]
    caption = f"The headline measures{f' in {arm}' * (len(history.arms) > 1)}, on 1 January"
    caption += " of each year, with 95% intervals." if history.replicates > 1 else " of each year."
    if any(map(history.in_nation, indicators)):
        caption += " Below a share is the number of people that it stands for in the nation."
    return Timetable(caption, years, rows)


def _cell(history: History, arm: str, indicator: Indicator, year: int) -> Cell:
    if year not in history.years(arm, indicator):
        return Cell("")
    value, interval = estimate_text(history, indicator, history.of(arm, indicator, year).estimate)
    if history.is_of_periods(indicator):
        return Cell(value, interval, note=history.dated(arm, indicator, year))
    people = history.of(arm, indicator, year, national=True).estimate.value
    return Cell(value, interval, note=people_text(people) if history.in_nation(indicator) else "")
