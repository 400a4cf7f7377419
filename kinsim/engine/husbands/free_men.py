"""The men who may marry this year."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints, Times
from kinsim.engine.hooks import Hooks
from kinsim.engine.ordering import by_date
from kinsim.population.draws import Draws
from kinsim.population.register import Register

LISTED = "listed as free to marry"
# Regions lie along one line, further apart than any two dates of birth.
_REGIONS_APART = 2.0**16


def position(born: Times, region: Ints | int) -> Floats:
    """Where a date of birth in a region lies on the line of free men."""
    return np.asarray(born + _REGIONS_APART * region)


class FreeMen:
    """The unmarried men of 1 January, along a line by region and age. The list can only shrink.

    Each stands up to `shuffle` years from his date of birth, at a spot drawn anew each year. If he
    kept his spot, the neighbours of a taken man would be the next to be taken, and one man more or
    less would change half as many marriages again.
    """

    def __init__(
        self,
        register: Register,
        draws: Draws,
        hooks: Hooks,
        *,
        youngest: float,
        shuffle: float,
        dated_ahead: bool,
    ) -> None:
        self.shuffle = shuffle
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
        moves = draws.scramble(f"line of men {self.year}", people.key.take(men))
        # Those who come of age during the year stand last, in order.
        moves[positions > self.year - youngest] = 1.0
        moves *= shuffle
        positions += moves
        if register.regions:
            positions = position(positions, people.region.take(men))
        order = by_date(positions, lambda tied: (people.key[men[tied]],))
        self.men: Ids = men.take(order)
        self.positions: Floats = positions.take(order)
        self.luck = None
        if register.groups:
            self.luck = draws.uniform("groom's luck", people.key[self.men], self.year)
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
