"""A measure with no code: a share or a mean, among the people who meet a condition."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from kinsim.arrays import Ids
from kinsim.errors import InputError, KinsimWarning
from kinsim.measures.census import Census
from kinsim.measures.condition import Condition
from kinsim.measures.definition import Definition
from kinsim.measures.facts import KIN_COUNTS, Facts
from kinsim.measures.periods import Periods
from kinsim.measures.tally import Tally
from kinsim.model.family_model import FamilyModel
from kinsim.population.kin_gaps import OLDEST, no_fathers, years_needed
from kinsim.population.kin_kinds import parse_kind
from kinsim.population.kin_walk import Walk
from kinsim.population.register import Register

# The kin that other names rest on, and whether it is only the living among them.
_KIN_BEHIND = {
    **{name: (kind, status == "living") for name, (kind, status) in KIN_COUNTS.items()},
    **{f"{kind}_born": (kind, False) for kind in ("children", "sons", "daughters")},
    **{f"{parent}_alive": (parent, True) for parent in ("mother", "father")},
    **dict.fromkeys(("married", "widowed", "divorced", "marriages"), ("spouse", True)),
}
_PEOPLE_SAMPLED = 100


@dataclass(frozen=True)
class Asked:
    """A scenario's `[measures.NAME]`. It has either `share` or `mean`."""

    name: str
    of: str | None = None
    share: str | None = None
    mean: str | None = None
    among: Literal["living", "deaths"] = "living"
    label: str | None = None
    cohorts: list[int] | None = None

    def definition(self) -> Definition:
        living = self.among == "living"
        whom = ("the living" if living else "those who die") + (f" ({self.of})" if self.of else "")
        figure = f"the share with {self.share}" if self.share else f"the mean of {self.mean}"
        oldest = min(Condition(self.of or "True", {}).upper_bound("age"), OLDEST)
        needs = [years_needed(kind, oldest, living=only) for kind, only in self._kin()]
        return Definition(
            name=self.name,
            label=self.label or self.name,
            unit="share" if self.share else "mean",
            meaning=f"Of {whom}, {figure}.",
            wording=f"{figure}, of {{whom}}",
            groups={"all": whom} | {group: f"{whom} {group}" for group in self._cohorts()},
            topic="own",
            headline=True,
            history=max(needs, default=0),
            at_dates=self._at_dates if living else None,
            in_periods=None if living else self._in_periods,
            over_run=None if living else self._over_run,
        )

    def names(self) -> list[str]:
        texts = filter(None, (self.of, self.share, self.mean))
        return [name for text in texts for name in Condition(text, {}).used]

    def _cohorts(self) -> dict[str, tuple[int, int]]:
        return {
            f"born {first}" + f"-{stop - 1}" * (stop > first + 1): (first, stop)
            for first, stop in pairwise(self.cohorts or ())
        }

    def _tallies(self, sums: list[list[tuple[float, int]]]) -> Iterator[Tally]:
        """`sums` are by date or period, and then by group."""
        for group, own in zip(["all", *self._cohorts()], zip(*sums, strict=True), strict=True):
            yield Tally(self.name, group, *map(np.array, zip(*own, strict=True)))

    def _kin(self) -> list[tuple[str, bool]]:
        return [_KIN_BEHIND[name] for name in self.names() if name in _KIN_BEHIND]

    def _at_dates(self, census: Census) -> Iterator[Tally]:
        register, dates = census.model.register, census.dates.tolist()
        sums = [self._sum(register, census.living(date), date) for date in dates]
        return self._tallies(sums)

    def _in_periods(self, periods: Periods) -> Iterator[Tally]:
        register, died, sums = periods.model.register, periods.deaths, []
        for bounds in pairwise(periods.bounds.tolist()):
            dead = np.flatnonzero(Periods(periods.model, bounds).within(died))
            sums.append(self._sum(register, dead, bounds[1]))
        return self._tallies(sums)

    def _over_run(self, model: FamilyModel) -> Iterator[Tally]:
        return self._in_periods(Periods(model, [model.start, int(model.register.census_date)]))

    def _sum(self, register: Register, ids: Ids, at: float) -> list[tuple[float, int]]:
        """By group: the total, and the people behind it, who meet `of` and have a value."""
        try:
            if self.of:
                met = Facts(register, ids, at).condition(self.of).evaluate()
                ids = ids[np.broadcast_to(met, len(ids))]
            asked = Facts(register, ids, at).condition(self.share or self.mean or "")
            values = np.broadcast_to(asked.evaluate() if self.share else asked.number(), len(ids))
        except InputError as error:
            raise InputError(f"measures.{self.name}: {error}") from None
        if len(ids):
            sample = Walk(register, ids[:: 1 + len(ids) // _PEOPLE_SAMPLED], at)
            if lack := no_fathers(sample, {kind: parse_kind(kind) for kind, _ in self._kin()}):
                warnings.warn(f"measures.{self.name}: {lack}", KinsimWarning, stacklevel=2)
        known, born = np.isfinite(values), register.people.born[ids]
        cohorts = [
            known & (first <= born) & (born < stop) for first, stop in self._cohorts().values()
        ]
        return [(float(values[rows].sum()), int(rows.sum())) for rows in (known, *cohorts)]
