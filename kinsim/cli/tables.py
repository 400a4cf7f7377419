"""Printing a table, for reading or as CSV."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd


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
) -> None:
    """Print the columns of `frame`; `styles` holds format specs, such as `{"qx": ".5f"}`."""
    if format is Format.csv:
        frame.to_csv(sys.stdout, index=False, lineterminator="\n")
        return

    import pandas as pd
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    columns = []
    for name, values in frame.items():
        numeric = pd.api.types.is_numeric_dtype(values)
        style = (styles or {}).get(str(name), ".3f" if values.dtype.kind == "f" else "")
        table.add_column(Text(str(name)), justify="right" if numeric else "left")
        columns.append([Text("" if pd.isna(value) else f"{value:{style}}") for value in values])
    for row in zip(*columns, strict=True):
        table.add_row(*row)
    if title:
        print(title)
    # Wide enough that no digit is ever cut to fit the terminal.
    Console(width=10_000).print(table)
