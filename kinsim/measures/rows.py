"""The tidy form that measures share: `measure`, `group`, `value` and `n`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from kinsim.arrays import Bools


class Row(NamedTuple):
    """`total` over `n` units. A figure for the whole run has one unit."""

    measure: str
    group: str
    total: float
    n: int = 1


def count(chosen: Bools) -> int:
    return int(np.count_nonzero(chosen))


def share(measure: str, group: str, chosen: Bools, among: Bools) -> Row:
    return Row(measure, group, count(chosen & among), count(among))


def to_frame(rows: Iterable[Row]) -> pd.DataFrame:
    """Rows of the same measure and group are pooled. A value with no units is NaN."""
    pooled: dict[tuple[str, str], tuple[float, int]] = {}
    for measure, group, total, n in rows:
        before = pooled.get((measure, group), (0, 0))
        pooled[measure, group] = before[0] + total, before[1] + n
    return pd.DataFrame(
        {
            "measure": [measure for measure, _ in pooled],
            "group": [group for _, group in pooled],
            "value": np.array([total / n if n else np.nan for total, n in pooled.values()]),
            "n": np.array([n for _, n in pooled.values()], dtype=np.int64),
        }
    )
