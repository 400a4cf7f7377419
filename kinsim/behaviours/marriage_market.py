"""Marriage and remarriage, at women's rates by age."""

from functools import partial

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.behaviours.declarations import InputRates, declare
from kinsim.behaviours.husbands import FindsHusbands
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.settings import Varying, value_at, values_for
from kinsim.demography.schedules import AgeSchedule
from kinsim.engine.hooks import Group
from kinsim.population.strata import Where

_STATUSES = ("never-married", "widowed", "divorced")


@declare("marriage", kind="market", regional=True, position=32)
class MarriageMarket(FindsHusbands):
    """Women marry at given rates, and find husbands in the population.

    It owns the risk "marriage". A woman who finds no husband is at risk again next year.
    """

    rates: Varying[AgeSchedule] = parameter(
        "Marriages per year of never-married women.", sex="female"
    )
    widowed_rates: Varying[AgeSchedule | None] = parameter(
        "Marriages per year of widows; by default `rates`.", default=None, sex="female"
    )
    divorced_rates: Varying[AgeSchedule | None] = parameter(
        "Marriages per year of divorced women; by default `rates`.", default=None, sex="female"
    )
    at_childbirth: Varying[bool] = parameter(
        "Whether a woman with no husband also marries as she gives birth.",
        default=False,
        needs={True: ("unmarried births", "needs births to unmarried women")},
    )

    keeps_to_couple = True

    def input_rates(self) -> InputRates:
        return {("marriage", one): partial(self.expected_rates, status=one) for one in _STATUSES}

    def expected_rates(
        self, year: int, region: Where = None, status: str = "never-married"
    ) -> AgeSchedule:
        """Marriages per year of women who are "never-married", "widowed" or "divorced"."""
        own = (None, self.widowed_rates, self.divorced_rates)[_STATUSES.index(status)]
        return value_at(own, year, region) or value_at(self.rates, year, region)

    def setup(self) -> None:
        super().setup()
        self._search = self.add_husband_search("marriage", self._seeking, self._rules)
        if self.at_childbirth:
            self._search_at_childbirth()
        self._marriage = self.add_risk("marriage", self._hazard, self._wed, level=self._status)

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        single = self.people.female[people] & (self.people.spouse[people] == NOBODY)
        self._marriage.start(people[single], times[single])

    def before_births(self, mothers: Ids, times: Floats) -> None:
        if self.at_childbirth:
            self._marry_mothers(mothers, times)

    def on_marriages(self, couples: Ids, times: Floats) -> None:
        # An earlier behaviour may have ended the marriage already.
        wives = self.couples.wife[couples[np.isnan(self.couples.end[couples])]]
        self._marriage.stop(wives)

    def on_separations(self, couples: Ids, times: Floats) -> None:
        wives = self.couples.wife[couples]
        single = self.people.spouse[wives] == NOBODY  # or an earlier behaviour has remarried her
        self._marriage.start(wives[single], times[single])

    def _may_wed(self, mothers: Ids, times: Floats) -> Bools:
        custom = np.asarray(values_for(self.at_childbirth, mothers, self.model)) > 0
        return super()._may_wed(mothers, times) & custom

    def _wed(self, women: Ids, times: Floats) -> None:
        if self.model.following_up:
            return
        next_year = self.model.year + 1
        allowed = self.model.earliest("marriage", women, times)
        allowed = np.where(self._search.may_search(women), allowed, np.maximum(allowed, next_year))
        waiting = allowed > times
        self._marriage.set(women[waiting], allowed[waiting])
        women, times = women[~waiting], times[~waiting]
        unmatched = ~self.find_husbands(women, times)
        self._marriage.start(women[unmatched], times[unmatched], wait=next_year - times[unmatched])

    def _status(self, women: Ids) -> Ints:
        # The end reasons are -1 for none, 0 for death and 1 for divorce: the order of _STATUSES.
        return np.asarray(self.couples.lookup("end_reason", self.people.latest_couple[women]) + 1)

    def _hazard(self, group: Group) -> AgeSchedule:
        return self.expected_rates(group.year, group.where, _STATUSES[group.level])
