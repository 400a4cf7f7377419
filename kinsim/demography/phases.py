"""Rates that change within a calendar year."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import numpy as np

from kinsim.arrays import Floats
from kinsim.demography.schedules import AgeSchedule


class Phased(AgeSchedule):
    """A schedule from each of some months of the year, counted from 0.

    As an `AgeSchedule` it is the year's mean. Only a risk follows the months.
    """

    year = 0

    def __init__(self, phases: Mapping[int, AgeSchedule]) -> None:
        self.phases = dict(phases)
        ages, rates = on_common_ages(list(phases.values()))
        super().__init__(ages, np.diff([*phases, 12]) / 12 @ rates)

    def in_year(self, year: int) -> Phased:
        dated = copy.copy(self)
        dated.year = year
        return dated

    def lived(self, origins: Floats, first: Floats, last: Floats) -> Floats:
        """The hazard between two dates, for people whose age counts from `origins`."""
        total = np.zeros(len(origins))
        for rates, opens, closes in self._spans():
            total += rates.cumulative(last.clip(opens, closes) - origins)
            total -= rates.cumulative(first.clip(opens, closes) - origins)
        return total

    def ages_when_spent(self, origins: Floats, ages: Floats, left: Floats) -> Floats:
        """The ages at which the hazard since `ages` adds up to `left`. The last phase goes on."""
        found = np.full(len(origins), np.inf)
        for rates, opens, closes in self._spans():
            first, last = np.maximum(ages, opens - origins), np.maximum(ages, closes - origins)
            before = rates.cumulative(first)
            due = rates.age_at(before + left)
            found = np.where(np.isinf(found) & (due < last), due, found)
            left = left - (rates.cumulative(last) - before)
        return found

    def scaled(self, factor: float, ages: tuple[float, float] = (0, np.inf)) -> AgeSchedule:
        return self if factor == 1 else self._map(lambda rates: rates.scaled(factor, ages))

    def times(self, other: AgeSchedule) -> AgeSchedule:
        return self._map(lambda rates: rates.times(other))

    def _map(self, change: Callable[[AgeSchedule], AgeSchedule]) -> Phased:
        return Phased({month: change(rates) for month, rates in self.phases.items()})

    def _spans(self) -> list[tuple[AgeSchedule, float, float]]:
        changes = [self.year + month / 12 for month in self.phases][1:]
        return list(zip(self.phases.values(), [-np.inf, *changes], [*changes, np.inf], strict=True))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Phased) and (self.year, self.phases) == (other.year, other.phases)

    __hash__ = AgeSchedule.__hash__


def on_common_ages(schedules: Sequence[AgeSchedule]) -> tuple[Floats, Floats]:
    """Every age at which any of them changes, and a row of rates for each schedule."""
    ages = reduce(np.union1d, (one.ages for one in schedules))
    return ages, np.array([one.at(ages) for one in schedules])
