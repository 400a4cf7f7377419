"""The answer in sentences. A difference is claimed only if its interval leaves out zero."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from kinsim.report.readings import Indicator, Readings, span_text

_MOST_TOLD_SINGLY = 5
_PHRASES = {
    "births_per_couple": "the number of births per couple",
    "survived_by_son": "the share of couples survived by a son",
    "survived_by_daughter": "the share of couples survived by a daughter",
    "survived_by_child": "the share of couples survived by a child",
    "aged_share": "the share of {people} aged 65 or over",
    "aged_without_working_child": "the share of aged {people} with no child of working age",
    "dependency_ratio": "the dependency ratio",
    "family_dependency_ratio": "the family dependency ratio",
    "population": "the final population",
    "births": "the number of births",
    "deaths": "the number of deaths",
}


class Finding(NamedTuple):
    subject: str
    text: str
    settings: str = ""


def findings(readings: Readings) -> list[Finding]:
    keys = readings.headlines()
    if not readings.compared:
        arms = readings.arms[:_MOST_TOLD_SINGLY]
        return [Finding(arm, _levels(readings, arm, keys)) for arm in arms]
    if len(readings.compared) <= _MOST_TOLD_SINGLY:
        return [
            Finding(
                arm, _against(readings, arm, keys[:2]), "; ".join(readings.plans[arm]["changes"])
            )
            for arm in readings.compared
        ]
    return [Finding(readings.label(key.measure), _across(readings, key)) for key in keys[:2]]


def certainty(readings: Readings) -> str:
    if readings.replicates == 1:
        either = "differences from chance" if readings.compared else "how much is chance"
        return (
            f"One replicate gives no intervals, so this report cannot tell {either}. "
            "Run more replicates."
        )
    text = (
        f"Ranges in brackets are 95% intervals from {readings.replicates:,} replicates. They cover "
        "chance in the simulation, and not error in its rates or assumptions."
    )
    if len(readings.compared) > _MOST_TOLD_SINGLY:
        text += " Where arms do not differ, about one interval in twenty still leaves out zero."
    return text


def _phrase(key: Indicator) -> str:
    return _PHRASES[key.measure].format(people="women" if key.group == "mothers" else "people")


def _sentence(clauses: Sequence[str]) -> str:
    text = "; ".join(clauses)
    return f"{text[:1].upper()}{text[1:]}."


def _levels(readings: Readings, arm: str, keys: Sequence[Indicator]) -> str:
    def clauses() -> Iterator[str]:
        for key in keys:
            value, interval = readings.estimate_text(arm, key)
            told = f"is {_bracketed(value, interval)}" if value else "has no cases"
            yield _sentence([f"{_phrase(key)} {told}"])

    return " ".join(clauses())


def _against(readings: Readings, arm: str, keys: Sequence[Indicator]) -> str:
    return " ".join(_sentence([_change(readings, arm, key)]) for key in keys)


def _change(readings: Readings, arm: str, key: Indicator) -> str:
    baseline, difference = readings.baselines[arm], readings.of(arm, key).difference
    own, other = (readings.estimate_text(name, key)[0] for name in (arm, baseline))
    if not difference.known:
        return f"{_phrase(key)} cannot be compared, since {baseline if own else arm} has no cases"
    levels = f"{_phrase(key)} is {own}, against {other} in {baseline}"
    if not difference.has_interval:
        return (
            levels if readings.replicates == 1 else f"{levels}, with too few cases for an interval"
        )
    if difference.clear:
        direction = "lower" if difference.value < 0 else "higher"
        return f"{levels}: {direction} by {_size(readings, arm, key)}"
    if difference.low == difference.high:
        return f"{_phrase(key)} is {own}, the same as in {baseline}"
    interval = readings.difference_text(arm, key)[1] + " points" * readings.is_share(key.measure)
    return f"{levels}: no clear difference ({interval})"


def _size(readings: Readings, arm: str, key: Indicator) -> str:
    difference = readings.of(arm, key).difference
    size = difference.times(-1 if difference.value < 0 else 1)
    value, interval = span_text(size, readings.decimals(key))
    return _bracketed(value + " points" * readings.is_share(key.measure), interval)


def _across(readings: Readings, key: Indicator) -> str:
    differences = {arm: readings.of(arm, key).difference for arm in readings.compared}
    if not any(difference.has_interval for difference in differences.values()):
        known = [arm for arm in readings.arms if readings.of(arm, key).estimate.known]
        known.sort(key=lambda arm: readings.of(arm, key).estimate.value)
        least, most = (
            f"{readings.estimate_text(arm, key)[0]} in {arm}" for arm in (known[0], known[-1])
        )
        return _sentence([f"{_phrase(key)} runs from {least} to {most}"])

    clauses, unsettled = [], len(differences)
    for word, sign in ("lower", -1), ("higher", 1):
        arms = [arm for arm, span in differences.items() if span.clear and span.value * sign > 0]
        arms.sort(key=lambda arm: abs(differences[arm].value))
        unsettled -= len(arms)
        if arms:
            ends = [f"{_size(readings, arm, key)} in {arm}" for arm in (arms[0], arms[-1])]
            amount = ends[0] if len(arms) == 1 else f"between {ends[0]} and {ends[1]}"
            count = _count(len(arms), len(differences))
            clauses.append(f"{_phrase(key)} is {word} than the baseline's in {count}, by {amount}")
    if unsettled:
        clauses.append(f"there is no clear difference in {_count(unsettled, len(differences))}")
    return " ".join(_sentence([clause]) for clause in clauses)


def _count(some: int, total: int) -> str:
    return f"all {total} arms compared" if some == total else f"{some} of the {total} arms compared"


def _bracketed(value: str, interval: str) -> str:
    return f"{value} ({interval})" if interval else value
