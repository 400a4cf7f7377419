"""Mean numbers of kin, from rates alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from kinsim import supplied
from kinsim.arrays import Floats, Sex
from kinsim.demography.changing_kin import (
    ANCESTORS,
    COLLATERALS,
    DESCENDANTS,
    Count,
    Fathers,
    Gap,
    Kinship,
    Spacing,
)
from kinsim.demography.cohorts import SEXES, VitalRates
from kinsim.demography.fertility import check_birth_rates
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.demography.stable_kin import FEMALE_KIN, MALE_KIN, stable_kin
from kinsim.demography.table_input import MOST_AGE, numbers
from kinsim.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd

    from kinsim.scenario.scenario import Scenario

_SEX_RATIO = 1.05
# The columns for kin through both sexes, each named as the same kind of kin is in a simulation.
BY_SEX = {
    "parents": ("mother", "father"),
    "grandparents": ("grandmothers", "grandfathers"),
    "great_grandparents": ("great_grandmothers", "great_grandfathers"),
    "children": ("daughters", "sons"),
    "grandchildren": ("granddaughters", "grandsons"),
    "great_grandchildren": ("great_granddaughters", "great_grandsons"),
    "siblings": ("sisters", "brothers"),
    "aunts_uncles": ("aunts", "uncles"),
    "nieces_nephews": ("nieces", "nephews"),
    "cousins": ("cousins.female", "cousins.male"),
}


@dataclass(frozen=True)
class KinRates:
    """All that expected kin depend on."""

    vital: VitalRates
    fathers: Fathers | None = None
    spacing: ByYear[Spacing] | None = None

    def kinship(self, dates: Floats, oldest: float) -> Kinship:
        return Kinship(self.vital, dates, oldest, self.fathers, self.spacing)


def expected_kin(
    female: LifeTable | ByYear[LifeTable] | Scenario | str,
    fertility: AgeSchedule | ByYear[AgeSchedule] | None = None,
    ages: ArrayLike = range(101),
    *,
    sex_ratio: float | ByYear[float] = _SEX_RATIO,
    male: LifeTable | ByYear[LifeTable] | None = None,
    fathers: AgeSchedule | Gap | Fathers | None = None,
    years: ArrayLike | None = None,
    sex: Sex = "female",
    count: Count = "living",
    arm: str | None = None,
) -> pd.DataFrame:
    """The mean kin of a living woman, or with `sex` a man, of each exact age: a column a kind.

    `female` and `male` are life tables, and `fertility` is children of both sexes a year per woman.
    Any rate may be a `ByYear`; then give `years`, the dates to count at (1950.5 is mid-year).
    Before the rates first change the population is stable. Births are a Poisson process.

    Kin are traced through women only, unless `fathers` gives men's birth rates or an `AgeGap`.
    `count` is "living", "dead" (all who have died so far) or "deaths" (in the year that follows).

    In place of the rates, give a country's name, or a `Scenario` and perhaps one `arm` of it.
    """
    import pandas as pd

    at = numbers("Ages", np.atleast_1d(ages))
    if not at.size or not ((at >= 0) & (at <= MOST_AGE)).all():
        raise InputError(f"Ages must be from 0 to {MOST_AGE}.")
    for name, value, choices in ("sex", sex, SEXES), ("count", count, get_args(Count)):
        if value not in choices:
            raise InputError(f"{name} cannot be {value!r}. {suggest(str(value), choices)}")
    dates = None if years is None else numbers("Years", np.atleast_1d(years))
    if dates is not None and not np.isfinite(dates).all():
        raise InputError("Give years as one date or several, such as [1950, 2020].")

    if is_scenario := not isinstance(female, LifeTable | ByYear):
        rates, own_years = supplied.rates_and_years(female, arm, dates)
        if any(rate is not None for rate in (fertility, male, fathers)) or sex_ratio != _SEX_RATIO:
            raise InputError("A scenario has its own rates. Give just ages=, years= and the like.")
        years = own_years if years is None else years
    else:
        rates = _given_rates(female, male, fertility, sex_ratio, fathers)
        if arm is not None:
            raise InputError("Only a scenario has arms. Leave arm out.")
        if sex == "male" and fathers is None:
            raise InputError("A man's kin need men's birth rates. Give fathers, and a male table.")

    index = pd.Index(np.atleast_1d(ages), name="age")
    if years is not None:
        index = pd.MultiIndex.from_product([np.atleast_1d(years), index], names=["year", "age"])
    elif np.isfinite(rates.vital.first_change) or (rates.fathers and rates.fathers.years[1:]):
        raise InputError("These rates change, so kin depend on the date. Give years=[2020], say.")
    elif fathers is None and count == "living":
        vital = rates.vital
        men = None if male is None else vital.male.at(0)
        kin = stable_kin(vital.female.at(0), men, vital.fertility.at(0), vital.sex_ratio.at(0), at)
        return pd.DataFrame(kin, index=index)

    kinship = rates.kinship(np.array(0 if years is None else years, float, ndmin=1), at.max())
    if is_scenario or fathers is not None:
        columns = every_kind(kinship, count, sex)
    else:
        columns = _through_women(kinship, count, with_men=male is not None)
    return pd.DataFrame({name: kinship.at_ages(kin, at).ravel() for name, kin in columns}, index)


def every_kind(kinship: Kinship, count: Count, sex: Sex) -> Iterator[tuple[str, Floats]]:
    women, men = (kinship.count(count, sex, kin_sex) for kin_sex in SEXES)
    for kind, (female_name, male_name) in BY_SEX.items():
        # Where no fathers are known, nor are any male ancestors.
        male_kin = men.get(kind, 0 * women[kind])
        yield kind, women[kind] + male_kin
        yield female_name, women[kind]
        yield male_name, male_kin


def _through_women(kinship: Kinship, count: Count, with_men: bool) -> Iterator[tuple[str, Floats]]:
    kinds = *DESCENDANTS, *COLLATERALS
    women = kinship.count(count, "female", "female")
    names = "mother", "grandmother", "great_grandmother", *FEMALE_KIN.split()
    yield from zip(names, (women[kind] for kind in (*ANCESTORS, *kinds)), strict=True)
    if with_men:
        men = kinship.count(count, "female", "male")
        yield from zip(MALE_KIN.split(), (men[kind] for kind in kinds), strict=True)


def _given_rates(female: Any, male: Any, fertility: Any, sex_ratio: Any, fathers: Any) -> KinRates:
    if fathers is not None and male is None:
        raise InputError("Kin through fathers need men's mortality. Give a male life table too.")
    vital = VitalRates(
        female=_by_year("female", female, LifeTable, "a LifeTable"),
        male=_by_year("male", female if male is None else male, LifeTable, "a LifeTable"),
        fertility=_by_year("fertility", fertility, AgeSchedule, "an AgeSchedule"),
        sex_ratio=_by_year("sex_ratio", sex_ratio, Real, "a number"),
    )
    for rates in vital.fertility.values[1:]:
        check_birth_rates(rates)
    if fathers is None:
        return KinRates(vital)
    if all(hasattr(gap, "mean") and hasattr(gap, "sd") for gap in ByYear.of(fathers).values):
        return KinRates(vital, ByYear.of(fathers))
    mens_rates = _by_year("fathers", fathers, AgeSchedule, "an AgeSchedule or an AgeGap")
    if not all(0 < rates.total < np.inf for rates in mens_rates.values):
        raise InputError("Fathers' rates must be above 0 at some age, and end, as in '55-59'.")
    return KinRates(vital, mens_rates)


def _by_year(name: str, value: Any, kind: type, wanted: str) -> ByYear[Any]:
    by_year: ByYear[Any] = ByYear.of(value)
    for one in by_year.values:
        if not isinstance(one, kind):
            raise InputError(f"{name} must be {wanted}, or a ByYear of them, not {one!r:.60}.")
    return by_year
