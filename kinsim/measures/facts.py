"""What the names in a condition stand for, such as `age`, `married` and `living_cousins`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints, Sex
from kinsim.measures.condition import Condition, Values
from kinsim.population.couples import DEATH, DIVORCE
from kinsim.population.kin_kinds import KINDS, parse_kind
from kinsim.population.kin_queries import Question
from kinsim.population.people import People
from kinsim.population.register import Register

KIN_COUNTS = {f"{status}_{kind}": (kind, status) for status in ("living", "dead") for kind in KINDS}
_DECIMAL = ("born", "died", "age", "sterilised_at")
_CHILDREN: dict[str, Sex | None] = {"children": None, "sons": "male", "daughters": "female"}


class Facts:
    """A value for each of `ids` under each name, worked out only if asked for.

    The living are as they were `at` a date, and those dead by then as they were when they died.
    """

    def __init__(self, register: Register, ids: Ids, at: float) -> None:
        self.register, self.people, self.couples = register, register.people, register.couples
        self.ids, self.at = ids, at

    def condition(self, text: str) -> Condition:
        names = self._by_name()
        short = [name for name in names if name not in KIN_COUNTS]
        return Condition(text, names, decimal=_DECIMAL, listed=[*short, "living_KIND", "dead_KIND"])

    @cached_property
    def dead(self) -> Bools:
        return self._own("died") <= self.at

    def _by_name(self) -> dict[str, Callable[[], Values]]:
        people, own = self.people, self._own
        names: dict[str, Callable[[], Values]] = {
            "id": lambda: self.ids,
            "sex": lambda: _labelled(own("female").view(np.int8), ("male", "female")),
            "female": lambda: own("female"),
            "male": lambda: ~own("female"),
            "born": lambda: own("born"),
            "died": lambda: np.where(self.dead, own("died"), np.nan),
            "age": lambda: self._when - own("born"),
            "alive": lambda: ~self.dead,
            "dead": lambda: self.dead,
            "mother": lambda: own("mother"),
            "father": lambda: own("father"),
            "mother_alive": lambda: people.alive(own("mother"), self._when),
            "father_alive": lambda: people.alive(own("father"), self._when),
            "married": lambda: self._married,
            "widowed": lambda: self._parted_by(DEATH),
            "divorced": lambda: self._parted_by(DIVORCE),
            "marriages": self._marriages,
            "sterilised": lambda: ~np.isnan(self._sterilised_at[self.ids]),
            "sterilised_at": lambda: self._sterilised_at[self.ids],
            "sons_when_sterilised": self._sons_when_sterilised,
            "spouse_sterilised": self._spouse_sterilised,
            "reversed": lambda: self._times("reversed")[self.ids] > 0,
        }
        names |= {name: partial(self._kin, *which) for name, which in KIN_COUNTS.items()}
        for kind, sex in _CHILDREN.items():
            names[f"{kind}_born"] = partial(self._children, sex, None)
            names[f"living_{kind}"] = partial(self._children, sex, False)
            names[f"dead_{kind}"] = partial(self._children, sex, True)
        if regions := self.register.regions:
            names["region"] = lambda: _labelled(self.register.region_at(self.ids, self.at), regions)
        # A user's own column wins over a derived name, as it is surely what they mean.
        names |= {name: partial(self._column, name) for name in own_columns(people)}
        if groups := self.register.groups:
            names["group"] = lambda: _labelled(self.register.group_at(self.ids, self.at), groups)
        if people.causes:
            names["cause"] = lambda: _labelled(np.where(self.dead, own("cause"), -1), people.causes)
        return names

    def _own(self, column: str) -> NDArray[Any]:
        return self.people[column].take(self.ids)

    @cached_property
    def _when(self) -> Floats:
        return np.asarray(np.fmin(self._own("died"), self.at))

    @cached_property
    def _latest_couple(self) -> Ids:
        return self.couples.latest(self.ids, self.at)

    @cached_property
    def _married(self) -> Bools:
        """A marriage that ended with the person's own death counts."""
        ends = self.couples.lookup("end", self._latest_couple)
        over = (ends <= self.at) & (ends != self._own("died"))
        return np.asarray((self._latest_couple != NOBODY) & ~over)

    @cached_property
    def _sterilised_at(self) -> Floats:
        """Of everyone."""
        dates = np.where(self.people.sterilised <= self.at, self.people.sterilised, np.nan)
        if len(undone := self.register.events.of_kind("reversed")[0]):
            # The column forgets a sterilisation that was later reversed.
            who, when = self._events("sterilised")
            latest = np.full(len(self.people), np.nan)
            np.fmax.at(latest, who, when)
            standing = self._times("sterilised") > self._times("reversed")
            dates[undone] = np.where(standing, latest, np.nan)[undone]
        return dates

    def _column(self, name: str) -> Values:
        column, labels = self._own(name), self.people.fields[name].labels
        if column.dtype == object:
            # With every label of the run, so that none is missing at one date by chance.
            return pd.Categorical(self.people[name])[self.ids]
        return column if labels is None else _labelled(column, labels)

    def _parted_by(self, reason: int) -> Bools:
        ended_so = self.couples.lookup("end_reason", self._latest_couple) == reason
        return np.asarray(ended_so & ~self._married)

    def _marriages(self) -> Ints:
        rows, couples = self.couples.marriages_of(self.ids)
        return np.bincount(rows[self.couples.start[couples] <= self.at], minlength=len(self.ids))

    def _spouse_sterilised(self) -> Bools:
        spouses = self.couples.partner(self._latest_couple, self.ids)
        return self._married & (self._sterilised_at[spouses] <= self._when)

    def _sons_when_sterilised(self) -> Ints:
        """Those living on the day; 0 for anyone who was never sterilised."""
        day = np.nan_to_num(self._sterilised_at[self.ids], nan=-np.inf)
        return self.people.count_children(self.ids, day, sex="male")

    def _events(self, kind: str) -> tuple[Ids, Floats]:
        who, when = self.register.events.of_kind(kind)
        return who[when <= self.at], when[when <= self.at]

    def _times(self, kind: str) -> Ints:
        """How many times it had happened to each of everyone."""
        return np.bincount(self._events(kind)[0], minlength=len(self.people))

    @cached_property
    def _every_child(self) -> tuple[Ints, Ids]:
        return self.people.children_of(self.ids)

    def _children(self, sex: Sex | None, dead: bool | None) -> Ints:
        """Unlike other kin, they count though born after the person's death."""
        people, (rows, children) = self.people, self._every_child
        counted = people.born[children] <= self.at
        if sex is not None:
            counted &= people.female[children] == (sex == "female")
        if dead is not None:
            counted &= (people.died[children] <= self._when[rows]) == dead
        return np.bincount(rows[counted], minlength=len(self.ids))

    def _kin(self, kind: str, status: Any) -> Ints:
        dates = self._when if self.dead.any() else self.at
        asked = Question(
            self.register, {kind: parse_kind(kind)}, self.ids, dates, {"status": status}
        )
        counts = np.empty(len(self.ids), dtype=np.intp)
        for _, part, links in asked.answers():
            counts[part] = np.bincount(links.rows, minlength=len(self.ids[part]))
        return counts


def own_columns(people: People) -> list[str]:
    """Those that behaviours added. They hold only their last values."""
    shown = (name for name, field in people.fields.items() if field.role == "shown")
    built_in = {*People.__annotations__, *["cause"] * bool(people.causes)}
    built_in |= {"group"} if people.groups else set()
    return [name for name in shown if name not in built_in]


def _labelled(codes: NDArray[Any], labels: tuple[str, ...]) -> Values:
    return pd.Categorical.from_codes(codes, pd.Index(labels))
