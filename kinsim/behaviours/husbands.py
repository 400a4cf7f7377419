"""Finding husbands in the population."""

import warnings

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.behaviours.declarations import check_regions, declare
from kinsim.behaviours.fertility import Fertility
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.settings import Varying, every_value, value_at
from kinsim.engine.husbands.search import HusbandRules, HusbandSearch
from kinsim.errors import InputError, KinsimWarning
from kinsim.model.age_gap import AgeGap
from kinsim.model.behaviour import Behaviour
from kinsim.population.events import EventKind
from kinsim.population.strata import Where

FOUND_NO_HUSBAND = EventKind("found_no_husband", story="was due to marry, but found no husband")
_MISSES_TO_TELL = 0.005  # for each wedding; fewer change no figure much


@declare(provides=["marriages", "husbands"])
class FindsHusbands(Behaviour):
    """Each bride draws an age gap, and takes the free man in her region who is nearest to it.

    The free men are listed each 1 January, so a man widowed later in the year waits for the next.
    """

    age_gap: Varying[AgeGap] = parameter("The husband's age less the wife's.", default=AgeGap())
    youngest_husband: float = parameter("No younger man is chosen.", default=15.0, low=10, high=100)
    cousins: bool = parameter("Whether first cousins may marry.", default=False)

    endogamy: Varying[float] = parameter(
        "The share of suitors from other groups whom a bride refuses; if negative, from her own.",
        default=0.0,
        low=-1,
        high=1,
    )

    acts_in_burn_in = True

    def setup(self) -> None:
        check_regions(self)
        self._search: HusbandSearch
        if any(every_value(self.endogamy)) and not self.model.groups:
            raise InputError("endogamy needs a population with groups.")

    def find_husbands(
        self, women: Ids, times: Floats, search: HusbandSearch | None = None
    ) -> Bools:
        """Marry each woman to a man if one can be found, and say who found one."""
        husbands = (search or self._search).find(women, times)
        matched = husbands != NOBODY
        self.model.marry(women[matched], husbands[matched], times[matched])
        self.model.events.record(FOUND_NO_HUSBAND, women[~matched], times[~matched])
        return np.asarray(matched)

    def on_finish(self) -> None:
        first = self.model.start if self.model.burn_in else -np.inf
        missed = np.count_nonzero(self.model.events.of_kind(FOUND_NO_HUSBAND)[1] >= first)
        weddings = np.count_nonzero(self.couples.start >= first)
        if missed > _MISSES_TO_TELL * weddings:
            warnings.warn(
                f"{missed:,} {'marriage was' if missed == 1 else 'marriages were'} missed "
                f"for want of a suitable man, against {weddings:,} that took place.",
                KinsimWarning,
                stacklevel=1,
            )

    def _seeking(self, women: Ids, times: Floats) -> Bools:
        return np.asarray(self.model.earliest("marriage", women, times) <= times)

    def _rules(self, where: Where) -> HusbandRules:
        gap = value_at(self.age_gap, self.model.year, where)
        endogamy = value_at(self.endogamy, self.model.year, where)
        return HusbandRules(gap.mean, gap.sd, self.youngest_husband, self.cousins, False, endogamy)

    def _search_at_childbirth(self) -> None:
        self._fertility = self.model.behaviour(Fertility)
        self._for_mothers = self.add_husband_search("birth", self._expecting, self._mothers_rules)

    def _marry_mothers(self, mothers: Ids, times: Floats) -> None:
        seeking = self.couples.free_to_marry(mothers, times) & self._may_wed(mothers, times)
        if np.count_nonzero(seeking):
            self.find_husbands(mothers[seeking], times[seeking], self._for_mothers)

    def _may_wed(self, mothers: Ids, times: Floats) -> Bools:
        sterilised: Bools = self.people.sterilised[mothers] <= times
        return self._seeking(mothers, times) & ~sterilised

    def _expecting(self, women: Ids, times: Floats) -> Bools:
        """Of women whose date for a birth has come, those who will search."""
        seeking = self._may_wed(women, times)
        return seeking & self._fertility.allows(women, times) if self._fertility else seeking

    def _mothers_rules(self, where: Where) -> HusbandRules:
        return self._rules(where)._replace(fertile=True)
