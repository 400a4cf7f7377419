"""Following paths of kin from many people at once, along the register's own links."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints, Sex, Times, distinct
from kinsim.population import kin_steps
from kinsim.population.kin_kinds import MARRIAGE_STEPS, SEX_STEPS, Kind, Path
from kinsim.population.kin_steps import ID_BITS, ID_MASK, Packed
from kinsim.population.register import Register

# Beyond this many steps, paths that double back would multiply their repeats.
_STEPS_BEFORE_REPEATS_MATTER = 3


class Links(NamedTuple):
    """Pairs of a position among the people walked from, and the id of someone reached."""

    rows: Ints
    ids: Ids

    def where(self, kept: Bools) -> Links:
        return Links(self.rows.compress(kept), self.ids.compress(kept))

    def packed(self) -> Packed:
        return (self.rows.astype(np.int64) << ID_BITS) | self.ids

    @classmethod
    def unpack(cls, packed: Packed) -> Links:
        return cls(packed >> ID_BITS, packed & ID_MASK)

    @classmethod
    def join(cls, parts: list[Links]) -> Links:
        return cls(*(np.concatenate(column, dtype=np.intp) for column in zip(*parts, strict=True)))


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
    everyone_is_born: bool = False
    """Whether that is known of every date, which saves looking."""
    _reached: dict[Path, Packed] = field(default_factory=dict, init=False)

    def kin(
        self,
        kind: Kind,
        wanted: Callable[[Ids, Times], Bools] | None = None,
        *,
        with_selves: bool = False,
    ) -> Links:
        """Each relative once, in order of row and id."""
        found = self._ends(kind.paths)
        if wanted is not None:
            found = found.compress(wanted(found & ID_MASK, self._dates(found)))
        barred = found[:0]
        if kind.without and not self.any_marriage:
            # A half-brother through the father is no cousin on the female line either.
            barred = (self if self.line is None else replace(self, line=None))._ends(kind.without)
        selves = np.full(len(self.origins), NOBODY) if with_selves else self.origins
        return Links(*kin_steps.sifted(found, barred, selves.astype(np.int32)))

    def follow(self, path: Path) -> Links:
        """Everyone at the end of a path, living or dead, in no order and perhaps repeated."""
        return Links.unpack(self._end(path))

    def dates(self, links: Links) -> Times:
        return self.at.take(links.rows) if isinstance(self.at, np.ndarray) else self.at

    def _dates(self, links: Packed) -> Times:
        return self.at.take(links >> ID_BITS) if isinstance(self.at, np.ndarray) else self.at

    @cached_property
    def _date_by_row(self) -> Floats:
        return np.full(len(self.origins), self.at, dtype=float)

    def _ends(self, paths: tuple[Path, ...]) -> Packed:
        ends = [self._end(path) for path in paths]
        return ends[0] if len(ends) == 1 else np.concatenate(ends)

    def _end(self, path: Path) -> Packed:
        if path not in self._reached:
            if not path:
                links = Links(np.arange(len(self.origins)), self.origins).packed()
                links = links.compress(self.register.people.born.take(self.origins) <= self.at)
            elif len(path) == 1 and isinstance(path[0], Kind):
                links = self.kin(path[0]).packed()
            else:
                links = self._step(self._end(path[:-1]), path[-1])
            if len(path) > _STEPS_BEFORE_REPEATS_MATTER:
                links = distinct(links)
            self._reached[path] = links
        return self._reached[path]

    def _step(self, links: Packed, step: str | Kind) -> Packed:
        register, dates = self.register, self._date_by_row
        if isinstance(step, Kind):
            start = Links.unpack(links)
            onward = replace(self, origins=start.ids, at=self.dates(start)).kin(step)
            return Links(start.rows.take(onward.rows), onward.ids).packed()
        if step in SEX_STEPS:
            female = register.people.female.take(links & ID_MASK)
            return links.compress(female == (step == "female"))
        if step in MARRIAGE_STEPS:
            either, former = self.any_marriage, step == "former_spouses"
            return kin_steps.spouses(
                register, links, dates, standing=either or not former, former=either or former
            )
        if step == "parents":
            return kin_steps.parents(register, links, self.line)
        if self.everyone_is_born:
            dates = dates[:0]
        return kin_steps.offspring(register, links, step, dates, self.line)
