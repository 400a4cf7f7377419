"""Finding husbands in the population."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, distinct
from kinsim.behaviours.close_kin import too_close
from kinsim.behaviours.declarations import check_regions, declare
from kinsim.behaviours.free_men import FreeMen
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.settings import Varying, value_at
from kinsim.errors import KinsimWarning
from kinsim.model.age_gap import AgeGap
from kinsim.model.behaviour import Behaviour
from kinsim.population.events import EventKind

FOUND_NO_HUSBAND = EventKind("found_no_husband", story="was due to marry, but found no husband")
_TRIES = 6
# A match may stray from the mean gap by four standard deviations, or this many years if more.
_LEAST_LEEWAY = 10.0


@declare(provides=["marriages", "husbands"])
class FindsHusbands(Behaviour):
    """Each bride draws an age gap, and takes the free man in her region who is nearest to it.

    The free men are listed each 1 January, so a man widowed later in the year waits for the next.
    """

    age_gap: Varying[AgeGap] = parameter("The husband's age less the wife's.", default=AgeGap())
    youngest_husband: float = parameter("No younger man is chosen.", default=15.0, low=10, high=100)
    cousins: bool = parameter("Whether first cousins may marry.", default=False)

    acts_in_burn_in = True

    def setup(self) -> None:
        check_regions(self)
        self._listed_in: int | None = None
        self._free_men: Mapping[int, FreeMen] = {}
        self._listed: Ids = np.empty(0, dtype=np.intp)
        self._born: Floats = np.empty(0)
        self._to_list = [self._listed]
        self._flag = f"listed as free {len(self.people.fields)}"
        self.people.declare(self._flag, bool, False, role="working")

    def on_year(self, year: int) -> None:
        # Before the year's deaths are known, or no groom would die in the year of his wedding.
        self._listed_in, self._free_men = year, self._list_free_men()

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        self._to_list.append(people[~self.people.female[people]])

    def on_marriages(self, couples: Ids, times: Floats) -> None:
        self.people[self._flag][self.couples.husband[couples]] = False

    def on_deaths(self, people: Ids, times: Floats) -> None:
        self.people[self._flag][people] = False

    def on_separations(self, couples: Ids, times: Floats) -> None:
        self._to_list.append(self.couples.husband[couples])

    def find_husbands(self, women: Ids, times: Floats) -> Bools:
        """Marry each woman to a man if one can be found, and say who found one."""
        model = self.model
        if self._listed_in != model.year:  # a wedding between steps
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
        model.events.record(FOUND_NO_HUSBAND, women[~matched], times[~matched])
        return np.asarray(matched)

    def on_finish(self) -> None:
        first = self.model.start if self.model.burn_in else -np.inf
        if missed := np.count_nonzero(self.model.events.of_kind(FOUND_NO_HUSBAND)[1] >= first):
            warnings.warn(
                f"{missed:,} {'marriage was' if missed == 1 else 'marriages were'} missed "
                "for want of a suitable man, "
                f"against {np.count_nonzero(self.couples.start >= first):,} that took place.",
                KinsimWarning,
                stacklevel=1,
            )

    def _list_free_men(self) -> dict[int, FreeMen]:
        """Last year's list, less the dead and married, plus the newly grown or single."""
        people, new = self.people, np.concatenate(self._to_list)
        grown = people.born[new] <= self.model.year + 1 - self.youngest_husband
        self._to_list = [new[~grown]]
        on_list, new = people[self._flag], new[grown]
        still = on_list.take(self._listed).nonzero()[0]
        free = np.isnan(people.died[new]) & (people.spouse[new] == NOBODY)
        new = distinct(new.compress(free & ~on_list[new]).astype(np.int32))  # int32 sorts faster
        on_list[new] = True
        new = new[np.argsort(people.born[new], kind="stable")]
        men, born = self._listed.take(still), self._born.take(still)
        places = born.searchsorted(people.born[new], side="right")
        men, born = np.insert(men, places, new), np.insert(born, places, people.born[new])
        self._listed, self._born = men, born
        if not self.model.regions:
            return {0: FreeMen(men, born)}
        regions = (people.region[men] == code for code in range(len(self.model.regions)))
        return {code: FreeMen(men[here], born[here]) for code, here in enumerate(regions)}

    def _acceptable(self, men: Ids, times: Floats) -> Bools:
        return self.couples.free_to_marry(men, times)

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
        suitable &= self._acceptable(men, times) & (people.region[men] == region)
        # A man with an earlier event still to come may be dead or gone by the day.
        suitable &= model.next_event(men) > times
        suitable &= ~too_close(people, women, men, cousins_allowed=self.cousins)
        suitable[suitable] = (
            model.earliest("marriage", men[suitable], times[suitable]) <= times[suitable]
        )
        free_men.take(places[suitable])
        return np.where(suitable, men, NOBODY)
