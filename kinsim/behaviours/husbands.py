"""Finding husbands in the population."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.behaviours.settings import Varying, check_kind, check_range, check_regions, value_at
from kinsim.errors import KinsimWarning
from kinsim.model.age_gap import AgeGap
from kinsim.model.behaviour import Behaviour
from kinsim.population.people import People

_TRIES = 6
# A match may stray from the mean gap by four standard deviations, or this many years if more.
_LEAST_LEEWAY = 10.0
# Three generations take longer than this, so a closer pair needs no search of deep ancestry.
_THREE_GENERATIONS = 24.0


@dataclass(kw_only=True, eq=False)
class FindsHusbands(Behaviour):
    """Each bride draws an age gap, and takes the free man in her region who is nearest to it.

    The free men are listed each 1 January, so a man widowed later in the year waits for the next.
    """

    age_gap: Varying[AgeGap] = field(default_factory=AgeGap)
    youngest_husband: float = 15.0
    cousins: bool = False
    """Whether first cousins may marry."""

    def __post_init__(self) -> None:
        check_kind("age_gap", self.age_gap, AgeGap)
        check_range("youngest_husband", self.youngest_husband, 10, 100)

    def setup(self) -> None:
        check_regions(self.model, age_gap=self.age_gap)
        self._listed_in: int | None = None
        self._free_men: Mapping[int, _FreeMen] = {}

    def find_husbands(self, women: Ids, times: Floats) -> Bools:
        """Marry each woman to a man if one can be found, and say who found one."""
        model = self.model
        if self._listed_in != model.year:
            self._listed_in, self._free_men = model.year, self._list_free_men()
        husbands = np.full(len(women), NOBODY)
        for code, region in enumerate(model.regions or [None]):
            gap = value_at(self.age_gap, model.year, region)
            seeking = (self.people.region[women] == code).nonzero()[0]
            for attempt in range(_TRIES):
                if len(seeking):
                    found = self._propose(women[seeking], times[seeking], code, gap, attempt)
                    husbands[seeking] = found
                    seeking = seeking[found == NOBODY]
        matched = husbands != NOBODY
        model.marry(women[matched], husbands[matched], times[matched])
        model.events.record("found_no_husband", women[~matched], times[~matched])
        return np.asarray(matched)

    def on_finish(self) -> None:
        if missed := len(self.model.events.of_kind("found_no_husband")[0]):
            warnings.warn(
                f"{missed:,} marriages were missed for want of a suitable man, "
                f"against {len(self.couples):,} that took place.",
                KinsimWarning,
                stacklevel=1,
            )

    def _list_free_men(self) -> dict[int, _FreeMen]:
        people, first = self.people, self.people.first_living()
        free = people.born[first:] <= self.model.year + 1 - self.youngest_husband
        free &= people.spouse[first:] == NOBODY
        free &= ~people.female[first:]
        men = first + free.nonzero()[0]
        men = men[np.isnan(people.died[men])]
        if not self.model.regions:
            return {0: _FreeMen(men, people)}
        codes = range(len(self.model.regions))
        return {code: _FreeMen(men[people.region[men] == code], people) for code in codes}

    def _propose(self, women: Ids, times: Floats, region: int, gap: AgeGap, attempt: int) -> Ids:
        people, model, free_men = self.people, self.model, self._free_men[region]
        born = people.born[women]
        # On a later try she looks further afield, or she would meet the same man again.
        spread = max(gap.sd, attempt / 2)
        drawn = gap.mean + spread * self.normal("age gap", women, model.year * _TRIES + attempt)
        places = free_men.nearest(np.minimum(born - drawn, times - self.youngest_husband))
        men = free_men.at(places)
        his_born = people.lookup("born", men)
        suitable = np.abs(born - his_born - gap.mean) <= max(4 * gap.sd, _LEAST_LEEWAY)
        suitable &= his_born <= times - self.youngest_husband
        suitable &= self.couples.free_to_marry(men, times) & (people.region[men] == region)
        # A man with an earlier event still to come may be dead or gone by the day.
        suitable &= model.next_event(men) > times
        suitable &= ~too_close(people, women, men, cousins_allowed=self.cousins)
        suitable[suitable] = (
            model.earliest("marriage", men[suitable], times[suitable]) <= times[suitable]
        )
        free_men.take(places[suitable])
        return np.where(suitable, men, NOBODY)


class _FreeMen:
    """Unmarried men in order of birth."""

    def __init__(self, men: Ids, people: People) -> None:
        born = people.born[men]
        order = np.argsort(born, kind="stable")
        self._men, self._born = men[order], born[order]
        self._taken: Ints = order[:0]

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


def too_close(people: People, women: Ids, men: Ids, *, cousins_allowed: bool) -> Bools:
    """Whether each pair are ancestor and descendant, siblings, uncle and niece, or the like."""
    count = len(women)
    selves = np.concatenate([women, men])
    parents = _parents(people, selves)
    line = np.concatenate([selves, parents, _parents(people, parents)]).reshape(7, 2 * count)
    hers, his = line[:, None, :count], line[None, :, count:]
    shared = (hers == his) & (hers != NOBODY)
    if cousins_allowed:
        shared[3:, 3:] = False
    close: Bools = shared.reshape(49, count).any(axis=0)
    gaps = people.born[women] - people.lookup("born", men)
    far_apart = (np.abs(gaps) > _THREE_GENERATIONS).nonzero()[0]
    if len(far_apart):
        older = np.where(gaps > 0, men, women)[far_apart]
        younger = np.where(gaps > 0, women, men)[far_apart]
        close[far_apart] |= _descends(people, younger, older)
    return close


def _parents(people: People, ids: Ids) -> Ids:
    return np.concatenate([people.lookup("mother", ids), people.lookup("father", ids)])


def _descends(people: People, younger: Ids, older: Ids) -> Bools:
    found = np.zeros(len(younger), dtype=bool)
    rows, ancestors = np.arange(len(younger)), younger
    while len(rows):
        rows, ancestors = np.concatenate([rows, rows]), _parents(people, ancestors)
        found[rows[ancestors == older[rows]]] = True
        not_too_old = people.lookup("born", ancestors) > people.born[older[rows]]
        rows, ancestors = rows[not_too_old], ancestors[not_too_old]
    return found
