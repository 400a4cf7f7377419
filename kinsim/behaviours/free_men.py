"""Matching women to the men nearest the age they wish for, in n log n time."""

import numpy as np

from kinsim.arrays import NOBODY, Floats, Ids, Ints


class FreeMen:
    """Unmarried men in order of birth."""

    def __init__(self, men: Ids, born: Floats) -> None:
        self._men, self._born = men, born
        self._taken: Ints = men[:0]

    def nearest(self, wished: Floats) -> Ints:
        """A different place in the list for each wished date of birth; -1 when men run out."""
        if len(self._taken):
            left = np.ones(len(self._men), dtype=bool)
            left[self._taken] = False
            self._men, self._born, self._taken = self._men[left], self._born[left], self._taken[:0]
        places = np.full(len(wished), NOBODY)
        count = min(len(wished), len(self._men))
        if not count:
            return places
        order = np.argsort(wished, kind="stable")
        if count < len(wished):  # too few men: serve women evenly across the ages
            order = order[(2 * np.arange(count) + 1) * len(wished) // (2 * count)]
        wished = wished[order]
        after = self._born.searchsorted(wished)
        before = np.maximum(after - 1, 0)
        nearer = wished - self._born[before] < self._born.take(after, mode="clip") - wished
        # Women who want the same man spread out to his neighbours, equally in both directions.
        rank = np.arange(count)
        slack = np.where(nearer, before, after) - rank
        spread = np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]
        places[order] = np.minimum(np.maximum(spread // 2, 0), len(self._men) - count) + rank
        return places

    def at(self, places: Ints) -> Ids:
        return np.where(places == NOBODY, NOBODY, self._men[places] if len(self._men) else NOBODY)

    def take(self, places: Ints) -> None:
        self._taken = places
