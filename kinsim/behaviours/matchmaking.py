"""A year of marriage queues, played out in advance from what is due on 1 January.

Strangers compete here, so the plan rests on nothing that the order of firing could change.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints, distinct
from kinsim.engine.husbands.bachelors import position
from kinsim.engine.husbands.close_kin import Ancestry
from kinsim.model.age_gap import AgeGap
from kinsim.model.behaviour import Behaviour

_RARE = 1e-4
"""A year of age gap with less than this share of marriages is only a last resort."""


class Searches(NamedTuple):
    """In order of time."""

    people: Ids
    times: Floats
    at_birth: Bools
    stays: Bools
    """Whether the person waits if nobody is found."""


class Taste(NamedTuple):
    """Of one stratum's brides."""

    choice: str
    gap: AgeGap
    slope_ratio: float
    least_gap: float
    most_gap: float
    endogamy: float


class _Tally:
    """The marriages so far by whole years of age gap, beside the shares that are wanted."""

    def __init__(self, gap: AgeGap) -> None:
        years = np.arange(floor(gap.mean - 5 * gap.sd) - 1, ceil(gap.mean + 5 * gap.sd) + 2)
        wanted = np.diff(ndtr((years - gap.mean) / max(gap.sd, 1e-9)))
        self.years: list[int] = years[:-1][wanted >= _RARE].tolist()
        self._wanted, self._total = wanted[wanted >= _RARE], 1
        self._counts = np.zeros(len(self.years))

    def shortfalls(self) -> list[float]:
        return list((self._wanted - self._counts / self._total).tolist())

    def add(self, gap: float) -> None:
        self._total += 1
        if 0 <= (place := floor(gap) - self.years[0]) < len(self.years):
            self._counts[place] += 1


class Matchmaker:
    def __init__(self, cousins: bool, sample: int | None) -> None:
        self.cousins, self.sample = cousins, sample or inf
        self._tallies: dict[tuple[int, AgeGap], _Tally] = {}

    def tally(self, stratum: int, gap: AgeGap) -> _Tally:
        if (stratum, gap) not in self._tallies:
            self._tallies[stratum, gap] = _Tally(gap)
        return self._tallies[stratum, gap]

    def plan(
        self,
        owner: Behaviour,
        searches: Searches,
        waiting: Ids,
        free_from: Callable[[Ids], Floats],
        tastes: Sequence[Taste],
    ) -> tuple[Ints, Ids]:
        """The rows of the searches that succeed, and whom each finds."""
        everyone = distinct(np.concatenate([searches.people, waiting]))
        queues = _Queues(self, owner, everyone, free_from, tastes)
        places = queues.places(searches.people).tolist()
        for place in queues.places(waiting).tolist():
            queues.join(place)
        rows, partners = [], []
        dated = zip(places, searches.times.tolist(), searches.stays.tolist(), strict=True)
        for row, (place, time, stays) in enumerate(dated):
            if queues.taken[place]:
                continue
            if (found := queues.best_for(place, time)) != NOBODY:
                queues.match(place, found)
                rows.append(row)
                partners.append(queues.ids[found])
            elif stays:
                queues.join(place)
        return np.array(rows, dtype=np.intp), np.array(partners, dtype=np.intp)


