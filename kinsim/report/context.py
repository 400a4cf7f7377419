"""What stands beside the findings: what the arms are, whose the data, and what could mislead."""

from __future__ import annotations

from collections.abc import Iterator

from kinsim.errors import InputError
from kinsim.experiment.results import Results
from kinsim.report.findings import MOST_TOLD_SINGLY, listed
from kinsim.report.history import History
from kinsim.report.indicators import Indicator
from kinsim.report.readings import Readings
from kinsim.scenario.country import Nation
from kinsim.scenario.description import changes_in_words


def arms_in_words(results: Results, readings: Readings) -> list[tuple[str, str]]:
    """What each of a few compared arms changes."""
    told = []
    for arm in readings.compared if len(readings.compared) <= MOST_TOLD_SINGLY else ():
        changes = readings.plans[arm]["changes"]
        try:
            plans = (results.scenario._plan(name) for name in (arm, readings.baselines[arm]))
            told.append((arm, changes_in_words(changes, *plans)))
        except InputError:  # the settings will do, where the scenario cannot be rebuilt
            told.append((arm, "; ".join(changes)))
    return [(arm, words) for arm, words in told if words]


def certainty(readings: Readings) -> str:
    if readings.replicates == 1:
        either = "differences from chance" if readings.compared else "how much is chance"
        return (
            f"One replicate gives no intervals, so this report cannot tell {either}. "
            "Run more replicates."
        )
    text = (
        f"Ranges in brackets are 95% intervals from {readings.replicates:,} {readings.run}s. They "
        "cover chance in the simulation, and not error in its rates or assumptions."
    )
    if len(readings.compared) > MOST_TOLD_SINGLY:
        text += " Where arms do not differ, about one interval in twenty still leaves out zero."
    return text


def data_credits(results: Results) -> list[str]:
    return [
        f"Data: {credit}, with its projections for the future. Numbers of people are for the "
        "whole nation, scaled to the UN's population of each year."
        for credit in dict.fromkeys(nation.credit for nation in _nations(results))
    ]


def cautions(results: Results, readings: Readings, history: History | None) -> Iterator[str]:
    """What a reader of the findings could otherwise get wrong."""
    if readings.parts:
        yield _about_parts(results, readings.parts)
    yield from dict.fromkeys(text for nation in _nations(results) for text in nation.warnings)
    if history and history.tells_the_story:
        yield from history.late_starts(history.main())
    elif history:
        end = readings.plans[history.first_baseline]["end"]
        yield from history.late_starts(readings.leads(), end)
    pooled = any(readings.about(one).timing == "period" for one in readings.leads())
    if pooled and (year := _late_start(readings)):
        yield (
            f"Figures for the whole run take in the years before {year}, when no policy had begun. "
            "The effect on those who lived under a policy may be larger."
        )
    living = Indicator("population", "all")
    if gone := [arm for arm in readings.arms if readings.of(arm, living).estimate.value == 0]:
        yield f"Measures of the living are empty where nobody is alive at the end: {listed(gone)}"
    if unlike := [arm for arm in readings.compared if not readings.same_scale(arm)]:
        yield (
            "Totals such as births and population cannot be set against the baseline's where an "
            f"arm starts at another size or runs for other years: {listed(unlike)}"
        )


def _about_parts(results: Results, count: int) -> str:
    text = (
        f"The figures are totals of {count:,} independent parts: counts are summed, and shares and "
        "means are of everyone in all parts. Nobody marries, moves or has kin across parts."
    )
    if results.national is not None:
        text += " Numbers for the nation are still scaled to the UN's population."
    if results.alignment is not None:
        text += " The parts share one alignment, whose own error is not in the intervals."
    return text


def _nations(results: Results) -> list[Nation]:
    """The countries that the arms are of, each once."""
    if not results.manifest["scenario"].get("countries"):
        return []
    try:
        found = [results.scenario.country(arm) for arm in results.arms]
    except InputError:
        return []
    return [one for place, one in enumerate(found) if one and one not in found[:place]]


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
