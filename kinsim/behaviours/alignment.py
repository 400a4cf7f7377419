"""The factors on the hazard of birth with which a baseline realises its input rates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from kinsim.arrays import Bools, Floats
from kinsim.demography.schedules import AgeSchedule
from kinsim.population.strata import Where, stratum

AGES = np.arange(70)
HIGHEST_FACTOR = 25.0
# Where the highest factor would give less than this share of the rate, none is applied.
_HOPELESS = 0.25
# A shortfall is told once it is this share of a year's total.
_NOTABLE = 0.005


def factors_for(realised: Floats) -> Floats:
    """From the share of each rate that the hazard would give as it is."""
    hopeless = realised * HIGHEST_FACTOR < _HOPELESS
    return np.where(hopeless, 1.0, 1 / np.maximum(realised, 1 / HIGHEST_FACTOR))


def by_age(factors: Floats) -> AgeSchedule:
    return AgeSchedule(AGES, factors)


@dataclass(frozen=True)
class Alignment:
    """Its arrays are by year, stratum and year of age. The last year's factors hold after it."""

    first_year: int
    strata: tuple[Where, ...]
    rates: Floats
    """The input."""
    realised: Floats
    """The share of the input that the hazard gives without its factor."""

    @classmethod
    def pooled(cls, several: Sequence[Alignment]) -> Alignment:
        years = min(len(one.rates) for one in several)
        realised = np.mean([one.realised[:years] for one in several], axis=0)
        return replace(several[0], rates=several[0].rates[:years], realised=realised)

    def factors(self, year: int, where: Where) -> AgeSchedule | None:
        if year < self.first_year or not len(self.realised):
            return None
        place = min(year - self.first_year, len(self.realised) - 1), self.strata.index(where)
        return by_age(factors_for(self.realised[place]))

    def to_frame(self) -> pd.DataFrame:
        """A row for each year, stratum and age that has a rate."""
        years, places, ages = cells = self.rates.nonzero()
        factors = factors_for(self.realised[cells])
        names = [stratum(where) for where in self.strata]
        return pd.DataFrame(
            {
                "region": [names[place].region or "all" for place in places],
                "group": [names[place].group or "all" for place in places],
                "year": self.first_year + years,
                "age": ages,
                "rate": self.rates[cells],
                "factor": factors,
                "reached": np.round(factors * self.realised[cells], 9),
            }
        )

    def shortfalls(self) -> Iterator[str]:
        """In words, where no hazard reaches the rates."""
        missed = self.rates * (1 - factors_for(self.realised) * self.realised)
        shares = missed.sum(axis=2) / np.maximum(self.rates.sum(axis=2), 1e-12)
        for place, where in enumerate(self.strata):
            if (years := shares[:, place] >= _NOTABLE).any():
                ages = (missed[years, place] > 0.05 * self.rates[years, place] + 1e-12).any(axis=0)
                yield (
                    f"No hazard can reach the birth rates{f' of {where}' if where else ''} at ages "
                    f"{_spans(ages, 0)} in {_spans(years, self.first_year)}, since too few women "
                    f"are able and willing to give birth. Up to {shares[:, place].max():.0%} of a "
                    "year's total is missed, and the other arms' hazards there mean little. Lower "
                    "a policy's compliance, or let more women go on to further births."
                )


def _spans(chosen: Bools, first: int) -> str:
    """As in "15, 20-24"."""
    edges = np.diff(chosen.astype(int), prepend=0, append=0).nonzero()[0].reshape(-1, 2) + first
    spans = [f"{start}-{stop - 1}" if stop - start > 1 else f"{start}" for start, stop in edges]
    if len(spans) > 6:
        return f"{np.count_nonzero(chosen)} of {edges[0, 0]}-{edges[-1, 1] - 1}"
    return ", ".join(spans)
