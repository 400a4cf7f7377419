"""People, couples and families as mesa agents. Each is a view of rows, made on demand."""

from __future__ import annotations

from typing import Any

import numpy as np

from kinsim import supplied
from kinsim.arrays import NOBODY, Sex
from kinsim.model.agent_base import HasChildren, View
from kinsim.population.couples import END_REASONS
from kinsim.population.events import STERILISED
from kinsim.population.table import Table


def _html(agent: View) -> str | None:
    return supplied.agent_html(agent)


class Person(HasChildren, View):
    """One life. Get one from a hook, from another agent, or with `model.person(id)`.

    `cause` is the name of the cause of death: None while alive, and in a model with no causes.
    """

    _FIRST_UNIQUE_ID = 10**12
    _TABLES = ("people",)
    _repr_html_ = _html

    @property
    def sex(self) -> Sex:
        """Either "female" or "male"."""
        return "female" if self.model.people.female.item(self.id) else "male"

    @property
    def born(self) -> float:
        """The date of birth, as a decimal year."""
        return self.model.people.born.item(self.id)

    @property
    def died(self) -> float | None:
        """The date of death, or None while alive."""
        return self._so_far(self.model.people.died.item(self.id))

    @property
    def alive(self) -> bool:
        """Whether they have joined the population and not yet died."""
        people, now = self.model.people, self.model.register.now
        return people.entered.item(self.id) <= now and not people.died.item(self.id) <= now

    @property
    def age(self) -> float:
        """Exact age now, or at death."""
        died = self.died
        return (self.model.now if died is None else died) - self.born

    @property
    def sterilised(self) -> bool:
        """Whether they are sterilised now."""
        return self.model.people.sterilised.item(self.id) <= self.model.register.now

    @property
    def region(self) -> str | None:
        """Where they live or last lived, or None in a model without regions."""
        regions = self.model.regions
        return regions[self.model.people.region.item(self.id)] if regions else None

    @property
    def mother(self) -> Person | None:
        """Living or dead; None if unknown."""
        return self._person(self.model.people.mother.item(self.id))

    @property
    def father(self) -> Person | None:
        """Living or dead; None if unknown."""
        return self._person(self.model.people.father.item(self.id))

    @property
    def all_children(self) -> list[Person]:
        people, now = self.model.people, self.model.now
        older = people.older_by_mother if self.sex == "female" else people.older_by_father
        children, child = [], people.youngest_child.item(self.id)
        while child != NOBODY:
            if people.born.item(child) <= now:
                children.append(self.model.views.get(Person, child))
            child = older.item(child)
        return children[::-1]

    @property
    def parity(self) -> int:
        """The number of children ever born."""
        return len(self.all_children)

    @property
    def marriages(self) -> list[Couple]:
        """Every marriage so far, earliest first."""
        couples, now = self.model.couples, self.model.now
        previous = couples.wifes_previous if self.sex == "female" else couples.husbands_previous
        marriages, couple = [], self.model.people.latest_couple.item(self.id)
        while couple != NOBODY:
            if couples.start.item(couple) <= now:
                marriages.append(self.model.views.get(Couple, couple))
            couple = previous.item(couple)
        return marriages[::-1]

    @property
    def couple(self) -> Couple | None:
        """The intact marriage, if any."""
        return next((couple for couple in self.marriages[-1:] if couple.intact), None)

    @property
    def spouse(self) -> Person | None:
        """The partner in an intact marriage, if any."""
        couple = self.couple
        return couple and (couple.husband if self.sex == "female" else couple.wife)

    @property
    def family(self) -> Family | None:
        """The family of the latest marriage, or as a lone mother, or else the one born into."""
        if marriages := self.marriages:
            return marriages[-1].family
        if self.sex == "female" and self.all_children:
            return self.model.views.get(Family, Family.of_lone_mother(self.id))
        return self.birth_family

    @property
    def birth_family(self) -> Family | None:
        """The family they were born into, or None if the mother is unknown."""
        if (mother := self.mother) is None:
            return None
        couple = self.model.couples.of_parents(self._row).item()
        id = Family.of_lone_mother(mother.id) if couple == NOBODY else couple
        return self.model.views.get(Family, id)

    def relatives(self, kind: str, **filters: Any) -> list[Person]:
        """Living kin of a kind, such as "cousins"; `filters` are those of `model.kin.pairs`."""
        ids = self.model.kin.relatives(self.id, kind, **{"at": self.model.now, **filters})
        return [self.model.person(id) for id in ids]

    def chance(self, decision: str, probability: float, counter: int = 0) -> bool:
        """True with the given probability. The answer repeats unless `counter` changes.

        Behaviours that pass the same `decision` get the same number.
        """
        self.model.engine.hooks.note_chance(decision)
        keys = self.model.people.key[self.id : self.id + 1]
        return bool(self.model.draws.uniform(f"Person: {decision}", keys, counter)[0] < probability)

    def sterilise(self) -> None:
        """From now on, no births to this woman, or to this man's wife."""
        self.model.check_now_is_exact()
        if self.alive and not self.sterilised:
            self.model.people.sterilised[self.id] = now = self.model.now
            self.model.events.record_one(STERILISED, self.id, now)

    def reverse_sterilisation(self) -> None:
        """Allow births again."""
        self.model.reverse_sterilisation(self._row, self.model.now)

    def die(self, cause: str | None = None) -> None:
        """End this life now, and any marriage. `cause` is one that a behaviour has named."""
        self.model.kill(self._row, self.model.now, cause=cause)

    def __getattr__(self, name: str) -> Any:
        # Not a property, since a model with no causes of death may have its own column `cause`.
        if name == "cause" and (self.model.people.causes or name not in self.model.people.fields):
            return None if self.died is None else self.model.people.cause_of(self.id)
        return super().__getattr__(name)

    def marry(self, other: Person) -> Couple:
        """Marry a living, unmarried person of the other sex now."""
        wife, husband = (self, other) if self.sex == "female" else (other, self)
        return self.model.couple(self.model.marry(wife._row, husband._row, self.model.now).item())

    def move_to(self, region: str) -> None:
        """Move to the region of that name now."""
        self.model.move(self._row, self.model.now, region)

    def _person(self, id: int) -> Person | None:
        return None if id == NOBODY else self.model.views.get(Person, id)

    def __repr__(self) -> str:
        life = f"aged {self.age:.1f}" if self.died is None else f"died aged {self.age:.1f}"
        return f"<Person {self.id}: {self.sex}, born {self.born:.2f}, {life}>"


