"""Moves from one region to another."""

from collections.abc import Mapping

import numpy as np

from kinsim.arrays import Floats, Ids, Ints, Sex
from kinsim.behaviours.declarations import Keys, declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.policy import Timed
from kinsim.behaviours.settings import SEXES, Varying, of_sex, value_at
from kinsim.demography.schedules import AgeSchedule
from kinsim.engine.hooks import Group
from kinsim.errors import InputError

_NEVER = AgeSchedule([0], [0])


def by_sex(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if key != "rates"} | (keys["rates"] or {})


@declare("migration", alternatives=["rates", ("female", "male")], position=50, resolve=by_sex)
class Migration(Timed):
    """One flow from a region to another. Spouses move separately, and stay married.

    It owns a risk "migration". Of rates by region, it takes the origin's.
    """

    origin: str = parameter("The region that people leave.", holds="region", fixed=True)
    destination: str = parameter("The region that they move to.", holds="region", fixed=True)
    rates: Varying[AgeSchedule | None] = parameter(
        "Moves per year of those living in `origin`.", default=None, sex="each"
    )
    female: Varying[AgeSchedule | None] = parameter("The same for women and girls.", default=None)
    male: Varying[AgeSchedule | None] = parameter("The same for men and boys.", default=None)
    with_mother_under: float = parameter(
        "A younger child who lives in its mother's region moves when she does, and only then.",
        default=15.0,
        low=0,
        high=25,
    )

    keeps_to_couple = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.origin == self.destination:
            raise InputError(f"Migration from '{self.origin}' needs another destination.")

    def setup(self) -> None:
        self._from = self.model.region_code(self.origin)
        self.model.region_code(self.destination)
        for sex in SEXES:
            rates = self._rates(sex)
            for region in rates if isinstance(rates, Mapping) else ():
                self.model.region_code(region)
            if isinstance(rates, Mapping) and self.origin not in rates:
                raise InputError(f"The rates are by region, but not for '{self.origin}'.")
        flow = f"from {self.origin} to {self.destination}"
        self._move = self.add_risk("migration", self._hazard, then=self._leave, decision=flow)

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        self._move.start(people, times)

    def involves(self, people: Ids) -> tuple[Ints, Ids]:
        """A young child's mother, and a mother's young children and theirs."""
        table, born_after = self.people, self.model.year - self.with_mother_under
        young = (table.born[people] > born_after).nonzero()[0]
        rows, others = [young], [table.mother[people[young]]]
        turns = np.arange(len(people))
        while len(mothers := table.female[people].nonzero()[0]):
            whose, children = table.children_of(people[mothers])
            young = (table.born[children] > born_after).nonzero()[0]
            turns, people = turns[mothers[whose[young]]], children[young]
            rows.append(turns)
            others.append(people)
        return np.concatenate(rows), np.concatenate(others)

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
        return value_at(self._rates(group.sex), group.year, group.where)

    def _rates(self, sex: Sex) -> Varying[AgeSchedule]:
        rates: Varying[AgeSchedule] = getattr(self, sex) or of_sex(self.rates, sex)
        return rates
