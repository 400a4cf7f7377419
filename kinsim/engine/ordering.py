"""Sorting by date, with ties broken by something other than row numbers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinsim.arrays import Floats, Ints

_MANY = 1000


def by_date(dates: Floats, tie_breaks: Callable[[Ints], tuple[NDArray[Any], ...]]) -> Ints:
    """The order of `dates`. `tie_breaks` is asked only about rows that tie, which are few."""
    cells: NDArray[Any]
    if len(dates) < _MANY:
        order = (cells := dates).argsort()
    else:
        # NumPy sorts 16-bit numbers by radix, several times quicker than floats. So the dates are
        # put in 2^32 cells, and the few that share one are put right afterwards.
        first, last = dates[dates.argmin()], dates[dates.argmax()]
        cells = ((dates - first) * ((2**32 - 1) / (last - first + 1e-9))).astype(np.uint32)
        order = np.lexsort((cells.astype(np.uint16), (cells >> 16).astype(np.uint16)))
    cells = cells.take(order)
    same = cells[1:] == cells[:-1]
    if same.any():
        tied = (np.append(same, False) | np.append(False, same)).nonzero()[0]
        rows = order[tied]
        order[tied] = rows[np.lexsort((*tie_breaks(rows)[::-1], dates[rows]))]
    return order
