"""Keeping a user's text from being run, by a spreadsheet or by a terminal."""

from __future__ import annotations

import re
from functools import lru_cache
from numbers import Number
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet runs a cell that begins with one of these. The apostrophe is the guard itself.
_NEEDS_GUARD = re.compile(r"[\t\r]|\s*[=+\-@']")
# Every control character but the tab and the newline, and those that reorder a line.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def guard(text: str) -> str:
    """Text for a CSV cell, with an apostrophe in front if a spreadsheet would run it."""
    return f"'{text}" if _NEEDS_GUARD.match(text) else text


def unguard(cell: str) -> str:
    """Undo `guard`. An apostrophe that guards nothing stays, as in 's-Hertogenbosch."""
    return cell[1:] if cell.startswith("'") and _NEEDS_GUARD.match(cell, 1) else cell


@lru_cache(maxsize=1024)
def csv_cell(text: str) -> str:
    """Guarded, and quoted if it holds anything that some spreadsheet would split it at."""
    text = guard(text)
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"\r\n\t]', text) else text


def csv_text(table: pd.DataFrame, *, header: bool = True) -> str:
    """The columns of a table as CSV, with its text and headings guarded and its numbers in full."""
    columns = [_cells(column) for _, column in table.items()]
    lines = [",".join(csv_cell(str(name)) for name in table.columns)] if header else []
    lines += map(",".join, zip(*columns, strict=True))
    return "".join(f"{line}\n" for line in lines)


def printable(text: str) -> str:
    r"""Text for a terminal, with control characters spelt out, as in \x1b."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def _cells(column: pd.Series) -> list[str]:
    known = column.notna().to_numpy()
    values = column[known].to_numpy()
    if values.dtype.kind == "O":
        cells = [str(each) if isinstance(each, Number) else csv_cell(str(each)) for each in values]
    else:
        # As a Python float, a shorter one would gain digits that it never had.
        is_short = values.dtype.kind == "f" and values.itemsize < 8
        cells = list(map(str, values if is_short else values.tolist()))
    remaining = iter(cells)
    return [next(remaining) if is_known else "" for is_known in known.tolist()]
