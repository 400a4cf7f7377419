"""The men who may marry this year."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints, Times
from kinsim.engine.hooks import Hooks
from kinsim.engine.ordering import by_date
from kinsim.population.register import Register

PLACE = "place among the free men"
# Regions lie along one line, further apart than any two dates of birth.
_REGIONS_APART = 2.0**16


def position(born: Times, region: Ints | int) -> Floats:
    """Where a date of birth in a region lies on the line of free men."""
    return np.asarray(born + _REGIONS_APART * region)


class FreeMen:
    """The unmarried men of 1 January, by region and date of birth. The list can only shrink."""

    def __init__(self, register: Register, hooks: Hooks, youngest: float) -> None:
        self._people = people = register.people
        self.year = register.year
        first = people.first_living()
        single = (people.spouse[first:] == NOBODY) & ~people.female[first:]
        single &= np.isnan(people.died[first:]) & (people.born[first:] <= self.year + 1 - youngest)
        men = first + single.nonzero()[0]
        positions = people.born.take(men)
        if register.regions:
            positions = position(positions, people.region.take(men))
        order = by_date(positions, lambda tied: (people.key[men[tied]],))
        self.men: Ids = men.take(order)
        self.positions: Floats = positions.take(order)
        self.free_from: Floats = self._free_from(register, hooks)
        # With one more, for the place of a man who is not listed.
        self.free: Bools = np.ones(len(men) + 1, dtype=bool)
        self.free[NOBODY] = False
        people[PLACE][first:] = NOBODY
        people[PLACE][self.men] = np.arange(len(men))

    def places(self, people: Ids) -> Ints:
        return self._people.lookup(PLACE, people)

    def withdraw(self, people: Ids) -> None:
        """They have died, married or moved."""
        self.free[self.places(people)] = False

    def _free_from(self, register: Register, hooks: Hooks) -> Floats:
        last_marriage = register.people.latest_couple.take(self.men)
        times = np.fmax(
            register.people.entered.take(self.men), register.couples.lookup("end", last_marriage)
        )
        if hooks.listeners("postpone") and len(times):
            asked = np.maximum(times, self.year)
            allowed = hooks.earliest("marriage", self.men, asked)
            times = np.where(allowed > asked, allowed, times)
        return np.asarray(times)
