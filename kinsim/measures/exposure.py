"""Exact person-years, by calendar year and age, without listing each year of each life."""

from __future__ import annotations

from math import floor
from typing import NamedTuple

import numpy as np
import pandas as pd

from kinsim.arrays import Bools, Floats, Ids, Ints, Times
from kinsim.compiled import Out, kernel
from kinsim.population.register import Moves, Register
from kinsim.population.strata import STATUSES

# Sums of many fractions that should cancel leave far less than this, in years.
_ROUNDING = 1e-6
_AT_ONCE = 100_000


class Spells(NamedTuple):
    """Stretches of lives, from `begin` up to `end`. "Age" counts from `origin`."""

    person: Ids
    origin: Floats
    begin: Floats
    end: Floats

    def where(self, chosen: Bools | Ints | slice) -> Spells:
        if isinstance(chosen, np.ndarray) and chosen.dtype == bool:
            chosen = np.flatnonzero(chosen)  # much quicker than four masks
        return Spells(
            self.person[chosen], self.origin[chosen], self.begin[chosen], self.end[chosen]
        )

    def between(self, first: Times, last: Times) -> Spells:
        """Cut to two dates, without the spells that are then empty. An open `end` is NaN."""
        cut = self._replace(begin=np.maximum(self.begin, first), end=np.fmin(self.end, last))
        return cut.where(cut.begin < cut.end)

    def by_region(self, register: Register) -> list[Spells]:
        """The parts lived in each region."""
        first = register.region_at(self.person, self.begin)
        return self._parts(register.moves, first, len(register.regions))

    def by_group(self, register: Register) -> list[Spells]:
        first = register.group_at(self.person, self.begin)
        return self._parts(register.transitions, first, len(register.groups))

    def by_status(self, register: Register) -> list[Spells]:
        """The parts lived in each of `STATUSES`."""
        couples, changes = register.couples, Moves(STATUSES)
        for spouses in couples.wife, couples.husband:
            for times, status in (couples.start, 1), (couples.end, 2 + couples.end_reason):
                changes.append(len(couples), person=spouses, time=times, destination=status)
        return self._parts(changes, couples.status(self.person, self.begin), len(STATUSES))

    def _parts(self, moves: Moves, first: Ints, places: int) -> list[Spells]:
        made = pd.DataFrame({"person": moves.person.astype(np.intp), "move": np.arange(len(moves))})
        own = pd.DataFrame({"person": self.person, "spell": np.arange(len(self.person))})
        spell, move = own.merge(made, on="person")[["spell", "move"]].to_numpy().T
        inside = (self.begin[spell] < moves.time[move]) & (moves.time[move] < self.end[spell])
        spell, move = spell[inside], move[inside]
        whole = np.append(np.arange(len(self.person)), spell)
        begin = np.append(self.begin, moves.time[move])
        place = np.append(first, moves.destination[move])
        order = np.lexsort((begin, whole))
        whole, begin, place = whole[order], begin[order], place[order]
        parts = self.where(whole)._replace(begin=begin)
        goes_on = np.flatnonzero(whole[1:] == whole[:-1])
        parts.end[goes_on] = begin[goes_on + 1]
        return [parts.where(place == code) for code in range(places)]


def lives(register: Register, people: Ids) -> Spells:
    table = register.people
    return Spells(people, table.born[people], table.entered[people], table.died[people])


class Lexis(NamedTuple):
    """A grid of `years` calendar years from `first`, by `ages` single years of age from 0."""

    first: int
    years: int
    ages: int

    def tally(self, year: Floats, age: Floats, weights: Floats | None = None) -> Floats:
        """Counts or sums by year and age. What lies past the last year is left out."""
        cells = (year - self.first).astype(np.intp) * self.ages + age.astype(np.intp)
        return self._sums(cells, weights)

    def person_years(self, spells: Spells) -> Floats:
        """The spells must lie within the grid, with two years of age to spare."""
        years = np.zeros((self.years, self.ages))
        for first in range(0, len(spells.person), _AT_ONCE):
            _, origin, begin, end = spells.where(slice(first, first + _AT_ONCE))
            sums = np.zeros((self.years + 1) * self.ages * 4)
            for times, sign in (begin, 1.0), (end, -1.0):
                _add_arrivals(times, origin, sign, self.first, self.ages, sums)
            years += without_rounding(_lived(sums.reshape(-1, self.ages, 4)[:-1]))
        return years

    def _sums(self, cells: Ints, weights: Floats | None) -> Floats:
        size = self.years * self.ages
        sums = np.bincount(cells, weights, minlength=size)[:size]
        return sums.reshape(self.years, self.ages).astype(float)


@kernel
def _add_arrivals(
    times: Floats, origin: Floats, sign: float, first: int, ages: int, sums: Out[Floats]
) -> None:
    """Four sums for each year and age reached in it, of people who appear and never leave."""
    for row in range(len(times)):
        year, cohort = floor(times[row]), floor(origin[row])
        birthday, now = origin[row] - cohort, times[row] - year
        cell, later = 4 * ((year - first) * ages + year - cohort), max(birthday, now)
        sums[cell] += sign
        sums[cell + 1] += sign * birthday
        sums[cell + 2] += sign * (later - now)
        sums[cell + 3] += sign * later


def _lived(sums: Floats) -> Floats:
    """The person-years of those whom `_add_arrivals` summed."""
    people, birthdays, before, after = np.moveaxis(sums, -1, 0)
    # Until this year's birthday they are a year younger, and so again in each later year.
    rest_of_year, whole_years = people - after, np.zeros(people.shape)
    rest_of_year[:, :-1] += before[:, 1:]
    rest_of_year[:, 0] += before[:, 0]
    whole_years[1:] = birthdays[:-1]
    whole_years[1:, 1:] += (people - birthdays)[:-1, :-1]
    return np.asarray(rest_of_year + along_cohorts(whole_years))


def along_cohorts(joining: Floats) -> Floats:
    """Running sums by year and age, in which whoever joins is a year older each year."""
    present = joining.copy()
    for year in range(1, len(present)):
        present[year, 1:] += present[year - 1, :-1]
    return present


def without_rounding(years: Floats) -> Floats:
    return np.where(years > _ROUNDING, years, 0.0)


def grid_for(years: range, *spells: Spells, least_ages: int = 0) -> Lexis:
    oldest = max(np.max(some.end - some.origin, initial=least_ages) for some in spells)
    return Lexis(years.start, len(years), int(oldest) + 3)
