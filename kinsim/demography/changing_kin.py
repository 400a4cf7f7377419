"""Mean numbers of kin under changing rates, through women or through both sexes.

The model is that of Caswell and Song (2021) and Caswell (2022), in continuous time: each kind of
kin is a chain of sums over the dates at which parents and children are born.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from math import ceil, floor
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy.special import ndtr

from kinsim.arrays import Floats, Sex
from kinsim.demography.cohorts import SEXES, STEP, Cohorts, VitalRates
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.errors import InputError

Count: TypeAlias = Literal["living", "dead", "deaths"]

ANCESTORS = ("parents", "grandparents", "great_grandparents")
DESCENDANTS = ("children", "grandchildren", "great_grandchildren")
COLLATERALS = ("siblings", "aunts_uncles", "nieces_nephews", "cousins")

# The sums leave out parents older than this.
_OLDEST_PARENT = 80
_YOUNGEST_FATHER = 15
# Memory grows with the square of the years spanned.
_MOST_YEARS = 1000


class Gap(Protocol):
    """A normal distribution of the father's age less the mother's."""

    @property
    def mean(self) -> float: ...
    @property
    def sd(self) -> float: ...


class Spacing(NamedTuple):
    min_interval: float
    twins: float
    """The share of deliveries."""


Fathers: TypeAlias = ByYear[AgeSchedule] | ByYear[Gap]


class Kinship:
    """The kin of people aged up to `oldest` at `dates`. Without `fathers`, through women only.

    Every count is a matrix with a row for each cohort and a column for each date. Siblings are the
    mother's children. Births are a Poisson process, but `spacing` corrects the siblings for twins
    and, to second order, for a least time between births.
    """

    def __init__(
        self,
        rates: VitalRates,
        dates: Floats,
        oldest: float,
        fathers: Fathers | None = None,
        spacing: ByYear[Spacing] | None = None,
    ) -> None:
        first = floor(
            min(dates.min() - oldest - 3 * _OLDEST_PARENT, rates.first_change - _OLDEST_PARENT)
        )
        last = ceil(dates.max()) + 2
        if last - first > _MOST_YEARS:
            raise InputError(
                f"These kin depend on the years {first} to {last}, and the most that can be "
                f"worked out is {_MOST_YEARS:,} years. Ask for dates that are closer to each other "
                "and to the first change in the rates."
            )
        self.cohorts, self.dates = Cohorts(rates, first, last), dates
        self._fathers, self._spacing = fathers, spacing
        self._lines: tuple[Sex, ...] = SEXES if fathers is not None else ("female",)

    def count(self, what: Count, of: Sex, kin_sex: Sex) -> dict[str, Floats]:
        """The kin of one sex, by kind, of a living woman or man.

        "dead" is all who have died by the date, and "deaths" those who die in the year after it.
        """
        if what != "deaths":
            return self._count(self.dates, what == "dead", of, kin_sex)
        before, after = (self._count(self.dates + years, True, of, kin_sex) for years in (0, 1))
        return {kind: after[kind] - before[kind] for kind in after}

    def at_ages(self, counts: Floats, ages: Floats) -> Floats:
        """A row for each date and a column for each exact age. NaN where nobody was born."""
        cohorts = self.cohorts
        counts = np.where(cohorts.births[:, None] > 0, counts, np.nan)
        found = [
            np.interp(date - ages, cohorts.dates, by_cohort)
            for date, by_cohort in zip(self.dates, counts.T, strict=True)
        ]
        return np.maximum(found, 0)

    def people(self, sex: Sex) -> Floats:
        """Those of each cohort who are alive at each date, on an arbitrary scale."""
        born = self.cohorts.births * self.cohorts.share(sex)
        return born[:, None] * self.cohorts.alive_at(sex, self.dates)

    def _count(self, dates: Floats, dead: bool, of: Sex, kin_sex: Sex) -> dict[str, Floats]:
        cohorts = self.cohorts
        alive = cohorts.alive_at(kin_sex, dates)
        kin: dict[str, Floats] = {}
        if kin_sex in self._lines:
            parent = self._parents_per_survivor[kin_sex] @ alive
            parent = 1 - parent if dead else parent
            grandparents = self._parents @ parent
            ancestors = parent, grandparents, self._parents @ grandparents
            kin.update(zip(ANCESTORS, ancestors, strict=True))

        # What one birth, of either sex, adds to the count: itself, its children, and theirs.
        itself = cohorts.born_by(dates) - alive if dead else alive
        itself = itself * cohorts.share(kin_sex)[:, None]
        children = self._children_per_birth @ itself
        generations = itself, children, self._children_per_birth @ children
        # The person is known to be alive, so their own births are not net of mortality.
        for kind, generation in zip(DESCENDANTS, generations, strict=True):
            kin[kind] = self._fertility[of] @ generation
        siblings, nieces = self._siblings @ itself, self._siblings @ children
        collaterals = siblings, self._parents @ siblings, nieces, self._parents @ nieces
        kin.update(zip(COLLATERALS, collaterals, strict=True))
        return kin

    @cached_property
    def _fertility(self) -> Mapping[Sex, Floats]:
        """Children born in each step, per living woman or man of each cohort."""
        cohorts = self.cohorts
        fathers: ByYear[Any] | None = self._fathers
        if fathers is None:
            return {"female": cohorts.fertility, "male": np.zeros_like(cohorts.fertility)}
        if isinstance(fathers.values[0], AgeSchedule):
            mens = cohorts.per_step(fathers)
        else:
            mens = _mens_rates(cohorts, fathers)
        return {"female": cohorts.fertility, "male": mens}

    @cached_property
    def _parents_per_survivor(self) -> Mapping[Sex, Floats]:
        """The chance that a child (row) has a parent of a cohort, over that of surviving so long.

        A parent is known to have been alive at the birth.
        """
        cohorts, found = self.cohorts, {}
        for sex in self._lines:
            weights = self._fertility[sex].T * (cohorts.births * cohorts.share(sex))
            births = (weights * cohorts.survival(sex).T).sum(axis=1, keepdims=True)
            found[sex] = _ratio(weights, births)
        return found

    def _parent(self, sex: Sex) -> Floats:
        return self._parents_per_survivor[sex] * self.cohorts.survival(sex).T

    @cached_property
    def _parents(self) -> Floats:
        """The parents that a child (row) has in each cohort."""
        return np.asarray(sum(self._parent(sex) for sex in self._lines))

    @cached_property
    def _children_per_birth(self) -> Floats:
        cohorts = self.cohorts
        by_sex = (
            cohorts.share(sex)[:, None] * cohorts.survival(sex) * self._fertility[sex]
            for sex in self._lines
        )
        return np.asarray(sum(by_sex))

    @cached_property
    def _siblings(self) -> Floats:
        """The other children, in each cohort, of a child's mother."""
        cohorts = self.cohorts
        older = self._parent("female") @ cohorts.fertility
        younger = self._parents_per_survivor["female"] @ cohorts.maternity
        siblings = np.tril(older) + np.triu(younger, 1)
        if self._spacing is not None:
            # With B births expected in an interval, a renewal process has 2B - B² fewer others.
            interval, twins = np.array([self._spacing.at(y) for y in cohorts.years]).T[..., None]
            apart = np.abs(cohorts.dates - cohorts.dates[:, None])
            within = np.clip((interval - apart) / STEP + 0.5, 0, 1)
            np.fill_diagonal(within, np.minimum(2 * interval / STEP, 1))
            expected = (siblings * within).sum(axis=1, keepdims=True) / 2 / (1 + twins)
            siblings *= 1 - within * (1 - expected / 2)
            siblings += np.diagflat(2 * twins / (1 + twins))
        return np.asarray(siblings)


def _mens_rates(cohorts: Cohorts, gaps: ByYear[Gap]) -> Floats:
    """The rates at which men father all of women's children, given the gap between their ages."""
    by_mother = (cohorts.births * cohorts.girls)[:, None] * cohorts.maternity
    by_father = np.zeros_like(by_mother)
    older_by = cohorts.dates - cohorts.dates[:, None]
    gap_of_step = [(gap.mean, gap.sd) for gap in map(gaps.at, cohorts.years)]
    for mean, sd in set(gap_of_step):
        steps = np.array([gap == (mean, sd) for gap in gap_of_step])
        edges = (older_by - mean + side * STEP / 2 for side in (1, -1))
        below, above = (ndtr(edge / max(sd, 1e-9)) for edge in edges)
        by_father[:, steps] = (below - above) @ by_mother[:, steps]
    men = (cohorts.births * cohorts.share("male"))[:, None] * cohorts.survival("male")
    by_father *= (older_by >= _YOUNGEST_FATHER) & (older_by < _OLDEST_PARENT) & (men > 0)
    return _ratio(by_father * _ratio(by_mother.sum(axis=0), by_father.sum(axis=0)), men)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """0 where there is nothing to divide by."""
    return np.asarray(np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0))
