"""The sections of the report that come from the summary of all replicates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from kinsim.experiment.results import Results
from kinsim.measures.descriptions import DESCRIPTIONS, GROUPS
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
from kinsim.report.readings import Indicator, Readings
from kinsim.report.sweep_plot import plot_sweep, swept_key

_SON = "survived_by_son"
_COSTS = (
    "births_averted",
    "sterilisations",
    "sterilised_lost_every_son",
    "sterilised_lost_every_child",
)
_MOST_OWN_PLOTS = 4
_MOST_ARMS_PLOTTED = 60
_MOST_IN_ALT_TEXT = 6


def answer(results: Results, readings: Readings) -> Iterator[Block]:
    keys = readings.headlines()
    if readings.compared:
        yield from _panels(results, readings, keys)
    else:
        yield from _shares(results, readings, keys)
    caption = "Each arm's value"
    if readings.compared:
        caption += (
            " and, below it, its difference from the baseline (taken before rounding, and in "
        )
        caption += "points for a percentage)"
    if readings.replicates > 1:
        caption += ". 95% intervals are in brackets"
        caption += "; a difference is bold if its interval leaves out zero" * bool(
            readings.compared
        )
    yield matrix(readings, keys, f"{caption}.")
    for note in _cautions(readings, keys):
        yield Paragraph(note, is_aside=True)


def trade(results: Results, readings: Readings) -> Iterator[Section]:
    if not any(key.measure == _SON for key in readings.keys):
        return
    key = readings.key(_SON)
    arms, births = arm_plots.traded_arms(readings, key), Indicator("births_averted", key.group)
    if not any(abs(readings.of(arm, births).estimate.value) > 0 for arm in arms):
        return
    alt = _listed(
        [
            f"{arm} averts {readings.estimate_text(arm, births)[0]} births, with a change of "
            f"{readings.difference_text(arm, key)[0]} points"
            for arm in arms
        ]
    )
    plot = image(
        arm_plots.plot_trade_off(results),
        f"Births averted against the change in the share survived by a son. {alt}",
    )
    caption = "An arm further to the right averts more births. One further down leaves fewer "
    caption += f"couples survived by a son.{_lines_are_intervals(readings)}"
    costs = [Indicator(name, key.group) for name in _COSTS]
    costs = [k for k in costs if any(abs(readings.of(arm, k).estimate.value) > 0 for arm in arms)]
    about = "Counts are for one run of the scenario's size."
    if any(readings.is_share(cost.measure) for cost in costs):
        about += " Shares are of the couples who had a living son, or child, when sterilised."
    table = matrix(readings, costs, about, arms=arms)
    blocks: list[Block] = [Plots([plot], caption), table]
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
        if readings.has(Indicator(_SON, group))
        and readings.has(Indicator(_SON, f"{group}_followed"))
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
        early, late = Indicator(_SON, group), Indicator(_SON, f"{group}_followed")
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
                plot_sweep(results, key.measure, group=key.group),
                f"{readings.label(key.measure)} along {along}. {_values(readings, key)}",
            )
            for key in readings.headlines()
        ]
        caption = (
            f"Each arm's value along {along}.{_lines_are_intervals(readings, 'Upright lines')}"
        )
        yield Section("sweep", "The sweep", [Plots(images, caption)])


def own_measures(results: Results, readings: Readings) -> Iterator[Section]:
    keys = [key for key in readings.keys if readings.is_own(key.measure)]
    if keys:
        names = dict.fromkeys(key.measure for key in keys)
        plotted = [readings.key(name) for name in names][:_MOST_OWN_PLOTS]
        plots = _panels(results, readings, plotted) if readings.compared else ()
        tables = [listing(readings, name, "") for name in names]
        yield Section("own", "Added measures", [*plots, *tables])


def every_measure(readings: Readings) -> Iterator[Section]:
    names = dict.fromkeys(key.measure for key in readings.keys if key.measure in DESCRIPTIONS)
    text = (
        "Open a measure to see it in every group and arm. n is the number of couples or people "
        "behind a value, over all replicates; for a total it is the number of replicates. "
        "Differences in a percentage are in points. The same figures are in summary.csv, in full."
    )
    tables = [listing(readings, name, DESCRIPTIONS[name].definition) for name in names]
    yield Section("measures", "Every measure", [Paragraph(text), *tables])


def definitions(readings: Readings) -> Iterator[Section]:
    standard = [key for key in readings.keys if key.measure in DESCRIPTIONS]
    # The survived-by measures at later deaths differ only in the death that their label names.
    names = dict.fromkeys(key.measure for key in standard if "_at_" not in key.measure)
    groups = dict.fromkeys(key.group for key in standard if key.group in GROUPS)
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
    measures = [(DESCRIPTIONS[name].label, DESCRIPTIONS[name].definition) for name in names]
    named_groups = [(f"Group “{group}”", GROUPS[group]) for group in groups]
    yield Section("definitions", "Definitions", [Terms([*design, *measures, *named_groups])])


def _panels(results: Results, readings: Readings, keys: Sequence[Indicator]) -> Iterator[Plots]:
    if len(readings.compared) > _MOST_ARMS_PLOTTED:
        return
    images: list[Image] = []
    for key in filter(readings.differs, keys):
        unit = " points" * readings.is_share(key.measure)
        texts = ((arm, readings.difference_text(arm, key)[0]) for arm in readings.compared)
        values = _listed([f"{arm}: {text}{unit}" for arm, text in texts if text])
        alt = f"{readings.label(key.measure)}, each arm less its baseline. {values}"
        images.append(image(arm_plots.plot_differences(results, key.measure, group=key.group), alt))
    caption = f"Each arm less its baseline.{_lines_are_intervals(readings)}"
    if readings.replicates > 1:
        caption += " A dot is hollow if its interval covers zero, and may hide a narrow interval."
    if images:
        yield Plots(images, caption)


def _shares(results: Results, readings: Readings, keys: Sequence[Indicator]) -> Iterator[Plots]:
    shares = [key for key in keys if readings.is_share(key.measure)]
    if shares:
        alt = " ".join(f"{readings.label(key.measure)}: {_values(readings, key)}" for key in shares)
        plot = arm_plots.plot_estimates(results, [key.measure for key in shares])
        yield Plots([image(plot, alt)], f"The main shares.{_lines_are_intervals(readings)}")


def _cautions(readings: Readings, keys: Sequence[Indicator]) -> Iterator[str]:
    groups = {key.group for key in keys if key.measure.startswith("survived_by")}
    end = readings.plans[readings.arms[0]]["end"]
    meaning = "A couple is survived by the children who are alive when the first spouse dies."
    if any(key.measure == "births_per_couple" for key in keys):
        meaning = f"Births per couple leave out births before the run. {meaning}"
    if "all" in groups:
        yield (
            f"{meaning} Only couples who lose a spouse before {end} count, so among the recently "
            "married these are the early widowed. To follow every couple to the end of their "
            "lives, set follow_up = true."
        )
    elif groups:
        yield f"{meaning} Every couple is followed past {end}, until both spouses have died."
    if groups and (year := _late_start(readings)):
        yield (
            f"The measures of couples take in the years before {year}, when no policy had begun. "
            "The effect on the couples who lived under a policy may be larger."
        )
    if any(key.group == "mothers" for key in keys):
        yield f"Working age is 20 to 64. {GROUPS['mothers']}"
    living = Indicator("population", "all")
    if gone := [arm for arm in readings.arms if readings.of(arm, living).estimate.value == 0]:
        yield f"Measures of the living are empty where nobody is alive at the end: {_listed(gone)}"
    if unlike := [arm for arm in readings.compared if not readings.same_scale(arm)]:
        yield (
            "Totals such as births and population cannot be set against the baseline's where an "
            f"arm starts at another size or runs for other years: {_listed(unlike)}"
        )


def _late_start(readings: Readings) -> int | None:
    """The first year of whatever arms add to their baselines, if all of it begins after the run."""
    years = [
        max(behaviour["start"] or 0, plan["start"])
        for arm in readings.compared
        for plan in [readings.plans[arm]]
        for behaviour in plan["behaviours"]
        if behaviour not in readings.plans[readings.baselines[arm]]["behaviours"]
    ]
    first = min(years, default=0)
    return first if first > readings.plans[readings.arms[0]]["start"] else None


def _values(readings: Readings, key: Indicator) -> str:
    texts = ((arm, readings.estimate_text(arm, key)[0]) for arm in readings.arms)
    return _listed([f"{arm}: {text}" for arm, text in texts if text])


def _listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_IN_ALT_TEXT
    return "; ".join(items[:_MOST_IN_ALT_TEXT]) + (f"; and {more} more." if more > 0 else ".")


def _lines_are_intervals(readings: Readings, lines: str = "Lines") -> str:
    if readings.replicates == 1:
        return " One replicate gives no intervals."
    return f" {lines} are 95% intervals."
