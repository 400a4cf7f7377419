"""Reading the UN's CSV files. Each is known by its columns, and read in pieces, being huge."""

from __future__ import annotations

import csv
import gzip
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pandas as pd

from kinsim.arrays import Bools, Floats
from kinsim.countries.archive import BIRTH_AGES, DEATH_AGES, POPULATION_AGES, SEXES, YEARS, Place
from kinsim.errors import InputError

GZIP = b"\x1f\x8b"
_PLACE = ["Location", "ISO3_code", "ISO2_code", "LocID"]
_VARIANTS = ["Medium", "Estimates"]
_ROWS_AT_ONCE = 200_000


class Reading(NamedTuple):
    """One country's part of a file."""

    years: list[int]
    values: Floats


@dataclass(frozen=True)
class _Layout:
    table: str
    columns: dict[str, tuple[float, float]]
    """The columns of figures, each with the least and the most that it may hold."""
    keys: tuple[str, ...]
    """What tells a country's rows of one year apart."""
    arrange: Callable[[pd.DataFrame], Floats]
    """From a row a year, with a column for each figure and key, to the table's array."""


def read(path: Path, advance: Callable[[int], None]) -> tuple[str, dict[Place, Reading]]:
    """Which table a file holds, and its countries. `advance` is told of the bytes read."""
    try:
        with path.open("rb") as raw:
            compressed = raw.peek(2)[:2] == GZIP
            file: IO[bytes] = gzip.GzipFile(fileobj=raw) if compressed else raw  # type: ignore[assignment]
            layout = _layout(file.readline(10_000), path.name)
            file.seek(0)
            pieces = []
            for piece in _pieces(file, layout):
                pieces.append(piece)
                advance(raw.tell())
        return layout.table, _by_country(pd.concat(pieces), layout)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path} is cut short or damaged. Download it again.") from None
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name the files in it.") from None
    except (InputError, pd.errors.ParserError) as error:
        raise InputError(f"{path}: {error}") from None


def _layout(header: bytes, name: str) -> _Layout:
    text = header.decode("utf-8-sig", errors="replace").strip()
    if text.startswith("<"):
        raise InputError("this is a web page, and not the UN's table. Download the file again.")
    columns = next(csv.reader(text.splitlines()), [])
    layout = next((one for one in _LAYOUTS if {*one.columns, *one.keys} <= {*columns}), None)
    if layout is None:
        raise InputError(
            "this is none of the UN's tables that kinsim reads. They are comma-separated UTF-8, "
            "gzipped or not, with a first line that names Sex, AgeGrpStart and mx (life tables); "
            "AgeGrpStart and ASFR; AgeGrpStart, PopMale and PopFemale; or SRB (indicators)."
        )
    for column in (*_PLACE, "Variant", "Time", *layout.keys, *layout.columns):
        if columns.count(column) != 1:
            count = "more than one" if column in columns else "no"
            raise InputError(f"it has {count} column {column}. Give the UN's file unchanged.")
    if "1January" in name:  # its columns are those of the mid-year file
        raise InputError("kinsim needs the population of 1 July, and not of 1 January.")
    return layout


def _pieces(file: IO[bytes], layout: _Layout) -> Iterator[pd.DataFrame]:
    """The rows of countries in the medium variant, indexed by line."""
    numbers = ["LocID", "Time", *(key for key in layout.keys if key != "Sex"), *layout.columns]
    words = [column for column in (*_PLACE, "Variant", *layout.keys) if column not in numbers]
    with pd.read_csv(
        file,
        usecols=[*words, *numbers],
        dtype=dict.fromkeys(words, "category"),
        index_col=False,
        keep_default_na=False,  # Namibia's code is NA
        na_values={column: [""] for column in numbers},
        encoding="utf-8-sig",
        encoding_errors="replace",
        low_memory=False,
        chunksize=_ROWS_AT_ONCE,
    ) as pieces:
        for rows in pieces:
            rows.index += 2
            rows = rows[rows["ISO3_code"] != ""]
            # Before the variant, so that a row whose cells have slipped is not just passed over.
            rows["Time"] = _numbers(rows, "Time", (1000, 3000), whole=True)
            rows = rows[rows["Variant"].isin(_VARIANTS) & rows["Time"].isin(YEARS)]
            if "Sex" in rows:
                rows = rows[rows["Sex"].isin([sex.title() for sex in SEXES])]
            for column, most in {"LocID": 1e6, "AgeGrpStart": 130}.items():
                if column in rows:
                    rows[column] = _numbers(rows, column, (0, most), whole=True)
            for column, limits in layout.columns.items():
                rows[column] = _numbers(rows, column, limits)
            yield rows


