"""The CSV files of a results folder, in which a user's text stays text."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from kinsim.arrays import Floats
from kinsim.text import csv_cell, unguard

_TEXT_COLUMNS = ("arm", "baseline", "measure", "group", "kind", "sex", "region")
_WHOLE_COLUMNS = ("replicate", "year", "age", "n", "parts")


def to_csv(columns: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    file = io.BytesIO()
    file.write(_line(columns))
    file.writelines(map(_line, rows))
    return file.getvalue()


def figure_lines(labels: Iterable[str], figures: Sequence[Floats], n: Floats) -> bytes:
    """Lines of `to_csv`, a column at a time: several times quicker for the long series."""
    columns = [_numbers(column, "%.12g") for column in figures]
    lines = map(",".join, zip(labels, *columns, _numbers(n, "%.15g\n"), strict=True))
    return "".join(lines).encode(errors="backslashreplace")


def joined(cells: Iterable[object]) -> str:
    return ",".join(map(_cell, cells))


def from_csv(content: bytes) -> pd.DataFrame:
    """Read what `to_csv` wrote. An arm called "NA" or "1" is still text."""
    header, *rows = csv.reader(io.StringIO(content.decode(), newline=""))
    columns = {}
    for position, name in enumerate(header):
        cells = [row[position] for row in rows]
        if name in _TEXT_COLUMNS:
            columns[name] = pd.Series(list(map(unguard, cells)), dtype=str)
            continue
        numbers = np.array([float(cell or "nan") for cell in cells])
        whole = name in _WHOLE_COLUMNS and all(cell.isdigit() for cell in cells)
        columns[name] = pd.Series(numbers, dtype=np.int64 if whole else float)
    return pd.DataFrame(columns)


def whole_if_possible(number: float) -> float:
    return int(number) if float(number).is_integer() else number


def _numbers(column: Floats, form: str) -> list[str]:
    if not (known := ~np.isnan(column)).any():
        return [""] * len(column)
    cells = np.full(len(column), "", dtype=object)
    cells[known] = list(map(form.__mod__, (column[known] + 0.0).tolist()))
    return list(cells.tolist())


def _line(cells: Iterable[object]) -> bytes:
    return (joined(cells) + "\n").encode(errors="backslashreplace")


def _cell(value: object) -> str:
    if isinstance(value, float):
        # Twelve digits are read back exactly by any program. Adding zero turns -0.0 into 0.0.
        return "" if math.isnan(value) else repr(float(f"{value:.12g}") + 0.0)
    if isinstance(value, int):
        return str(value)
    return "" if value is None else csv_cell(str(value))
