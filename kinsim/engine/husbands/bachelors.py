"""Every living, unmarried man and boy, kept from year to year so that nobody else is looked at."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints, Keys, Times
from kinsim.compiled import (
    Int16s,
    Int32s,
    Out,
    Rows,
    Salt,
    ahead,
    direct,
    prefetch,
    unchecked_kernel,
)
from kinsim.population.draws import Draws, scrambled
from kinsim.population.register import Register

LISTED = "listed as free to marry"
# Regions lie along one line, further apart than any two dates of birth.
_REGIONS_APART = 2.0**16
# The roll is kept roughly in order of birth, so that the line can be made within the cache.
_YEARS_UNSORTED = 16


def position(born: Times, region: Ints | int) -> Floats:
    """Where a date of birth in a region lies on the line of free men."""
    return np.asarray(born + _REGIONS_APART * region)


class Bachelors:
    """The column `LISTED` marks those of 1 January to whom nothing has happened since."""

    def __init__(self, register: Register) -> None:
        self._register = register
        self._ids: Ids = np.empty(0, np.intp)
        # Copies, side by side, are far quicker to go through than the men's scattered rows.
        self._born: Floats = np.empty(0)
        self._keys: Keys = np.empty(0, np.uint64)
        self._count = self._rows_seen = 0
        self._changed: list[Ids] = []

    def withdraw(self, people: Ids) -> None:
        self._register.people[LISTED][people] = False
        if self._rows_seen:
            self._changed.append(people.copy())

    def placed(self, draws: Draws, youngest: float, shuffle: float) -> tuple[Ids, Floats]:
        """Those who are of age by the end of the year, and their positions on the line."""
        people, year = self._register.people, self._register.year
        to_see = np.concatenate([*self._changed, np.arange(self._rows_seen, len(people))])
        self._changed, self._rows_seen = [], len(people)
        if (room := self._count + len(to_see)) > len(self._ids):
            self._ids = np.resize(self._ids, room := room * 5 // 4)
            self._born, self._keys = np.resize(self._born, room), np.resize(self._keys, room)
        roll, lives = (self._ids, self._born, self._keys), (people.born, people.key, people.died)
        known = to_see, people.female, people.spouse, *lives, people[LISTED]
        self._count = _renew(*known, *roll, self._count)
        if not year % _YEARS_UNSORTED:
            order = self._ids[: self._count].argsort(kind="stable")
            for column in roll:
                column[: self._count] = column.take(order)
        men, positions = np.empty(self._count, np.intp), np.empty(self._count)
        regions = people.region[: len(people) if self._register.regions else 0]
        terms = draws.integer(f"line of men {year}"), shuffle, year - youngest
        count = _place(*roll, regions, *terms, men, positions)
        return men[:count], positions[:count]


@unchecked_kernel
def _renew(
    to_see: Rows,
    female: Bools,
    spouses: Int32s,
    born: Floats,
    keys: Keys,
    died: Floats,
    listed: Out[Bools],
    ids: Out[Rows],
    their_born: Out[Floats],
    their_keys: Out[Keys],
    count: int,
) -> int:
    """Drop those who were withdrawn, add the bachelors of `to_see`, and give the new count."""
    before, count = count, 0
    for row in range(before):
        man, place = direct(ids[row]), direct(count)
        ids[place], their_born[place], their_keys[place] = man, their_born[row], their_keys[row]
        count += listed[man]
    for row in range(len(to_see)):
        prefetch(ahead(to_see, row), (female, spouses, died))
        man = to_see[row]
        if (spouses[man] == NOBODY) & np.isnan(died[man]) & (not (female[man] | listed[man])):
            ids[count], their_born[count], their_keys[count] = man, born[man], keys[man]
            listed[man] = True
            count += 1
    return count


@unchecked_kernel
def _place(
    ids: Rows,
    born: Floats,
    keys: Keys,
    regions: Int16s,
    salt: Salt,
    shuffle: float,
    of_age: float,
    men: Out[Rows],
    positions: Out[Floats],
) -> int:
    count = 0
    for row in range(len(men)):
        # Those who come of age during the year stand last, in order.
        move = max(scrambled(keys[row], salt), 2.0 * (born[row] > of_age) - 1)
        men[count], positions[count] = ids[row], born[row] + move * shuffle
        if len(regions):
            positions[count] += _REGIONS_APART * regions[ids[row]]
        count += born[row] <= of_age + 1
    return count
