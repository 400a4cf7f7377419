"""A set of results as the page draws them: numbers to place, and words for every one."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import Any

from kinsim.experiment.ages import pooled_ages
from kinsim.experiment.results import Results
from kinsim.measures.definition import FOLLOWED, TOPICS, Definition
from kinsim.measures.kin_series import AGES
from kinsim.report import context
from kinsim.report.findings import findings
from kinsim.report.history import History, people_text
from kinsim.report.indicators import Indicator, Indicators, capitalised
from kinsim.report.kin_series import AGE_WIDTH, PEOPLE, KinSeries, kind_name
from kinsim.report.readings import Readings, Span, estimate_text, number_text, span_text

Json = dict[str, Any]

_FIGURES = "estimate", "low", "high", "n"
_FOLLOWED_TOO = (
    "These figures stop at the end of the run, when many families are unfinished. "
    "Choose a group that is followed to the end for the whole effect."
)


class Charts:
    def __init__(self, results: Results) -> None:
        self.results = results
        self._kin = cache(lambda arm, sex: KinSeries(results, arm, sex))
        self._ages = cache(lambda arm: pooled_ages(results, arm))

    @cached_property
    def _readings(self) -> Readings:
        return Readings(self.results)

    @cached_property
    def _history(self) -> History | None:
        return None if self.results.series is None else History(self.results)

    def overview(self) -> Json:
        results, readings, history = self.results, self._readings, self._history
        leads = [*(history.main() if history else ()), *readings.main(), *readings.indicators]
        return {
            "title": results.title,
            "replicates": readings.replicates,
            "parts": results.parts,
            "arms": results.arms,
            "hasSeries": history is not None,
            "baselines": readings.baselines,
            "plotted": readings.plotted_arms(),
            "changes": dict(context.arms_in_words(results, readings)),
            "findings": [
                one._asdict() | {"moments": [moment._asdict() for moment in one.moments]}
                for one in findings(readings, history)
            ],
            "cautions": list(context.cautions(results, readings, history)),
            "warnings": results.notes,
            "certainty": context.certainty(readings).replace("this report", "this page"),
            "credits": context.data_credits(results),
            "measures": self._measures(),
            "lead": leads[0].measure,
        }

    def measure(self, name: str, group: str | None, arms: Sequence[str]) -> Json:
        """Over time if the series has it, and in a table if the summary does."""
        readings, history = self._readings, self._history
        sources: list[Indicators] = [one for one in (history, readings) if one and one.groups(name)]
        groups = list(dict.fromkeys(one for source in sources for one in source.groups(name)))
        indicator = (sources or [readings])[0].indicator(name)
        indicator = Indicator(name, group) if group and group in groups else indicator
        about = readings.about(indicator)
        answer: Json = {
            "label": about.label,
            "meaning": about.meaning.replace("`", ""),
            "group": indicator.group,
            "groups": _named_groups(about, groups),
            "notes": list(filter(None, [readings.caveat(indicator)])),
            "cautions": [],
            "charts": [],
        }
        if indicator.group + FOLLOWED in groups:
            answer["notes"].append(_FOLLOWED_TOO)
        if history and history.has(indicator):
            answer["charts"] = list(_over_time(history, indicator, arms))
            answer["cautions"] = history.late_starts([indicator])
        if indicator in readings.indicators:
            answer["table"] = _table(readings, indicator, arms)
        return answer

    def kin(self, kind: str | None, sex: str, arms: Sequence[str]) -> Json:
        series = {arm: self._kin(arm, sex) for arm in arms}
        first = series[arms[0]]
        kind = kind if kind and kind in first.kinds else first.chosen_kinds(None)[0]
        years: dict[int, dict[str, list[Json]]] = {}
        for arm, one in series.items():
            rows = one.rows[one.rows["kind"] == kind]
            for year, age, *figures in rows[["year", "age", *_FIGURES]].to_numpy().tolist():
                whom = f"{PEOPLE[sex]} aged {one.age_label(int(age))}, on 1 January {year:.0f}"
                point = _point(Span(*figures[:3]), 2, "", x=age + AGE_WIDTH / 2, n=figures[3])
                point["when"] = capitalised(whom)
                years.setdefault(int(year), {}).setdefault(arm, []).append(point)
        return {
            "kind": kind,
            "kinds": [(one, capitalised(kind_name(one))) for one in first.kinds],
            "title": f"Living {kind_name(kind)}",
            "below": f"The mean number for {PEOPLE[sex]}, by their age",
            "years": [
                {"year": year, "lines": [{"arm": a, "points": p} for a, p in lines.items()]}
                for year, lines in sorted(years.items())
            ],
            "cautions": first.late_starts(first.rows[first.rows["kind"] == kind]),
        }

    def pyramid(self, arms: Sequence[str]) -> Json:
        years: dict[int, dict[str, list[Json]]] = {}
        for arm in arms:
            for year, sex, age, *share, n in self._ages(arm).to_numpy().tolist():
                ages = f"{age}+" if age == AGES.starts[-1] else f"{age}-{age + AGE_WIDTH - 1}"
                bar = _point(Span(*share).times(100), 2, "%", sex=sex, ages=ages, n=n)
                years.setdefault(year, {}).setdefault(arm, []).append(bar)
        whole = self._readings.is_whole_population
        return {
            "whom": "everyone alive" if whole else "the sample's couples and children",
            "years": [
                {"year": year, "lines": [{"arm": a, "points": p} for a, p in lines.items()]}
                for year, lines in sorted(years.items())
            ],
        }

    def _measures(self) -> dict[str, list[tuple[str, str]]]:
        sources = filter(None, (self._history, self._readings))
        names = {one.measure for source in sources for one in source.indicators}
        by_topic: dict[str, list[tuple[str, str]]] = {topic: [] for topic in TOPICS.values()}
        for name, about in self.results.definitions.items():
            if name in names:
                by_topic.setdefault(TOPICS.get(about.topic, about.topic), []).append(
                    (name, about.label)
                )
        return by_topic


def _named_groups(about: Definition, groups: Sequence[str]) -> list[tuple[str, str]]:
    """By whom each is of; or, where some are of the same people, by what it counts."""
    names = [about.whom(group) for group in groups]
    if len(set(names)) < len(names):
        names = [f"{group.replace('_', ' ')}: {about.phrase(group)}" for group in groups]
    return list(zip(groups, map(capitalised, names), strict=True))


def _over_time(history: History, indicator: Indicator, arms: Sequence[str]) -> Iterator[Json]:
    about, scale = history.about(indicator), history.scale(indicator)
    yearly = " a year" * history.is_yearly(indicator)
    unit = "per cent" if about.is_share else ("millions of " * (scale != 1) + about.unit + yearly)
    phrase = capitalised(history.phrase(indicator)) + yearly.replace(" a", ", a", 1)
    yield {
        "title": about.label,
        "below": phrase,
        "unit": capitalised(unit),
        "fromZero": len(arms) == 1 and (about.is_share or about.is_total),
        "lines": [_line(history, indicator, arm, differences=False) for arm in arms],
    }
    compared = [arm for arm in arms if arm in history.compared]
    if compared and history.baselines_have(indicator):
        yield {
            "title": _difference_from({history.baselines[arm] for arm in compared}),
            "below": phrase,
            "unit": "Percentage points" if about.is_share else capitalised(unit),
            "fromZero": True,
            "lines": [_line(history, indicator, arm, differences=True) for arm in compared],
        }


def _difference_from(baselines: set[str]) -> str:
    return f"Difference from {min(baselines) if len(baselines) == 1 else 'its own baseline'}"


def _line(history: History, indicator: Indicator, arm: str, *, differences: bool) -> Json:
    scale, decimals = history.scale(indicator), history.decimals(indicator)
    unit = history.unit(indicator, of_difference=differences)
    lead = "In" if history.is_of_periods(indicator) else "On 1 January"
    points = []
    for year in history.line(arm, indicator).index.tolist():
        reading = history.of(arm, indicator, year)
        span = (reading.difference if differences else reading.estimate).times(scale)
        point = _point(span, decimals, unit, signed=differences)
        point["x"] = history.middle(arm, indicator, year)
        point["when"] = f"{lead} {history.dated(arm, indicator, year)}"
        if not history.about(indicator).is_total:
            point["n"] = number_text(reading.n)
        if history.in_nation(indicator) and not differences and span.value:
            nation = history.of(arm, indicator, year, national=True).estimate.value
            point["people"] = people_text(nation)
        points.append(point)
    return {"arm": arm, "points": points}


def _table(readings: Readings, indicator: Indicator, arms: Sequence[str]) -> Json:
    compare = readings.baselines_have(indicator)
    unit = readings.unit(indicator, of_difference=True)
    baselines = {readings.baselines[arm] for arm in arms if arm in readings.compared}
    rows = []
    for arm in arms:
        reading = readings.of(arm, indicator)
        whose = f" from {readings.baselines[arm]}" if len(baselines) > 1 else ""
        change, interval = readings.difference_text(arm, indicator) if compare else ("", "")
        rows.append(
            {
                "arm": arm,
                "estimate": estimate_text(readings, indicator, reading.estimate),
                "difference": (change and change + unit + whose, interval),
                "clear": compare and reading.difference.clear,
            }
        )
    sample = ", in the simulated population" * (
        readings.has_country and readings.counts_the_sample(indicator)
    )
    caption = capitalised(f"{readings.phrase(indicator)}, {readings.when(indicator)}{sample}")
    return {"caption": caption, "difference": _difference_from(baselines), "rows": rows}


def _point(span: Span, decimals: int, unit: str, *, signed: bool = False, **more: Any) -> Json:
    text, interval = span_text(span, decimals, signed=signed)
    numbers = {key: None if math.isnan(one) else one for key, one in span._asdict().items()}
    if "n" in more:
        more["n"] = number_text(more["n"]) if span.known else ""
    return numbers | more | {"text": text and text + unit, "interval": interval}
