"""Pooling replicates into an estimate, and two arms into a paired difference."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from kinsim.arrays import Floats

_TAIL = 0.025


class Interval(NamedTuple):
    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan


class Pooled:
    """The ratio estimator: each replicate's value weighted by the `n` units behind it.

    People in one replicate are not independent, so the variance comes from the differences
    between replicates alone, by linearising the ratio.
    """

    def __init__(
        self, values: Floats, n: Floats, *, is_share: bool = False, least: float = -math.inf
    ) -> None:
        self.is_share, self.least = is_share, least
        self.n = math.fsum(n)
        self.counted = n > 0
        self.replicates = int(self.counted.sum())
        self.estimate = math.nan
        self.errors = np.zeros(len(n))
        if self.replicates:
            values, weights = values[self.counted], n[self.counted] / self.n
            # Measured from the first value, so that replicates which agree have no rounding error.
            self.estimate = float(values[0]) + math.fsum(weights * (values - values[0]))
            self.errors[self.counted] = weights * (values - self.estimate)

    @property
    def variance(self) -> float:
        return _variance(self.errors, self.replicates)

    def interval(self) -> Interval:
        if self.replicates < 2:
            return Interval(self.estimate)
        margin = _margin(self.variance, self.replicates)
        if not self.is_share:
            return Interval(
                self.estimate, max(self.estimate - margin, self.least), self.estimate + margin
            )
        if self.estimate in (0, 1):
            # Never seen is not impossible: the exact binomial bound for no case in n.
            margin = -math.expm1(math.log(_TAIL) / self.n)
        low, high = max(self.estimate - margin, 0.0), min(self.estimate + margin, 1.0)
        return Interval(self.estimate, low, high)


class Paired:
    """An arm less its baseline, where replicate r of both had the same chance."""

    def __init__(self, arm: Pooled, baseline: Pooled) -> None:
        self.arm, self.baseline = arm, baseline
        self.replicates = min(arm.replicates, baseline.replicates)
        pairs = int((arm.counted | baseline.counted).sum())
        self.variance = _variance(arm.errors - baseline.errors, pairs)

    def interval(self) -> Interval:
        difference = self.arm.estimate - self.baseline.estimate
        if self.replicates < 2:
            return Interval(difference)
        margin = _margin(self.variance, self.replicates)
        bound = 1.0 if self.arm.is_share else math.inf
        low, high = max(difference - margin, -bound), min(difference + margin, bound)
        return Interval(difference, low, high)

    @property
    def gain(self) -> float:
        """The variance that the difference would have with independent seeds, over what it has."""
        independent = self.arm.variance + self.baseline.variance
        # Below this, the arms move as one and what is left of the variance is rounding error.
        varies = self.variance > 1e-20 * independent
        return independent / self.variance if varies else math.nan


def _variance(errors: Floats, replicates: int) -> float:
    return math.fsum(errors**2) * replicates / (replicates - 1) if replicates > 1 else math.nan


def _margin(variance: float, replicates: int) -> float:
    return float(stdtrit(replicates - 1, 1 - _TAIL)) * math.sqrt(variance)
