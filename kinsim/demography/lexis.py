"""Checking counts by Lexis triangle, and following them from one birthday to the next."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from kinsim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

EVENTS = ("deaths", "emigrants", "immigrants")
LOWER = [f"{event}_lower" for event in EVENTS]
UPPER = [f"{event}_upper" for event in EVENTS]
COUNTS = ("reached", "population", "births", *EVENTS, *LOWER, *UPPER)


def check_single_ages(ages: pd.Series[float], oldest: float = 0, when: str = "") -> None:
    """Refuse a repeat or a gap among the ages from 0, which must run at least to `oldest`."""
    if ages.duplicated().any():
        raise InputError(
            f"Age {ages[ages.duplicated()].iloc[0]:g} comes twice{when}. Give one population at a "
            "time: one sex in one area."
        )
    missing = np.setdiff1d(np.arange(len(ages) + (len(ages) <= oldest)), ages)
    if missing.size:
        raise InputError(f"Age {missing[0]} is missing{when}; give every single age from 0.")


def _checked(counts: pd.DataFrame) -> pd.DataFrame:
    """Every event by triangle, indexed by year and age with none missing."""
    import pandas as pd

    if "age" not in counts and "age" in counts.index.names:
        counts = counts.reset_index()
    if "age" not in counts or counts.empty:
        raise InputError("The counts need a column 'age', with a row for each single age from 0.")
    # An open group such as '80+' has no triangles; the tables close where it begins.
    counts = counts[~counts["age"].astype(str).str.strip().str.endswith("+")]
    known = [name for name in ("year", "age", *COUNTS) if name in counts]
    table: pd.DataFrame = counts[known].apply(pd.to_numeric, errors="coerce").astype(float)
    if "births" in table:
        table["births"] = table["births"].where(table["age"] == 0, 0)
    for name in known:
        bad = ~np.isfinite(table[name]) | (table[name] < 0)
        if name in ("year", "age"):
            bad |= table[name] % 1 > 0
        if bad.any():
            row = int(bad.to_numpy().argmax())
            shown = "missing" if pd.isna(cell := counts[name].iloc[row]) else f"'{cell}'"
            raise InputError(
                f"{counts.index.name or 'Row'} {counts.index[row]}: {name} is "
                f"{shown}; it must be a "
                f"{'whole ' * (name in ('year', 'age'))}number, zero or more."
            )
    for event, lower, upper in zip(EVENTS, LOWER, UPPER, strict=True):
        if lower not in table and upper not in table and event in table:
            table[lower] = table[upper] = table[event] / 2
        elif lower not in table or upper not in table:
            raise InputError(
                f"The counts need the columns '{lower}' and '{upper}', or '{event}'. The impact "
                "can also be had from life tables, with the columns 'lx' and 'lx_with_migration'."
            )

    dated = "year" in table
    table = table.assign(year=table.get("year", 0)).astype({"year": int, "age": int})
    for year, ages in table.groupby("year")["age"]:
        check_single_ages(ages, table["age"].max(), f" in {year}" if dated else "")
    return table.set_index(["year", "age"]).sort_index()


def by_cohort(counts: pd.DataFrame) -> pd.DataFrame:
    """For each age, the number who `reached` it and what befell them in each triangle."""
    table = _checked(counts)
    if "reached" in table:
        return table[["reached", *LOWER, *UPPER]].groupby("age").sum()
    years = table.index.unique("year")
    if not {"population", "births"} <= set(table) or len(years) < 2 or (np.diff(years) > 1).any():
        raise InputError(
            "The counts need either 'reached', the people who reach each age, or 'population' on "
            "1 January, 'births' and 'year', for two or more years running."
        )
    # Those who reach an age in one year pass through its upper triangle in the next.
    this, following = (
        table.drop(year, level="year").groupby("age").sum() for year in years[[-1, 0]]
    )
    deaths, emigrants, immigrants = (this[name] for name in UPPER)
    reached = (this["population"] - deaths - emigrants + immigrants).shift(1)
    return this[LOWER].join(following[UPPER]).assign(reached=reached.fillna(this["births"]))
