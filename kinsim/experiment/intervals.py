"""Pooling replicates into estimates, and two arms into paired differences.

Arrays have a row for each figure and a column for each replicate, so that all go at once.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from kinsim.arrays import Bools, Floats, Ints

_TAIL = 0.025


class Interval(NamedTuple):
    estimate: Floats
    low: Floats
    high: Floats


class Pooled:
    """The ratio estimator: each replicate's value weighted by the `n` units behind it.

    People in one replicate are not independent, so the variance comes from the differences
    between replicates alone, by linearising the ratio.
    """

    def __init__(
        self,
        values: Floats,
        n: Floats,
        *,
        is_share: Bools | bool = False,
        least: Floats | float = -np.inf,
    ) -> None:
        self.is_share, self.least = is_share, least
        self.n: Floats = n.sum(axis=-1)
        self.counted = n > 0
        self.replicates: Ints = self.counted.sum(axis=-1)
        weights = n / _or_nan(self.n)[..., None]
        # Measured from the first value, so that replicates which agree have no rounding error.
        first = np.take_along_axis(values, self.counted.argmax(axis=-1)[..., None], axis=-1)
        apart = np.where(self.counted, values - first, 0)
        shift = (weights * apart).sum(axis=-1)
        self.estimate: Floats = first[..., 0] + shift
        self.errors = np.where(self.counted, weights * (apart - shift[..., None]), 0)
        self.variance = _variance(self.errors, self.replicates)

    def interval(self) -> Interval:
        margin = _margin(self.variance, self.replicates)
        # Never seen is not impossible: the exact binomial bound for no case in n.
        unseen = self.is_share & np.isin(self.estimate, (0, 1)) & (self.replicates > 1)
        margin = np.where(unseen, -np.expm1(np.log(_TAIL) / _or_nan(self.n)), margin)
        low = np.maximum(self.estimate - margin, np.where(self.is_share, 0, self.least))
        high = np.minimum(self.estimate + margin, np.where(self.is_share, 1, np.inf))
        return Interval(self.estimate, low, high)


class Paired:
    """An arm less its baseline, where replicate r of both had the same chance."""

    def __init__(self, arm: Pooled, baseline: Pooled) -> None:
        self.arm, self.baseline = arm, baseline
        self.replicates = np.minimum(arm.replicates, baseline.replicates)
        pairs = (arm.counted | baseline.counted).sum(axis=-1)
        self.variance = _variance(arm.errors - baseline.errors, pairs)

    def interval(self) -> Interval:
        difference = self.arm.estimate - self.baseline.estimate
        margin = _margin(self.variance, self.replicates)
        bound = np.where(self.arm.is_share, 1, np.inf)
        low, high = np.maximum(difference - margin, -bound), np.minimum(difference + margin, bound)
        return Interval(difference, low, high)

    @property
    def gain(self) -> Floats:
        """The variance that the difference would have with independent seeds, over what it has."""
        independent = self.arm.variance + self.baseline.variance
        # Below this, the arms move as one and what is left of the variance is rounding error.
        varies = self.variance > 1e-20 * independent
        return np.asarray(independent / np.where(varies, self.variance, np.nan))


def _or_nan(positive: Any) -> Floats:
    return np.where(positive > 0, positive, np.nan)


def _variance(errors: Floats, replicates: Ints) -> Floats:
    return np.asarray((errors**2).sum(axis=-1) * replicates / _or_nan(replicates - 1))


def _margin(variance: Floats, replicates: Ints) -> Floats:
    counts, places = np.unique(replicates, return_inverse=True)
    return np.asarray(stdtrit(_or_nan(counts - 1), 1 - _TAIL)[places] * np.sqrt(variance))
