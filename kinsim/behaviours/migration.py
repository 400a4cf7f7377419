"""Moves from one region to another."""

from dataclasses import dataclass

import numpy as np

from kinsim.arrays import Floats, Ids
from kinsim.behaviours.settings import check_kind, check_range
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.errors import InputError
from kinsim.model.behaviour import Behaviour
from kinsim.model.timers import Group

_NEVER = AgeSchedule([0], [0])


@dataclass(kw_only=True, eq=False)
class Migration(Behaviour):
    """One flow. Owns a risk "migration". Spouses move separately, and stay married."""

    origin: str
    destination: str
    female: AgeSchedule | ByYear[AgeSchedule]
    """Moves per year of the women and girls living in `origin`, by age."""
    male: AgeSchedule | ByYear[AgeSchedule]
    with_mother_under: float = 15.0
    """A younger child who lives in its mother's region moves when she does, and only then."""

    def __post_init__(self) -> None:
        check_kind("female", self.female, AgeSchedule)
        check_kind("male", self.male, AgeSchedule)
        check_range("with_mother_under", self.with_mother_under, 0, 25)
        if self.origin == self.destination:
            raise InputError(f"Migration from '{self.origin}' needs another destination.")

    def setup(self) -> None:
        self._from = self.model.region_code(self.origin)
        self.model.region_code(self.destination)
        flow = f"from {self.origin} to {self.destination}"
        self._move = self.add_risk("migration", self._hazard, then=self._leave, decision=flow)

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        self._move.start(people, times)

    def _leave(self, people: Ids, times: Floats) -> None:
        table = self.people
        self._move.start(people, times)
        mothers = table.mother[people]
        with_mother = table.alive(mothers, times) & (table.lookup("region", mothers) == self._from)
        leaving = ~(with_mother & (table.age(people, times) < self.with_mother_under))
        people, times = people[leaving], times[leaving]
        rows, children = table.children_of(people)
        following = table.female[people[rows]] & (table.region[children] == self._from)
        following &= table.age(children, times[rows]) < self.with_mother_under
        self.model.move(
            np.concatenate([people, children[following]]),
            np.concatenate([times, times[rows[following]]]),
            self.destination,
        )

    def _hazard(self, group: Group) -> AgeSchedule:
        if group.region != self.origin:
            return _NEVER
        return ByYear.of(self.female if group.sex == "female" else self.male).at(group.year)
