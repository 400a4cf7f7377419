"""The share of women who are married, which turns wives' birth rates into those of all women."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from kinsim.behaviours.divorce import Divorce
from kinsim.behaviours.fertility import Fertility
from kinsim.behaviours.marriage_market import MarriageMarket
from kinsim.behaviours.mortality import Mortality
from kinsim.behaviours.settings import value_at
from kinsim.demography.life_table import LifeTable
from kinsim.demography.phases import on_common_ages
from kinsim.demography.schedules import AgeSchedule
from kinsim.model.behaviour import Behaviour
from kinsim.population.strata import STATUSES, Where, of_status

NEVER = AgeSchedule([0], [0])
_STEP = 0.25
_OLDEST_MOTHER = 70


def births_of_all_women(behaviours: Sequence[Behaviour], year: int, region: Where) -> AgeSchedule:
    """The birth rates that one year's rates of marriage, divorce and death would settle at."""
    mortality, fertility, market, divorce = (
        next((found for found in behaviours if isinstance(found, kind)), None)
        for kind in (Mortality, Fertility, MarriageMarket, Divorce)
    )
    assert isinstance(mortality, Mortality)
    assert isinstance(fertility, Fertility)
    of_wives = fertility.of == "married-women"
    if not (of_wives or any(fertility.statuses)) or not isinstance(market, MarriageMarket):
        return fertility.expected_rates(year, of_status(region, fertility.statuses[0]))
    assert divorce is None or isinstance(divorce, Divorce)
    men = mortality.table("male", year, of_status(region, "married"))
    shares = zip(STATUSES, shares_by_status(market, divorce, men, year, region), strict=True)
    ages, births = on_common_ages(
        [
            share.times(fertility.expected_rates(year, of_status(region, status)))
            for status, share in shares
            if status == "married" or not of_wives
        ]
    )
    return AgeSchedule(ages, births.sum(axis=0))


def shares_by_status(
    market: MarriageMarket, divorce: Divorce | None, men: LifeTable, year: int, region: Where
) -> list[AgeSchedule]:
    """By age, of living women who have always had one year's rates and never lacked a groom."""
    statuses = ("never-married", "widowed", "divorced")
    return _share_married(
        tuple(market.expected_rates(year, region, status) for status in statuses),
        value_at(divorce.rates, year, region) if divorce else NEVER,
        men.hazard,
        value_at(market.age_gap, year, region).mean,
    )


@lru_cache(maxsize=256)
def _share_married(
    marriage: tuple[AgeSchedule, ...], divorce: AgeSchedule, mens_deaths: AgeSchedule, gap: float
) -> list[AgeSchedule]:
    ages = np.arange(0, _OLDEST_MOTHER + _STEP, _STEP)
    marrying = np.array([-np.expm1(-np.diff(rates.cumulative(ages))) for rates in marriage])
    widowing = -np.expm1(-np.diff(mens_deaths.cumulative(ages + gap)))
    divorcing = -np.expm1(-np.diff(divorce.cumulative(ages)))
    single, by_duration = np.array([1.0, 0, 0]), np.zeros(len(divorcing))
    shares = np.zeros((len(ages), len(STATUSES)))
    shares[0, 0] = 1
    for step in range(len(divorcing)):
        brides, widows = single * marrying[:, step], by_duration * widowing[step]
        divorced = (by_duration - widows) * divorcing
        single += np.array([0, widows.sum(), divorced.sum()]) - brides
        by_duration = np.append(brides.sum(), (by_duration - widows - divorced)[:-1])
        shares[step + 1] = single[0], by_duration.sum(), *single[1:]
    return [AgeSchedule(ages[:-1], one) for one in (shares[:-1] + shares[1:]).clip(0).T / 2]
