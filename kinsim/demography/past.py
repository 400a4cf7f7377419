"""The births that lead to a population of a given size, or of given ages (inverse projection)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias, TypeVar

import numpy as np

from kinsim.arrays import Floats
from kinsim.demography.cohorts import SEXES, STEP, Cohorts, VitalRates
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.demography.solve import bisect

T = TypeVar("T")

Ages: TypeAlias = tuple[AgeSchedule, AgeSchedule]
"""Women and men, per year of age."""

_OLDEST_FOUNDER = 120
_OLDEST_MOTHER = 70
# The oldest are too few, and their ages too often wrong, to say how many were born.
_SHARE_POOLED = 0.01
_FEWEST_OF_A_SEX = 0.25
# A population that grows fast is traced back to a handful, who may die out. So its earliest births
# are raised to this many a year, as far as that adds no more than a share to the people at the end.
_FEWEST_BIRTHS = 4.0
_MOST_ADDED = 0.01


@dataclass(frozen=True)
class Past:
    """The years from `first` to 1 January of `start`."""

    founders: Ages
    """The people alive on 1 January of `first`."""
    births: Mapping[int, float]
    """Of both sexes, in each year."""
    factors: Mapping[int, float]
    """What each year's birth rates must be multiplied by."""
    rates: VitalRates
    """The rates that give these births, and after `start` the given ones."""
    misplaced: float
    """The share of the people at `start` who have the other sex than the ages asked for."""


def project_past(
    rates: VitalRates,
    first: int,
    start: int,
    size: float,
    ages: Ages | None = None,
) -> Past:
    """The past of `size` people who are alive at `start`.

    Without `ages` it begins as the stable population of the rates of `first`. With them, the girls
    and boys born in each year are scaled so that their survivors have those ages.
    """
    cohorts = Cohorts(rates, first - _OLDEST_FOUNDER - _OLDEST_MOTHER, start)
    surviving = np.array([cohorts.alive_at(sex, np.array([start]))[:, 0] for sex in SEXES])
    born = cohorts.births * np.array([cohorts.share(sex) for sex in SEXES])
    misplaced = 0.0
    if ages is not None:
        born, misplaced = _fitted(born, surviving, start - cohorts.dates, ages)
    born = _never_too_few(born * size / (born * surviving).sum(), surviving)

    def yearly(values: Floats) -> dict[int, float]:
        sums = np.bincount(cohorts.years - cohorts.first, values)
        years = range(first - _OLDEST_FOUNDER, start)
        return {year: float(sums[year - cohorts.first]) for year in years}

    girls, boys, unscaled = yearly(born[0]), yearly(born[1]), yearly(born[0] @ cohorts.maternity)
    births = {year: girls[year] + boys[year] for year in girls}
    factors = {year: births[year] / unscaled[year] if unscaled[year] else 1.0 for year in births}
    fertility = {year: rates.fertility.at(year).scaled(factors[year]) for year in factors}
    ratios = {year: boys[year] / girls[year] if girls[year] else 1.0 for year in births}
    scaled = replace(
        rates,
        fertility=ByYear(fertility | _from(rates.fertility, start)),
        sex_ratio=ByYear(ratios | _from(rates.sex_ratio, start)),
    )
    women, men = (
        _by_age(own * cohorts.alive_at(sex, np.array([first]))[:, 0], first - cohorts.dates)
        for sex, own in zip(SEXES, born, strict=True)
    )
    return Past((women, men), births, factors, scaled, misplaced)


def _fitted(born: Floats, surviving: Floats, reached: Floats, ages: Ages) -> tuple[Floats, float]:
    """`born`, by sex and cohort, times a factor for each sex and age group of the table."""
    wanted = np.array(
        [own.cumulative(reached + STEP / 2) - own.cumulative(reached - STEP / 2) for own in ages]
    )
    bounds = np.union1d(ages[0].ages, ages[1].ages)
    groups = np.searchsorted(bounds, reached, side="right") - 1
    # Cohorts come oldest first.
    oldest = groups[np.argmax(wanted.sum(axis=0).cumsum() > _SHARE_POOLED * wanted.sum())]
    groups = np.minimum(groups, oldest)

    def in_groups(people: Floats) -> Floats:
        return np.array([np.bincount(groups, of_sex)[groups] for of_sex in people])

    people, unscaled = in_groups(wanted), in_groups(born * surviving)
    everyone = people.sum(axis=0)
    women = np.clip(people[0], _FEWEST_OF_A_SEX * everyone, (1 - _FEWEST_OF_A_SEX) * everyone)
    misplaced = (np.abs(women - people[0]) / np.bincount(groups)[groups]).sum() / wanted.sum()
    people = np.array([women, everyone - women])
    # The factor of the oldest holds for all earlier years, whose sex ratio it must not change.
    pooled = groups == oldest
    people[:, pooled], unscaled[:, pooled] = everyone[pooled], unscaled.sum(axis=0)[pooled]
    factors = np.divide(people, unscaled, out=np.zeros_like(people), where=unscaled > 0)
    return born * factors, float(misplaced)


def _never_too_few(born: Floats, surviving: Floats) -> Floats:
    births = born.sum(axis=0)

    def raised(least: Floats | float) -> Floats:
        earliest = (np.maximum.accumulate(births) < least) & (births > 0)
        return np.asarray(born * np.divide(least, births, out=np.ones_like(births), where=earliest))

    def excess(least: Floats | float) -> float:
        return float((raised(least) * surviving).sum() / (born * surviving).sum() - 1 - _MOST_ADDED)

    least = _FEWEST_BIRTHS * STEP
    return raised(least if excess(least) <= 0 else bisect(excess, 0, least, steps=20))


def _by_age(people: Floats, reached: Floats) -> AgeSchedule:
    kept = (reached > 0) & (reached < _OLDEST_FOUNDER)
    return AgeSchedule(np.arange(kept.sum() + 1) * STEP, [*people[kept][::-1] / STEP, 0])


def _from(values: ByYear[T], start: int) -> dict[int, T]:
    return {year: values.at(year) for year in (start, *values.years) if year >= start}
