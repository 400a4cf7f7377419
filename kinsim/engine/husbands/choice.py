"""Women take the free man nearest to the age they wish for, one after another."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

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
    born_by: Floats
    """The same limit as a date of birth."""
    cousins: Bools
    fertile: Bools
    group: Ints
    endogamy: Floats
    luck: Floats

    def take(self, rows: Ints) -> Wishes:
        return Wishes._make(column.take(rows) for column in self)


def accepted(luck: Any, same_group: Any, endogamy: Any) -> Any:
    """Whether pairs pass the bar of endogamy. `luck` is the sum of their two uniform draws."""
    return luck % 1 >= endogamy * (1 - 2 * same_group)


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
        free = np.append(listed.include(listed.men), False)  # the last is for -1
        self._to_open: list[tuple[float, int]] = []
        if listed.free_from is not None:
            later = (free[:-1] & (listed.free_from > wishes.times[0])).nonzero()[0]
            free[later] = False
            later = later[listed.free_from[later] <= wishes.times[-1]]
            dates = listed.free_from[later].tolist()
            self._to_open = sorted(zip(dates, later.tolist(), strict=True), reverse=True)
        # Bytes, because `find` passes over a long run of taken men at the speed of memory.
        self._open = bytearray(free)
        self._after = listed.positions.searchsorted(wishes.wished)
        """Where each wish falls among the men."""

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
        after = self._after
        older, younger = positions.take(after - 1, mode="clip"), positions.take(after, mode="clip")
        places = after - (wishes.wished - older < younger - wishes.wished)
        places = np.minimum(np.maximum(places, 0), len(positions) - 1)
        men, found = self._listed.men.take(places), positions.take(places)
        plain = (wishes.oldest <= found) & (found <= wishes.youngest)
        plain &= (found <= wishes.just_of_age) & np.isnan(self._people.sterilised[men])
        plain &= self._people.born[men] <= wishes.born_by
        plain &= self._ancestry.surely_strangers(wishes.women, men)
        if self._listed.luck is not None:
            plain &= self._of_a_fit_group(slice(None), places)
        if self._may_marry:
            plain &= self._may_marry(men, wishes.times)
        return np.where(plain, places, NOBODY)

    def _look_around(self, row: int) -> int:
        wishes, positions, still_open = self._wishes, self._positions, self._open
        if self._to_open:
            self._open_until(wishes.times.item(row))
        wished, oldest = wishes.wished.item(row), wishes.oldest.item(row)
        youngest = min(wishes.youngest.item(row), wishes.just_of_age.item(row))
        middle = self._after.item(row)
        if not oldest <= wished <= youngest:
            middle = self._range(row, youngest)[1]
        older, younger = still_open.rfind(1, 0, middle), still_open.find(1, middle)
        while oldest <= youngest:
            down = wished - positions[older] if older >= 0 and positions[older] >= oldest else inf
            up = (
                positions[younger] - wished
                if younger >= 0 and positions[younger] <= youngest
                else inf
            )
            if down == up == inf:
                break
            if self._suits(row, place := older if down < up else younger):
                return place
            if down < up:
                older = still_open.rfind(1, 0, older)
            else:
                younger = still_open.find(1, younger + 1)
        return NOBODY

    def _open_until(self, time: float) -> None:
        while self._to_open and self._to_open[-1][0] <= time:
            self._open[self._to_open.pop()[1]] = True

    def _range(self, row: int, just_of_age: float) -> tuple[int, int, int]:
        """Where the men of a fit age begin, where her wish falls among them, and where they end."""
        wishes, positions = self._wishes, self._positions
        first = bisect_left(positions, wishes.oldest.item(row))
        stop = bisect_right(positions, min(wishes.youngest.item(row), just_of_age), first)
        return first, min(max(self._after.item(row), first), stop), stop

    def _of_a_fit_group(self, rows: int | slice, places: int | Ints) -> Any:
        wishes, listed = self._wishes, self._listed
        assert listed.luck is not None
        same = self._people["group"][listed.men[places]] == wishes.group[rows]
        return accepted(wishes.luck[rows] + listed.luck[places], same, wishes.endogamy[rows])

    def _suits(self, row: int, place: int) -> bool:
        wishes, man = self._wishes, self._listed.men.item(place)
        if self._people.sterilised.item(man) <= wishes.times.item(row) and wishes.fertile[row]:
            return False
        if self._people.born.item(man) > wishes.born_by.item(row):
            return False
        if self._listed.luck is not None and not self._of_a_fit_group(row, place):
            return False
        woman, cousins = wishes.women.item(row), wishes.cousins.item(row)
        if self._ancestry.too_close(woman, man, cousins_allowed=cousins):
            return False
        return not self._may_marry or bool(
            self._may_marry(np.array([man]), wishes.times[row : row + 1])[0]
        )
