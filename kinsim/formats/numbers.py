"""Numbers as people write them: `0,05`, `98 325`, `1,00,000`, `1.00E+05`, `4.5%`."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from kinsim.arrays import Floats
from kinsim.formats.decoding import fault
from kinsim.formats.vocabulary import VOCABULARY

Quantity: TypeAlias = Literal["rate", "count", "survivors"]

_MISSING = frozenset(VOCABULARY["cells"]["missing"])
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
# Eurostat's `0.05 p` and `: c`, a footnote's star, and the brackets of a figure from few cases.
_FLAGGED = re.compile(r"(.*[\d:])(?: [bcdefinprsuz]{1,3}| ?\([a-z]\)|\*+)|\[(.+)\]|\((.+)\)")
_LONGEST = 400
# Full-width letters and digits become plain ones, and zero-width spaces go.
_ODD_LETTERS = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {0x200B: None}


class Typed(str):
    """A number from a workbook or Parquet file, whose point is certainly a decimal point."""

    __slots__ = ()


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    # Groups of two are India's lakhs and crores.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{2,3}})*[{grouping} '’]\d{{3}}"
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"([-+−]?(?:{digits})(?:[eE][-+]?\d+)?) ?([%‰]?)")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_CLEAN = {
    ".": str.maketrans("−", "-", ", '’"),
    ",": str.maketrans("−,", "-.", ". '’"),
}


def tidy(text: str) -> str:
    """A cell's text, in plain letters and digits and with single spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_ODD_LETTERS)
    return " ".join(text.split())


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return len(cell) < _LONGEST and bool(
        cell.replace(".", "", 1).isdecimal()
        or _PATTERNS["."].fullmatch(cell)
        or _PATTERNS[","].fullmatch(cell)
    )


def unflagged(cell: str) -> str:
    """A number or a missing value without the flag that its publisher put on it."""
    if cell[-1:].isdigit() or not (match := _FLAGGED.fullmatch(cell)):
        return cell
    bare = match[1] or match[2] or match[3]
    return bare if is_number(bare) or is_missing(bare) else cell


def is_figure(cell: str) -> bool:
    """Whether a cell holds a number, flagged or not."""
    return is_number(unflagged(cell))


@dataclass
class Numbers:
    """Reads cells as numbers, with the one decimal mark that a file uses throughout."""

    path: Path
    delimiter: str
    rows: Iterable[Sequence[str]]
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise fault(self.path, None, f"`decimal` is '{self.decimal}'; give '.' or ','.")

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark given, or else shown by numbers that can be read only one way."""
        cells = (cell for row in self.rows for cell in row if "." in cell or "," in cell)
        shown = (
            [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
            for cell in cells
            if not isinstance(cell, Typed) and len(cell) < _LONGEST
        )
        votes = Counter(islice((marks[0] for marks in shown if len(marks) == 1), 200))
        return self.decimal or max(votes, key=votes.__getitem__, default=None)

    def read(
        self, cells: Sequence[str], lines: Sequence[int], name: str, quantity: Quantity = "count"
    ) -> Floats:
        """The numbers in a column, with NaN where one is missing."""
        mark = self.mark or self._likely_mark(cells, lines, quantity)
        pattern, clean = _PATTERNS[mark], _CLEAN[mark]
        values = []
        for cell, line in zip(cells, lines, strict=True):
            if (
                isinstance(cell, Typed)
                or (cell.replace(".", "", 1) if mark == "." else cell).isdecimal()
            ):
                value = float(cell)
            elif is_missing(cell):
                value = math.nan
            elif is_number(cell) and (match := pattern.fullmatch(cell)):
                value = float(match[1].translate(clean)) / {"": 1, "%": 100, "‰": 1000}[match[2]]
            elif is_number(cell):
                raise fault(
                    self.path,
                    line,
                    f"{name} is '{cell}', but the decimal mark is taken to be '{mark}'. "
                    "Use one mark throughout, and give it as `decimal` if need be.",
                )
            else:
                raise fault(self.path, line, f"{name} is '{cell}'. Replace it with a number.")
            if math.isinf(value):
                raise fault(self.path, line, f"{name} is '{cell}'. Give a finite number.")
            values.append(value)
        return np.array(values, dtype=float)

    def _likely_mark(self, cells: Sequence[str], lines: Sequence[int], quantity: Quantity) -> str:
        """The decimal mark where every number that has a mark looks like `98,325`."""
        for cell, line in zip(cells, lines, strict=True):
            if isinstance(cell, Typed) or not (match := _EITHER.fullmatch(cell)):
                continue
            mark, other = match[1], "." if match[1] == "," else ","
            if quantity == "survivors":  # only their ratios matter
                return mark if cells[0] in ("10", "100", "1000") else other
            if quantity == "rate" and not any(text.isdecimal() and int(text) for text in cells):
                return mark
            if self.delimiter != ";" and not (mark == "." and _is_nearer_as_thousands(cell, cells)):
                return "."
            raise fault(
                self.path,
                line,
                f"'{cell}' could be {cell.replace(mark, '')} or {float(cell.replace(',', '.')):g}. "
                f"Give `decimal` as '{other}' for the first or '{mark}' for the second.",
            )
        return "."


def _is_nearer_as_thousands(cell: str, cells: Sequence[str]) -> bool:
    """Whether `1.080` is more like its column's whole numbers as 1080, as it is beside 900."""
    whole = [float(other) for other in cells if other.isdecimal() and len(other) < 4]
    return max(whole, default=0) > math.sqrt(1000) * abs(float(cell))
