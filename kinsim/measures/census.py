"""The living on many dates at once.

What is true of each person is a `Truth`: one integer a person, with a bit for each date. So `&`,
`|` and `~` read as they would for a single date, and forty dates cost little more than one.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.measures.blood_kin import BloodKin
from kinsim.measures.tally import Tally
from kinsim.model.family_model import FamilyModel

Truth: TypeAlias = NDArray[np.unsignedinteger[Any]]

MOST_DATES = 64
_BLOCK = 1024


class Census:
    """`dates` rise, and number at most `MOST_DATES`."""

    group: int | None = None
    """If only one group is counted, its position in `model.groups`."""
    heeded_group = False

    def __init__(self, model: FamilyModel, dates: Sequence[float]) -> None:
        self.model, self.people = model, model.people
        self.dates = np.array(dates, dtype=float)
        every = 2 ** len(dates) - 1
        from_each_date = [every >> place << place for place in range(len(dates) + 1)]
        self._onwards = np.array(from_each_date, dtype=np.min_scalar_type(every).newbyteorder("<"))
        self._reached: dict[float, Truth] = {}
        self._members: Truth
        self.born, self.dead = self.reached(0), self.since(self.people.died)
        self.alive = self.since(self.people.entered) & ~self.dead

    def within_group(self, group: int) -> Census:
        """The same census, but counting only those who were in a group at each date."""
        part, register = copy.copy(self), self.model.register
        part.group, part._members = group, self.always(self.people["group"] == group)
        changes = register.transitions
        crossing = (changes.origin == group) | (changes.destination == group)
        # Going back from where each ended, every crossing reverses their membership.
        before = ~self.since(changes.time[crossing])
        np.bitwise_xor.at(part._members, changes.person[crossing], before)
        return part

    def living(self, date: float) -> Ids:
        """Those who are counted at a date."""
        ids, self.heeded_group = self.people.living(date), True
        if self.group is None:
            return ids
        return ids.compress(self.model.register.group_at(ids, date) == self.group)

    def since(self, times: Floats) -> Truth:
        """True from each time on, and never where the time is NaN."""
        return self._onwards.take(first_dates(self.dates, times))

    def always(self, flags: Bools) -> Truth:
        return np.asarray(self._onwards[0] * flags)

    def reached(self, age: float) -> Truth:
        """Whether each was born at least `age` years before, alive or not."""
        if age not in self._reached:
            latest = self.dates - age
            if len(latest) == 1 or (latest % 1).any():
                self._reached[age] = self._onwards.take(first_dates(latest, self.people.born))
            else:
                years, cohorts = self._cohorts
                self._reached[age] = self._onwards.take(first_dates(latest, years)).take(cohorts)
        return self._reached[age]

    @cached_property
    def _cohorts(self) -> tuple[Floats, Ints]:
        """Some years, and for each person the position of their first 1 January among them."""
        born = np.ceil(self.people.born)
        years = np.arange(born.min(initial=self.dates[0]), born.max(initial=self.dates[0]) + 1)
        return years, (born - years[0]).astype(np.intp)

    def aged(self, youngest: float, under: float | None = None) -> Truth:
        """Alive, and aged from `youngest` up to, not including, `under`."""
        old_enough = self.alive & self.reached(youngest)
        return old_enough if under is None else old_enough & ~self.reached(under)

    @cached_property
    def female(self) -> Truth:
        return self.always(self.people.female)

    def by_sex(self, among: Truth) -> dict[str, Truth]:
        return {"all": among, "female": among & self.female, "male": among & ~self.female}

    def has_mother(self, who: Truth) -> Truth:
        """Whether each has a known mother of whom `who` is true."""
        return _at(who, self.people.mother)

    def has_father(self, who: Truth) -> Truth:
        return _at(who, self.people.father)

    def has_parent(self, who: Truth) -> Truth:
        return self.has_mother(who) | self.has_father(who)

    def has_child(self, who: Truth) -> Truth:
        found = np.zeros_like(who)
        for parents, children in self._children_in_turns:
            found[parents] |= who.take(children)
        return found

    def has_sibling(self, who: Truth) -> Truth:
        found = np.zeros_like(who)
        for younger, older in BloodKin(self.people).siblings():
            found[younger] |= who.take(older)
            found[older] |= who.take(younger)
        return found

    @cached_property
    def _children_in_turns(self) -> list[tuple[Ids, Ids]]:
        """Parents with their youngest children, then with the next youngest, and so on."""
        people, turns = self.people, []
        for of_sex, older in (
            (people.female, people.older_by_mother),
            (~people.female, people.older_by_father),
        ):
            parents = np.flatnonzero(of_sex & (people.youngest_child != NOBODY))
            children = people.youngest_child.take(parents)
            while len(parents):
                turns.append((parents, children.astype(np.intp)))
                children = older.take(children)
                more = np.flatnonzero(children != NOBODY)
                parents, children = parents.take(more), children.take(more)
        return turns

    @cached_property
    def has_living_child(self) -> Truth:
        return self.has_child(self.alive)

    @cached_property
    def has_had_child(self) -> Truth:
        return self.has_child(self.born)

    @cached_property
    def married(self) -> Truth:
        couples, found = self.model.couples, np.zeros_like(self.alive)
        intact = self.since(couples.start) & ~self.since(couples.end)
        for spouses in couples.wife, couples.husband:
            np.bitwise_or.at(found, spouses, intact)
        return found

    def counted(self, who: Truth) -> Truth:
        """True only of the living, and in a census of one group only of its members."""
        who, self.heeded_group = who & self.alive, True
        return who if self.group is None else who & self._members

    def count(self, who: Truth) -> Ints:
        """Of how many of the living it is true, at each date."""
        return self.total(self.counted(who))

    def total(self, truths: Truth) -> Ints:
        """How many hold at each date. They need not be one for each person."""
        counts = np.zeros(len(self.dates), dtype=np.int64)
        # Ids follow the order of birth, so at any date most blocks hold nobody of a given age.
        blocks = np.bitwise_or.reduceat(truths, np.arange(0, len(truths), _BLOCK))
        octets = truths.view(np.uint8).reshape(len(truths), truths.itemsize)
        for first in range(0, len(counts), 8):
            if len(used := np.flatnonzero(blocks >> first & 255)):
                octet = octets[used[0] * _BLOCK : (used[-1] + 1) * _BLOCK, first // 8].copy()
                for date in range(first, min(first + 8, len(counts))):
                    counts[date] = np.count_nonzero(octet & 1 << date - first)
        return counts

    def share(self, measure: str, group: str, who: Truth, among: Truth) -> Tally:
        return Tally(measure, group, self.count(who & among), self.count(among))


def first_dates(dates: Floats, times: Floats) -> Ints:
    """For each time, the position of the first date that is no earlier; NaN is after them all."""
    if len(dates) == 1:
        return np.asarray(~(times <= dates[0])).view(np.int8)
    if (dates % 1).any():
        return np.searchsorted(dates, times).astype(np.int8)
    # A table by year is several times quicker than a search.
    table = np.searchsorted(dates, np.arange(dates[0], dates[-1] + 2)).astype(np.int8)
    years = np.fmin(np.ceil(times) - dates[0], len(table))
    return np.asarray(table.take(years.astype(np.intp), mode="clip"))


def _at(truth: Truth, ids: Ids) -> Truth:
    """Nothing is true of nobody (-1)."""
    if ids.max(initial=NOBODY) == NOBODY:
        return np.zeros_like(truth)
    return np.append(truth, truth.dtype.type(0)).take(ids)