class _Queues:
    """Everyone who may wait this year, along one line by region, sex and date of birth."""

    def __init__(
        self,
        matchmaker: Matchmaker,
        owner: Behaviour,
        ids: Ids,
        free_from: Callable[[Ids], Floats],
        tastes: Sequence[Taste],
    ) -> None:
        people, model = owner.people, owner.model
        self._maker, self._tastes, self._groups = matchmaker, tastes, len(model.groups) or 1
        self._sorted_ids, self._ancestry = ids, Ancestry.of(people)
        lines = 2 * people.region[ids].astype(np.intp) + people.female[ids]
        order = np.lexsort((people.key[ids], position(people.born[ids], lines)))
        self._places, ids, lines = np.argsort(order), ids[order], lines[order]
        self.ids: list[int] = ids.tolist()
        self._line: list[int] = lines.tolist()
        self._bounds: list[int] = lines.searchsorted(
            range(2 * (len(model.regions) or 1) + 1)
        ).tolist()
        self._born: list[float] = people.born[ids].tolist()
        self._stratum: list[int] = people.stratum(ids).tolist()
        self._from: list[float] = free_from(ids).tolist()
        self._dies: list[float] = model.next_event(ids, "death").tolist()
        self._luck: list[float] = owner.uniform("luck", ids, model.year).tolist()
        self._start: list[float] = owner.uniform("first looked at", ids, model.year).tolist()
        before = owner.couples.marriages_of(ids[people.female[ids]])[1]
        spouses = owner.couples.wife[before].tolist(), owner.couples.husband[before].tolist()
        self._once_married = set(zip(*spouses, strict=True))
        self._waiting, self.taken = bytearray(len(ids)), bytearray(len(ids))
        self._lengths = [0] * len(self._bounds)

    def places(self, ids: Ids) -> Ints:
        return self._places[self._sorted_ids.searchsorted(ids)]

    def join(self, place: int) -> None:
        self._lengths[self._line[place]] += not self._waiting[place]
        self._waiting[place] = True

    def match(self, one: int, other: int) -> None:
        for place in one, other:
            self._lengths[self._line[place]] -= self._waiting[place]
            self._waiting[place], self.taken[place] = False, True
        bride, groom = (one, other) if self._line[one] % 2 else (other, one)
        stratum = self._stratum[bride]
        tally = self._maker.tally(stratum, self._tastes[stratum].gap)
        tally.add(self._born[bride] - self._born[groom])

    def best_for(self, seeker: int, time: float) -> int:
        if not self._lengths[self._line[seeker] ^ 1] or time < self._from[seeker]:
            return NOBODY
        own = self._stratum[seeker]
        first = own - own % self._groups
        # The bride's taste decides, so a man tries that of each group.
        brides = [own] if self._line[seeker] % 2 else range(first, first + self._groups)
        if self._tastes[own].choice == "preference":
            return min(self._nearest(seeker, time, stratum) for stratum in brides)[1]
        for stratum, least, most in self._gaps_by_need(brides):
            first, stop = self._between(seeker, least, most)
            middle = first + int(self._start[seeker] * (stop - first))
            for span in ((middle, stop), (first, middle)) if first < stop else ():
                if (found := self._first(seeker, time, stratum, *span)) != NOBODY:
                    return found
        return NOBODY

    def _gaps_by_need(self, brides: Sequence[int]) -> Iterator[tuple[int, float, float]]:
        needs: list[tuple[float, int, int]] = []
        for stratum in brides:
            tally = self._maker.tally(stratum, self._tastes[stratum].gap)
            needs += zip(tally.shortfalls(), tally.years, [stratum] * len(tally.years), strict=True)
        for _, year, stratum in sorted(needs, reverse=True):
            taste = self._tastes[stratum]
            yield stratum, max(year, taste.least_gap), min(year + 1, taste.most_gap)
        for stratum in brides:
            yield stratum, self._tastes[stratum].least_gap, self._tastes[stratum].most_gap

    def _nearest(self, seeker: int, time: float, stratum: int) -> tuple[float, int]:
        """How far the best match is from the preferred gap, and its place."""
        taste, female, best = self._tastes[stratum], self._line[seeker] % 2, (inf, NOBODY)
        peak = min(max(taste.gap.mean, taste.least_gap), taste.most_gap)
        sides = (
            (peak, taste.most_gap, 1.0, female),
            (taste.least_gap, peak, taste.slope_ratio, not female),
        )
        for least, most, slope, backwards in sides:
            span = self._between(seeker, least, most)
            if (found := self._first(seeker, time, stratum, *span, bool(backwards))) != NOBODY:
                gap = (self._born[seeker] - self._born[found]) * (1 if female else -1)
                best = min(best, (slope * abs(gap - taste.gap.mean), found))
        return best

    def _between(self, seeker: int, least: float, most: float) -> tuple[int, int]:
        """The places of the other sex who would make an age gap within two limits."""
        line, born = self._line[seeker] ^ 1, self._born[seeker]
        early, late = (born + least, born + most) if line % 2 else (born - most, born - least)
        first = bisect_left(self._born, early, self._bounds[line], self._bounds[line + 1])
        return first, bisect_right(self._born, late, first, self._bounds[line + 1])

    def _first(
        self, seeker: int, time: float, stratum: int, first: int, stop: int, backwards: bool = False
    ) -> int:
        find = self._waiting.rfind if backwards else self._waiting.find
        while (place := find(1, first, stop)) != NOBODY:
            if self._suits(seeker, place, time, stratum):
                break
            first, stop = (first, place) if backwards else (place + 1, stop)
        return place

    def _suits(self, seeker: int, other: int, time: float, stratum: int) -> bool:
        bride, groom = (seeker, other) if self._line[seeker] % 2 else (other, seeker)
        if self._stratum[bride] != stratum or not self._from[other] <= time < self._dies[other]:
            return False
        refused = self._tastes[stratum].endogamy * (-1 if self._stratum[groom] == stratum else 1)
        seen = min(self._maker.sample / self._lengths[self._line[other]], 1)
        if (self._luck[bride] + self._luck[groom]) % 1 >= seen * min(1 - refused, 1):
            return False
        if (pair := (self.ids[bride], self.ids[groom])) in self._once_married:
            return False
        ids = np.array(pair)
        return not self._ancestry.too_close(ids[:1], ids[1:], cousins_allowed=self._maker.cousins)[
            0
        ]
