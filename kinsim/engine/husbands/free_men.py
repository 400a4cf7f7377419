"""The men who may marry this year."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import Bools, Floats, Ids
from kinsim.compiled import Out, Rows, ahead, direct, prefetch, unchecked_kernel
from kinsim.engine.hooks import Hooks
from kinsim.engine.husbands.bachelors import LISTED, Bachelors
from kinsim.engine.ordering import by_date
from kinsim.population.draws import Draws
from kinsim.population.register import Register

_NONE = np.empty(0)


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
        bachelors: Bachelors,
        *,
        youngest: float,
        shuffle: float,
        dated_ahead: bool,
    ) -> None:
        self.shuffle = shuffle
        self._people = people = register.people
        self.year = register.year
        men, positions = bachelors.placed(draws, youngest, shuffle)
        order = by_date(positions, men, people.key, clustered=len(register.regions) > 1)
        self.men: Ids = order
        self.positions: Floats = np.empty(len(order))
        _line_up(men, positions, self.men, self.positions)
        self.luck = _NONE
        if register.groups:
            self.luck = draws.uniform("groom's luck", people.key[self.men], self.year)
        at_once = not (len(men) and (dated_ahead or hooks.listeners("postpone")))
        self.free_from = _NONE if at_once else self._free_from(register, hooks)
        """When each may first marry; or empty if all may now."""

    def include(self, people: Ids) -> Bools:
        """Whether each is on the list, and has not since died, married or moved."""
        return self._people.lookup(LISTED, people)

    def _free_from(self, register: Register, hooks: Hooks) -> Floats:
        people, couples = register.people, register.couples
        last_marriage = couples.lookup("end", people.latest_couple.take(self.men))
        times = np.maximum(np.fmax(people.entered.take(self.men), last_marriage), self.year)
        return hooks.earliest("marriage", self.men, times)


@unchecked_kernel
def _line_up(men: Rows, positions: Floats, line: Out[Rows], along: Out[Floats]) -> None:
    """`line` begins as the order of `men`, and ends as the men themselves."""
    for place in range(len(line)):
        prefetch(ahead(line, place), (men, positions))
        row = direct(line[place])
        line[place], along[place] = men[row], positions[row]
