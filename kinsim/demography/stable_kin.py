"""Mean numbers of living kin in a stable population (Goodman, Keyfitz and Pullum 1974)."""

import numpy as np

from kinsim.arrays import Floats
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule
from kinsim.demography.stable import lotka, share_of_girls

_STEPS_A_YEAR = 24
FEMALE_KIN = "daughters granddaughters great_granddaughters sisters aunts nieces cousins"
MALE_KIN = "sons grandsons great_grandsons brothers uncles nephews male_cousins"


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
        """In the order of `FEMALE_KIN`; `alive` is those at the line's end, per girl born."""
        children = self.through_daughters(alive, self.net_daughters)
        grandchildren = self.through_daughters(children, self.net_daughters)
        siblings, nieces = self.through_sisters(alive), self.through_sisters(children)
        # The woman herself is known to be alive, so her own births are not net of mortality.
        own = [
            self.through_daughters(kin, self.daughters) for kin in (alive, children, grandchildren)
        ]
        return [*own, siblings, self.of_mother(siblings), nieces, self.of_mother(nieces)]


def stable_kin(
    female: LifeTable,
    male: LifeTable | None,
    fertility: AgeSchedule,
    sex_ratio: float,
    ages: Floats,
) -> dict[str, Floats]:
    """The mean living kin, through women only, of a woman of each exact age."""
    line = _Lineage(female, fertility, sex_ratio, ages.max())
    mother = np.correlate(
        female.survival(_between(line.times)), line.mother_ages_per_survivor, "valid"
    )
    grandmother = line.of_mother(mother)
    kin = {
        "mother": mother,
        "grandmother": grandmother,
        "great_grandmother": line.of_mother(grandmother),
    }
    for names, table, births in ((FEMALE_KIN, female, 1), (MALE_KIN, male, sex_ratio)):
        if table is not None:
            counts = line.descendants_and_collaterals(births * table.survival(line.times))
            kin.update(zip(names.split(), counts, strict=True))
    return {name: np.interp(ages, line.times[: len(count)], count) for name, count in kin.items()}
