"""The living kin of each sex and age group, year after year."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from kinsim.arrays import Ids, Ints
from kinsim.measures.blood_kin import BloodKin
from kinsim.measures.census import MOST_DATES, first_dates
from kinsim.measures.kin_by_age import AgeGroups
from kinsim.model.family_model import FamilyModel
from kinsim.population.kin_kinds import BY_SEX

SEXES = ("female", "male")
AGES = AgeGroups(5, 90)
# The kinds that `BloodKin` pairs, and what a person is to such a relative.
_INVERSES = {
    "parents": "children",
    "grandparents": "grandchildren",
    "siblings": "siblings",
    "aunts_uncles": "nieces_nephews",
    "cousins": "cousins",
}


class KinCounts(NamedTuple):
    years: tuple[int, ...]
    kinds: tuple[str, ...]
    kin: Ints
    """Living kin in all, by year, kind, sex and age group."""
    people: Ints
    """By year, sex and age group."""


def count_kin(model: FamilyModel, kinds: Sequence[str], years: Sequence[int]) -> KinCounts:
    blood, kin, people = BloodKin(model.people), [], []
    for first in range(0, len(years), MOST_DATES):
        living = _Living(model, blood, years[first : first + MOST_DATES])
        people.append(living.people())
        kin.append(np.reshape([living.kin(kind) for kind in kinds], (-1, *people[-1].shape)))
    by_year = np.concatenate(kin, axis=1).swapaxes(0, 1).astype(np.int64)
    return KinCounts(tuple(years), tuple(kinds), by_year, np.concatenate(people))


class _Living:
    """Gives tables by date, sex and age group.

    Two people are alive together over one stretch of the dates, so a tie is counted just twice:
    where its stretch begins and where it ends. Running sums then give every date.
    """

    def __init__(self, model: FamilyModel, blood: BloodKin, years: Sequence[int]) -> None:
        self.model, self.blood, people = model, blood, model.people
        self.years = np.array(years, dtype=float)
        self.first, self.stop = (
            first_dates(self.years, on) for on in (people.entered, people.died)
        )
        # On 1 January, all who were born since the last one are in the same age group.
        born = np.ceil(people.born).clip(years[0] - AGES.starts[-1], years[-1])
        self.cohorts = np.arange(years[0] - AGES.starts[-1], years[-1] + 1)
        self.shape = len(self.cohorts), len(SEXES), len(SEXES), len(years) + 1
        """By a person's cohort and sex, the relative's sex, and the date."""
        self.as_relative = ~people.female * np.int8(self.shape[-1])
        cohort = (born - self.cohorts[0]).astype(np.intp)
        self.as_person = (2 * cohort + ~people.female) * 2 * self.shape[-1]
        self._counted: dict[str, Ints] = {}

    def people(self) -> Ints:
        everyone = np.arange(len(self.first))
        return self._by_age(self._changes(everyone, everyone, self.first, self.stop), SEXES)

    def kin(self, name: str) -> Ints:
        plain, _, sex = BY_SEX.get(name, name).partition(".")
        if plain in ("spouse", *_INVERSES, *_INVERSES.values()) and sex in ("", *SEXES):
            return self._by_age(self._ties(plain), [sex] if sex else SEXES)
        return self._date_by_date(name)

    def _ties(self, kind: str) -> Ints:
        if kind == "spouse":
            couples = self.model.couples
            stretch = (first_dates(self.years, on) for on in (couples.start, couples.end))
            return np.add(*self._both_ways(couples.wife, couples.husband, *stretch))
        if kind not in self._counted:
            upward = next(one for one, inverse in _INVERSES.items() if kind in (one, inverse))
            up, down = np.zeros((2, *self.shape), dtype=np.int64)
            for ids, relatives in getattr(self.blood, upward)():
                first = np.maximum(self.first.take(ids), self.first.take(relatives))
                stop = np.minimum(self.stop.take(ids), self.stop.take(relatives))
                theirs, the_relatives = self._both_ways(ids, relatives, first, stop)
                up += theirs
                down += the_relatives
            if _INVERSES[upward] == upward:
                up = down = up + down
            self._counted |= {upward: up, _INVERSES[upward]: down}
        return self._counted[kind]

    def _both_ways(self, ids: Ids, relatives: Ids, first: Ints, stop: Ints) -> tuple[Ints, Ints]:
        stop = np.maximum(first, stop)
        return self._changes(ids, relatives, first, stop), self._changes(
            relatives, ids, first, stop
        )

    def _changes(self, ids: Ids, relatives: Ids, first: Ints, stop: Ints) -> Ints:
        """The ties gained less those lost, when each holds from the date `first` up to `stop`."""
        cells, size = self.as_person.take(ids) + self.as_relative.take(relatives), prod(self.shape)
        gained, lost = (np.bincount(cells + date, minlength=size) for date in (first, stop))
        return (gained - lost).reshape(self.shape)

    def _by_age(self, changes: Ints, relatives: Sequence[str]) -> Ints:
        totals = changes[:, :, [SEXES.index(sex) for sex in relatives]].sum(axis=2).cumsum(axis=-1)
        dates, width = np.arange(len(self.years)), len(AGES.starts)
        cells = dates * width + AGES.of(np.maximum(self.years - self.cohorts[:, None], 0))
        tables = [
            np.bincount(cells.ravel(), totals[:, sex, :-1].ravel(), len(dates) * width)
            for sex in range(len(SEXES))
        ]
        return np.reshape(tables, (len(SEXES), -1, width)).swapaxes(0, 1).astype(np.int64)

    def _date_by_date(self, kind: str) -> Ints:
        """For any other kind: right, but much slower."""
        people, width, tables = self.model.people, len(AGES.starts), []
        for year in self.years.tolist():
            ids = people.living(year)
            counts = self.model.kin.counts(kind, of=ids, at=year, warn=False)[kind]
            cells = ~people.female[ids] * width + AGES.of(people.age(ids, year))
            tables.append(np.bincount(cells, counts, len(SEXES) * width).reshape(-1, width))
        return np.array(tables, dtype=np.int64)
