"""Finding people by a condition, such as "sterilised and living_sons == 0"."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.measures.condition import Condition, Values
from kinsim.measures.life_story import checked_date
from kinsim.model.family_model import FamilyModel
from kinsim.population.couples import DEATH, DIVORCE
from kinsim.population.people import People

_DECIMAL = ("born", "died", "age", "sterilised_at")


def find_people(model: FamilyModel, where: str, *, at: float | None = None) -> pd.DataFrame:
    """Everyone born by `at` who meets a condition: the living first, then in order of id.

    The dead are judged as they were when they died, so `living_sons == 0` finds those who left
    no son. The frame is indexed by id, with `sex`, `born`, `died` and the names that were used.
    """
    facts = _Facts(model, checked_date(model, at))
    condition = Condition(where, facts.by_name(), decimal=_DECIMAL)
    found = np.flatnonzero(condition.evaluate() & (model.people.born <= facts.at))
    found = found[np.argsort(facts.dead[found], kind="stable")]
    names = dict.fromkeys(["sex", "born", "died", *condition.used])
    columns = {name: condition.values(name)[found] for name in names if name != "id"}
    return pd.DataFrame(columns, index=pd.Index(found, name="id"))


class _Facts:
    """A value for every row of `people` under each name, worked out only if asked for."""

    def __init__(self, model: FamilyModel, at: float) -> None:
        self.register, self.people, self.couples = model.register, model.people, model.couples
        self.at = at

    def by_name(self) -> dict[str, Callable[[], Values]]:
        people = self.people
        names: dict[str, Callable[[], Values]] = {
            "id": lambda: self._ids,
            "sex": lambda: _labelled(people.female.view(np.int8), ("male", "female")),
            "female": lambda: people.female,
            "male": lambda: ~people.female,
            "born": lambda: people.born,
            "died": lambda: np.where(self.dead, people.died, np.nan),
            "age": lambda: self._when - people.born,
            "alive": lambda: ~self.dead,
            "dead": lambda: self.dead,
            "mother": lambda: people.mother,
            "father": lambda: people.father,
            "mother_alive": lambda: people.alive(people.mother, self._when),
            "father_alive": lambda: people.alive(people.father, self._when),
            "married": lambda: self._married,
            "widowed": lambda: self._parted_by(DEATH),
            "divorced": lambda: self._parted_by(DIVORCE),
            "marriages": self._marriages,
            "sterilised": lambda: ~np.isnan(self._sterilised_at),
            "sterilised_at": lambda: self._sterilised_at,
            "spouse_sterilised": self._spouse_sterilised,
            "reversed": lambda: self._times("reversed") > 0,
            "children_born": self._children,
            "sons_born": lambda: self._children(~people.female),
            "daughters_born": lambda: self._children(people.female),
            "living_children": lambda: self._children(living=True),
            "living_sons": lambda: self._children(~people.female, living=True),
            "living_daughters": lambda: self._children(people.female, living=True),
            "dead_children": lambda: self._children() - self._children(living=True),
        }
        if regions := self.register.regions:
            names["region"] = lambda: _labelled(
                self.register.region_at(self._ids, self.at), regions
            )
        declared = {
            name: self._column(name)
            for name, field in people.fields.items()
            if field.role == "shown" and name not in People.__annotations__
        }
        # A user's own column wins over a derived name, as it is surely what they mean.
        return names | declared

    @cached_property
    def dead(self) -> Bools:
        return self.people.died <= self.at

    @cached_property
    def _ids(self) -> Ids:
        return np.arange(len(self.people))

    @cached_property
    def _when(self) -> Floats:
        return np.fmin(self.people.died, self.at)

    @cached_property
    def _latest_couple(self) -> Ids:
        return self.couples.latest(self._ids, self.at)

    @cached_property
    def _married(self) -> Bools:
        """A marriage that ended with the person's own death counts."""
        ends = self.couples.lookup("end", self._latest_couple)
        over = (ends <= self.at) & (ends != self.people.died)
        return np.asarray((self._latest_couple != NOBODY) & ~over)

    @cached_property
    def _sterilised_at(self) -> Floats:
        dates = np.where(self.people.sterilised <= self.at, self.people.sterilised, np.nan)
        if len(undone := self.register.events.of_kind("reversed")[0]):
            # The column forgets a sterilisation that was later reversed.
            who, when = self._events("sterilised")
            latest = np.full(len(self.people), np.nan)
            np.fmax.at(latest, who, when)
            standing = self._times("sterilised") > self._times("reversed")
            dates[undone] = np.where(standing, latest, np.nan)[undone]
        return dates

    def _column(self, name: str) -> Callable[[], Values]:
        column, labels = self.people[name], self.people.fields[name].labels
        if column.dtype == object:
            return lambda: pd.Categorical(column)
        return lambda: column if labels is None else _labelled(column, labels)

    def _parted_by(self, reason: int) -> Bools:
        ended_so = self.couples.lookup("end_reason", self._latest_couple) == reason
        return np.asarray(ended_so & ~self._married)

    def _marriages(self) -> Ints:
        begun = self.couples.start <= self.at
        spouses = np.concatenate([self.couples.wife[begun], self.couples.husband[begun]])
        return np.bincount(spouses, minlength=len(self.people))

    def _spouse_sterilised(self) -> Bools:
        spouses = self.couples.partner(self._latest_couple, self._ids)
        return self._married & (self._sterilised_at[spouses] <= self._when)

    def _events(self, kind: str) -> tuple[Ids, Floats]:
        who, when = self.register.events.of_kind(kind)
        return who[when <= self.at], when[when <= self.at]

    def _times(self, kind: str) -> Ints:
        """How many times it had happened to each."""
        return np.bincount(self._events(kind)[0], minlength=len(self.people))

    def _children(self, among: Bools | bool = True, *, living: bool = False) -> Ints:
        people, counts = self.people, np.zeros(len(self.people), dtype=np.intp)
        for parent in people.mother, people.father:
            counted = among & (parent != NOBODY) & (people.born <= self.at)
            if living:
                counted &= ~(people.died <= self._when[parent])
            counts += np.bincount(parent[counted], minlength=len(people))
        return counts


def _labelled(codes: NDArray[Any], labels: tuple[str, ...]) -> Values:
    return pd.Categorical.from_codes(codes, pd.Index(labels))