def _numbers(
    rows: pd.DataFrame, column: str, limits: tuple[float, float], whole: bool = False
) -> pd.Series[float]:
    values = pd.to_numeric(rows[column], errors="coerce")
    bad = ~values.between(*limits) | (whole & (values % 1 != 0))
    if bad.any():
        line, found = bad.idxmax(), rows[column][bad].iloc[0]
        cell = "empty" if pd.isna(found) else repr(str(found)[:40])
        raise InputError(
            f"{column} in line {line:,} is {cell}; it must be a {'whole ' * whole}number from "
            f"{limits[0]:,.0f} to {limits[1]:,.0f}."
        )
    return values.astype(int if whole else float)


def _by_country(rows: pd.DataFrame, layout: _Layout) -> dict[Place, Reading]:
    if rows.empty:
        raise InputError(
            f"it has no rows for a country in the Medium variant in {YEARS[0]}-{YEARS[-1]}."
        )
    found = {}
    for _, own in rows.groupby("ISO3_code", observed=True):
        name, iso3, iso2, number = own[_PLACE].iloc[0]
        if not re.fullmatch("[A-Z]{3}", iso3):
            raise InputError(f"{iso3!r} in line {own.index[0]:,} is not a three-letter ISO code.")
        keys = ["Time", *layout.keys]
        if (repeated := own.duplicated(keys)).any():
            raise InputError(f"line {repeated.idxmax():,} repeats an earlier row of {name}.")
        wide = own.set_index(keys)[list(layout.columns)]
        if layout.keys:
            wide = pd.DataFrame(wide.unstack(list(layout.keys)))
        wide = wide.sort_index().sort_index(axis=1)
        try:
            _require(wide.notna().all(axis=1).to_numpy(), wide, "some rows are missing")
            values = layout.arrange(wide)
        except InputError as error:
            raise InputError(f"for {name}, {error}") from None
        found[Place(name, iso3, iso2, int(number))] = Reading(wide.index.tolist(), values)
    return found


def _require(good: Bools, wide: pd.DataFrame, fault: str) -> None:
    if not good.all():
        raise InputError(f"in {wide.index[~good][0]} {fault}.")


def _ages(wide: pd.DataFrame) -> list[int]:
    return sorted(set(wide.columns.get_level_values("AgeGrpStart")))


def _death_rates(wide: pd.DataFrame) -> Floats:
    if _ages(wide) != list(DEATH_AGES):
        raise InputError("the ages are not 0, 1, 5, ..., 100. Give the abridged life tables.")
    if wide.shape[1] != len(SEXES) * len(DEATH_AGES):
        raise InputError("the rows of the Female or the Male sex are missing.")
    rates = np.stack([wide["mx", sex.title()].to_numpy() for sex in SEXES], axis=1)
    _require(rates[..., -1].min(axis=1) > 0.05, wide, "centenarians' death rate is near 0")
    return rates


def _in_five_year_groups(wide: pd.DataFrame, groups: tuple[int, ...], needed: range) -> Floats:
    """Sums of single years or five-year groups. Groups that are not `needed` may be absent."""
    ages = _ages(wide)
    if not {*needed[:: _step(wide)]} <= {*ages} <= {*range(groups[0], groups[-1] + 5)}:
        raise InputError(
            f"the ages are not single years or five-year groups from {needed[0]} to {needed[-1]}."
        )
    return np.asarray(wide.to_numpy() @ (np.array(ages)[:, None] // 5 * 5 == groups))


def _step(wide: pd.DataFrame) -> int:
    return 1 if any(age % 5 for age in _ages(wide)) else 5


def _birth_rates(wide: pd.DataFrame) -> Floats:
    rates = _in_five_year_groups(wide, BIRTH_AGES, range(15, 50)) * _step(wide) / 5 / 1000
    _require(rates.sum(axis=1) > 0.01, wide, "ASFR is too low to be births per 1,000 women")
    return rates


def _people(wide: pd.DataFrame) -> Floats:
    sexes = (pd.DataFrame(wide[column]) for column in ("PopFemale", "PopMale"))
    people = np.stack([_in_five_year_groups(one, POPULATION_AGES, range(101)) for one in sexes], 1)
    if np.allclose(people.sum(axis=2), 100, atol=0.05):
        raise InputError("these are percentages. Give the population in thousands.")
    _require(people.sum(axis=(1, 2)) > 0, wide, "there are no people")
    return 1000 * people


_LAYOUTS = [
    _Layout("deaths", {"mx": (0, 100)}, ("Sex", "AgeGrpStart"), _death_rates),
    _Layout("births", {"ASFR": (0, 1000)}, ("AgeGrpStart",), _birth_rates),
    _Layout("people", dict.fromkeys(["PopFemale", "PopMale"], (0, 1e6)), ("AgeGrpStart",), _people),
    _Layout("sex_ratio", {"SRB": (50, 200)}, (), lambda wide: wide["SRB"].to_numpy() / 100),
]
