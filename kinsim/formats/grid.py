"""Any table as rows of text cells: delimited or aligned text, a workbook, or Parquet."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, starmap
from pathlib import Path
from statistics import median
from typing import NamedTuple

from kinsim.formats.ages import parse_age
from kinsim.formats.decoding import Text, fault, signature
from kinsim.formats.numbers import is_figure, is_number, tidy
from kinsim.formats.typed_tables import is_workbook, parquet_rows, worksheet_rows
from kinsim.text import unguard

MAX_CELLS = 50 * 10**6
MAX_ROWS = 10**7
MAX_EMPTY_ROWS = 2 * 10**6

_SAMPLE = 300
_SPACED = re.compile(r"\S+(?: \S+)*")
_WORD = re.compile(
    r'"[^"]*"|(?:under |< )?\d+(?: (?:[-–]|to) \d+| \+|\S*)(?: years?)?(?: and over)?(?!\S)'
    r"|x to x ?\+ ?n|\S+",
    re.I,
)
_RULE = re.compile(r"[-=_+|: ]{3,}|```\w*")
_DECLARED_DELIMITER = re.compile(r'"?sep ?= ?([^\w" ])"?\s*', re.I)
# Eurostat packs its keys into the first column, and heads it `unit,sex,age,geo\\time`.
_PACKED_KEYS = re.compile(r"(\w+(?:,\w+)+)\\\w+")


class GridRow(NamedTuple):
    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass
class Grid:
    """The rows of a table that are not empty, read as they are asked for."""

    path: Path
    rows: Iterator[GridRow] = field(default_factory=lambda: iter(()))
    delimiter: str = ""
    """A space for aligned text; empty for a workbook or Parquet."""
    sheet: str | None = None
    text: Text | None = None
    _current: str = ""
    _unwanted: str = "\n"
    _can_skip: bool = True

    def skip_like(self, column: int) -> None:
        """Pass over the next lines, unparsed, while they match the last row up to `column`."""
        if self._can_skip and self.delimiter.strip(" "):
            mark = re.escape(self.delimiter)
            start = re.match(rf'(?:(?:"[^"]*"|[^"{mark}])*{mark}){{{column + 1}}}', self._current)
            self._unwanted = start[0] if start else "\n"

    def collect(self, rows: Iterable[GridRow], most: int = MAX_ROWS) -> list[GridRow]:
        kept, cells = [], 0
        for row in rows:
            kept.append(row)
            cells += len(row.cells)
            if cells > MAX_CELLS or len(kept) > most:
                limit = f"{most:,} rows or {MAX_CELLS:,} cells"
                message = f"too large: the limit is {limit}. Keep only what you need."
                raise fault(self.path, row.line, message)
        if not kept:
            raise fault(self.path, None, "the file is empty. Give a table with a header row.")
        return kept

    def check_width(self, row: GridRow, width: int) -> None:
        """Refuse a row whose numbers cannot be matched to their headings."""
        spills = any(map(is_number, row.cells[width:]))
        if spills or (self.delimiter == " " and len(row.cells) < width):
            raise fault(
                self.path,
                row.line,
                f"the row has {len(row.cells)} cells and the header {width}. Give one cell a "
                "column, with quotes round any that holds a comma or a space.",
            )

    def _delimited(self, lines: Iterable[str]) -> Iterator[GridRow]:
        start, mark = 0, re.escape(self.delimiter)
        swallowed_rows = re.compile(rf"\n.*(\d{mark}\S|{mark}\d)|\n\Z")

        def wanted() -> Iterator[str]:
            nonlocal start
            for number, line in enumerate(lines, 1):
                if not line.startswith(self._unwanted):
                    self._current, self._unwanted, start = line, "\n", start or number
                    yield line + "\n"

        try:
            for cells in csv.reader(wanted(), delimiter=self.delimiter, skipinitialspace=True):
                if any(swallowed_rows.search(cell) for cell in cells if "\n" in cell):
                    raise csv.Error
                yield GridRow(
                    start, [tidy(unguard(cell) if "'" in cell else cell) for cell in cells]
                )
                start = 0
        except csv.Error:
            raise fault(self.path, start, 'a quotation mark (") is never closed.') from None


def open_grid(path: Path, *, encoding: str | None = None, sheet: str | int | None = None) -> Grid:
    grid, start = Grid(path), signature(path)
    if start.startswith(b"\xd0\xcf\x11\xe0") or is_workbook(path, start):
        grid.sheet, typed = worksheet_rows(path, sheet, MAX_CELLS)
        rows: Iterator[GridRow] = starmap(GridRow, typed)
    elif sheet is not None:
        raise fault(path, None, "this is not a workbook, so it has no sheets. Leave out `sheet`.")
    elif start.startswith(b"PAR1"):
        rows = starmap(GridRow, parquet_rows(path))
    else:
        grid.text = Text(path, encoding)
        lines = iter(grid.text)
        sample = list(islice(lines, _SAMPLE))
        if re.match(r"\s*(<!doctype|<html|<\?xml|%pdf|\{|\[\s*\{)", "".join(sample[:5]), re.I):
            raise fault(path, 1, "this is a web page or document, not a table. Save it as CSV.")
        if re.match(r"\s*0 +HEAD\s*$", sample[0]):
            raise fault(path, 1, "this is GEDCOM, which holds a list of people and not a table.")
        if declared := _DECLARED_DELIMITER.fullmatch(sample[0]):
            sample[0] = ""
        grid.delimiter = declared[1] if declared else _delimiter(sample)
        lines = chain(sample, lines)
        rows = _aligned(sample, lines) if grid.delimiter == " " else grid._delimited(lines)
    grid.rows = _unpacked(grid, _not_empty(path, rows))
    return grid


def _not_empty(path: Path, rows: Iterable[GridRow]) -> Iterator[GridRow]:
    empty = 0
    for row in rows:
        if any(row.cells) and not _is_rule(row):
            yield row
        elif (empty := empty + 1) > MAX_EMPTY_ROWS:
            message = f"too large: the limit is {MAX_EMPTY_ROWS:,} empty rows. Remove them."
            raise fault(path, row.line, message)


def _unpacked(grid: Grid, rows: Iterator[GridRow]) -> Iterator[GridRow]:
    """The rows, with a column for each key if the file has them all in its first."""
    first = next(rows, None)
    if first and (packed := _PACKED_KEYS.fullmatch(first.cells[0])):
        grid._can_skip = False
        first.cells[0] = packed[1]
        for line, (keys, *cells) in chain([first], rows):
            yield GridRow(line, [*keys.split(","), *cells])
    elif first:
        yield first
        yield from rows


def _is_rule(row: GridRow) -> bool:
    return all(not cell or _RULE.fullmatch(cell) for cell in row.cells)


def _is_datum(cell: str) -> bool:
    cell = " ".join(cell.split())
    return is_figure(cell) or bool(parse_age(cell) or re.fullmatch(r"\d+([-/])\d+\1\d+", cell))


def _delimiter(sample: list[str]) -> str:
    """The mark that best cuts the typical line into numbers and ages."""
    if _PACKED_KEYS.fullmatch(sample[0].partition("\t")[0]):
        return "\t"
    lines = [line[:2000] for line in sample if re.search(r"\d", line) and line[0] not in "#*"]
    lines = lines[-40:] or [line[:2000] for line in sample[:1]]

    def score(mark: str) -> float:
        split = (
            _WORD.findall(line) if mark == " " else next(csv.reader([line], delimiter=mark), [])
            for line in lines
        )
        shares = [sum(map(_is_datum, row)) / len(row) if len(row) > 1 else 0 for row in split]
        return sorted(shares)[len(shares) * 2 // 3]

    # Commas and spaces come last, since they also stand within numbers.
    best = next((mark for mark in "\t;|" if score(mark)), None) or max(", ", key=score)
    if best == " " and _has_comma_header(sample, lines):
        return ","  # the spaces are within cells, as in "Ward 12" or "about 0.085"
    tabbed = [line.strip().split("\t") for line in sample if "\t" in line.strip()]
    if best == "\t" and len(set(map(len, tabbed))) > 1 == len({sum(map(bool, t)) for t in tabbed}):
        return " "  # as many tabs as it took to line the columns up
    return best if score(best) else max(",\t;|", key="".join(sample[:5]).count)


def _has_comma_header(sample: list[str], data: list[str]) -> bool:
    """Whether a line of words parted by bare commas has as many as the typical line of data."""
    commas = Counter(line.count(",") for line in data).most_common(1)[0][0]
    headers = (line for line in sample if re.fullmatch(r"[^\W\d][^,]*(,[^\W\d][^,]*)+", line))
    return any(line.count(",") == commas for line in headers)


def _aligned(sample: list[str], lines: Iterable[str]) -> Iterator[GridRow]:
    """Cells parted by runs of spaces, or by single spaces where the header needs that."""

    def split(line: str, pattern: re.Pattern[str]) -> list[re.Match[str]]:
        return list(
            pattern.finditer(
                line.replace("\t", " \t").expandtabs().replace("\xa0", "\0").replace("\u202f", "\0")
            )
        )

    def shape(pattern: re.Pattern[str]) -> tuple[int, list[list[re.Match[str]]]]:
        rows = [split(line, pattern) for line in sample]
        data = [row for row in rows if sum(_is_datum(cell[0]) for cell in row) >= len(row) / 2 > 0]
        width, _ = Counter(map(len, data or rows)).most_common(1)[0]
        return width, [row for row in rows if len(row) == width]

    pattern, (width, full) = _SPACED, shape(_SPACED)
    headed = any(not any(is_number(cell[0]) for cell in row[:1]) for row in full[:1])
    run_together = any(
        not _is_datum(cell[0]) and re.fullmatch(r"[\d.,+-]+( [\d.,+-]+)+", cell[0])
        for row in (split(line, _SPACED) for line in sample)
        for cell in row
    )
    if width < 2 or run_together or not (headed or shape(_WORD)[0] != width):
        pattern, (width, full) = _WORD, shape(_WORD)
    spans = [
        (median(cell.start() for cell in column), median(cell.end() for cell in column))
        for column in zip(*full, strict=True)
    ]

    def column_of(cell: re.Match[str]) -> int:
        apart = [max(cell.start() - end, start - cell.end()) for start, end in spans]
        return apart.index(min(apart))

    def clean(cell: re.Match[str]) -> str:
        return tidy(cell[0].strip('"').replace("\0", " "))

    lined_up = pattern is _SPACED or all("  " in row[0].string for row in full if row)
    for number, line in enumerate(lines, 1):
        if not line.strip():
            yield GridRow(number, [])
            continue
        found = split(line, pattern)
        if len(found) > width and len(bare := split(line.replace("#", " ", 1), pattern)) == width:
            found = found if any(is_number(cell[0]) for cell in bare) else bare  # numpy's header
        cells = [clean(cell) for cell in found]
        # Empty cells show by position, unless the line is a title.
        if lined_up and 0 < len(found) < width and all(len(cell.split()) <= 3 for cell in cells):
            placed = {column_of(cell): clean(cell) for cell in found}
            if len(placed) == len(found):
                cells = [placed.get(column, "") for column in range(width)]
        yield GridRow(number, cells)
