"""From birth rates of all women to the hazard of those who can give birth, and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, log, sqrt

import numpy as np

from kinsim.arrays import Floats
from kinsim.demography.schedules import AgeSchedule
from kinsim.errors import InputError

_CELL = 0.25  # years of age
_OLDEST = 70
# With more of the able women resting than this, the rest would need an absurd hazard.
_MOST_RESTING = 0.98


@dataclass(frozen=True)
class Fecundity:
    """Lifelong differences between women: a multiplier on the hazard of giving birth.

    It is 0 for the share `sterility`, and for the rest lognormal with mean 1 and the coefficient
    of variation `variation`. A woman's "score" is the standard normal number behind it.
    """

    sterility: float = 0.0
    variation: float = 0.0

    @property
    def sigma(self) -> float:
        return sqrt(log(1 + self.variation**2))

    def multiplier(self, scores: Floats) -> Floats:
        return np.exp(self.sigma * scores - self.sigma**2 / 2)

    def classes(self) -> tuple[Floats, Floats]:
        """Scores and their shares of all women, by Gauss-Hermite quadrature."""
        scores, weights = np.polynomial.hermite_e.hermegauss(15 if self.variation else 1)
        return scores, (1 - self.sterility) * weights / weights.sum()


@dataclass(frozen=True)
class BirthHazard:
    at_risk: AgeSchedule
    """For a woman with multiplier 1 whose last birth is longer ago than the least interval."""
    mothers_mean_score: float
    mothers_score_variance: float


@lru_cache(maxsize=1024)
def birth_hazard(
    recent: tuple[AgeSchedule, ...], intervals: tuple[float, ...], fecundity: Fecundity
) -> BirthHazard:
    """The hazard that realises the rates `recent[0]`; `recent[k]` are those of k years before.

    For like women it is b(x) / (1 - B), with B the births per woman from which she is still resting
    (Wolf 1986). A birth k years before is rested from for `intervals[k]`. For unlike women, each
    age is solved so that their births add up to b(x).
    """
    ages = np.arange(0, _OLDEST + _CELL, _CELL)
    wanted = _cell_means(recent[0], ages)
    scores, shares = fecundity.classes()
    multipliers = fecundity.multiplier(scores)
    interval = max(intervals)
    if interval == 0:
        at_risk = recent[0].scaled(1 / float(shares @ multipliers))
        return BirthHazard(at_risk, *moments(scores, shares * multipliers))

    lags = _lag_weights(intervals)
    resting = sum(
        np.convolve(_cell_means(rates, ages), weights)[: len(wanted)]
        for rates, weights in zip(recent, lags, strict=True)
    ) / np.array(shares.sum())
    _require_room((resting < _MOST_RESTING) | (wanted == 0), ages, interval)
    if fecundity.variation:
        hazard, births = _solve_by_age(wanted, resting, lags.sum(axis=0), multipliers, shares)
        _require_room(np.isfinite(hazard), ages, interval)
    else:
        hazard, births = wanted / shares.sum() / np.where(wanted > 0, 1 - resting, 1), shares
    changes = np.append(True, hazard[1:] != hazard[:-1])
    at_risk = AgeSchedule([*ages[:-1][changes], ages[-1]], [*hazard[changes], 0])
    return BirthHazard(at_risk, *moments(scores, births))


@lru_cache(maxsize=1024)
def rates_from_parity(
    hazards: tuple[AgeSchedule, ...], interval: float, fecundity: Fecundity, twins: float = 0.0
) -> AgeSchedule:
    """The birth rates by age of a cohort living through hazards by parity (the last is open).

    Both count children, and the share `twins` of deliveries bring two.
    """
    steps_a_year = 24
    ages = np.arange(_OLDEST * steps_a_year + 1) / steps_a_year
    summed = np.array([np.diff(hazard.cumulative(ages)) for hazard in hazards]) / (1 + twins)
    scores, shares = fecundity.classes()
    multipliers = fecundity.multiplier(scores)[:, None]
    able = np.zeros((len(shares), len(hazards)))
    able[:, 0] = shares
    # Women rejoin at the start of a step, half a step after the average birth in the one before.
    whole, part = divmod(max(interval * steps_a_year - 0.5, 0), 1)
    rejoining = np.zeros((len(ages) + int(whole) + 2, *able.shape))
    one_up = np.eye(len(hazards), k=1)
    one_up[-1, -1] = 1
    to_next_parity = (1 - twins) * one_up + twins * one_up @ one_up
    births = np.zeros(len(ages) - 1)
    fertile = np.flatnonzero(summed.any(axis=0))
    for step in range(fertile[0], fertile[-1] + 1) if len(fertile) else ():
        able += rejoining[step]
        mothers = able * -np.expm1(-multipliers * summed[:, step])
        able -= mothers
        births[step] = mothers.sum() * (1 + twins)
        moved_up = mothers @ to_next_parity
        rejoining[step + int(whole) + 1] += (1 - part) * moved_up
        rejoining[step + int(whole) + 2] += part * moved_up
    return AgeSchedule(range(_OLDEST + 1), [*births.reshape(_OLDEST, -1).sum(axis=1), 0])


def scale_parity_to_tfr(
    hazards: Sequence[AgeSchedule], tfr: float, interval: float, fecundity: Fecundity, twins: float
) -> tuple[AgeSchedule, ...]:
    """The hazards by parity, all multiplied by the one factor that gives this TFR."""
    from scipy.optimize import brentq

    def scaled(factor: float) -> tuple[AgeSchedule, ...]:
        return tuple(hazard.scaled(factor) for hazard in hazards)

    def excess(factor: float) -> float:
        return rates_from_parity(scaled(factor), interval, fecundity, twins).total - tfr

    highest = 50 / max(hazard.values.max() for hazard in hazards)
    if excess(highest) < 0:
        raise InputError(
            f"These rates by parity cannot reach a TFR of {tfr:g}: at most "
            f"{excess(highest) + tfr:.2f}. Lower tfr or min_interval, or allow higher parities."
        )
    return scaled(brentq(excess, 0, highest, rtol=1e-6))


def check_birth_rates(rates: AgeSchedule) -> None:
    if rates.total > rates.cumulative(_OLDEST):
        raise InputError(
            f"Birth rates must be 0 from age {_OLDEST}. Close the last age group, as in '45-49'."
        )


def years_looked_back(interval: float) -> int:
    """How many years' rates `birth_hazard` needs, the current one included."""
    return ceil(interval) + 1


