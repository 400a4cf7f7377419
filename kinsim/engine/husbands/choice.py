"""Women take the free man nearest to the age they wish for, one after another.

The same pass can be a forecast. A search is *sure* if it will happen, and nothing pending can
change its outcome. Any other search, and any that an event could bring about, puts in doubt every
man whom it might take: all between the nearest who would certainly suit on each side. A search that
comes upon a man in doubt is then in doubt itself.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.engine.husbands import line
from kinsim.engine.husbands.bachelors import LISTED
from kinsim.engine.husbands.close_kin import Ancestry
from kinsim.engine.husbands.free_men import FreeMen
from kinsim.engine.husbands.line import Found, Men, Pending
from kinsim.population.people import People

_NO_ROWS, _NO_DATES, _NO_GROUPS = np.empty(0, np.intp), np.empty(0), np.empty(0, np.int16)
_NOTHING_PENDING = Pending(_NO_ROWS, np.empty(0, np.int32), 0, _NO_ROWS)


class Wishes(NamedTuple):
    """A row for each search, in turn. `line` names the columns of `terms`."""

    women: Ids
    times: Floats
    terms: Floats


class Choice:
    """One pass of searches. It changes nothing outside itself."""

    def __init__(
        self,
        people: People,
        listed: FreeMen,
        wishes: Wishes,
        may_marry: Callable[[Ids, Floats], Bools] | None,
        pending: Pending = _NOTHING_PENDING,
        sure: Bools | None = None,
    ) -> None:
        self._listed, self._wishes = listed, wishes
        count, groups = len(wishes.women), people["group"] if people.groups else _NO_GROUPS
        columns = people[LISTED], people.sterilised, groups
        known = listed.men, listed.positions, listed.luck, listed.free_from, *columns
        kin, refused, words = Ancestry.of(people), _NO_DATES, len(listed.men) // 64 + 1
        while True:
            self.sure = np.ones(count, dtype=bool) if sure is None else sure.copy()
            rows, doubts = np.empty(4 * count, np.intp), np.empty(2 * len(listed.men), np.intp)
            self.places, self._relied_on = rows[:count], rows[count : 3 * count]
            """Each woman's husband, as a place in the list, or -1."""
            self.contested = np.zeros(count, dtype=bool)
            """The searches in doubt that an earlier event could affect."""
            self._spans, self.counted_on = np.empty(2 * count), np.zeros(len(pending.dying), bool)
            """By turn, the deaths that the forecast counts on."""
            found = Found(
                *(self.sure, self.contested, self.places, self._relied_on, self._spans),
                *(self.counted_on, doubts),
            )
            men = Men(*known, refused, np.zeros(words, np.intp), np.zeros(words, np.intp))
            dates = listed.shuffle, listed.year + 1, self._opening()
            doubted = line.choose(
                wishes.women, wishes.times, wishes.terms.ravel(), men, kin, pending, found, *dates
            )
            self.doubts = doubts[: 2 * doubted : 2], doubts[1 : 2 * doubted : 2]
            """The men in doubt, each after the first turn that might take him."""
            if may_marry is None or not len(more := self._refusals(may_marry)):
                return
            refused = np.sort(np.concatenate([refused, more]))

    def hold_back_followers(self, going: Bools) -> None:
        """A woman who looked past a taken man cannot go before the woman who takes him."""
        held = np.zeros(len(self._listed.men) // 64 + 1, np.intp)
        line.hold_back(going, self.sure, self.places, self._spans, self._listed.positions, held)

    def _opening(self) -> Ids:
        """The places of the men who become free in the course of the searches, in that order."""
        dates, times = self._listed.free_from, self._wishes.times
        if not len(dates):
            return _NO_ROWS
        places = ((dates > times[0]) & (dates <= times[-1])).nonzero()[0]
        in_order: Ids = places[dates[places].argsort()]
        return in_order

    def _refusals(self, may_marry: Callable[[Ids, Floats], Bools]) -> Floats:
        """Where a man who was relied on may not marry that day: all whom that search must pass."""
        men, times = self._listed.men, self._wishes.times
        asked = (self._relied_on != NOBODY).nonzero()[0]
        if not len(asked):
            return _NO_DATES
        rows = asked[~may_marry(men[self._relied_on[asked]], times[asked // 2])] // 2
        refusals = [
            row * len(men) + (~may_marry(men, np.full(len(men), times[row]))).nonzero()[0]
            for row in np.unique(rows)
        ]
        return np.concatenate([_NO_DATES, *refusals])
