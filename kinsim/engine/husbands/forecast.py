"""Which men the pending searches will take, or could.

A search is *sure* if it will happen, and nothing pending can change its outcome. Any other search,
and any that an event could bring about, puts in doubt every man whom it might take: all between
the nearest who would certainly suit on each side. A search that comes upon a man in doubt is then
in doubt itself.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import cached_property

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.engine.husbands.choice import Choice, Wishes
from kinsim.engine.husbands.free_men import FreeMen
from kinsim.population.people import People

NEVER = 2**31 - 1
"""The turn of an event that is not to come."""


class Forecast(Choice):
    """`claimed` is, by person, the first turn that concerns them. `busy` have a pending event.

    `dying` holds each turn's person if it is a death that is about to be fired, and else -1.
    """

    def __init__(
        self,
        people: People,
        listed: FreeMen,
        wishes: Wishes,
        may_marry: Callable[[Ids, Floats], Bools] | None,
        turns: Ints,
        sure: Bools,
        claimed: Ints,
        busy: Ids,
        dying: Ids,
    ) -> None:
        super().__init__(people, listed, wishes, may_marry)
        self._turns, self._claimed = turns, claimed
        self._dying = dying
        self.counted_on: list[int] = []
        """The turns of the deaths that the forecast counts on."""
        self.sure = sure.copy()
        self.contested = np.zeros(len(turns), dtype=bool)
        """The searches in doubt that an earlier event could affect."""
        self._in_doubt = bytearray(len(self._open))
        self._with_events = busy
        self._looked_around: list[int] = []
        self._zones: list[tuple[int, int, int]] = []
        self.chosen = self.places()

    @cached_property
    def _busy(self) -> set[int]:
        return set(self._with_events[self._listed.include(self._with_events)].tolist())

    def doubts(self) -> tuple[Ints, Ids]:
        """The men in doubt, each with the first turn that might take him."""
        if not self._zones:
            return self._turns[:0], self._listed.men[:0]
        turns = np.full(len(self._open), NEVER)
        for row, first, stop in reversed(self._zones):
            turns[first:stop] = self._turns[row]
        places = (turns != NEVER).nonzero()[0]
        places = places[self._listed.include(self._listed.men[places])]
        return turns[places], self._listed.men[places]

    def hold_back_followers(self, going: Bools) -> None:
        """A woman who looked past a taken man cannot go before the woman who takes him."""
        held = np.zeros(len(self._open), dtype=bool)
        held[self.chosen[~going]] = True
        for row in self._looked_around:
            if going[row] and held[slice(*self._as_near(row, self.chosen.item(row)))].any():
                going[row], held[self.chosen[row]] = False, True

    def _first_choices(self) -> Ints:
        places = super()._first_choices()
        if not len(self._listed.men):
            return places
        undisturbed = self._claimed.take(self._listed.men.take(places)) >= self._turns
        return np.where(self.sure & undisturbed, places, NOBODY)

    def _look_around(self, row: int) -> int:
        if self.sure[row]:
            place = super()._look_around(row)
            turn = self._turns.item(row)
            while (earlier := self._first_claim(place)) < turn and self._is_death_of(
                earlier, place
            ):
                self.counted_on.append(earlier)
                self._open[place] = False
                place = super()._look_around(row)
            if earlier >= turn and not (self._zones and self._meets_doubt(row, place)):
                self._looked_around.append(row)
                return place
            self.sure[row] = False
        self._put_in_doubt(row)
        return NOBODY

    def _open_until(self, time: float) -> None:
        while self._to_open and self._to_open[-1][0] <= time:
            place = self._to_open.pop()[1]
            self._open[place] = not self._in_doubt[place]

    def _meets_doubt(self, row: int, place: int) -> bool:
        return self._in_doubt.find(1, *self._as_near(row, place)) >= 0

    def _as_near(self, row: int, place: int) -> tuple[int, int]:
        """The men who are as near to her wish as the one she chose."""
        first, _, stop = self._range(row, self._wishes.just_of_age.item(row))
        if place >= 0:
            positions, wished = self._positions, self._wishes.wished.item(row)
            distance = abs(positions[place] - wished) + 1e-9
            first = bisect_left(positions, wished - distance, first, stop)
            stop = bisect_right(positions, wished + distance, first, stop)
        return first, stop

    def _first_claim(self, place: int) -> int:
        return NEVER if place < 0 else self._claimed.item(self._listed.men.item(place))

    def _is_death_of(self, turn: int, place: int) -> bool:
        return self._dying.item(turn) == self._listed.men.item(place)

    def _put_in_doubt(self, row: int) -> None:
        wishes, still_open = self._wishes, self._open
        time, just_of_age = wishes.times.item(row), wishes.just_of_age.item(row)
        self._open_until(time)
        # She may search on any later day of the year, when more men are of age.
        first, middle, stop = self._range(row, just_of_age + self._listed.year + 1 - time)

        def certain(place: int) -> bool:
            of_age = self._positions[place] <= just_of_age
            return (
                of_age
                and self._listed.men.item(place) not in self._busy
                and self._suits(row, place)
            )

        older = still_open.rfind(1, first, middle)
        while older >= 0 and not certain(older):
            older = still_open.rfind(1, first, older)
        younger = still_open.find(1, middle, stop)
        while younger >= 0 and not certain(younger):
            younger = still_open.find(1, younger + 1, stop)
        first, stop = older if older >= 0 else first, younger + 1 if younger >= 0 else stop
        self.contested[row] = still_open.find(0, first, stop) >= 0 or any(
            self._first_claim(place) < self._turns[row] for place in range(first, stop)
        )
        still_open[first:stop] = bytes(stop - first)
        self._in_doubt[first:stop] = b"\1" * (stop - first)
        self._zones.append((row, first, stop))
