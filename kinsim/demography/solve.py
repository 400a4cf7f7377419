"""Root finding for many equations at once, without the start-up cost of scipy.optimize."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from kinsim.arrays import Floats


def bisect(
    rising: Callable[[Floats], ArrayLike], low: ArrayLike, high: ArrayLike, steps: int = 40
) -> Floats:
    """Where each element of a rising function crosses zero, or the nearer bound if it doesn't."""
    left, step = np.asarray(low, dtype=float), np.subtract(high, low, dtype=float)
    for _ in range(steps):
        step = step / 2
        left = left + step * np.less(rising(left + step), 0)
    return np.asarray(left + step / 2)
