"""Solving many equations at once, without the start-up cost of scipy.optimize."""

from collections.abc import Callable, Hashable, Sequence
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from kinsim.arrays import Floats

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")

_MOST_STEPS = 200
_MOST_KEPT = 5_000


class Solutions(Generic[K, V]):
    """A cache for a function that solves a list of cases, each as if it were alone."""

    def __init__(self, solve: Callable[[list[K]], Sequence[V]]) -> None:
        self._solve = solve
        self._kept: dict[K, V] = {}

    def __getitem__(self, case: K) -> V:
        return self._kept.get(case) or self._with([case])[case]

    def prepare(self, cases: Sequence[K]) -> None:
        """Solve together those that are new."""
        self._with(cases)

    def _with(self, cases: Sequence[K]) -> dict[K, V]:
        kept = self._kept
        if new := [case for case in dict.fromkeys(cases) if case not in kept]:
            if len(kept) > _MOST_KEPT:
                self._kept = kept = {case: kept[case] for case in cases if case in kept}
            kept.update(zip(new, self._solve(new), strict=True))
        return kept


def bisect(
    rising: Callable[[Floats], ArrayLike], low: ArrayLike, high: ArrayLike, steps: int = 40
) -> Floats:
    """Where each element of a rising function crosses zero, or the nearer bound if it doesn't."""
    left, step = np.asarray(low, dtype=float), np.subtract(high, low, dtype=float)
    for _ in range(steps):
        step = step / 2
        left = left + step * np.less(rising(left + step), 0)
    return np.asarray(left + step / 2)


def crossing(
    rising: Callable[[Floats], ArrayLike],
    low: ArrayLike,
    high: ArrayLike,
    *,
    within: float = 1e-8,
    ends: tuple[ArrayLike, ArrayLike] | None = None,
) -> Floats:
    """`bisect` in a few calls, for a smooth function (Anderson and Björck 1973).

    Each element stops once its value is `within` that much of zero, so none depends on the others.
    `ends` are the values at `low` and `high`, if they are known.
    """
    old, new = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
    at_old, at_new = map(np.asarray, ends or (rising(old), rising(new)))
    seeking = (at_old < 0) & (at_new > 0)
    new = np.where(at_old >= 0, old, new)
    for _ in range(_MOST_STEPS):
        if not seeking.any():
            break
        step = at_new * (old - new) / np.where(seeking, at_new - at_old, np.inf)
        middle = np.where(seeking, new + step, new)
        value = np.asarray(rising(middle))
        crossed = (value < 0) != (at_new < 0)
        seeking &= (np.abs(value) >= within) & (middle != new) & (middle != old)
        # An end that stays put counts for less, or the other would creep up on the root.
        shrink = 1 - value / np.where(seeking, at_new, np.inf)
        at_old = np.where(crossed, at_new, at_old * np.where(shrink > 0.1, shrink, 0.5))
        old, new, at_new = np.where(crossed, new, old), middle, value
    return new
