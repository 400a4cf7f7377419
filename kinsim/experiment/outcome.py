"""What is remembered of one replicate of one arm."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from kinsim.arrays import Floats
from kinsim.experiment.cells import whole_if_possible


class Task(NamedTuple):
    arm: str
    replicate: int

    def __str__(self) -> str:
        return f"arm {self.arm!r}, replicate {self.replicate}"


class Key(NamedTuple):
    measure: str
    group: str


class Row(NamedTuple):
    measure: str
    group: str
    value: float
    n: float


@dataclass(slots=True)
class Outcome:
    keys: tuple[Key, ...]
    values: Floats
    """NaN where there was nobody to measure."""
    n: Floats
    shares: tuple[str, ...]
    """The measures that are shares of their `n` units."""
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, rows: list[Row], shares: Iterable[str], warnings: Iterable[str]) -> Self:
        values = np.array([row.value for row in rows], dtype=float)
        n = np.array([row.n for row in rows], dtype=float)
        empty = ~np.isfinite(values) | ~(n > 0)
        values[empty], n[empty] = np.nan, 0
        keys = tuple(Key(row.measure, row.group) for row in rows)
        return cls(keys, values, n, tuple(sorted(shares)), tuple(warnings)).compact()

    def compact(self) -> Self:
        """Share the names with other outcomes, so that each adds only its numbers to memory."""
        self.keys, self.shares = _one_copy(self.keys), _one_copy(self.shares)
        return self

    def rows(self) -> Iterator[Row]:
        for key, value, n in zip(self.keys, self.values.tolist(), self.n.tolist(), strict=True):
            yield Row(*key, value, whole_if_possible(n))

    def to_json(self) -> dict[str, Any]:
        rows = [
            [measure, group, None if math.isnan(value) else value, n]
            for measure, group, value, n in self.rows()
        ]
        return {"values": rows, "shares": self.shares, "warnings": self.warnings}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        return cls.of([Row(*row) for row in saved["values"]], saved["shares"], saved["warnings"])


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
