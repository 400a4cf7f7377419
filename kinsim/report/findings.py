"""The answer in sentences. A difference is claimed only if its interval leaves out zero."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from kinsim.report.history import History, landmarks, people_text
from kinsim.report.indicators import Indicator, Indicators, capitalised
from kinsim.report.readings import Readings, Span, estimate_text, span_text

MOST_TOLD_SINGLY, _MOMENTS = 5, 3
_MOST_LISTED, _MOST_OWN, _MOST_OF_A_SAMPLE = 6, 3, 2
# The widest gap of many years is partly luck, so it is told only at this many times its margin.
_MARGINS_FOR_WIDEST = 2


class Moment(NamedTuple):
    """A measure at one time. `people` is what a share stands for in the nation."""

    when: str
    value: str
    interval: str
    people: str

    def __str__(self) -> str:
        people = f", or {self.people} people" * bool(self.people)
        return f"{_bracketed(self.value, self.interval)} in {self.when}{people}"


class Finding(NamedTuple):
    """One measure: its label, whom it is of and when, and what was found."""

    label: str
    scope: str
    lines: Sequence[tuple[str, str]]
    """Sentences, each with the arm that it is about, if any."""
    caveat: str
    moments: Sequence[Moment] = ()


def findings(readings: Readings, history: History | None = None) -> list[Finding]:
    if history and history.tells_the_story:
        told = [one for one in history.main() if not history.is_background(one)]
        return [_trend(history, one) for one in told or history.leads()]
    own = readings.headlines().get("own", [])[:_MOST_OWN]
    chosen = readings.leads() if readings.compared else readings.main()
    built_in = [one for one in chosen if not readings.about(one).is_own]
    if readings.is_whole_population and readings.compared:
        # Figures pooled over generations tell less than those of the living.
        built_in = [one for one in built_in if readings.about(one).timing == "date"] or built_in
    chosen = own + built_in[: None if readings.is_whole_population else _MOST_OF_A_SAMPLE]
    return [_finding(readings, history, indicator) for indicator in chosen]


def listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_LISTED
    return "; ".join(items[:_MOST_LISTED]) + (f"; and {more} more." if more > 0 else ".")


def trend_text(history: History, arm: str, indicator: Indicator) -> str:
    years = landmarks(history.years(arm, indicator), _MOMENTS)
    return "; ".join(str(_moment(history, arm, indicator, year)) for year in years) or "no cases"


def _trend(history: History, indicator: Indicator) -> Finding:
    """Its first, middle and last values, and any turning point that lies clearly beyond them."""
    arm = history.first_baseline
    spans = {
        year: history.of(arm, indicator, year).estimate
        for year in history.told_years(arm, [indicator])
    }
    years, turns = landmarks(list(spans), _MOMENTS), []
    lowest, highest = (pick(spans, key=lambda year: spans[year].value) for pick in (min, max))
    if all(spans[highest].low > spans[year].high for year in years):
        turns.append(f"At its highest it is {_moment(history, arm, indicator, highest)}.")
    if all(spans[lowest].high < spans[year].low for year in years):
        turns.append(f"At its lowest it is {_moment(history, arm, indicator, lowest)}.")
    about = history.about(indicator)
    when = ", a year" * about.is_total if about.timing == "period" else ", on 1 January"
    return Finding(
        about.label,
        capitalised(history.phrase(indicator) + when),
        [("", turn) for turn in turns],
        history.caveat(indicator),
        [_moment(history, arm, indicator, year) for year in years],
    )


def _moment(history: History, arm: str, indicator: Indicator, year: int) -> Moment:
    figure = estimate_text(history, indicator, history.of(arm, indicator, year).estimate)
    people = _people(history, arm, indicator, year)
    return Moment(history.dated(arm, indicator, year), *figure, people)


def _finding(readings: Readings, history: History | None, indicator: Indicator) -> Finding:
    if len(readings.compared) > MOST_TOLD_SINGLY:
        lines = [("", line) for line in _across(readings, indicator)]
    else:
        arms = readings.arms if readings.compared else readings.arms[:MOST_TOLD_SINGLY]
        named = len(readings.arms) > 1
        lines = [(arm * named, _in_arm(readings, history, arm, indicator)) for arm in arms]
    scope = capitalised(f"{readings.phrase(indicator)}, {readings.when(indicator)}")
    return Finding(readings.label(indicator), scope, lines, readings.caveat(indicator))


def _in_arm(readings: Readings, history: History | None, arm: str, indicator: Indicator) -> str:
    value, interval = readings.estimate_text(arm, indicator)
    if not value:
        return "no cases."
    people = _people(history, arm, indicator, readings.plans[arm]["end"]) if history else ""
    if arm not in readings.compared:
        return _bracketed(value, interval) + f", or {people} people" * bool(people) + "."
    level = _bracketed(value, people and f"{people} people")
    return f"{level}{_change(readings, arm, indicator)}." + (
        _widest(history, arm, indicator) if history else ""
    )


def _change(readings: Readings, arm: str, indicator: Indicator) -> str:
    baseline, difference = readings.baselines[arm], readings.of(arm, indicator).difference
    if not difference.known:
        return f", which cannot be compared, since {baseline} has no cases"
    if not difference.has_interval:
        return ", with too few cases for an interval" * (readings.replicates > 1)
    if difference.clear:
        size = _size(readings, indicator, difference)
        return f", {_direction(difference)} than in {baseline} by {size}"
    if difference.low == difference.high:
        return f", the same as in {baseline}"
    interval = readings.difference_text(arm, indicator)[1]
    unit = readings.unit(indicator, of_difference=True)
    return f", no clear difference from {baseline} ({interval}{unit})"


def _people(history: History, arm: str, indicator: Indicator, year: int) -> str:
    count = history.of(arm, indicator, year, national=True).estimate.value
    return people_text(count) if history.in_nation(indicator) else ""


def _widest(history: History, arm: str, indicator: Indicator) -> str:
    """A passing shock has faded by the end, where the summary looks."""
    years = [] if history.is_of_periods(indicator) else history.years(arm, indicator)
    gaps = {year: history.of(arm, indicator, year).difference for year in years}
    margins = {year: (gap.high - gap.low) / 2 for year, gap in gaps.items()}
    sure = [year for year in years if abs(gaps[year].value) > _MARGINS_FOR_WIDEST * margins[year]]
    if not sure:
        return ""
    year, last = max(sure, key=lambda year: abs(gaps[year].value)), years[-1]
    if not abs(gaps[year].value) - margins[year] > abs(gaps[last].value) + margins[last]:
        return ""
    size = _size(history, indicator, gaps[year])
    return f" The gap is widest in {year}: {_direction(gaps[year])} by {size}."


def _across(readings: Readings, indicator: Indicator) -> list[str]:
    differences = {arm: readings.of(arm, indicator).difference for arm in readings.compared}
    if not any(difference.has_interval for difference in differences.values()):
        known = [arm for arm in readings.arms if readings.of(arm, indicator).estimate.known]
        known.sort(key=lambda arm: readings.of(arm, indicator).estimate.value)
        ends = known[0], known[-1]
        least, most = (f"{readings.estimate_text(arm, indicator)[0]} in {arm}" for arm in ends)
        return [f"It runs from {least} to {most}."]

    lines, unsettled = [], len(differences)
    for word, sign in ("lower", -1), ("higher", 1):
        arms = [arm for arm, span in differences.items() if span.clear and span.value * sign > 0]
        arms.sort(key=lambda arm: abs(differences[arm].value))
        unsettled -= len(arms)
        if arms:
            least, most = (
                f"{_size(readings, indicator, differences[arm])} in {arm}"
                for arm in (arms[0], arms[-1])
            )
            amount = least if len(arms) == 1 else f"between {least} and {most}"
            count = _count(len(arms), len(differences))
            lines.append(f"It is {word} than the baseline's in {count}, by {amount}.")
    if unsettled:
        lines.append(f"There is no clear difference in {_count(unsettled, len(differences))}.")
    return lines


def _size(among: Indicators, indicator: Indicator, difference: Span) -> str:
    size = difference.times(math.copysign(among.scale(indicator), difference.value))
    value, interval = span_text(size, among.decimals(indicator))
    return _bracketed(value + among.unit(indicator, of_difference=True), interval)


def _direction(difference: Span) -> str:
    return "lower" if difference.value < 0 else "higher"


def _count(some: int, total: int) -> str:
    return f"all {total} arms compared" if some == total else f"{some} of the {total} arms compared"


def _bracketed(value: str, interval: str) -> str:
    return f"{value} ({interval})" if interval else value
