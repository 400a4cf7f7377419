"""Named columns from any table: districts and their infant mortality, counts by age, people."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from kinsim.errors import KinsimWarning
from kinsim.formats.ages import not_an_age, parse_age
from kinsim.formats.decoding import fault
from kinsim.formats.grid import Grid, GridRow, open_grid
from kinsim.formats.header import HEADER_WITHIN, likeliest_header
from kinsim.formats.headings import listed, role_of
from kinsim.formats.numbers import Numbers, is_missing
from kinsim.formats.vocabulary import squeezed

Spec: TypeAlias = Mapping[str, str | Sequence[str]]
"""Each column's kind ('number', 'text' or 'age'), alone or followed by its other headings."""


def read_columns(
    path: str | PathLike[str],
    required: Spec,
    optional: Spec | None = None,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """The columns asked for, indexed by line number: `{"imr": ("number", "infant mortality")}`.

    An age is its group's lower bound. A required column may have no empty cell. An optional one
    has NaN or None there, and is left out if the file lacks it. `attrs["headings"]` holds each
    column's heading in the file.
    """
    table = find_columns(Path(path), required, optional, sheet, encoding, decimal)
    columns: dict[str, object] = {}
    for name, cells in table.cells.items():
        kind = _parts({**(optional or {}), **required}[name])[0]
        if name in required:
            table.require(name)
        if kind == "text":
            texts = [None if is_missing(cell) else str(cell) for cell in cells]
            columns[name] = np.array(texts, dtype=object)
        elif kind == "number":
            columns[name] = table.numbers.read(cells, table.lines, name)
        else:
            columns[name] = [_age(table.path, *at) for at in zip(table.lines, cells, strict=True)]
    frame = pd.DataFrame(columns, index=pd.Index(table.lines, name="line"))
    frame.attrs["headings"] = table.headings
    return frame


@dataclass
class Columns:
    """The cells of the columns found, still as text."""

    path: Path
    lines: list[int]
    cells: dict[str, list[str]]
    headings: dict[str, str]
    numbers: Numbers
    unused: list[str]
    """The headings of the other columns."""

    def require(self, name: str) -> None:
        for line, cell in zip(self.lines, self.cells[name], strict=True):
            if is_missing(cell):
                raise fault(self.path, line, f"{name} is missing. Fill it in or remove the row.")


def find_columns(
    path: Path,
    required: Spec,
    optional: Spec | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    may_be_empty: bool = False,
) -> Columns:
    grid = open_grid(path, encoding=encoding, sheet=sheet)
    rows = grid.collect(islice(grid.rows, HEADER_WITHIN))
    spec = {name: _parts(entry) for name, entry in {**required, **(optional or {})}.items()}
    start = max(
        range(len(rows)),
        key=lambda row: (
            len(required.keys() & (found := _matches(rows[row], spec)).keys()),
            len(found),
        ),
    )
    header, matches = rows[start], _matches(rows[start], spec)
    if lacking := [name for name in required if name not in matches]:
        raise _no_column(path, rows, start if matches else likeliest_header(rows), lacking[0])
    for name, found in matches.items():
        if len(found) > 1:
            both = listed(f"'{header.cells[column]}' (column {column + 1})" for column in found)
            raise fault(path, header.line, f"{both} could each be {name}. Keep or rename one.")
    positions = {name: found[0] for name, found in matches.items()}
    data = [
        row
        for row in grid.collect(chain(rows, grid.rows))[start + 1 :]
        if row.cells != header.cells
    ]
    numeric = [column for name, column in positions.items() if spec[name][0] != "text"]
    data = data[: _end_of_table(data, grid, len(header.cells), numeric)]
    data = [row for row in data if not row.cells[0].startswith("# ")]
    if len(data) > 1 and squeezed(data[-1].filled[0]) in ("total", "grandtotal"):
        totals = sum(squeezed(row.filled[0]) == "total" for row in data)
        data = data if totals > 1 else data[:-1]  # several are a category, as beside 'Rural'
    for name, column in positions.items():
        if spec[name][0] == "age":
            data = [row for row in data if squeezed(row.at(column)) not in ("total", "allages")]
    for row in data:
        grid.check_width(row, len(header.cells))
    cells = {name: [row.at(column) for row in data] for name, column in positions.items()}
    if grid.text and grid.text.guessed:
        _warn_of_guess(path, grid.text.guessed, cells)
    headings = {name: header.cells[column] for name, column in positions.items()}
    numbers = Numbers(path, grid.delimiter, [row.cells for row in data], decimal)
    if not data and numeric and not may_be_empty:
        raise fault(path, header.line, "there are no rows below the header.")
    unused = [cell for cell in header.filled if cell not in headings.values()]
    return Columns(path, [row.line for row in data], cells, headings, numbers, unused)


def _no_column(path: Path, rows: list[GridRow], header: int | None, name: str) -> Exception:
    if header is None:
        message = f"there is no header above the figures. Add one, with a column '{name}'."
        return fault(path, rows[0].line, message)
    message = f"no column is headed '{name}'. The headings are: {listed(rows[header].filled, 40)}."
    return fault(path, rows[header].line, f"{message} Add the column, or rename it.")


def _parts(entry: str | Sequence[str]) -> tuple[str, ...]:
    parts = (entry,) if isinstance(entry, str) else tuple(entry)
    if parts[0] not in ("number", "text", "age"):
        raise ValueError(f"'{parts[0]}' is not a kind of column.")
    return parts


def _matches(row: GridRow, spec: Mapping[str, tuple[str, ...]]) -> dict[str, list[int]]:
    """The columns that could be each name: by exact heading, then by ever looser likeness."""
    found: dict[str, list[int]] = {}
    likenesses = (str, squeezed, lambda cell: squeezed(re.sub(r"[(\[].*", "", cell)))
    for like in likenesses:
        for name, (_, *aliases) in spec.items():
            taken = {column for columns in found.values() for column in columns}
            for alias in (name, *aliases) if name not in found else ():
                columns = [i for i, cell in enumerate(row.cells) if like(cell) == like(alias)]
                if columns := [column for column in columns if column not in taken]:
                    found[name] = columns
                    break
    ages = [column for column, cell in enumerate(row.cells) if role_of(cell) == "age"]
    found |= {name: ages[:1] for name in spec if spec[name][0] == "age" and name not in found}
    return {name: found[name] for name in spec if found.get(name)}


def _end_of_table(rows: list[GridRow], grid: Grid, width: int, numeric: list[int]) -> int:
    """Where the footnotes start. A few words alone may be a name whose numbers are missing."""
    end = len(rows)
    for index in reversed(range(len(rows))):
        row = rows[index]
        marked = re.match(r"(?i)(sources?|notes?|data source)\b\s*[:.]|[*#†©]", row.filled[0])
        has_data = len(row.filled) > 1 and any(row.at(c)[:1].isdigit() for c in numeric)
        is_full = len(row.filled) > 1 and len(row.cells) >= width and grid.delimiter != " "
        if has_data and not marked:
            break
        after_gap = index > 0 and row.line > rows[index - 1].line + 1
        is_prose = (
            len((" ".join(row.cells) if grid.delimiter == " " else row.filled[0]).split()) > 3
        )
        if (marked and not (is_full and has_data)) or (not is_full and (after_gap or is_prose)):
            end = index
        elif is_full:
            break
    return end


def _age(path: Path, line: int, cell: str) -> float:
    if label := parse_age(cell):
        return label.first
    if is_missing(cell):
        return np.nan
    raise not_an_age(path, line, cell)


def _warn_of_guess(path: Path, encoding: str, cells: Mapping[str, list[str]]) -> None:
    accented = (cell for column in cells.values() for cell in column if not cell.isascii())
    if example := next((cell for cell in accented if re.search(r"[^\W\x00-\x7f]", cell)), None):
        warnings.warn(
            f"{path} is not UTF-8 and was read as {encoding}, which gives '{example}'. "
            "If that is wrong, give the file's `encoding`.",
            KinsimWarning,
            stacklevel=4,
        )
