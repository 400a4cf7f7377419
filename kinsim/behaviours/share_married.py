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
from kinsim.demography.schedules import AgeSchedule
from kinsim.model.behaviour import Behaviour

NEVER = AgeSchedule([0], [0])
_STEP = 0.25
_OLDEST_MOTHER = 70


def births_of_all_women(
    behaviours: Sequence[Behaviour], year: int, region: str | None
) -> AgeSchedule:
    """The birth rates that one year's rates of marriage, divorce and death would settle at."""
    mortality, fertility, market, divorce = (
        next((found for found in behaviours if isinstance(found, kind)), None)
        for kind in (Mortality, Fertility, MarriageMarket, Divorce)
    )
    assert isinstance(mortality, Mortality)
    assert isinstance(fertility, Fertility)
    births = fertility.expected_rates(year, region)
    if fertility.of == "all-women" or not isinstance(market, MarriageMarket):
        return births
    assert divorce is None or isinstance(divorce, Divorce)
    married = share_married(market, divorce, mortality.table("male", year, region), year, region)
    return births.times(married)


def share_married(
    market: MarriageMarket, divorce: Divorce | None, men: LifeTable, year: int, region: str | None
) -> AgeSchedule:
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
) -> AgeSchedule:
    ages = np.arange(0, _OLDEST_MOTHER + _STEP, _STEP)
    marrying = np.array([-np.expm1(-np.diff(rates.cumulative(ages))) for rates in marriage])
    widowing = -np.expm1(-np.diff(mens_deaths.cumulative(ages + gap)))
    divorcing = -np.expm1(-np.diff(divorce.cumulative(ages)))
    single, by_duration = np.array([1.0, 0, 0]), np.zeros(len(divorcing))
    married = np.zeros(len(ages))
    for step in range(len(divorcing)):
        brides, widows = single * marrying[:, step], by_duration * widowing[step]
        divorced = (by_duration - widows) * divorcing
        single += np.array([0, widows.sum(), divorced.sum()]) - brides
        by_duration = np.append(brides.sum(), (by_duration - widows - divorced)[:-1])
        married[step + 1] = by_duration.sum()
    return AgeSchedule(ages[:-1], (married[:-1] + married[1:]) / 2)
