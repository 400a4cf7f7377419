"""What is remembered of one replicate of one arm."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from kinsim.arrays import Floats
from kinsim.experiment.cells import whole_if_possible
from kinsim.measures.kin_series import KinCounts

Label: TypeAlias = tuple[Any, ...]

PILOT = -1


class Task(NamedTuple):
    arm: str
    replicate: int
    """Or PILOT."""

    def __str__(self) -> str:
        if self.replicate == PILOT:
            return f"the pilot run of arm {self.arm!r}"
        return f"arm {self.arm!r}, replicate {self.replicate}"


class Values(NamedTuple):
    """One run's figures. A label is a measure and a group, and in the series a year as well."""

    labels: tuple[Label, ...]
    values: Floats
    """NaN where there was nobody to measure."""
    n: Floats

    @classmethod
    def of(cls, rows: Sequence[Sequence[Any]]) -> Self:
        """From rows of a label's parts, a value and its `n`."""
        values, n = (np.array([row[place] for row in rows], dtype=float) for place in (-2, -1))
        empty = ~np.isfinite(values) | ~(n > 0)
        values[empty], n[empty] = np.nan, 0
        return cls(tuple(tuple(row[:-2]) for row in rows), values, n)

    def rows(self) -> Iterator[tuple[Any, ...]]:
        for label, value, n in zip(self.labels, self.values.tolist(), self.n.tolist(), strict=True):
            yield *label, None if math.isnan(value) else value, whole_if_possible(n)

    def compact(self) -> Self:
        return self._replace(labels=_one_copy(self.labels))


@dataclass(slots=True)
class Outcome:
    summary: Values
    shares: tuple[str, ...] = ()
    """The measures that are shares of their `n` units."""
    warnings: tuple[str, ...] = ()
    series: Values | None = None
    kin: KinCounts | None = None
    end: int = 0
    """The year in which the series' last period ends."""
    complete_from: dict[str, int] = field(default_factory=dict)
    """For a measure or a kind of kin, the year before which the founders' want of kin shows."""
    national: Values | None = None
    """The series as people in a country. It rests on the other arms too, and is not saved."""

    def compact(self) -> Self:
        """Share the names with other outcomes, so that each adds only its numbers to memory."""
        self.summary, self.shares = self.summary.compact(), _one_copy(self.shares)
        self.series = self.series and self.series.compact()
        self.national = self.national and self.national.compact()
        return self

    def to_json(self) -> dict[str, Any]:
        saved: dict[str, Any] = {"values": list(self.summary.rows())}
        saved |= {"shares": self.shares, "warnings": self.warnings}
        if self.series is not None and self.kin is not None:
            counts = {"kin": self.kin.kin.tolist(), "people": self.kin.people.tolist()}
            saved |= {"series": list(self.series.rows()), "kin": self.kin._asdict() | counts}
            saved |= {"end": self.end, "complete_from": self.complete_from}
        return saved

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        outcome = cls(Values.of(saved["values"]), tuple(saved["shares"]), tuple(saved["warnings"]))
        if "series" in saved:
            years, kinds, kin, people = (saved["kin"][name] for name in KinCounts._fields)
            outcome.series = Values.of(saved["series"])
            outcome.end, outcome.complete_from = saved["end"], saved["complete_from"]
            outcome.kin = KinCounts(tuple(years), tuple(kinds), np.array(kin), np.array(people))
        return outcome.compact()


def gather_warnings(outcomes: Mapping[Task, Outcome]) -> list[str]:
    """One note for all the warnings that differ only in their figures."""
    first: dict[str, str] = {}
    runs: dict[str, dict[Task, None]] = {}
    for task, outcome in outcomes.items():
        for warning in outcome.warnings:
            kind = kind_of_warning(warning)
            first.setdefault(kind, warning)
            runs.setdefault(kind, {})[task] = None
    notes = []
    for kind, warning in first.items():
        task, count = next(iter(runs[kind])), len(runs[kind])
        others = f"; {count:,} of the {len(outcomes):,} runs gave such a warning" * (count > 1)
        notes.append(warning if len(outcomes) == 1 else f"{warning} (In {task}{others}.)")
    return notes


def kind_of_warning(warning: str) -> str:
    return re.sub(r"\d[\d,.]*", "#", warning)


@lru_cache(maxsize=64)
def _one_copy(names: tuple[Any, ...]) -> tuple[Any, ...]:
    return names
