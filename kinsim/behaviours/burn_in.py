"""The years before the start, which give people kin and must end with the population asked for."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product
from math import ceil, sqrt
from typing import Any, TypeVar

import numpy as np

from kinsim.arrays import NOBODY, Floats, Ids
from kinsim.behaviours.fertility import Fertility
from kinsim.behaviours.mortality import Mortality
from kinsim.behaviours.settings import every_value, value_at
from kinsim.behaviours.share_married import births_of_all_women
from kinsim.demography.cohorts import VitalRates
from kinsim.demography.past import Ages, Past, project_past
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.engine.hooks import Group
from kinsim.errors import InputError, KinsimWarning
from kinsim.model.behaviour import Behaviour
from kinsim.model.births import Births
from kinsim.model.starting import AgeSexTable, DrawnPopulation, Founders, StartingPopulation
from kinsim.population.strata import Where, of_status

T = TypeVar("T")
B = TypeVar("B", bound=Behaviour)

_AGES = np.arange(71.0)
_LARGEST_FACTOR = 10.0
_FEWEST_ABLE = 0.1
# How well the rates foretold births is judged over about ten years, and trusted as births add up.
_MEMORY = 0.9
_PRIOR_BIRTHS = 100.0


def pasts(
    population: StartingPopulation, behaviours: Sequence[Behaviour], start: int, years: int
) -> list[Past | None]:
    """What the rates say of each stratum's burn-in. None for one with no people."""
    if not isinstance(population, DrawnPopulation) or not population.burn_in_gives:
        raise InputError(
            "A burn-in leads up to a stable population or an age-sex table. Other populations "
            "begin as they are given: leave burn_in out, and start earlier if kin are needed."
        )
    mortality, fertility = _only(behaviours, Mortality), _only(behaviours, Fertility)
    ages = None
    if isinstance(population, AgeSexTable) and population.burn_in_gives == "ages":
        ages = population.female, population.male
    shares = population.shares

    def past(region: Where) -> Past:
        def each_year(rate: Callable[[int], T]) -> tuple[T, ...]:
            return tuple(map(rate, range(start - years, start + 1)))

        yearly = (
            each_year(lambda year: mortality.table("female", year, region)),
            each_year(lambda year: mortality.table("male", year, region)),
            each_year(lambda year: births_of_all_women(behaviours, year, region)),
            each_year(lambda year: value_at(fertility.sex_ratio, year, region)),
        )
        return _past(yearly, start, population.size * shares[region], ages)

    return [past(region) if share else None for region, share in shares.items()]


@lru_cache(maxsize=64)
def _past(
    yearly: tuple[tuple[Any, ...], ...],
    start: int,
    size: float,
    ages: Ages | None,
) -> Past:
    """Kept, as every arm and replicate asks for the same."""
    first = start + 1 - len(yearly[0])
    rates = VitalRates(*(ByYear(dict(enumerate(values, first))) for values in yearly))
    try:
        return project_past(rates, first, start, size, ages)
    except InputError as error:
        raise InputError(f"The burn-in cannot begin from the rates of {first}. {error}") from None


def _only(behaviours: Sequence[Behaviour], kind: type[B]) -> B:
    found = [behaviour for behaviour in behaviours if isinstance(behaviour, kind)]
    if len(found) != 1 or found[0].start is not None:
        raise InputError(
            f"A burn-in is worked out from the rates, so it needs one kinsim.{kind.__name__}, "
            "with no start of its own."
        )
    return found[0]


