"""Following paths of kin from many people at once, along the register's own links."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from kinsim.arrays import NOBODY, Bools, Ids, Ints, Sex, Times, distinct
from kinsim.population.couples import DIVORCE
from kinsim.population.kin_kinds import MARRIAGE_STEPS, SEX_STEPS, SIBLING_STEPS, Kind, Path
from kinsim.population.register import Register

# Beyond this many steps, paths that double back would multiply their repeats.
_STEPS_BEFORE_REPEATS_MATTER = 3
_ID_BITS = 32


class Links(NamedTuple):
    """Pairs of a position among the people walked from, and the id of someone reached.

    Most steps keep the rows in order, which leaves little for the final sort to do.
    """

    rows: Ints
    ids: Ids

    def where(self, kept: Bools) -> Links:
        if kept.all():
            return self
        positions = np.flatnonzero(kept)
        return Links(self.rows.take(positions), self.ids.take(positions))

    def packed(self) -> Ints:
        """One number a pair, in the order of row and then id."""
        return (self.rows << _ID_BITS) | self.ids

    @classmethod
    def unpack(cls, packed: Ints) -> Links:
        return cls(packed >> _ID_BITS, packed & (2**_ID_BITS - 1))

    @classmethod
    def join(cls, parts: list[Links]) -> Links:
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))


@dataclass
class Walk:
    """The kin of `origins` as things stood `at` a date, which may differ between them.

    On a `line`, only links between a parent of that sex and a child are followed. With
    `any_marriage`, the result holds everyone who was such a relative at any time up to the date,
    and perhaps others.
    """

    register: Register
    origins: Ids
    at: Times
    line: Sex | None = None
    any_marriage: bool = False
    _reached: dict[Path, Links] = field(default_factory=dict, init=False)

    def kin(self, kind: Kind, wanted: Callable[[Ids, Times], Bools] | None = None) -> Links:
        """Each relative once, in order of row and id."""
        found = Links.join([self.follow(path) for path in kind.paths])
        kept = found.ids != self.origins.take(found.rows)
        if wanted is not None:
            kept &= wanted(found.ids, self.dates(found))
        packed = found.packed() if kept.all() else found.packed().compress(kept)
        if not kind.without or self.any_marriage:
            return Links.unpack(distinct(packed, in_runs=True))
        # A half-brother through the father is no cousin on the female line either.
        walk = self if self.line is None else replace(self, line=None)
        barred = Links.join([walk.follow(path) for path in kind.without]).packed()
        # A last bit of 0 sorts a barred pair ahead of its twins, so one sort settles both matters.
        marked = np.concatenate([barred << 1, (packed << 1) | 1])
        marked.sort(kind="stable")
        packed = marked >> 1
        kept = (marked & 1).astype(bool)
        kept[1:] &= packed[1:] != packed[:-1]
        return Links.unpack(packed.compress(kept))

    def follow(self, path: Path) -> Links:
        """Everyone at the end of a path, living or dead, in no order and perhaps repeated."""
        if path not in self._reached:
            if not path:
                links = Links(np.arange(len(self.origins)), self.origins)
                links = links.where(self.register.people.born.take(self.origins) <= self.at)
            elif len(path) == 1 and isinstance(path[0], Kind):
                links = self.kin(path[0])
            else:
                links = self._step(self.follow(path[:-1]), path[-1])
            if len(path) > _STEPS_BEFORE_REPEATS_MATTER:
                links = Links.unpack(distinct(links.packed(), in_runs=True))
            self._reached[path] = links
        return self._reached[path]

    def dates(self, links: Links) -> Times:
        return self.at.take(links.rows) if isinstance(self.at, np.ndarray) else self.at

    def _step(self, start: Links, step: str | Kind) -> Links:
        people = self.register.people
        if isinstance(step, Kind):
            onward = replace(self, origins=start.ids, at=self.dates(start)).kin(step)
            return Links(start.rows.take(onward.rows), onward.ids)
        if step in SEX_STEPS:
            return start.where(people.female.take(start.ids) == (step == "female"))
        if step in MARRIAGE_STEPS:
            return self._spouses(start, former=step == "former_spouses")
        if step == "parents":
            return self._parents(start)
        if step in SIBLING_STEPS:
            younger = self._siblings(start, step)
        else:
            if self.line is not None:
                start = self._step(start, self.line)
            positions, children = people.children_of(start.ids)
            younger = Links(start.rows.take(positions), children)
        return younger.where(people.born.take(younger.ids) <= self.dates(younger))

    def _parent_columns(self) -> list[Ids]:
        people = self.register.people
        if self.line is None:
            return [people.mother, people.father]
        return [people.mother if self.line == "female" else people.father]

    def _parents(self, start: Links) -> Links:
        columns = [column.take(start.ids) for column in self._parent_columns()]
        parents = np.stack(columns, axis=1, dtype=np.intp).ravel()
        return Links(start.rows.repeat(len(columns)), parents).where(parents != NOBODY)

    def _siblings(self, start: Links, step: str) -> Links:
        people = self.register.people
        parts: list[Links] = []
        for column in self._parent_columns():
            found = Links(*people.children_of(column.take(start.ids).astype(np.intp)))
            kept = found.ids != start.ids.take(found.rows)
            # Full siblings turn up under both parents, and are taken from the first.
            if parts or step != "siblings":
                other = people.father if column is people.mother else people.mother
                own = other.take(start.ids).take(found.rows)
                full = (other.take(found.ids) == own) & (own != NOBODY)
                kept &= full if step == "full_siblings" else ~full
            found = found.where(kept)
            parts.append(Links(start.rows.take(found.rows), found.ids))
            if step == "full_siblings":
                break
        return Links.join(parts)

    def _spouses(self, start: Links, *, former: bool) -> Links:
        """A marriage stands, even after a death, until a divorce or either's next wedding."""
        couples = self.register.couples
        positions, marriages = couples.marriages_of(start.ids)
        own = start.ids.take(positions)
        found = Links(start.rows.take(positions), couples.partner(marriages, own).astype(np.intp))
        at = self.dates(found)
        begun = couples.start[marriages] <= at
        if self.any_marriage:
            return found.where(begun)
        latest = couples.latest(own, at)
        divorced = couples.lookup("end_reason", latest) == DIVORCE
        divorced &= couples.lookup("end", latest) <= at
        standing = (latest == couples.latest(found.ids, at)) & ~divorced
        return found.where(begun & (standing != former))
