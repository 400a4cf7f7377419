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

    It owns the risk "divorce", which the wife carries.
    """

    rates: Varying[AgeSchedule] = parameter(
        "Divorces per year of intact couples, by years since the wedding."
    )

    acts_in_burn_in = True

    def input_rates(self) -> InputRates:
        return {("divorce", "couples"): partial(value_at, self.rates)}

    keeps_to_couple = True

    def setup(self) -> None:
        check_regions(self)
        self._divorce = self.add_risk("divorce", self._hazard, self._part, origin=self._wedding)

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        wives = self.people.female[people] & (self.people.spouse[people] != NOBODY)
        self._divorce.start(people[wives], times[wives])

    def on_marriages(self, couples: Ids, times: Floats) -> None:
        self._divorce.start(self.couples.wife[couples], times)

    def on_separations(self, couples: Ids, times: Floats) -> None:
        wives = self.couples.wife[couples]
        # An earlier behaviour may have found her another husband already.
        self._divorce.stop(wives[self.people.spouse[wives] == NOBODY])

    def _part(self, wives: Ids, times: Floats) -> None:
        self.model.divorce(self.people.latest_couple[wives], times)

    def _wedding(self, wives: Ids) -> Floats:
        return self.couples.start[self.people.latest_couple[wives]]

    def _hazard(self, group: Group) -> AgeSchedule:
        return value_at(self.rates, group.year, group.where)
