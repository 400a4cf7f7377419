"""The stable population: where constant fertility and mortality lead (Lotka)."""

from dataclasses import dataclass

import numpy as np

from kinsim.arrays import Floats
from kinsim.demography.graduation import years_at_constant_hazard
from kinsim.demography.life_table import LifeTable
from kinsim.demography.old_age import OLDEST
from kinsim.demography.schedules import AgeSchedule
from kinsim.demography.solve import crossing
from kinsim.errors import InputError


@dataclass(frozen=True)
class StablePopulation:
    """`female` and `male` are shares of the whole population per year of age; together, 1."""

    growth_rate: float
    net_reproduction_rate: float
    female: AgeSchedule
    male: AgeSchedule


def share_of_girls(sex_ratio: float) -> float:
    if not 0 <= sex_ratio < np.inf:
        raise InputError(f"The sex ratio is {sex_ratio:g}; give boys per girl, such as 1.05.")
    return 1 / (1 + sex_ratio)


def _discounted_years(table: LifeTable, ages: Floats, growth_rate: Floats | float) -> Floats:
    """The integral of exp(-r x) l(x) between ages that include every step of the hazard."""
    widths, exponent = np.diff(ages), table.hazard.cumulative(ages) + growth_rate * ages
    # Taken from the higher end of each step, so that it holds where the integrand rises too.
    highest = np.exp(-np.minimum(exponent[:-1], exponent[1:]))
    return np.asarray(highest * years_at_constant_hazard(widths, np.abs(np.diff(exponent))))


def lotka(female: LifeTable, fertility: AgeSchedule, sex_ratio: float) -> tuple[float, float]:
    """The intrinsic growth rate and the net reproduction rate."""
    if fertility.values[-1] > 0:
        raise InputError(
            f"Fertility never ends: the open group from age {fertility.ages[-1]:g} has a rate. "
            "Close it, as in '45-49'."
        )
    ages = np.union1d(fertility.ages, female.hazard.ages[female.hazard.ages < fertility.ages[-1]])
    daughters = share_of_girls(sex_ratio) * fertility.at(ages[:-1])
    net_reproduction = float(daughters @ _discounted_years(female, ages, 0))
    if net_reproduction < 1e-9:
        raise InputError(
            "A stable population needs births, but fertility is zero at every age that women "
            "reach. Give fertility rates above zero, or start from another kind of population."
        )

    def shortfall(rate: Floats) -> Floats:
        """As a logarithm it is almost a straight line."""
        return np.asarray(-np.log(daughters @ _discounted_years(female, ages, rate)))

    return float(crossing(shortfall, -2, 2, within=1e-14)), net_reproduction


def stable_population(
    female: LifeTable, male: LifeTable, fertility: AgeSchedule, sex_ratio: float = 1.05
) -> StablePopulation:
    """The population that these rates keep in shape.

    `fertility` is births of both sexes per year to all women, and `sex_ratio` boys born per girl.
    """
    growth_rate, net_reproduction = lotka(female, fertility, sex_ratio)
    sexes = []
    for table, births in ((female, 1.0), (male, sex_ratio)):
        # To where one in 10^9 is left, which a light hazard can put far beyond the table's end.
        end = np.ceil(min(float(table.hazard.age_at(21)), 10 * OLDEST))
        ages = np.union1d(np.arange(end + 1), table.hazard.ages[table.hazard.ages < end])
        sexes.append((ages, births * _discounted_years(table, ages, growth_rate)))
    everyone = sum(people.sum() for _, people in sexes)
    women, men = (
        AgeSchedule(ages, np.append(people / everyone / np.diff(ages), 0.0))
        for ages, people in sexes
    )
    return StablePopulation(growth_rate, net_reproduction, women, men)
