"""Pooling the outcomes of several runs into one, which takes no more memory than either."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from kinsim.arrays import Floats
from kinsim.experiment.outcome import Label, Outcome, Values
from kinsim.measures.kin_series import KinCounts

T = TypeVar("T")


def pooled(one: Outcome, other: Outcome) -> Outcome:
    """Each value is weighted by its `n`. A total has one unit a run, so it becomes their mean."""
    return replace(
        max(other, one, key=lambda outcome: outcome.end),
        summary=_values(one.summary, other.summary),
        shares=tuple(sorted({*one.shares, *other.shares})),
        warnings=(),
        series=_either(_values, one.series, other.series),
        kin=_either(_kin, one.kin, other.kin),
    ).compact()


def _either(join: Callable[[T, T], T], one: T | None, other: T | None) -> T | None:
    return join(one, other) if one and other else one or other


def _values(one: Values, other: Values) -> Values:
    labels = one.labels
    if other.labels != labels:
        labels = _beside_their_like((*labels, *other.labels))
    (mean, n), (value, more) = _placed(one, labels), _placed(other, labels)
    # A step from the mean so far, so that runs which agree have no rounding error.
    moved = mean + (value - mean) * more / np.where(more > 0, n + more, 1)
    return Values(labels, np.where(n > 0, np.where(more > 0, moved, mean), value), n + more)


def _beside_their_like(labels: tuple[Label, ...]) -> tuple[Label, ...]:
    """Each once: by measure and group as they first came, and then by year."""
    places: dict[Label, int] = {}
    for label in labels:
        places.setdefault(label[:1], len(places))
        places.setdefault(label[:2], len(places))
    return tuple(sorted(set(labels), key=lambda one: (places[one[:1]], places[one[:2]], one[2:])))


def _placed(run: Values, labels: tuple[Label, ...]) -> tuple[Floats, Floats]:
    if run.labels == labels:
        return run.values, run.n
    places = {label: place for place, label in enumerate(run.labels)}
    rows = [places.get(label, -1) for label in labels]
    return np.append(run.values, np.nan)[rows], np.append(run.n, 0)[rows]


def _kin(one: KinCounts, other: KinCounts) -> KinCounts:
    """A behaviour may have stopped one run early, or ended it between two years of the series."""
    years = sorted({*one.years, *other.years})
    kin = np.zeros((len(years), len(one.kinds), *one.people.shape[1:]), dtype=np.int64)
    people = np.zeros((len(years), *one.people.shape[1:]), dtype=np.int64)
    for counts in one, other:
        rows = np.searchsorted(years, counts.years)
        kin[rows] += counts.kin.reshape(len(rows), *kin.shape[1:]).astype(np.int64)
        people[rows] += counts.people
    return KinCounts(tuple(years), one.kinds, kin, people)
