"""Life tables with and without migration, and the difference it makes (Haralampiev)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from kinsim.arrays import Floats
from kinsim.demography.lexis import LOWER, UPPER, by_cohort, check_single_ages
from kinsim.demography.life_table import RADIX
from kinsim.demography.table_input import (
    SPARSE_FROM,
    numbers,
    probabilities_from_survivors,
    refuse,
)
from kinsim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def _years_ahead(lx: Floats) -> tuple[Floats, Floats]:
    """Lx and Tx, where nobody completes the last year of age."""
    years = (lx + np.append(lx[1:], 0.0)) / 2
    return years, np.cumsum(years[::-1])[::-1]


def migration_life_table(counts: pd.DataFrame) -> pd.DataFrame:
    """Mortality free of migration, and the life table with migration, indexed by age.

    `counts` has a row for each single `age` from 0, with `deaths_lower`, `deaths_upper`,
    `emigrants_lower`, `emigrants_upper`, `immigrants_lower` and `immigrants_upper`. A pair may be
    given as one column, such as `emigrants`, and is then split evenly. It also has either

    - `reached`, the people who reach that birthday; both triangles are then those people's; or
    - `year`, `population` on 1 January and `births` (at age 0), for two or more years running;
      the triangles are then those of the calendar year.

    Several years are pooled. The tables close at the age after the last.
    """
    import pandas as pd

    cohorts = by_cohort(counts)
    ages, reached = np.arange(len(cohorts), dtype=float), cohorts["reached"].to_numpy()
    dead_lower, out_lower, in_lower = cohorts[LOWER].to_numpy().T
    dead_upper, out_upper, in_upper = cohorts[UPPER].to_numpy().T
    deaths, net_lower, net_upper = (
        dead_lower + dead_upper,
        out_lower - in_lower,
        out_upper - in_upper,
    )
    # On average a move comes a third of the way through the year of age in the lower triangle,
    # and two thirds in the upper.
    at_risk = reached - 2 / 3 * net_lower - 1 / 3 * net_upper
    remaining = reached - deaths - net_lower - net_upper

    usable = (reached > 0) & (at_risk > 0) & (deaths <= at_risk)
    last = len(ages) if usable.all() else int(usable.argmin())
    bad = (~usable & (ages < SPARSE_FROM)) | ((remaining < -1e-9) & (ages < last))
    rule = "it must be above zero and cover the deaths and net departures at that age"
    refuse(bad, ages, "The number reaching their birthday", reached, rule)

    qx = np.append(deaths[:last] / at_risk[:last], 1.0)
    ratio = np.append(np.maximum(remaining[:last], 0) / reached[:last], 0.0)
    lx, moved = (RADIX * np.cumprod(np.append(1.0, p[:-1])) for p in (1 - qx, ratio))
    years, total = _years_ahead(moved)
    columns = {
        "qx": qx,
        "lx": lx,
        "Tx": _years_ahead(lx)[1],
        "lx_with_migration": moved,
        "change": moved * (ratio - 1),
        "loss_ratio": 1 - ratio,
        "survival_ratio": ratio,
        "Lx_with_migration": years,
        "Tx_with_migration": total,
    }
    return pd.DataFrame(columns).rename_axis("age")


def _in_order(column: ArrayLike) -> ArrayLike:
    """A Series indexed by age is taken at its word; any other index may be mere row numbers."""
    import pandas as pd

    if not isinstance(column, pd.Series) or str(column.index.name).lower() not in ("age", "x"):
        return column
    labels = pd.Series(column.index.astype(str)).str.removesuffix("+")
    ages = pd.to_numeric(labels, errors="coerce")
    check_single_ages(ages)
    return column.to_numpy()[np.argsort(ages.to_numpy())]


def migration_impact(lx: ArrayLike, lx_with_migration: ArrayLike) -> pd.DataFrame:
    """What the population would be with no migration at ages 0 to k, indexed by k.

    Both columns are by single age from 0, and close at their last. `total` is the person-years,
    on the radix of `lx`; `percent_of_actual` compares it with migration at all ages. The last row
    is the impact of all migration.
    """
    import pandas as pd

    closed = numbers("lx", _in_order(lx))
    ages = np.arange(len(closed), dtype=float)
    moved = numbers("lx_with_migration", _in_order(lx_with_migration), ages)
    probabilities_from_survivors(ages, closed)  # for its checks
    bad = ~np.isfinite(moved) | (moved < 0)
    refuse(bad, ages, "lx_with_migration", moved, "it must be a number, zero or more")
    if ((moved == 0) & (closed > 0) & (ages < SPARSE_FROM)).any():
        raise InputError(
            f"lx_with_migration is 0 at age {moved.argmin()}, so nothing is known of migration "
            "after it. End both columns before that age."
        )

    total, ahead = _years_ahead(closed)[1], _years_ahead(moved)[1]
    ahead_each = np.divide(ahead, moved, out=np.full_like(ahead, 0.5), where=moved > 0)
    # Up to age k + 1 the table without migration; from there, the prospects with it.
    totals = total[0] + np.append((closed * ahead_each - total)[1:], 0.0)
    actual = closed[0] * ahead_each[0]
    return pd.DataFrame({"total": totals, "percent_of_actual": 100 * totals / actual}).rename_axis(
        "k"
    )
