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
        first, counted = self.bounds[0], self.within(times)
        # What is outside goes to a year after the last.
        years = np.where(counted, times - first, self.bounds[-1] - first).astype(np.intp)
        yearly = np.bincount(years, weights, self.bounds[-1] - first + 1)
        return np.add.reduceat(yearly, self.bounds - first)[:-1].astype(np.int64)

    def yearly(self, measure: str, times: Floats) -> Tally:
        """Events a year."""
        return Tally(measure, "all", self.count(times) / np.diff(self.bounds))
