"""What every measure comes to: a total, over the units that it is a share or a mean of."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kinsim.arrays import Bools


class Tally(NamedTuple):
    """`total` over `n` units: numbers, or arrays with a number for each date or period.

    A figure for the whole population has one unit. Tallies of one measure and group add up.
    """

    measure: str
    group: str
    total: Any
    n: Any = 1


def count(chosen: Bools) -> int:
    return int(np.count_nonzero(chosen))


def share(measure: str, group: str, chosen: Bools, among: Bools) -> Tally:
    return Tally(measure, group, count(chosen & among), count(among))


def added_up(tallies: Iterable[Tally]) -> list[Tally]:
    """One for each measure and group, in the order in which they first came."""
    sums: dict[tuple[str, str], Tally] = {}
    for measure, group, total, n in tallies:
        before = sums.get((measure, group), Tally(measure, group, 0, 0))
        sums[measure, group] = Tally(measure, group, before.total + total, before.n + n)
    return list(sums.values())


def to_frame(tallies: Iterable[Tally]) -> pd.DataFrame:
    """The columns `measure`, `group`, `value` and `n`. A value with no units is NaN."""
    rows = added_up(tallies)
    totals = np.array([np.sum(row.total) for row in rows], dtype=float)
    n = np.array([np.sum(row.n) for row in rows], dtype=np.int64)
    labels = {"measure": [row.measure for row in rows], "group": [row.group for row in rows]}
    return pd.DataFrame(labels | {"value": totals / np.where(n > 0, n, np.nan), "n": n})
