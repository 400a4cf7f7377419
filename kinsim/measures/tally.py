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
        if before := sums.get((measure, group)):
            total, n = before.total + total, before.n + n
        sums[measure, group] = Tally(measure, group, total, n)
    return list(sums.values())


def to_rows(tallies: Iterable[Tally]) -> list[tuple[str, str, float, int]]:
    """Each measure and group, with its value and `n`. A value with no units is NaN."""
    rows = []
    for measure, group, total, n in added_up(tallies):
        total, n = (one.sum() if isinstance(one, np.ndarray) else one for one in (total, n))
        rows.append((measure, group, float(total) / int(n) if n > 0 else np.nan, int(n)))
    return rows


def to_frame(tallies: Iterable[Tally]) -> pd.DataFrame:
    frame = pd.DataFrame(to_rows(tallies), columns=["measure", "group", "value", "n"])
    return frame.astype({"value": float, "n": np.int64})
