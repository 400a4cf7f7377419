"""Mean numbers of living kin in a stable population (Goodman, Keyfitz and Pullum 1974)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from kinsim.arrays import Floats
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule
from kinsim.demography.stable import lotka, share_of_girls
from kinsim.demography.table_input import MOST_AGE, numbers
from kinsim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_STEPS_A_YEAR = 24
_FEMALE = "daughters granddaughters great_granddaughters sisters aunts nieces cousins"
_MALE = "sons grandsons great_grandsons brothers uncles nephews male_cousins"


def _between(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


class _Lineage:
    """Sums over the ages at which women give birth.

    Each takes and gives a count of living kin at every step of time since somebody's birth. Births
    fall at the middles of the steps.
    """

    def __init__(
        self, female: LifeTable, fertility: AgeSchedule, sex_ratio: float, oldest: float
    ) -> None:
        growth_rate, _ = lotka(female, fertility, sex_ratio)
        fertile = int(np.ceil(fertility.ages[-1] * _STEPS_A_YEAR))
        # Every generation looked back uses up a reproductive span of the time axis.
        steps = int(oldest * _STEPS_A_YEAR) + 3 * fertile + 3
        self.times = np.arange(steps) / _STEPS_A_YEAR
        edges = self.times[: fertile + 1]
        self.daughters = share_of_girls(sex_ratio) * np.diff(fertility.cumulative(edges))
        self.net_daughters = self.daughters * female.survival(_between(edges))
        per_survivor = self.daughters * np.exp(-growth_rate * _between(edges))
        mothers = per_survivor * female.survival(_between(edges))
        self.mother_ages = mothers / mothers.sum()
        # The same shares over the chance of reaching each age, which a mother is known to have.
        self.mother_ages_per_survivor = per_survivor / mothers.sum()

    def through_daughters(self, kin: Floats, births: Floats) -> Floats:
        """The kin of a woman's daughters, by the time since her own birth."""
        return np.append(0.0, np.convolve(births, _between(kin))[: len(kin) - 1])

    def of_mother(self, kin: Floats) -> Floats:
        """The kin of a person's mother, by the time since the person's birth."""
        return np.correlate(_between(kin), self.mother_ages, "valid")

    def through_sisters(self, kin: Floats) -> Floats:
        """The kin of a person's sisters, by the time since the person's birth."""
        same_time = len(self.daughters) - 1
        older = np.correlate(self.daughters, self.mother_ages, "full")
        younger = np.correlate(self.net_daughters, self.mother_ages_per_survivor, "full")
        sisters = np.append(older[:same_time], younger[same_time:])
        # Of the sisters born within a step of any moment, half are not born yet.
        return np.convolve(sisters, np.append(kin[0] / 2, kin[1:]))[same_time : len(kin)]

    def descendants_and_collaterals(self, alive: Floats) -> list[Floats]:
        """In the order of `_FEMALE`; `alive` is those at the line's end, per girl born."""
        children = self.through_daughters(alive, self.net_daughters)
        grandchildren = self.through_daughters(children, self.net_daughters)
        siblings, nieces = self.through_sisters(alive), self.through_sisters(children)
        # The woman herself is known to be alive, so her own births are not net of mortality.
        own = [
            self.through_daughters(kin, self.daughters) for kin in (alive, children, grandchildren)
        ]
        return [*own, siblings, self.of_mother(siblings), nieces, self.of_mother(nieces)]


def expected_kin(
    female: LifeTable,
    fertility: AgeSchedule,
    ages: ArrayLike = range(101),
    *,
    sex_ratio: float = 1.05,
    male: LifeTable | None = None,
) -> pd.DataFrame:
    """The mean living kin, through women only, of a woman of each exact age.

    Births are a Poisson process, at the rates `fertility` (children of both sexes per year, of all
    women). With a `male` table there are also columns for the sons of the same women.
    """
    import pandas as pd

    at = numbers("Ages", np.atleast_1d(ages))
    if not ((at >= 0) & (at <= MOST_AGE)).all():
        raise InputError(f"Ages must be from 0 to {MOST_AGE}.")
    line = _Lineage(female, fertility, sex_ratio, at.max())
    mother = np.correlate(
        female.survival(_between(line.times)), line.mother_ages_per_survivor, "valid"
    )
    grandmother = line.of_mother(mother)
    kin = {
        "mother": mother,
        "grandmother": grandmother,
        "great_grandmother": line.of_mother(grandmother),
    }
    for names, table, births in ((_FEMALE, female, 1), (_MALE, male, sex_ratio)):
        if table is not None:
            counts = line.descendants_and_collaterals(births * table.survival(line.times))
            kin.update(zip(names.split(), counts, strict=True))
    return pd.DataFrame(
        {name: np.interp(at, line.times[: len(count)], count) for name, count in kin.items()},
        index=pd.Index(np.atleast_1d(ages), name="age"),
    )
