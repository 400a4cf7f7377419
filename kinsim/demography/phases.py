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

    def scaled(self, factor: float, ages: tuple[float, float] = (0, np.inf)) -> AgeSchedule:
        return self if factor == 1 else self._map(lambda rates: rates.scaled(factor, ages))

    def times(self, other: AgeSchedule) -> AgeSchedule:
        return self._map(lambda rates: rates.times(other))

    def _map(self, change: Callable[[AgeSchedule], AgeSchedule]) -> Phased:
        return Phased({month: change(rates) for month, rates in self.phases.items()})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Phased) and (self.year, self.phases) == (other.year, other.phases)

    __hash__ = AgeSchedule.__hash__


def on_common_ages(schedules: Sequence[AgeSchedule]) -> tuple[Floats, Floats]:
    """Every age at which any of them changes, and a row of rates for each schedule."""
    ages = reduce(np.union1d, (one.ages for one in schedules))
    return ages, np.array([one.at(ages) for one in schedules])
