"""The events of a run, counted in consecutive periods."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kinsim.arrays import Bools, Floats, Ints
from kinsim.measures.study import during
from kinsim.measures.tally import Tally
from kinsim.model.family_model import FamilyModel


class Periods:
    """From 1 January of each of `bounds` up to that of the next."""

    def __init__(self, model: FamilyModel, bounds: Sequence[int]) -> None:
        self.model, self.people = model, model.people
        self.bounds = np.array(bounds)

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def within(self, times: Floats) -> Bools:
        return during(self.model, times, self.bounds[-1]) & (times >= int(self.bounds[0]))

    def count(self, times: Floats, weights: Any = None) -> Ints:
        """How many of the times fall in each period, or the sum of their whole `weights`."""
        inside = np.flatnonzero(self.within(times))
        period = np.searchsorted(self.bounds, times.take(inside), side="right") - 1
        sums = np.bincount(period, None if weights is None else weights[inside], len(self))
        return sums.astype(np.int64)

    def yearly(self, measure: str, times: Floats) -> Tally:
        """Events a year."""
        return Tally(measure, "all", self.count(times) / np.diff(self.bounds))
