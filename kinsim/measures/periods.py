"""The events of a run, counted in consecutive periods."""

from collections.abc import Sequence
from math import floor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.compiled import Int32s, Out, kernel
from kinsim.measures.study import during, first_moment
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
        return self.dates(np.arange(len(self.people), dtype=np.int32), self.people.died)

    @property
    def births(self) -> Floats:
        """By child, and NaN for a founder. A birth is of its mother's group."""
        born = np.where(self.people.mother != NOBODY, self.people.born, np.nan)
        return self.dates(self.people.mother, born)

    def count(self, times: Floats) -> Ints:
        """How many of the times fall in each period."""
        counts: Ints = self.count_by(times, np.zeros(len(times), dtype=np.uint8), 1)[0]
        return counts

    def count_by(self, times: Floats, sorts: NDArray[np.integer[Any]], number: int) -> Ints:
        """By sort and period. Those of a sort beyond the first `number` are left out."""
        if len(self) < 2:  # a summary needs no kernel
            sorts = sorts.compress(self.within(times))
            return np.array([[np.count_nonzero(sorts == sort)] for sort in range(number)])
        first, years = self.bounds[0], self.bounds[-1] - self.bounds[0]
        yearly = np.zeros(number * years, dtype=np.int64)
        earliest = max(first, first_moment(self.model))
        _count_by_year(times, sorts.astype(np.int32), earliest, first, years, yearly)
        return np.add.reduceat(yearly.reshape(number, years), self.bounds[:-1] - first, axis=1)

    def yearly(self, measure: str, times: Floats) -> Tally:
        """Events a year."""
        return Tally(measure, "all", self.count(times) / np.diff(self.bounds))


@kernel
def _count_by_year(
    times: Floats,
    sorts: Int32s,
    earliest: float,
    first: int,
    years: int,
    yearly: Out[NDArray[np.int64]],
) -> None:
    for row in range(len(times)):
        if earliest <= times[row] < first + years and sorts[row] * years < len(yearly):
            yearly[sorts[row] * years + floor(times[row]) - first] += 1
