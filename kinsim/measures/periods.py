"""The events of a run, counted in consecutive periods."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.measures.study import during
from kinsim.measures.tally import Tally
from kinsim.model.family_model import FamilyModel


class Periods:
    """From 1 January of each of `bounds` up to that of the next.

    With `group`, a position in `model.groups`, only the events of its members are counted.
    """

    heeded_group = False

    def __init__(self, model: FamilyModel, bounds: Sequence[int], group: int | None = None) -> None:
        self.model, self.people = model, model.people
        self.bounds, self.group = np.array(bounds), group

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def within(self, times: Floats) -> Bools:
        return during(self.model, times, self.bounds[-1]) & (times >= int(self.bounds[0]))

    def dates(self, people: Ids, times: Floats) -> Floats:
        """The dates of these people's events, with NaN for those outside the group."""
        self.heeded_group = True
        if self.group is None:
            return times
        groups = self.model.register.group_at(people, np.nan_to_num(times, posinf=0))
        return np.where(groups == self.group, times, np.nan)

    @property
    def deaths(self) -> Floats:
        """By person."""
        return self.dates(np.arange(len(self.people)), self.people.died)

    @property
    def births(self) -> Floats:
        """By child, and NaN for a founder. A birth is of its mother's group."""
        born = np.where(self.people.mother != NOBODY, self.people.born, np.nan)
        return self.dates(self.people.mother, born)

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