class BurnIn(Behaviour):
    """Keeps each year's births to the number that the projection of the rates asks for.

    Left to the projection's own factors, chance would compound over the generations. So each
    1 January the factor is set from a count of the women by age, which is the same in every arm
    and in any order of firing.
    """

    acts_in_burn_in = True
    keeps_to_couple = True

    def __init__(
        self,
        population: StartingPopulation,
        behaviours: Sequence[Behaviour],
        start: int,
        years: int,
    ) -> None:
        self._pasts = pasts(population, behaviours, start, years)
        self._fertility = _only(behaviours, Fertility)
        assert isinstance(population, DrawnPopulation)
        self._size, self._first = population.size, start - years
        self._gives_ages = population.burn_in_gives == "ages"
        ages = [past.founders if past else None for past in self._pasts]
        self.founders = Founders(ages, population, self._first)
        # The last births of the burn-in still hold back those of the first years after it.
        self.end = start + ceil(max(every_value(self._fertility.min_interval)))
        self._factors: dict[int, Floats] = {}
        self._foretold, self._born = np.zeros((2, len(self._pasts)))

    def on_year(self, year: int) -> None:
        self._factors_in(year)

    def decide_births(self, births: Births) -> None:
        year = self.model.year
        if self._gives_ages and year < self.model.start:
            ratios = [past.rates.sex_ratio.at(year) if past else 1.0 for past in self._pasts]
            births.redraw_sex(sex_ratio=np.take(ratios, self.people.stratum(births.mothers)))

    def on_births(self, children: Ids, times: Floats) -> None:
        self._born += np.bincount(
            self.people.stratum(self.people.mother[children]), minlength=len(self._pasts)
        )

    def adjust_rates(self, event: str, rates: AgeSchedule, group: Group) -> AgeSchedule:
        if event != "birth":
            return rates
        fertility, year = self._fertility, group.year
        code = self.model.strata.index(of_status(group.where, None))
        factor = float(self._factors_in(year)[code])
        interval = value_at(fertility.min_interval, year, group.where)
        if not interval or fertility.by_parity is not None:
            return rates.scaled(factor)
        # More births leave more women resting, so the hazard of the others must rise by more.
        this_year = 1 - interval / 2 if interval < 1 else 1 / (2 * interval)
        lately = this_year * factor + (1 - this_year) * self._factors_in(year - 1)[code]
        given = fertility.expected_rates(year, group.where)
        resting = given.cumulative(rates.ages) - given.cumulative(rates.ages - interval)
        resting /= (1 - fertility.sterility) * (1 + value_at(fertility.twins, year, group.where))
        usual, able = (np.maximum(1 - scale * resting, _FEWEST_ABLE) for scale in (1, lately))
        return AgeSchedule(rates.ages, rates.values * factor * usual / able)

    def warn_if_missed(self) -> None:
        """To be called at the start."""
        start, size = self.model.start, self._size
        alive = len(self.people.living(start))
        if abs(alive - size) > max(0.05 * size, 5 * sqrt(size)) or not alive:
            warnings.warn(
                f"The burn-in was to leave {size:,} people alive in {start}, and left {alive:,}. "
                "Either they are too few to outlast chance, or no birth rates can give these ages "
                "in a closed population. Raise the size, or leave burn_in out.",
                KinsimWarning,
                stacklevel=1,
            )
        elif (misplaced := max(past.misplaced for past in self._pasts if past)) > 0.01:
            warnings.warn(
                f"The age table has so few of one sex at some ages that births cannot give it: "
                f"{misplaced:.0%} of the people in {start} are of the other sex.",
                KinsimWarning,
                stacklevel=1,
            )

    def _factors_in(self, year: int) -> Floats:
        """By stratum. A year's are first asked for on its 1 January."""
        if not self._first <= year < self.model.start:
            return np.ones(len(self._pasts))
        if year not in self._factors:
            wanted = np.array([past.births[year] if past else 0.0 for past in self._pasts])
            expected = self._expected_births(year)
            realised = expected * (self._born + _PRIOR_BIRTHS) / (self._foretold + _PRIOR_BIRTHS)
            factors = np.divide(wanted, realised, out=np.ones_like(wanted), where=realised > 0)
            self._factors[year] = factors = np.minimum(factors, _LARGEST_FACTOR)
            self._born *= _MEMORY
            self._foretold = self._foretold * _MEMORY + expected * factors
        return self._factors[year]

    def _expected_births(self, year: int) -> Floats:
        """At the rates as given."""
        people, fertility = self.people, self._fertility
        first = people.first_living()
        women = first + np.flatnonzero(people.female[first:] & np.isnan(people.died[first:]))
        if fertility.of == "married-women":
            women = women[people.spouse[women] != NOBODY]
        ages = (year - people.born[women]).astype(int)
        levels = np.minimum(people.parity[women], fertility.highest_parity)
        expected = np.zeros(len(self._pasts))
        strata, statuses = people.stratum(women), list(enumerate(fertility.statuses))
        marital = self.couples.status(women) if any(fertility.statuses) else 0
        for (code, where), (place, status) in product(enumerate(self.model.strata), statuses):
            region = of_status(where, status)
            for level in range(fertility.highest_parity + 1):
                here = (strata == code) & (levels == level) & (marital == place)
                counts = np.bincount(ages[here], minlength=len(_AGES))[: len(_AGES) - 1]
                if fertility.by_parity is None:
                    rates = fertility.expected_rates(year, region)
                else:
                    rates = fertility.hazard(year, region, level).at_risk
                # Those of each age on 1 January are on average half way through it.
                expected[code] += counts @ np.diff(rates.cumulative(_AGES + 0.5))
        return expected
