"""The sections of the report that come from the summary of all replicates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from kinsim.experiment.results import Results
from kinsim.measures.definition import FOLLOWED, TOPICS
from kinsim.report import arm_plots
from kinsim.report.blocks import (
    Block,
    Image,
    Paragraph,
    Plots,
    Section,
    Terms,
    image,
    listing,
    matrix,
)
from kinsim.report.findings import listed
from kinsim.report.indicators import Indicator, Indicators
from kinsim.report.readings import Readings
from kinsim.report.sweep_plot import plot_sweep, swept_key

_SON = "survived_by_son"
_MOST_OWN_PLOTS = 4
_MOST_ARMS_PLOTTED = 60
_MOST_COLUMNS = 5


def arms_side_by_side(results: Results, readings: Readings) -> Iterator[Section]:
    main = readings.main()
    blocks: list[Block] = list((_panels if readings.compared else _shares)(results, readings, main))
    about = "Each arm's value"
    if readings.compared:
        about += " and, below it, its difference from the baseline (taken before rounding, and in "
        about += "points for a percentage)"
    if readings.replicates > 1:
        about += ". 95% intervals are in brackets"
        about += "; a difference is bold if its interval leaves out zero" * bool(readings.compared)
    about += "."
    for topic, indicators in readings.headlines().items():
        for first in range(0, len(indicators), _MOST_COLUMNS):
            part = indicators[first : first + _MOST_COLUMNS]
            totals = any(map(readings.counts_the_sample, part))
            whole = "all parts together" if readings.parts else "one run of the scenario's size"
            size = f" Counts are for {whole}." * totals
            blocks.append(matrix(readings, part, f"{TOPICS[topic]}. {about}{size}"))
            about = ""
    yield Section("arms", "The arms compared" if readings.compared else "The main figures", blocks)


def trade(results: Results, readings: Readings) -> Iterator[Section]:
    if "couples" not in readings.headlines() or not readings.groups(_SON):
        return
    indicator = readings.indicator(_SON)
    arms, births = (
        arm_plots.traded_arms(readings, indicator),
        Indicator("births_averted", indicator.group),
    )
    if not any(abs(readings.of(arm, births).estimate.value) > 0 for arm in arms):
        return
    alt = listed(
        [
            f"{arm} averts {readings.estimate_text(arm, births)[0]} births, with a change of "
            f"{readings.difference_text(arm, indicator)[0]} points"
            for arm in arms
        ]
    )
    plot = image(
        arm_plots.plot_trade_off(results),
        f"Births averted against the change in the share survived by a son. {alt}",
    )
    caption = "An arm further to the right averts more births. One further down leaves fewer "
    caption += f"couples survived by a son.{_lines_are_intervals(readings)}"
    blocks: list[Block] = [Plots([plot], caption)]
    if len(arms) < len(readings.compared):
        text = (
            "Arms with no cases, or with another size or period than their baseline, are left out."
        )
        blocks.append(Paragraph(text, is_aside=True))
    yield Section("trade", "Births averted, against being survived by a son", blocks)


def follow_up(results: Results, readings: Readings) -> Iterator[Section]:
    groups = [
        group
        for group in ("all", "entrants")
        if readings.has(Indicator(_SON, group)) and readings.has(Indicator(_SON, group + FOLLOWED))
    ]
    if not groups or len(readings.arms) > _MOST_ARMS_PLOTTED:
        return
    arm = readings.arms[0]
    text = (
        f"The run ends on 1 January {readings.plans[arm]['end']}. Counting to that date takes in "
        "only the couples who have lost a spouse by then. Among entrants, who marry during the "
        "run, those are the couples widowed early, often before their family is complete. "
        "Following every couple until both have died takes in the long marriages too, with their "
        "later births and their children's later deaths."
    )
    figures, images = [], []
    for group in groups:
        early, late = Indicator(_SON, group), Indicator(_SON, group + FOLLOWED)
        whose = "all couples" if group == "all" else group
        (early_share, _), (late_share, _) = (readings.estimate_text(arm, k) for k in (early, late))
        told = ""
        if early_share and late_share:
            counted = readings.of(arm, early).n / readings.of(arm, late).n
            told = (
                f"Of {whose} in {arm}, {counted:.0%} count by the end, and {early_share} of those "
                f"are survived by a son; with all of them followed, {late_share} are."
            )
        figures.append(told)
        alt = f"The share of {whose} survived by a son in each arm, counted both ways. {told}"
        images.append(image(arm_plots.plot_follow_up(results, group=group), alt))
    caption = f"The share survived by a son, counted both ways.{_lines_are_intervals(readings)}"
    blocks: list[Block] = [Paragraph(text), Paragraph(" ".join(figures)), Plots(images, caption)]
    yield Section("follow-up", "Counting to the end, or following every couple", blocks)


def sweep(results: Results, readings: Readings) -> Iterator[Section]:
    if any(readings.points.values()):
        along = swept_key(readings)
        images = [
            image(
                plot_sweep(results, indicator.measure, group=indicator.group),
                f"{readings.label(indicator)} along {along}. {_values(readings, indicator)}",
            )
            for indicator in readings.main()
        ]
        caption = (
            f"Each arm's value along {along}.{_lines_are_intervals(readings, 'Upright lines')}"
        )
        yield Section("sweep", "The sweep", [Plots(images, caption)])


def own_measures(results: Results, readings: Readings) -> Iterator[Section]:
    if names := [name for name in _measured(readings) if readings.definitions[name].is_own]:
        main = readings.main()
        plotted = [one for one in map(readings.indicator, names) if one not in main]
        plots = _panels(results, readings, plotted[:_MOST_OWN_PLOTS]) if readings.compared else ()
        tables = [listing(readings, name) for name in names]
        yield Section("own", "Added measures", [*plots, *tables])


def every_measure(readings: Readings) -> Iterator[Section]:
    names = [name for name in _measured(readings) if not readings.definitions[name].is_own]
    text = (
        "Open a measure to see it in every group and arm. n is the number of couples or people "
        f"behind a value, over all {readings.run}s; for a total it is the number of "
        f"{readings.run}s. "
        "Differences in a percentage are in points. The same figures are in summary.csv, in full."
    )
    tables = [listing(readings, name) for name in names]
    yield Section("measures", "Every measure", [Paragraph(text), *tables])


def definitions(*shown: Indicators) -> Iterator[Section]:
    design = [
        (
            "Arm",
            "One version of the scenario, such as a policy. It is set against its baseline.",
        ),
        (
            "Replicate",
            "One run of every arm. Arms with the same seed share their chance: a person lives the "
            "same life in each until a policy or a rate touches it. Differences are taken within "
            "replicates, so they can be more precise than the values themselves.",
        ),
        (
            "95% interval",
            "The range that would hold the model's long-run value in 19 of 20 such experiments, "
            "judged from how the replicates vary.",
        ),
    ]
    if any(among.parts for among in shown):
        meaning = "A replicate that is one piece of a larger population, and is added to the rest."
        design.insert(2, ("Part", meaning))
    measures = {
        among.label(one): among.about(one).meaning
        for among in shown
        for found in among.headlines().values()
        for one in found
    }
    yield Section("definitions", "Definitions", [Terms([*design, *measures.items()])])


def _measured(readings: Readings) -> list[str]:
    return list(dict.fromkeys(one.measure for one in readings.indicators))


def _panels(
    results: Results, readings: Readings, indicators: Sequence[Indicator]
) -> Iterator[Plots]:
    if len(readings.compared) > _MOST_ARMS_PLOTTED:
        return
    images: list[Image] = []
    for one in filter(readings.differs, indicators):
        unit = " points" * readings.is_share(one)
        texts = ((arm, readings.difference_text(arm, one)[0]) for arm in readings.compared)
        values = listed([f"{arm}: {text}{unit}" for arm, text in texts if text])
        alt = f"{readings.label(one)}, each arm less its baseline. {values}"
        images.append(image(arm_plots.plot_differences(results, one.measure, group=one.group), alt))
    caption = f"Each arm less its baseline.{_lines_are_intervals(readings)}"
    if readings.replicates > 1:
        caption += " A dot is hollow if its interval covers zero, and may hide a narrow interval."
    if images:
        yield Plots(images, caption)


def _shares(
    results: Results, readings: Readings, indicators: Sequence[Indicator]
) -> Iterator[Plots]:
    if shares := list(filter(readings.is_share, indicators)):
        alt = " ".join(f"{readings.label(one)}: {_values(readings, one)}" for one in shares)
        plot = arm_plots.plot_estimates(results, [one.measure for one in shares])
        yield Plots([image(plot, alt)], f"The main shares.{_lines_are_intervals(readings)}")


def _values(readings: Readings, indicator: Indicator) -> str:
    texts = ((arm, readings.estimate_text(arm, indicator)[0]) for arm in readings.arms)
    return listed([f"{arm}: {text}" for arm, text in texts if text])


def _lines_are_intervals(readings: Readings, lines: str = "Lines") -> str:
    if readings.replicates == 1:
        return " One replicate gives no intervals."
    return f" {lines} are 95% intervals."
