"""From birth rates of all women to the hazard of those who can give birth, and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from math import ceil, log, sqrt
from typing import TypeAlias

import numpy as np

from kinsim.arrays import Bools, Floats
from kinsim.demography.schedules import AgeSchedule
from kinsim.demography.solve import Solutions
from kinsim.errors import InputError

_CELL = 0.25  # years of age
_OLDEST = 70
_EDGES = np.arange(0, _OLDEST + _CELL, _CELL)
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
        scores, weights = _quadrature() if self.variation else (np.zeros(1), np.ones(1))
        return scores, (1 - self.sterility) * weights / weights.sum()


@cache
def _quadrature() -> tuple[Floats, Floats]:
    return np.polynomial.hermite_e.hermegauss(15)


@dataclass(frozen=True)
class BirthHazard:
    at_risk: AgeSchedule
    """For a woman with multiplier 1 whose last birth is longer ago than the least interval."""
    mothers_mean_score: float
    mothers_score_variance: float


Recent: TypeAlias = tuple[AgeSchedule, ...]
Case: TypeAlias = tuple[Recent, tuple[float, ...]]


def birth_hazard(recent: Recent, intervals: tuple[float, ...], fecundity: Fecundity) -> BirthHazard:
    """The hazard that realises the rates `recent[0]`; `recent[k]` are those of k years before.

    For like women it is b(x) / (1 - B), with B the births per woman from which she is still resting
    (Wolf 1986). A birth k years before is rested from for `intervals[k]`. For unlike women, each
    age is solved so that their births add up to b(x).
    """
    return _hazards(intervals, fecundity)[recent]


def birth_hazards(wanted: Sequence[Case], fecundity: Fecundity) -> dict[Case, BirthHazard]:
    """`birth_hazard` of each, solved together."""
    alike: dict[tuple[float, ...], list[Recent]] = {}
    for recent, intervals in wanted:
        alike.setdefault(intervals, []).append(recent)
    for intervals, cases in alike.items():
        _hazards(intervals, fecundity).prepare(cases)
    return {case: birth_hazard(*case, fecundity) for case in wanted}


@lru_cache(maxsize=1024)
def _hazards(intervals: tuple[float, ...], fecundity: Fecundity) -> Solutions[Recent, BirthHazard]:
    return Solutions(partial(_solve, intervals=intervals, fecundity=fecundity))


def _solve(
    cases: list[Recent], intervals: tuple[float, ...], fecundity: Fecundity
) -> list[BirthHazard]:
    """The arrays have a row for each case and a column for each age cell."""
    scores, shares = fecundity.classes()
    multipliers = fecundity.multiplier(scores)
    interval = max(intervals)
    if interval == 0:
        factor, of_mothers = 1 / float(shares @ multipliers), moments(scores, shares * multipliers)
        return [BirthHazard(recent[0].scaled(factor), *of_mothers) for recent in cases]

    rows: dict[AgeSchedule, int] = {}
    years = np.array([[rows.setdefault(one, len(rows)) for one in recent] for recent in cases])
    means = np.round(np.diff([one.cumulative(_EDGES) for one in rows]) / _CELL, 13)
    wanted, lags = means[years[:, 0]], _lag_weights(intervals)
    resting = sum(
        _lagged(means[then], weights) for then, weights in zip(years.T, lags, strict=True)
    ) / np.array(shares.sum())
    _require_room((resting < _MOST_RESTING) | (wanted == 0), interval)
    if fecundity.variation:
        hazards, births = _solve_by_age(wanted, resting, lags.sum(axis=0), multipliers, shares)
        _require_room(np.isfinite(hazards), interval)
        mothers = [moments(scores, own) for own in births]
    else:
        hazards = wanted / shares.sum() / np.where(wanted > 0, 1 - resting, 1)
        mothers = [moments(scores, shares)] * len(cases)
    hazards = np.hstack([hazards, np.zeros((len(cases), 1))])
    changes = np.ones(hazards.shape, dtype=bool)
    changes[:, 1:-1] = hazards[:, 1:-1] != hazards[:, :-2]
    return [
        BirthHazard(AgeSchedule(_EDGES[steps], hazard[steps]), *of_mothers)
        for hazard, steps, of_mothers in zip(hazards, changes, mothers, strict=True)
    ]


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


def _lagged(births: Floats, weights: Floats) -> Floats:
    """Each row convolved with the weights."""
    total = np.zeros_like(births)
    for lag in np.flatnonzero(weights):
        total[:, lag:] += weights[lag] * births[:, : births.shape[1] - lag]
    return total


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
    steady = _lagged(wanted, lags) / shares.sum()
    ratios = resting / np.where(steady > 0, steady, 1)
    hazards = np.zeros_like(wanted)
    realised = np.zeros((len(wanted), len(shares), len(lags) + wanted.shape[1]))
    for cell in np.flatnonzero(wanted.any(axis=0)):
        births, ratio = wanted[:, cell, None], ratios[:, cell, None]
        earlier = (realised[..., cell + 1 : cell + len(lags)] * lags[:0:-1]).sum(axis=-1)
        able, slowing = np.maximum(1 - ratio * earlier, 0), ratio * lags[0]
        if (
            full := (births > 0) & (_total(shares * able) * _MOST_RESTING <= births * slowing)
        ).any():
            hazards[full[:, 0], cell] = np.inf
            break
        able, slowing, enough = able * multipliers, slowing * multipliers, 1e-10 * births
        level = np.zeros_like(births)
        for _ in range(200):  # Newton's method rises steadily on this concave curve
            slowed = 1 + level * slowing
            fertile = shares * able / slowed
            short = births - level * _total(fertile)
            if not (rising := short > enough).any():
                break
            level += np.divide(short, _total(fertile / slowed), out=short * 0, where=rising)
        hazards[:, cell], realised[..., cell + len(lags)] = level[:, 0], level * able / slowed
    return hazards, shares * realised.sum(axis=-1)


def _total(by_class: Floats) -> Floats:
    return np.asarray(by_class.sum(axis=1, keepdims=True))


def moments(scores: Floats, births: Floats) -> tuple[float, float]:
    if not births.sum():
        return 0.0, 1.0
    mean = float(np.average(scores, weights=births))
    return mean, float(np.average((scores - mean) ** 2, weights=births))


def _require_room(possible: Bools, interval: float) -> None:
    if not possible.all():
        age = _EDGES[possible.argmin() % possible.shape[1]]
        raise InputError(
            f"Birth rates at age {int(age)} are too high for a least interval "
            f"of {interval:g} years: women would have to give birth more often than that allows. "
            "Lower the rates or min_interval, and check that rates are per woman, not per 1,000."
        )
