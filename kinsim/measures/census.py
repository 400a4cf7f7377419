"""The living on many dates at once. What is true of each person on each is a `Truth`."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from kinsim.arrays import Bools, Floats, Ids, Ints
from kinsim.measures import truths
from kinsim.measures.tally import Tally
from kinsim.measures.truths import Truth
from kinsim.model.family_model import FamilyModel


class Census:
    """`dates` rise, and number at most `MOST_DATES`."""

    group: int | None = None
    """If only one group is counted, its position in `model.groups`."""
    heeded_group = False

    def __init__(self, model: FamilyModel, dates: Sequence[float]) -> None:
        self.model, self.people = model, model.people
        self.dates = np.array(dates, dtype=float)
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
        part._members &= self.alive
        return part

    def living(self, date: float) -> Ids:
        """Those who are counted at a date."""
        ids, self.heeded_group = self.people.living(date), True
        if self.group is None:
            return ids
        return ids.compress(self.model.register.group_at(ids, date) == self.group)

    def since(self, times: Floats) -> Truth:
        """True from each time on, and never where the time is NaN."""
        return truths.since(self.dates, times)

    def always(self, flags: Bools) -> Truth:
        return truths.always(len(self.dates), flags)

    def reached(self, age: float) -> Truth:
        """Whether each was born at least `age` years before, alive or not."""
        return truths.since(self.dates - age, self.people.born)

    def aged(self, youngest: float, under: float | None = None) -> Truth:
        """Alive, and aged from `youngest` up to, not including, `under`."""
        if under is None:
            found = self.reached(youngest)
        else:
            found = truths.between(self.dates - under, self.dates - youngest, self.people.born)
        found &= self.alive
        return found

    @cached_property
    def female(self) -> Truth:
        return self.always(self.people.female)

    def by_sex(self, among: Truth) -> dict[str, Truth]:
        women = among & self.female
        return {"all": among, "female": women, "male": among ^ women}

    def has_mother(self, who: Truth) -> Truth:
        """Whether each has a known mother of whom `who` is true."""
        return truths.of(who, self.people.mother)

    def has_father(self, who: Truth) -> Truth:
        return truths.of(who, self.people.father)

    def has_parent(self, who: Truth) -> Truth:
        return truths.of(who, self.people.mother, self.people.father)

    def has_child(self, who: Truth) -> Truth:
        return truths.of_any(who, [self.people.mother, self.people.father], len(who))

    def is_mother_of(self, who: Truth) -> Truth:
        return truths.of_any(who, [self.people.mother], len(who))

    def has_sibling(self, who: Truth) -> Truth:
        mothers, fathers = self.people.mother, self.people.father
        found = truths.of_another(who, mothers)
        found |= truths.of_another(who, fathers)
        return found

    def in_a_couple(self, which: Truth) -> Truth:
        """Whether each is a spouse in one of the couples of which it is true."""
        couples = self.model.couples
        return truths.of_any(which, [couples.wife, couples.husband], len(self.people))

    @cached_property
    def has_living_child(self) -> Truth:
        return self.has_child(self.alive)

    @cached_property
    def has_had_child(self) -> Truth:
        return self.has_child(self.born)

    @cached_property
    def married(self) -> Truth:
        couples = self.model.couples
        return self.in_a_couple(self.since(couples.start) & ~self.since(couples.end))

    def counted(self, who: Truth) -> Truth:
        """True only of the living, and in a census of one group only of its members."""
        return who & self._counted()

    def count(self, who: Truth) -> Ints:
        """Of how many of the living it is true, at each date."""
        return self.total(who, self._counted())

    def total(self, these: Truth, those: Truth) -> Ints:
        """How often both hold, at each date. They need not be one for each person."""
        return truths.total(these, those, len(self.dates))

    def share(self, measure: str, group: str, who: Truth, among: Truth) -> Tally:
        among = self.counted(among)
        return Tally(measure, group, self.total(who, among), self.total(among, among))

    def _counted(self) -> Truth:
        self.heeded_group = True
        return self.alive if self.group is None else self._members
