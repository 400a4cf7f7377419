"""The living kin of each sex and age group, year after year."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinsim.arrays import NOBODY, Floats, Ids, Ints, Keys
from kinsim.compiled import Int32s, Out, Rows, inlined, kernel
from kinsim.measures.kin_by_age import AgeGroups
from kinsim.measures.truths import MOST_DATES, by_first_date
from kinsim.model.family_model import FamilyModel
from kinsim.population.kin_kinds import BY_SEX, Kind, parse_kind
from kinsim.population.kin_walk import Links, Walk

SEXES = ("female", "male")
AGES = AgeGroups(5, 90)
# Ties that never change, so that finding each once serves every date; and each seen from its end.
_INVERSES = {
    "parents": "children",
    "grandparents": "grandchildren",
    "siblings": "siblings",
    "aunts_uncles": "nieces_nephews",
    "cousins": "cousins",
}
# A sibship's ties are found from one member, who is a sibling of the rest.
_SIBSHIP = ((), ("siblings",))
_OF_A_SIBSHIP = {"siblings": Kind(_SIBSHIP), "cousins": Kind(parse_kind("cousins").paths, _SIBSHIP)}
_PEOPLE_AT_ONCE = 65_536
_CELL = 2**20 - 1


class KinCounts(NamedTuple):
    years: tuple[int, ...]
    kinds: tuple[str, ...]
    kin: Ints
    """Living kin in all, by year, kind, sex and age group."""
    people: Ints
    """By year, sex and age group."""


def count_kin(model: FamilyModel, kinds: Sequence[str], years: Sequence[int]) -> KinCounts:
    kin, people = [], []
    for first in range(0, len(years), MOST_DATES):
        living = _Living(model, years[first : first + MOST_DATES])
        people.append(living.people())
        kin.append(np.reshape(living.kin(kinds), (-1, *people[-1].shape)))
    by_year = np.concatenate(kin, axis=1).swapaxes(0, 1).astype(np.int64)
    return KinCounts(tuple(years), tuple(kinds), by_year, np.concatenate(people))


class _Living:
    """Gives tables by date, sex and age group.

    Two people are alive together over one stretch of the dates, so a tie is counted just twice:
    where its stretch begins and where it ends. Running sums then give every date.
    """

    def __init__(self, model: FamilyModel, years: Sequence[int]) -> None:
        self.model, people = model, model.people
        self.years = np.array(years, dtype=float)
        # On 1 January, all who were born since the last one are in the same age group.
        self.cohorts = np.arange(years[0] - AGES.starts[-1], years[-1] + 1)
        self.shape = len(self.cohorts), len(SEXES), len(SEXES), len(years) + 1
        """By a person's cohort and sex, the relative's sex, and the date."""
        cohorts = np.arange(len(self.cohorts) + 1, dtype=np.uint64).clip(max=len(self.cohorts) - 1)
        self.lives = by_first_date(self.cohorts.astype(float), people.born, cohorts << 17)
        """In one number: the id, 19 bits for the cohort, one for men, and 16 for `_stretch`."""
        self.lives |= np.arange(len(people), dtype=np.uint64) << 36
        self.lives |= ~people.female * np.uint64(1 << 16)
        self.lives |= self._stretch(people.entered, people.died)

    def people(self) -> Ints:
        return self._by_age(self._changes(self.lives, self.lives), SEXES)

    def kin(self, names: Sequence[str]) -> list[Ints]:
        kinds = [BY_SEX.get(name, name).partition(".")[::2] for name in names]
        asked = {kind for kind, sex in kinds if sex in ("", *SEXES)}
        ties = self._blood([one for one, inverse in _INVERSES.items() if asked & {one, inverse}])
        if "spouse" in asked:
            ties["spouse"] = self._spouses()
        return [
            self._by_age(ties[kind], [sex] if sex else SEXES)
            if kind in ties and sex in ("", *SEXES)
            else self._date_by_date(name)
            for name, (kind, sex) in zip(names, kinds, strict=True)
        ]

    def _stretch(self, begin: Floats, end: Floats) -> Keys:
        """The positions among the dates at which each begins and ends, in a byte each."""
        places = np.arange(len(self.years) + 1, dtype=np.uint64)
        stretch = by_first_date(self.years, begin, places * np.uint64(256))
        stretch |= by_first_date(self.years, end, places)
        return stretch

    def _spouses(self) -> Ints:
        couples = self.model.couples
        stretch = self._stretch(couples.start, couples.end)
        wives, husbands = (
            self.lives.take(ids) & ~np.uint64(0xFFFF) | stretch
            for ids in (couples.wife, couples.husband)
        )
        changes: Ints = np.add(self._changes(wives, husbands), self._changes(husbands, wives))
        return changes

    def _changes(self, lives: Keys, relatives: Keys) -> Ints:
        changes = np.zeros(prod(self.shape), dtype=np.int32)
        rows = np.arange(len(lives) + 1)
        mine, theirs = lives.view(np.int64), relatives.view(np.int64)
        _count_ties(rows[:-1], mine, rows, theirs, False, self.shape[-1], changes, changes[:0])
        return changes.reshape(self.shape)

    def _blood(self, upward: Sequence[str]) -> dict[str, Ints]:
        """The ties gained less those lost, for each of these kinds and its inverse."""
        kinds = {*upward, *(_INVERSES[kind] for kind in upward)}
        ties = {kind: np.zeros(prod(self.shape), dtype=np.int32) for kind in kinds}
        lives, dates = self.lives.view(np.int64), self.shape[-1]
        for walk, rows, members in self._sibships() if upward else ():
            mine = lives.take(members)
            for name in upward:
                links = walk.kin(_OF_A_SIBSHIP.get(name) or parse_kind(name), with_selves=True)
                starts = np.append(0, np.bincount(links.rows, minlength=len(walk.origins)).cumsum())
                up, down = ties[name], ties[_INVERSES[name]]
                both = up, down[:0] if down is up else down
                _count_ties(rows, mine, starts, lives.take(links.ids), True, dates, *both)
        return {kind: changes.reshape(self.shape) for kind, changes in ties.items()}

    def _sibships(self) -> Iterator[tuple[Walk, Ints, Ids]]:
        """Those born in turn to the same two parents have the same kin, who are found once.

        It gives a walk from the youngest of each, and all the members with their rows in it.
        """
        people = self.model.people
        older = people.older_by_mother
        next_member = np.where(people.lookup("father", older) == people.father, older, NOBODY)
        is_youngest = np.append((people.mother != NOBODY) | (people.father != NOBODY), False)
        is_youngest[next_member] = False
        for first in range(0, len(people), _PEOPLE_AT_ONCE):
            youngest = first + np.flatnonzero(is_youngest[first : first + _PEOPLE_AT_ONCE])
            walk = Walk(self.model.register, youngest, np.inf, everyone_is_born=True)
            turns = [Links(np.arange(len(youngest)), youngest)]
            while len(turns[-1].ids):
                following = next_member.take(turns[-1].ids)
                turns.append(Links(turns[-1].rows, following).where(following != NOBODY))
            yield walk, *Links.join(turns)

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


@inlined
def _count_tie(
    life: int, relative: int, first: int, stop: int, held: bool, dates: int, changes: Int32s
) -> None:
    cell = (2 * (life >> 16 & _CELL) + (relative >> 16 & 1)) * dates
    changes[cell + first] += held
    changes[cell + stop] -= held


@kernel
def _count_ties(
    rows: Rows,
    lives: NDArray[np.int64],
    starts: Rows,
    relatives: NDArray[np.int64],
    others_only: bool,
    dates: int,
    up: Out[Int32s],
    down: Out[Int32s],
) -> None:
    """Each life's ties to the relatives of its row; and theirs to it, if `down` has room."""
    for place in range(len(rows)):
        life = lives[place]
        for relative in relatives[starts[rows[place]] : starts[rows[place] + 1]]:
            first = max(life >> 8 & 255, relative >> 8 & 255)
            stop = min(life & 255, relative & 255)
            held = (first < stop) & ((life != relative) | (not others_only))
            _count_tie(life, relative, first, stop, held, dates, up)
            if len(down):
                _count_tie(relative, life, first, stop, held, dates, down)