class Couple(HasChildren, View):
    """One marriage."""

    _FIRST_UNIQUE_ID = 2 * 10**12
    _TABLES = ("couples",)
    _repr_html_ = _html

    @property
    def wife(self) -> Person:
        """Living or dead."""
        return self.model.views.get(Person, self.model.couples.wife.item(self.id))

    @property
    def husband(self) -> Person:
        """Living or dead."""
        return self.model.views.get(Person, self.model.couples.husband.item(self.id))

    @property
    def start(self) -> float:
        """The date of the wedding."""
        return self.model.couples.start.item(self.id)

    @property
    def end(self) -> float | None:
        """The date on which the marriage ended, or None."""
        return self._so_far(self.model.couples.end.item(self.id))

    @property
    def end_reason(self) -> str | None:
        """Either "death" or "divorce", or None while it lasts."""
        if self.end is None:
            return None
        return END_REASONS[self.model.couples.end_reason.item(self.id)]

    @property
    def intact(self) -> bool:
        """Whether the marriage has begun and not ended."""
        return self.start <= self.model.now and self.end is None

    @property
    def sterilised(self) -> bool:
        """Whether either spouse is."""
        return self.wife.sterilised or self.husband.sterilised

    @property
    def all_children(self) -> list[Person]:
        return _children_within(self.wife, self.id)

    @property
    def family(self) -> Family:
        """The couple with their children."""
        return self.model.views.get(Family, self.id)

    def divorce(self) -> None:
        """End the marriage now."""
        self.model.divorce(self._row, self.model.now)

    def __repr__(self) -> str:
        state = "intact" if self.end is None else f"ended by {self.end_reason} in {self.end:.2f}"
        return (
            f"<Couple {self.id}: wife {self.wife.id}, husband {self.husband.id}, "
            f"married {self.start:.2f}, {state}>"
        )


class Family(HasChildren, View):
    """A couple or a lone mother, with their children. It outlives the marriage.

    Its id is the couple's, or for a lone mother 10^12 plus hers.
    """

    _FIRST_UNIQUE_ID = 3 * 10**12
    _LONE = 10**12
    _TABLES = ("couples", "people")
    _PREFIX = "family_"
    _repr_html_ = _html

    @classmethod
    def of_lone_mother(cls, mother: int) -> int:
        return cls._LONE + mother

    @property
    def couple(self) -> Couple | None:
        """The marriage, or None for a lone mother."""
        return None if self.id >= self._LONE else self.model.views.get(Couple, self.id)

    @property
    def mother(self) -> Person:
        """The wife, or the lone mother."""
        couple = self.couple
        return couple.wife if couple else self.model.views.get(Person, self.id - self._LONE)

    @property
    def father(self) -> Person | None:
        """The husband, if there is one."""
        couple = self.couple
        return couple and couple.husband

    @property
    def all_children(self) -> list[Person]:
        return _children_within(self.mother, self.id if self.couple else NOBODY)

    @property
    def members(self) -> list[Person]:
        """The living among the parents and children."""
        everyone = [self.mother, self.father, *self.all_children]
        return [person for person in everyone if person and person.alive]

    def _cell(self, name: str) -> tuple[Table, str, int]:
        """Families have no table: their attributes are in the couple's row, or a lone mother's."""
        if self.id >= self._LONE:
            return self.model.people, self._PREFIX + name, self.id - self._LONE
        return self.model.couples, self._PREFIX + name, self.id

    def __repr__(self) -> str:
        father = f" and {self.father.id}" if self.father else ""
        born, living = len(self.all_children), len(self.children)
        return f"<Family of {self.mother.id}{father}: {living} of {born} children living>"


def _children_within(mother: Person, couple: int) -> list[Person]:
    children = mother.all_children
    couples = mother.model.couples.of_parents(np.array([child.id for child in children], dtype=int))
    return [child for child, own in zip(children, couples, strict=True) if own == couple]
