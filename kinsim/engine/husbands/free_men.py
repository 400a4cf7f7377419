"""The men who may marry this year."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints, Times
from kinsim.engine.hooks import Hooks
from kinsim.engine.ordering import by_date
from kinsim.population.register import Register

LISTED = "listed as free to marry"
# Regions lie along one line, further apart than any two dates of birth.
_REGIONS_APART = 2.0**16


def position(born: Times, region: Ints | int) -> Floats:
    """Where a date of birth in a region lies on the line of free men."""
    return np.asarray(born + _REGIONS_APART * region)


class FreeMen:
    """The unmarried men of 1 January, by region and date of birth. The list can only shrink."""

    def __init__(
        self, register: Register, hooks: Hooks, youngest: float, dated_ahead: bool
    ) -> None:
        self._people = people = register.people
        self.year = register.year
        first = people.first_living()
        single = people[LISTED][first:]
        np.greater(np.isnan(people.died[first:]), people.female[first:], out=single)
        single &= people.spouse[first:] == NOBODY
        single &= people.born[first:] <= self.year + 1 - youngest
        men = single.nonzero()[0]
        men += first
        positions = people.born.take(men)
        if register.regions:
            positions = position(positions, people.region.take(men))
        order = by_date(positions, lambda tied: (people.key[men[tied]],))
        self.men: Ids = men.take(order)
        self.positions: Floats = positions.take(order)
        at_once = not (len(men) and (dated_ahead or hooks.listeners("postpone")))
        self.free_from = None if at_once else self._free_from(register, hooks)
        """When each may first marry; or None if all may now."""

    def include(self, people: Ids) -> Bools:
        """Whether each is on the list, and has not since died, married or moved."""
        return self._people.lookup(LISTED, people)

    def _free_from(self, register: Register, hooks: Hooks) -> Floats:
        people, couples = register.people, register.couples
        last_marriage = couples.lookup("end", people.latest_couple.take(self.men))
        times = np.maximum(np.fmax(people.entered.take(self.men), last_marriage), self.year)
        return hooks.earliest("marriage", self.men, times)
