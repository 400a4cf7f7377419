"""Reading a few lives from a register of any size, and finding the same people in another arm."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinsim.arrays import NOBODY, Ids
from kinsim.population.couples import DIVORCE
from kinsim.population.events import REVERSED, STERILISED
from kinsim.population.register import Register


@dataclass(frozen=True)
class Marriage:
    partner: int
    start: float
    end: float | None
    divorced: bool


@dataclass(frozen=True)
class Spell:
    """A sterilisation, and its reversal if there was one."""

    start: float
    end: float | None


class Lives:
    """What had happened by the date `at`. Every answer follows the index, one link at a time."""

    def __init__(self, register: Register, at: float) -> None:
        self.register, self.at = register, at
        self.people, self.couples = register.people, register.couples
        self._by_key: dict[int, int] = {}
        # People who arrive together have ids that differ equally between arms, which saves a scan.
        self._shifts = [0]

    def female(self, person: int) -> bool:
        return self.people.female.item(person)

    def born(self, person: int) -> float:
        return self.people.born.item(person)

    def died(self, person: int) -> float | None:
        return self._so_far(self.people.died.item(person))

    def parents(self, person: int) -> tuple[int, int]:
        """Father and mother."""
        return self.people.father.item(person), self.people.mother.item(person)

    def other_parent(self, child: int, parent: int) -> int:
        father, mother = self.parents(child)
        return father if mother == parent else mother

    def children(self, parent: int) -> list[int]:
        """Oldest first."""
        return [child for child in self._all_children(parent) if self.born(child) <= self.at]

    def born_together(self, person: int) -> list[int]:
        """Everyone of the same delivery, this person included."""
        if (mother := self.people.mother.item(person)) == NOBODY:
            return [person]
        return [one for one in self._all_children(mother) if self.born(one) == self.born(person)]

    def marriages(self, person: int) -> list[Marriage]:
        """Earliest first."""
        couples, female = self.couples, self.female(person)
        partners = couples.husband if female else couples.wife
        previous = couples.wifes_previous if female else couples.husbands_previous
        found, couple = [], self.people.latest_couple.item(person)
        while couple != NOBODY:
            start, end = couples.start.item(couple), self._so_far(couples.end.item(couple))
            if start <= self.at:
                divorced = end is not None and couples.end_reason.item(couple) == DIVORCE
                found.append(Marriage(partners.item(couple), start, end, divorced))
            couple = previous.item(couple)
        return found[::-1]

    def sterilisations(self, person: int) -> list[Spell]:
        # The column forgets a sterilisation that was reversed; only the events keep it.
        if person not in self._reversed:
            start = self._so_far(self.people.sterilised.item(person))
            return [] if start is None else [Spell(start, None)]
        events = self.register.events.of_person(person)
        names = STERILISED.name, REVERSED.name
        starts, ends = ([t for t, kind in events if kind == k] for k in names)
        return [
            Spell(start, self._so_far(end))
            for start, end in zip(starts, [*ends, np.nan], strict=False)
            if start <= self.at
        ]

    def related(self, one: int, other: int) -> bool:
        """Whether two people are second cousins or closer."""
        return not self._line(one).isdisjoint(self._line(other))

    def match(self, other: Lives, person: int) -> int:
        """The id here of a person in another arm, whenever born; -1 if they never were."""
        if person == NOBODY:
            return NOBODY
        key = other.people.key.item(person)
        if key not in self._by_key:
            self._by_key[key] = self._search(other, person, key)
        return self._by_key[key]

    def _search(self, other: Lives, person: int, key: int) -> int:
        keys = self.people.key
        for shift in self._shifts:
            if 0 <= person + shift < len(keys) and keys.item(person + shift) == key:
                return person + shift
        if (mother := other.people.mother.item(person)) == NOBODY:
            found = np.flatnonzero(keys == np.uint64(key)).tolist()
            self._shifts += [row - person for row in found]
        elif (mother := self.match(other, mother)) == NOBODY:
            found = []
        else:
            # A child's key comes from the mother's, so nobody else can be its mother.
            found = [child for child in self._all_children(mother) if keys.item(child) == key]
        return int(found[0]) if found else NOBODY

    def _all_children(self, parent: int) -> list[int]:
        people = self.people
        older = people.older_by_mother if self.female(parent) else people.older_by_father
        children, child = [], people.youngest_child.item(parent)
        while child != NOBODY:
            children.append(child)
            child = older.item(child)
        return children[::-1]

    def _line(self, person: int) -> set[int]:
        line = {person}
        for _ in range(3):
            line |= {parent for child in line for parent in self.parents(child)} - {NOBODY}
        return line

    def _so_far(self, time: float) -> float | None:
        return time if time <= self.at else None

    @cached_property
    def _reversed(self) -> Ids:
        return self.register.events.of_kind(REVERSED)[0]
