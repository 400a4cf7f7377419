"""Printing a table, for reading or as CSV."""

from __future__ import annotations

import math
import shutil
import sys
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from kinsim.cli.terminal import say, say_csv
from kinsim.text import csv_text, printable

if TYPE_CHECKING:
    import pandas as pd

_GAP, _UNLIMITED = 3, 10_000


class Format(StrEnum):
    table = "table"
    csv = "csv"


FormatOption = Annotated[Format, typer.Option("--format", help="For reading, or CSV in full.")]


def print_table(
    frame: pd.DataFrame,
    format: Format = Format.table,
    *,
    title: str | None = None,
    styles: Mapping[str, str] | None = None,
    width: int = _UNLIMITED,
) -> None:
    """Print the columns of `frame`; `styles` holds format specs, such as `{"qx": ".5f"}`.

    Columns that do not fit `width` or the terminal go into further tables, each led by the first.
    """
    if format is Format.csv:
        say_csv(csv_text(frame))
        return

    import pandas as pd
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    headings, columns, numeric, widths = [], [], [], []
    for name, values in frame.items():
        style = (styles or {}).get(str(name), ".3f" if values.dtype.kind == "f" else "")
        headings.append(Text(printable(str(name))))
        cells = ("" if pd.isna(value) else f"{value:{style}}" for value in values)
        columns.append([Text(printable(cell)) for cell in cells])
        numeric.append(pd.api.types.is_numeric_dtype(values))
        widths.append(max(text.cell_len for text in [*headings[-1].split(), *columns[-1]]))
    if title:
        say(title)
    # Wide enough that no digit is ever cut to fit the terminal.
    console = Console(width=_UNLIMITED)
    for number, part in enumerate(_parts(widths, line_width(width))):
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for index in part:
            table.add_column(headings[index], justify="right" if numeric[index] else "left")
        for row in zip(*(columns[index] for index in part), strict=True):
            table.add_row(*row)
        if number:
            say()
        console.print(table)


def line_width(most: int) -> int:
    return min(most, shutil.get_terminal_size().columns) if sys.stdout.isatty() else most


def _parts(widths: Sequence[int], room: int) -> list[list[int]]:
    """The columns of the fewest tables that fit, with about as many in each."""
    others = range(1, len(widths))
    parts = [[0]]
    for count in others:
        size = math.ceil(len(others) / count)
        parts = [[0, *others[start : start + size]] for start in range(0, len(others), size)]
        if all(sum(widths[index] + _GAP for index in part) - _GAP <= room for part in parts):
            break
    return parts
