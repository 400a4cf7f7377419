"""The hazards of a run with `parity_factors`, worked out a year at a time."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

from kinsim.behaviours.birth_rates import BirthRates
from kinsim.behaviours.settings import every_value, value_at
from kinsim.demography.fertility import BirthHazard
from kinsim.demography.parity import OLDEST, ParityProjection
from kinsim.errors import KinsimWarning
from kinsim.model.family_model import FamilyModel
from kinsim.population.strata import Where

_CHILDBEARING_YEARS = 40
# A shortfall is told once it is this share of a year's TFR.
_NOTABLE = 0.01


class ParityHazards:
    """They follow from the rates and from the women of the start, so no policy changes them."""

    def __init__(self, rates: BirthRates, model: FamilyModel) -> None:
        self._rates, self._model = rates, model
        self._projections: dict[Where, ParityProjection] = {}
        self._levels: dict[Where, BirthHazard] = {}
        self._year = model.year - 1
        self._short: dict[int, list[int]] = {}

    def hazard(self, year: int, where: Where, parity: int = 0) -> BirthHazard:
        while self._year < year:
            self._year += 1
            self._advance(self._year)
        factors = value_at(self._rates.parity_factors, year, where) or [1.0]
        level = self._levels[where]
        return replace(level, at_risk=level.at_risk.scaled(factors[min(parity, len(factors) - 1)]))

    def warn_if_short(self) -> None:
        if self._short:
            ages = [age for ages in self._short.values() for age in ages]
            warnings.warn(
                f"With these parity_factors too few women go on to further births, and no hazard "
                f"reaches the birth rates at ages {min(ages)} to {max(ages)} in "
                f"{len(self._short)} of the years from {min(self._short)} to {max(self._short)}. "
                "Raise the factors of the higher parities.",
                KinsimWarning,
                stacklevel=1,
            )

    def _advance(self, year: int) -> None:
        model, rates = self._model, self._rates
        for code, where in enumerate(model.strata):
            case = (
                deliveries := rates._deliveries(year, where)[0],
                value_at(rates.parity_factors, year, where) or [1.0],
                value_at(rates.min_interval, year, where),
                value_at(rates.twins, year, where),
            )
            first = where not in self._projections
            if first:
                parities, longest = rates.highest_parity + 1, max(every_value(rates.min_interval))
                made = ParityProjection(deliveries, parities, longest, rates.fecundity)
                self._projections[where] = made
            projection = self._projections[where]
            if first or year == model.start:
                counts = self._count(code)
                if counts[:, 1:].any():  # they have a past, which the rates alone do not tell
                    for _ in range(_CHILDBEARING_YEARS * first):
                        projection.advance(*case)
                    projection.match(counts)
            self._levels[where] = projection.advance(*case)
            if year >= model.start and projection.missed.sum() > _NOTABLE * deliveries.total:
                ages = np.flatnonzero(projection.missed > _NOTABLE * projection.missed.max())
                self._short.setdefault(year, []).extend(ages.tolist())

    def _count(self, stratum: int) -> np.ndarray:
        people, year, highest = self._model.people, self._model.year, self._rates.highest_parity
        living = people.living(year)
        women = living[people.female[living] & (people.age(living, year) < OLDEST)]
        women = women[people.stratum(women) == stratum]
        cells = people.age(women, year).astype(int) * (highest + 1)
        cells += np.minimum(people.parity[women], highest)
        return np.bincount(cells, minlength=OLDEST * (highest + 1)).reshape(OLDEST, -1)
