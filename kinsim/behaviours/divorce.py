"""Divorce, by how long the marriage has lasted."""

from dataclasses import dataclass

from kinsim.arrays import NOBODY, Floats, Ids
from kinsim.behaviours.settings import Varying, check_kind, check_regions, value_at
from kinsim.demography.schedules import AgeSchedule
from kinsim.model.behaviour import Behaviour
from kinsim.model.timers import Group


@dataclass(kw_only=True, eq=False)
class Divorce(Behaviour):
    """Owns the risk "divorce", which the wife carries."""

    rates: Varying[AgeSchedule]
    """Divorces per year of intact couples, by years since the wedding."""

    def __post_init__(self) -> None:
        check_kind("rates", self.rates, AgeSchedule)

    def setup(self) -> None:
        check_regions(self.model, rates=self.rates)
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
        return value_at(self.rates, group.year, group.region)
