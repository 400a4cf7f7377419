"""Fathers for the children of women with no husband."""

import numpy as np

from kinsim.arrays import NOBODY, Floats, Ids, Ints
from kinsim.behaviours.declarations import check_regions, declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.settings import Varying, values_for
from kinsim.engine.husbands.bachelors import position
from kinsim.engine.husbands.close_kin import Ancestry
from kinsim.model.behaviour import Behaviour
from kinsim.model.births import Births

# Each woman has this many men in view a year, in case the first has died or is close kin.
_IN_VIEW = 4
_OLDEST_MOTHER = 70


@declare(
    "random_fathers", needs=["unmarried births"], regional=True, when_off={"share": 0}, position=35
)
class RandomFathers(Behaviour):
    """A child whose mother has no husband gets a father from her region, married or not.

    He is any living man within the limits who is not her close kin. They do not marry.
    """

    share: Varying[float] = parameter("Of such births.", default=1.0, low=0, high=1)
    youngest: float = parameter("His least age, on 1 January.", default=15.0, low=10, high=100)
    least_gap: Varying[float] = parameter(
        "The least of his age less hers.", default=-10.0, low=-200, high=200
    )
    most_gap: Varying[float] = parameter(
        "The most that it may be.", default=10.0, low=-200, high=200
    )
    endogamy: Varying[float] = parameter(
        "The share of men of other groups who are passed over; if negative, of her own.",
        default=0.0,
        low=-1,
        high=1,
    )

    acts_in_burn_in = True
    keeps_to_couple = always_involves = True

    def setup(self) -> None:
        check_regions(self)
        self._men: Ids = np.arange(0)
        self._positions: Floats = np.zeros(0)

    def on_year(self, year: int) -> None:
        people, first = self.people, self.people.first_living()
        able = ~people.female[first:] & np.isnan(people.died[first:])
        men = first + np.flatnonzero(able & (people.born[first:] <= year - self.youngest))
        positions = position(people.born[men], people.stratum(men))
        order = np.lexsort((people.key[men], positions))
        self._men, self._positions = men[order], positions[order]

    def involves(self, people: Ids) -> tuple[Ints, Ids]:
        table = self.people
        may_bear = table.female[people] & (table.born[people] > self.model.year - _OLDEST_MOTHER)
        rows = np.flatnonzero(may_bear & (table.spouse[people] == NOBODY))
        rows = rows[self.model.next_event(people[rows], "birth") < self.model.year + 1]
        return np.tile(rows, _IN_VIEW), self._in_view(people[rows]).ravel()

    def decide_births(self, births: Births) -> None:
        mothers, times, people = births.mothers, births.times, self.people
        share = values_for(self.share, mothers, self.model)
        wanted = (people.spouse[mothers] == NOBODY) & self.chance(
            "share", mothers, share, births.counter
        )
        rows, fathers = np.flatnonzero(wanted), np.full(len(mothers), NOBODY)
        if not len(rows):
            return
        women, times, ancestry = mothers[rows], times[rows], Ancestry.of(people)
        for men in self._in_view(women):
            able = people.alive(men, times) & ~(people.lookup("sterilised", men) <= times)
            able &= fathers[rows] == NOBODY
            able[able] = ~ancestry.too_close(women[able], men[able], cousins_allowed=False)
            fathers[rows[able]] = men[able]
        births.set_father(fathers)

    def _in_view(self, women: Ids) -> Ids:
        """A row for each of a woman's choices this year."""
        model, groups = self.model, len(self.model.groups) or 1
        least, most, endogamy = (
            values_for(one, women, model) for one in (self.least_gap, self.most_gap, self.endogamy)
        )
        born, own = self.people.born[women], self.people.stratum(women)
        strata = own - own % groups + np.arange(groups)[:, None]
        first = self._positions.searchsorted(position(born - most, strata))
        stop = self._positions.searchsorted(position(born - least, strata), side="right")
        accepted = np.minimum(1 + np.where(strata == own, endogamy, -endogamy), 1)
        weights = ((stop - first).clip(0) * accepted).cumsum(axis=0)
        columns, found = np.arange(len(women)), np.full((_IN_VIEW, len(women)), NOBODY)
        for turn in range(_IN_VIEW if len(self._men) else 0):
            rank = self.uniform(f"group {turn}", women, model.year) * weights[-1]
            chosen = (weights < rank).sum(axis=0), columns
            places = (
                first[chosen]
                + self.uniform(f"man {turn}", women, model.year) * (stop - first)[chosen]
            )
            men = self._men.take(places.astype(np.intp), mode="clip")
            found[turn] = np.where(weights[-1] > 0, men, NOBODY)
        return found
