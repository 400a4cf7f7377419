"""The hazard that realises birth rates by age when it also depends on a woman's parity."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil

import numpy as np

from kinsim.arrays import Floats
from kinsim.demography.fertility import BirthHazard, Fecundity, moments
from kinsim.demography.schedules import AgeSchedule

OLDEST = 70
_STEPS = 4  # a year, and cells of age a year
_EDGES = np.arange(OLDEST * _STEPS + 1) / _STEPS
# A woman at a higher hazard than this would be sure to give birth within a step.
_HIGHEST_HAZARD = 2.0 * _STEPS
_MOST_ROUNDS = 30


class ParityProjection:
    """Women by age, fecundity and parity, carried forward a year at a time.

    The hazard is a level for each age and year, times a factor for the parity. The level that
    gives a birth rate depends on how many women of that age are at each parity, and so on all the
    rates that they have lived through. They begin childless, and resting as `rates` imply.
    """

    def __init__(
        self, rates: AgeSchedule, parities: int, longest_interval: float, fecundity: Fecundity
    ) -> None:
        self._scores, shares = fecundity.classes()
        self._multipliers, self._sterile = fecundity.multiplier(self._scores), fecundity.sterility
        shape = len(_EDGES) - 1, len(shares), parities
        self._able = np.zeros(shape)
        # By the steps until their rest is over.
        self._resting = np.zeros((ceil(longest_interval * _STEPS) + 2, *shape))
        self._begin_childless(np.diff(rates.cumulative(_EDGES)), shares, longest_interval)
        self._levels = np.zeros(shape[0])
        self.missed = np.zeros(OLDEST)
        """By age: the births per woman that no hazard could give in the last year."""

    def advance(
        self, deliveries: AgeSchedule, factors: Sequence[float], interval: float, twins: float
    ) -> BirthHazard:
        """Live through a year, and give its hazard for a woman whose factors are 1."""
        wanted = np.diff(deliveries.cumulative(_EDGES))
        fertile = np.flatnonzero(wanted)
        ages = slice(fertile[0], fertile[-1] + 1) if len(fertile) else slice(0)
        parities = self._able.shape[-1]
        weights = self._multipliers[:, None] * np.take(factors, range(parities), mode="clip")
        one_up = np.eye(parities, k=1)
        one_up[-1, -1] = 1
        to_next_parity = (1 - twins) * one_up + twins * one_up @ one_up
        summed, missed = np.zeros((2, len(wanted)))
        by_class = np.zeros(len(self._scores))
        for _ in range(_STEPS):
            births = self._step(wanted[ages], ages, weights, to_next_parity, interval)
            by_class += births.sum(axis=0)
            summed[ages] += self._levels[ages]
            missed[ages] += wanted[ages] - births.sum(axis=1)
        self.missed = missed.reshape(OLDEST, -1).sum(axis=1) / _STEPS
        return BirthHazard(
            AgeSchedule(_EDGES, np.append(summed, 0)), *moments(self._scores, by_class)
        )

    def match(self, counts: Floats, trust: float = 2.0) -> None:
        """Take up the women who were counted by year of age and parity.

        What was projected counts as `trust` women, and so stands for ages that have none.
        """
        shares = self._able.sum(axis=1) + self._resting.sum(axis=(0, 2))
        shares[:, 0] += self._sterile
        by_age = shares.reshape(OLDEST, _STEPS, -1).mean(axis=1)
        counted = (counts + trust * by_age) / (counts.sum(axis=1, keepdims=True) + trust)
        ratios = np.divide(counted, by_age, out=np.ones_like(by_age), where=by_age > 1e-6)
        ratios = ratios.repeat(_STEPS, axis=0)
        ratios /= (ratios * shares).sum(axis=1, keepdims=True)
        self._able *= ratios[:, None]
        self._resting *= ratios[:, None]

    def _begin_childless(self, wanted: Floats, shares: Floats, interval: float) -> None:
        steps = min(round(interval * _STEPS), len(self._resting) - 1)
        for ago in range(1, steps + 1):
            of_class = shares * self._multipliers / shares.sum()
            recent = np.minimum(wanted[:-ago, None] * of_class, shares / steps)
            self._resting[steps - ago, ago:, :, 0] = recent
        self._able[..., 0] = shares - self._resting[..., 0].sum(axis=0)

    def _step(
        self, wanted: Floats, ages: slice, weights: Floats, to_next_parity: Floats, interval: float
    ) -> Floats:
        """Give the births by age and fecundity. Those who rejoin do so evenly through the step."""
        whole, part = divmod(interval * _STEPS, 1)
        lag = int(whole)
        waiting = self._able[ages] + self._resting[0, ages] / 2
        levels, mothers = self._levels[ages], np.zeros_like(waiting)
        highest = _HIGHEST_HAZARD / _STEPS / weights.min(initial=np.inf, where=weights > 0)
        for _ in range(_MOST_ROUNDS):
            able = waiting if lag else waiting + (1 - part) / 2 * mothers @ to_next_parity
            hazards = levels[:, None, None] * weights
            # The trapezoid rule, which never gives more mothers than there are women.
            slowed = 1 / np.maximum(1 + hazards / 2, hazards)
            mothers = able * hazards * slowed
            short = wanted - mothers.sum(axis=(1, 2))
            if ((np.abs(short) <= 1e-4 * wanted) | ((levels >= highest) & (short > 0))).all():
                break
            slope = (able * weights * slowed**2).sum(axis=(1, 2))
            levels[:] = np.clip(levels + short / np.maximum(slope, 1e-12), levels / 4, highest)
            levels[wanted == 0] = 0
        self._able[ages] -= mothers
        self._resting[lag, ages] += (1 - part) * mothers @ to_next_parity
        self._resting[lag + 1, ages] += part * mothers @ to_next_parity
        self._able[1:] = (self._able + self._resting[0])[:-1]
        self._resting[:-1, 1:] = self._resting[1:, :-1]
        self._resting[-1] = 0
        return np.asarray(mothers.sum(axis=2))
