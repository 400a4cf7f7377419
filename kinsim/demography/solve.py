"""Root finding without the start-up cost of scipy.optimize."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from kinsim.arrays import Floats

_CLOSE_ENOUGH = 1e-8


def bisect(
    rising: Callable[[Floats], ArrayLike], low: ArrayLike, high: ArrayLike, steps: int = 40
) -> Floats:
    """Where each element of a rising function crosses zero, or the nearer bound if it doesn't."""
    left, step = np.asarray(low, dtype=float), np.subtract(high, low, dtype=float)
    for _ in range(steps):
        step = step / 2
        left = left + step * np.less(rising(left + step), 0)
    return np.asarray(left + step / 2)


def crossing(rising: Callable[[float], float], low: float, high: float) -> float:
    """`bisect` by false position, for one smooth function that is costly to call."""
    at_low, at_high = rising(low), rising(high)
    if not at_low < 0 < at_high:
        return low if at_low >= 0 else high
    moved_low = None
    while True:
        middle = (low * at_high - high * at_low) / (at_high - at_low)
        value = rising(middle)
        if abs(value) < _CLOSE_ENOUGH or not low < middle < high:
            return middle
        # The Illinois rule: halve the value at an end that has stayed put twice.
        shrink = 0.5 if moved_low == (value < 0) else 1.0
        if moved_low := value < 0:
            low, at_low, at_high = middle, value, at_high * shrink
        else:
            high, at_high, at_low = middle, value, at_low * shrink
