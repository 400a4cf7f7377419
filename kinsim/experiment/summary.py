"""From the replicates' outcomes to the tables of a results folder."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from kinsim.experiment.cells import to_csv, whole_if_possible
from kinsim.experiment.intervals import Interval, Paired, Pooled
from kinsim.experiment.manifest import Arm
from kinsim.experiment.outcome import Key, Outcome, Task
from kinsim.measures.standard import DESCRIPTIONS

COLUMNS = (
    *("arm", "measure", "group", "estimate", "low", "high"),
    *("difference", "difference_low", "difference_high", "n"),
)
BIRTHS, BIRTHS_AVERTED = "births", "births_averted"


def summarise(
    arms: Sequence[Arm], replicates: int, outcomes: Mapping[Task, Outcome]
) -> dict[str, bytes]:
    """The content of each CSV file. It does not depend on the order in which runs finished."""
    by_arm = {arm.name: [outcomes[Task(arm.name, r)] for r in range(replicates)] for arm in arms}
    shares = {measure for outcome in outcomes.values() for measure in outcome.shares}
    pooled = {name: _pool(runs, shares) for name, runs in by_arm.items()}
    summary, sweep, gains = [], [], []
    swept = list(dict.fromkeys(key for arm in arms for key in arm.sweep))
    for arm in arms:
        baseline = {} if arm.baseline == arm.name else pooled[arm.baseline]
        settings = [_setting(arm.sweep.get(key)) for key in swept]
        for key, own in pooled[arm.name].items():
            paired = Paired(own, baseline[key]) if key in baseline else None
            for row in _rows(key, own, paired, compared=len(arms) > 1):
                summary.append((arm.name, *row))
                sweep.append((arm.name, *settings, *row))
            if paired:
                gains.append((arm.name, arm.baseline, *key, paired.gain))
    values = (
        (name, replicate, *row)
        for name, runs in by_arm.items()
        for replicate, outcome in enumerate(runs)
        for row in outcome.rows()
    )
    files = {
        "summary.csv": to_csv(COLUMNS, summary),
        "replicates.csv": to_csv(("arm", "replicate", "measure", "group", "value", "n"), values),
        "pairing.csv": to_csv(("arm", "baseline", "measure", "group", "gain"), gains),
    }
    if swept:
        files["sweep.csv"] = to_csv(("arm", *swept, *COLUMNS[1:]), sweep)
    return files


def _pool(runs: Sequence[Outcome], shares: set[str]) -> dict[Key, Pooled]:
    keys = list(dict.fromkeys(key for outcome in runs for key in outcome.keys))
    # A group that first appears in a later replicate still goes beside its measure's others.
    measures = {name: place for place, name in enumerate(dict.fromkeys(key[0] for key in keys))}
    keys.sort(key=lambda key: measures[key.measure])
    places = {key: place for place, key in enumerate(keys)}
    values, n = np.zeros((2, len(keys), len(runs)))
    for replicate, outcome in enumerate(runs):
        rows = [places[key] for key in outcome.keys]
        values[rows, replicate], n[rows, replicate] = outcome.values, outcome.n
    return {
        key: Pooled(values[row], n[row], is_share=key.measure in shares, least=_least(key))
        for key, row in places.items()
    }


def _least(key: Key) -> float:
    """No built-in measure can be negative; a user's might be."""
    return 0.0 if key.measure in DESCRIPTIONS else -np.inf


def _rows(
    key: Key, own: Pooled, paired: Paired | None, *, compared: bool
) -> Iterator[tuple[Any, ...]]:
    difference, n = paired.interval() if paired else Interval(), whole_if_possible(own.n)
    yield (*key, *own.interval(), *difference, n)
    if compared and key.measure == BIRTHS:
        averted = Paired(paired.baseline if paired else own, own).interval()
        yield (BIRTHS_AVERTED, key.group, *averted, *(averted if paired else Interval()), n)


def _setting(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value
