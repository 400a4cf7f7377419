"""Sorting by date, with ties broken by something other than row numbers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinsim.arrays import Floats, Ints


def by_date(dates: Floats, tie_breaks: Callable[[Ints], tuple[NDArray[Any], ...]]) -> Ints:
    """The order of `dates`. `tie_breaks` is asked only about rows that tie, which are few."""
    order = dates.argsort()
    ordered = dates.take(order)
    same = ordered[1:] == ordered[:-1]
    if same.any():
        tied = (np.append(same, False) | np.append(False, same)).nonzero()[0]
        rows = order[tied]
        order[tied] = rows[np.lexsort((*tie_breaks(rows)[::-1], ordered[tied]))]
    return order
