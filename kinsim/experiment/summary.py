"""From the replicates' outcomes to the tables of a results folder."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np

from kinsim.arrays import Bools, Floats
from kinsim.experiment.cells import figure_lines, joined, to_csv, whole_if_possible
from kinsim.experiment.intervals import Paired, Pooled
from kinsim.experiment.manifest import Arm
from kinsim.experiment.outcome import Label, Outcome, Task, Values
from kinsim.measures.kin_by_age import ratio
from kinsim.measures.kin_series import AGES, SEXES

FIGURES = ("estimate", "low", "high", "difference", "difference_low", "difference_high", "n")
COLUMNS = ("arm", "measure", "group", *FIGURES)
BIRTHS, BIRTHS_AVERTED = "births", "births_averted"


class _Comparison:
    """An arm's figures pooled over its replicates, and set against those of its baseline, if any.

    Of the measures that labels begin with, `shares` lie in 0 to 1, and `signed` may be negative.
    """

    def __init__(
        self,
        arm: Sequence[Outcome],
        base: Sequence[Outcome],
        part: Callable[[Outcome], Values | None],
        shares: Collection[str] = (),
        signed: Collection[str] = (),
    ) -> None:
        runs, baseline = ([part(run) or Values.of([]) for run in some] for some in (arm, base))
        self.labels = _all_labels(runs)
        is_share = _is_among(shares, self.labels)
        least = np.where(_is_among(signed, self.labels), -np.inf, 0)
        self.own = Pooled(*_aligned(runs, self.labels), is_share=is_share, least=least)
        self.paired = Paired(self.own, Pooled(*_aligned(baseline, self.labels))) if base else None

    def figures(self) -> list[Floats]:
        """The columns from `estimate` to `difference_high`."""
        blank = [np.full(len(self.labels), np.nan)] * 3
        return [*self.own.interval(), *(self.paired.interval() if self.paired else blank)]


def summarise(
    arms: Sequence[Arm],
    replicates: int,
    outcomes: Mapping[Task, Outcome],
    signed: Collection[str] = (),
) -> dict[str, bytes]:
    """The content of each CSV file. It does not depend on the order in which runs finished.

    `signed` names the measures that may be negative, as a user's might be.
    """
    by_arm = {arm.name: [outcomes[Task(arm.name, r)] for r in range(replicates)] for arm in arms}
    shares = {measure for outcome in outcomes.values() for measure in outcome.shares}
    summary, sweep, gains, series = [], [], [], []
    kin: list[bytes] = []
    national: list[bytes] = []
    swept = list(dict.fromkeys(key for arm in arms for key in arm.sweep))
    for arm in arms:
        runs, baseline = by_arm[arm.name], [] if arm.baseline == arm.name else by_arm[arm.baseline]
        whole = _Comparison(runs, baseline, lambda run: run.summary, shares, signed)
        settings = [_setting(arm.sweep.get(key)) for key in swept]
        for row in _summary_rows(whole, compared=len(arms) > 1):
            summary.append((arm.name, *row))
            sweep.append((arm.name, *settings, *row))
        if whole.paired:
            both = {label for run in baseline for label in run.summary.labels}
            gain = zip(whole.labels, whole.paired.gain.tolist(), strict=True)
            gains += [(arm.name, arm.baseline, *label, x) for label, x in gain if label in both]
        if any(run.series for run in runs):
            by_year = _Comparison(runs, baseline, lambda run: run.series, shares, signed)
            series.append(_lines([arm.name], by_year))
            kin += _kin_lines(arm.name, runs, baseline)
        if any(run.national and run.national.labels for run in runs):
            people = _Comparison(runs, baseline, lambda run: run.national, signed=signed)
            national.append(_lines([arm.name], people))
    values = (
        (name, replicate, *row)
        for name, runs in by_arm.items()
        for replicate, outcome in enumerate(runs)
        for row in outcome.summary.rows()
    )
    files = {
        "summary.csv": to_csv(COLUMNS, summary),
        "replicates.csv": to_csv(("arm", "replicate", "measure", "group", "value", "n"), values),
        "pairing.csv": to_csv(("arm", "baseline", "measure", "group", "gain"), gains),
    }
    if swept:
        files["sweep.csv"] = to_csv(("arm", *swept, *COLUMNS[1:]), sweep)
    by_year_header = to_csv((*COLUMNS[:3], "year", *FIGURES), [])
    if national:
        files["national.csv"] = b"".join([by_year_header, *national])
    if series:
        files["series.csv"] = b"".join([by_year_header, *series])
        files["kin.csv"] = b"".join(
            [to_csv(("arm", "year", "kind", "sex", "age", *FIGURES), []), *kin]
        )
    return files


def _is_among(measures: Collection[str], labels: Sequence[Label]) -> Bools:
    if not measures:
        return np.zeros(len(labels), dtype=bool)
    return np.array([label[0] in measures for label in labels], dtype=bool)


def _all_labels(runs: Sequence[Values]) -> tuple[Label, ...]:
    if all(run.labels is runs[0].labels for run in runs):
        return runs[0].labels
    labels = dict.fromkeys(label for run in runs for label in run.labels)
    # A group that first appears in a later replicate still goes beside its measure's others.
    places = {
        part: place
        for place, part in enumerate(
            dict.fromkeys(label[:parts] for label in labels for parts in (1, 2))
        )
    }
    return tuple(sorted(labels, key=lambda one: (places[one[:1]], places[one[:2]], one[2:])))


def _aligned(runs: Sequence[Values], labels: tuple[Label, ...]) -> Floats:
    """The values and their `n`, by label and replicate. What a run lacks has an `n` of 0."""
    table = np.zeros((2, len(labels), len(runs)))
    for replicate, run in enumerate(runs):
        if run.labels is labels:
            table[..., replicate] = run.values, run.n
            continue
        places = {label: place for place, label in enumerate(run.labels)}
        rows = [places.get(label, -1) for label in labels]
        table[..., replicate] = np.append(run.values, 0)[rows], np.append(run.n, 0)[rows]
    return table


def _summary_rows(whole: _Comparison, *, compared: bool) -> Iterator[tuple[Any, ...]]:
    own, paired = whole.own, whole.paired
    averted = np.transpose(Paired(paired.baseline if paired else own, own).interval()).tolist()
    figures = np.transpose(whole.figures()).tolist()
    for label, row, fewer, n in zip(whole.labels, figures, averted, own.n.tolist(), strict=True):
        yield *label, *row, whole_if_possible(n)
        if compared and label[0] == BIRTHS:
            difference = fewer if paired else row[3:]
            yield BIRTHS_AVERTED, label[1], *fewer, *difference, whole_if_possible(n)


def _kin_lines(arm: str, runs: Sequence[Outcome], baseline: Sequence[Outcome]) -> Iterator[bytes]:
    """A year at a time, which bounds the memory that many replicates take."""
    for year in sorted({year for run in runs if run.kin for year in run.kin.years}):
        yield _lines([arm, year], _Comparison(runs, baseline, partial(_mean_kin, year=year)))


def _mean_kin(run: Outcome, year: int) -> Values | None:
    counts = run.kin
    if counts is None or year not in counts.years or not counts.kinds:
        return None
    place = counts.years.index(year)
    people = np.tile(counts.people[place].ravel(), len(counts.kinds))
    return Values(_kin_labels(counts.kinds), ratio(counts.kin[place].ravel(), people), people * 1.0)


@lru_cache(maxsize=8)
def _kin_labels(kinds: tuple[str, ...]) -> tuple[Label, ...]:
    return tuple(product(kinds, SEXES, AGES.starts.tolist()))


@lru_cache(maxsize=8)
def _as_text(labels: tuple[Label, ...]) -> list[str]:
    return [joined(label) for label in labels]


def _lines(first: Sequence[object], comparison: _Comparison) -> bytes:
    lead = joined(first)
    labels = map(f"{lead},".__add__, _as_text(comparison.labels))
    return figure_lines(labels, comparison.figures(), comparison.own.n)


def _setting(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value