def _cell_means(rates: AgeSchedule, edges: Floats) -> Floats:
    return np.round(np.diff(rates.cumulative(edges)) / _CELL, 13)


@lru_cache(maxsize=64)
def _lag_weights(intervals: tuple[float, ...]) -> Floats:
    """For a random moment, how much time k years and j age cells back is still rested from."""
    cells = np.arange(ceil(max(intervals) / _CELL) + 1)[:, None]
    weights = []
    for years_back, interval in enumerate(intervals):
        lags = (np.arange(2000) + 0.5) / 2000 * interval
        in_year = np.maximum(1 - np.abs(lags - years_back), 0)
        in_cell = np.maximum(1 - np.abs(lags / _CELL - cells), 0)
        weights.append(in_cell @ in_year * interval / len(lags))
    return np.array(weights)


def _solve_by_age(
    wanted: Floats, resting: Floats, lags: Floats, multipliers: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    """The hazard in each age cell (infinite where none will do), and each class's births."""
    # Where rates have just changed, every class's recent births are off by the same ratio.
    steady = np.convolve(wanted, lags)[: len(wanted)] / shares.sum()
    hazard = np.zeros(len(wanted))
    realised = np.zeros((len(lags) + len(wanted), len(shares)))
    for cell in np.flatnonzero(wanted):
        weights = lags * resting[cell] / (steady[cell] or 1)
        able = np.maximum(1 - weights[:0:-1] @ realised[cell + 1 : cell + len(lags)], 0)
        if shares @ able * _MOST_RESTING <= wanted[cell] * weights[0]:
            hazard[cell] = np.inf
            break
        level = 0.0
        for _ in range(200):  # Newton's method rises steadily on this concave curve
            slowed = 1 + level * multipliers * weights[0]
            rates = level * multipliers * able / slowed
            short = wanted[cell] - shares @ rates
            if short < 1e-10 * wanted[cell]:
                break
            level += short / (shares @ (multipliers * able / slowed**2))
        hazard[cell], realised[cell + len(lags)] = level, rates
    return hazard, shares * realised.sum(axis=0)


def moments(scores: Floats, births: Floats) -> tuple[float, float]:
    if not births.sum():
        return 0.0, 1.0
    mean = float(np.average(scores, weights=births))
    return mean, float(np.average((scores - mean) ** 2, weights=births))


def _require_room(possible: np.ndarray, ages: Floats, interval: float) -> None:
    if not possible.all():
        raise InputError(
            f"Birth rates at age {int(ages[possible.argmin()])} are too high for a least interval "
            f"of {interval:g} years: women would have to give birth more often than that allows. "
            "Lower the rates or min_interval, and check that rates are per woman, not per 1,000."
        )
