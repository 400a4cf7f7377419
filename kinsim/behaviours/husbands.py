"""Finding husbands in the population."""

import warnings
from typing import ClassVar

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.behaviours.declarations import check_regions, declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.settings import Varying, value_at
from kinsim.engine.husbands.search import HusbandRules
from kinsim.errors import KinsimWarning
from kinsim.model.age_gap import AgeGap
from kinsim.model.behaviour import Behaviour
from kinsim.population.events import EventKind

FOUND_NO_HUSBAND = EventKind("found_no_husband", story="was due to marry, but found no husband")


@declare(provides=["marriages", "husbands"])
class FindsHusbands(Behaviour):
    """Each bride draws an age gap, and takes the free man in her region who is nearest to it.

    The free men are listed each 1 January, so a man widowed later in the year waits for the next.
    """

    age_gap: Varying[AgeGap] = parameter("The husband's age less the wife's.", default=AgeGap())
    youngest_husband: float = parameter("No younger man is chosen.", default=15.0, low=10, high=100)
    cousins: bool = parameter("Whether first cousins may marry.", default=False)

    acts_in_burn_in = True

    _event: ClassVar[str]
    """The event at which she searches."""

    def setup(self) -> None:
        check_regions(self)
        self._search = self.add_husband_search(self._event, self._seeking, self._rules)

    def find_husbands(self, women: Ids, times: Floats) -> Bools:
        """Marry each woman to a man if one can be found, and say who found one."""
        husbands = self._search.find(women, times)
        matched = husbands != NOBODY
        self.model.marry(women[matched], husbands[matched], times[matched])
        self.model.events.record(FOUND_NO_HUSBAND, women[~matched], times[~matched])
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

    def _seeking(self, women: Ids, times: Floats) -> Bools:
        return np.asarray(self.model.earliest("marriage", women, times) <= times)

    def _rules(self, region: str | None) -> HusbandRules:
        gap = value_at(self.age_gap, self.model.year, region)
        return HusbandRules(gap.mean, gap.sd, self.youngest_husband, self.cousins)
