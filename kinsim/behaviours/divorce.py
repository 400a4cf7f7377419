"""Divorce, by how long the marriage has lasted."""

from functools import partial

from kinsim.arrays import NOBODY, Floats, Ids
from kinsim.behaviours.declarations import InputRates, check_regions, declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.settings import Varying, value_at
from kinsim.demography.schedules import AgeSchedule
from kinsim.engine.hooks import Group
from kinsim.model.behaviour import Behaviour


@declare(
    "divorce",
    needs={"couples": "nobody ever marries"},
    provides=["divorces"],
    regional=True,
    when_off={"rates": 0},
    position=40,
)
class Divorce(Behaviour):
    """Divorce, by how long the marriage has lasted.

    It owns the risk "divorce", which the wife carries, and with `male_rates` the husband too.
    """

    rates: Varying[AgeSchedule] = parameter(
        "Divorces per year of intact couples, by years since the wedding."
    )
    male_rates: Varying[AgeSchedule | None] = parameter(
        "Further divorces, by the husband's region and group, where `rates` go by the wife's.",
        default=None,
    )

    acts_in_burn_in = True

    def input_rates(self) -> InputRates:
        return {("divorce", "couples"): partial(value_at, self.rates)}

    keeps_to_couple = True

    def setup(self) -> None:
        check_regions(self)
        own = self._hazard, self._part
        self._risks = {"wife": self.add_risk("divorce", *own, origin=self._wedding)}
        if self.male_rates is not None:
            his = self.add_risk("divorce", *own, origin=self._wedding, decision="his divorce")
            self._risks["husband"] = his

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        for role, risk in self._risks.items():
            married = self.people.spouse[people] != NOBODY
            married &= self.people.female[people] == (role == "wife")
            risk.start(people[married], times[married])

    def on_marriages(self, couples: Ids, times: Floats) -> None:
        for role, risk in self._risks.items():
            risk.start(self.couples[role][couples], times)

    def on_separations(self, couples: Ids, times: Floats) -> None:
        for role, risk in self._risks.items():
            spouses = self.couples[role][couples]
            # An earlier behaviour may have found them another spouse already.
            risk.stop(spouses[self.people.spouse[spouses] == NOBODY])

    def _part(self, spouses: Ids, times: Floats) -> None:
        self.model.divorce(self.people.latest_couple[spouses], times)

    def _wedding(self, spouses: Ids) -> Floats:
        return self.couples.start[self.people.latest_couple[spouses]]

    def _hazard(self, group: Group) -> AgeSchedule | float:
        rates = self.rates if group.sex == "female" else self.male_rates
        return value_at(rates, group.year, group.where) or 0.0
