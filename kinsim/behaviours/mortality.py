"""Death, at the rates of a life table."""

from dataclasses import dataclass

import numpy as np

from kinsim.arrays import NOBODY, Floats, Ids, Sex
from kinsim.behaviours.settings import Varying, check_kind, check_regions, every_value, value_at
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule
from kinsim.errors import InputError
from kinsim.model.behaviour import Behaviour
from kinsim.model.timers import Group


@dataclass(kw_only=True, eq=False)
class Mortality(Behaviour):
    """Owns the risk "death"."""

    female: Varying[LifeTable]
    male: Varying[LifeTable]

    acts_in_history = True

    def __post_init__(self) -> None:
        for sex, tables, other in ("female", self.female, "male"), ("male", self.male, "female"):
            check_kind(sex, tables, LifeTable)
            if self.female is not self.male and any(t.sex == other for t in every_value(tables)):
                raise InputError(f"The life table given as {sex} is a {other} one.")

    def table(self, sex: Sex, year: int, region: str | None = None) -> LifeTable:
        return value_at(self.female if sex == "female" else self.male, year, region)

    def setup(self) -> None:
        check_regions(self.model, female=self.female, male=self.male)
        self._death = self.add_risk("death", self._hazard, then=self.model.kill)

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        if self.model.year < self.model.start:
            # In a simulated past, founders are known to reach the start; their children are not.
            times = np.where(self.people.mother[people] == NOBODY, self.model.start, times)
        self._death.start(people, times)

    def _hazard(self, group: Group) -> AgeSchedule:
        return self.table(group.sex, group.year, group.region).hazard
