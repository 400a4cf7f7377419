"""Women take the free man nearest to the age they wish for, one after another."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.engine.husbands.close_kin import Ancestry
from kinsim.engine.husbands.free_men import FreeMen
from kinsim.population.people import People


class Wishes(NamedTuple):
    """A row for each search. Men are given as positions on the line of `FreeMen`."""

    women: Ids
    times: Floats
    wished: Floats
    oldest: Floats
    youngest: Floats
    just_of_age: Floats
    cousins: Bools
    fertile: Bools

    def take(self, rows: Ints) -> Wishes:
        return Wishes._make(column.take(rows) for column in self)


class Choice:
    """One pass of searches, in the order given. It changes nothing outside itself."""

    def __init__(
        self,
        people: People,
        listed: FreeMen,
        wishes: Wishes,
        may_marry: Callable[[Ids, Floats], Bools] | None,
    ) -> None:
        self._people, self._listed, self._wishes = people, listed, wishes
        self._may_marry, self._ancestry = may_marry, Ancestry(people)
        self._positions = listed.positions.data
        at_once = listed.free_from <= wishes.times[0]
        # Bytes, because `find` passes over a long run of taken men at the speed of memory.
        self._open = bytearray(listed.free & np.append(at_once, False))
        later = (~at_once).nonzero()[0]
        later = later[listed.free[later] & (listed.free_from[later] <= wishes.times[-1])]
        self._to_open = sorted(
            zip(listed.free_from[later].tolist(), later.tolist(), strict=True), reverse=True
        )

    def places(self) -> Ints:
        """Each woman's husband, as a place in the list, or -1."""
        chosen, still_open = self._first_choices().tolist(), self._open
        for row, place in enumerate(chosen):
            if not still_open[place]:
                place = chosen[row] = self._look_around(row)
            still_open[place] = False
        return np.array(chosen)

    def _first_choices(self) -> Ints:
        """The nearest man of all, or -1 unless he plainly suits. This settles most searches."""
        wishes, positions = self._wishes, self._listed.positions
        if not len(positions):
            return np.full(len(wishes.women), NOBODY)
        after = positions.searchsorted(wishes.wished)
        older, younger = positions.take(after - 1, mode="clip"), positions.take(after, mode="clip")
        places = after - (wishes.wished - older < younger - wishes.wished)
        places = np.minimum(np.maximum(places, 0), len(positions) - 1)
        men, found = self._listed.men.take(places), positions.take(places)
        plain = (wishes.oldest <= found) & (found <= wishes.youngest)
        plain &= (found <= wishes.just_of_age) & (self._listed.free_from[places] <= wishes.times)
        plain &= np.isnan(self._people.sterilised[men])
        plain &= self._ancestry.surely_strangers(wishes.women, men)
        if self._may_marry:
            plain &= self._may_marry(men, wishes.times)
        return np.where(plain, places, NOBODY)

    def _look_around(self, row: int) -> int:
        wishes, positions, still_open = self._wishes, self._positions, self._open
        self._open_until(wishes.times.item(row))
        wished = wishes.wished.item(row)
        first, middle, stop = self._range(row, wishes.just_of_age.item(row))
        older, younger = still_open.rfind(1, first, middle), still_open.find(1, middle, stop)
        while older >= 0 or younger >= 0:
            if younger < 0 or (
                older >= 0 and wished - positions[older] < positions[younger] - wished
            ):
                place, older = older, still_open.rfind(1, first, older)
            else:
                place, younger = younger, still_open.find(1, younger + 1, stop)
            if self._suits(row, place):
                return place
        return NOBODY

    def _open_until(self, time: float) -> None:
        while self._to_open and self._to_open[-1][0] <= time:
            self._open[self._to_open.pop()[1]] = True

    def _range(self, row: int, just_of_age: float) -> tuple[int, int, int]:
        """Where the men of a fit age begin, where her wish falls among them, and where they end."""
        wishes, positions = self._wishes, self._positions
        first = bisect_left(positions, wishes.oldest.item(row))
        stop = bisect_right(positions, min(wishes.youngest.item(row), just_of_age), first)
        return first, bisect_left(positions, wishes.wished.item(row), first, stop), stop

    def _suits(self, row: int, place: int) -> bool:
        wishes, man = self._wishes, self._listed.men.item(place)
        if wishes.fertile[row] and self._people.sterilised.item(man) <= wishes.times.item(row):
            return False
        woman, cousins = wishes.women.item(row), wishes.cousins.item(row)
        if self._ancestry.too_close(woman, man, cousins_allowed=cousins):
            return False
        return not self._may_marry or bool(
            self._may_marry(np.array([man]), wishes.times[row : row + 1])[0]
        )
