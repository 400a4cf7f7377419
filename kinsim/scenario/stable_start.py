"""A stable start from a scenario's own rates."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from kinsim.behaviours.divorce import Divorce
from kinsim.behaviours.marriage_market import MarriageMarket
from kinsim.behaviours.settings import value_at
from kinsim.demography.schedules import AgeSchedule
from kinsim.model.starting import DrawnPopulation, Stable

if TYPE_CHECKING:
    from kinsim.demography.life_table import LifeTable
    from kinsim.model.family_model import FamilyModel

NEVER = AgeSchedule([0], [0])
_STEP = 0.25
_OLDEST_MOTHER = 70


class StableRegions(DrawnPopulation):
    """`Stable`, with each region's founders at the ages that its own rates give."""

    def __init__(self, size: int, *, regions: Mapping[str, float], **rates: Any) -> None:
        super().__init__(size, regions=regions)
        self.parts = [
            Stable(size, **{name: value_at(value, 0, region) for name, value in rates.items()})
            for region in regions or [None]
        ]

    def populate(self, model: FamilyModel) -> None:
        keys, regions, rank = self._founders_by_age(model)
        women = np.array(
            [part.female.total / (part.female.total + part.male.total) for part in self.parts]
        )
        female = model.draws.uniform("sex", keys) < women[regions]
        ages = np.zeros(len(keys))
        for code, part in enumerate(self.parts):
            for sex, density in (female, part.female), (~female, part.male):
                these = sex & (regions == code)
                ages[these] = density.age_at(rank[these] * density.total)
        model.add_people(keys, model.start, female=female, born=model.start - ages, region=regions)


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


def product(rates: AgeSchedule, shares: AgeSchedule) -> AgeSchedule:
    ages = np.union1d(rates.ages, shares.ages)
    return AgeSchedule(ages, rates.at(ages) * shares.at(ages))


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
