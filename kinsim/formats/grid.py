"""Any table as rows of text cells: delimited or aligned text, a workbook, or Parquet."""

from __future__ import annotations

import csv
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import chain, islice
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from kinsim.errors import suggest
from kinsim.formats.ages import parse_age
from kinsim.formats.decoding import MAX_PACKED_BYTES, Text, fault, refuse_above, signature
from kinsim.formats.numbers import Typed, is_number

MAX_WORKBOOK_BYTES = 250 * 10**6
MAX_CELLS = 50 * 10**6

_SAMPLE = 300
_SPACED = re.compile(r"\S+(?: \S+)*")
_WORD = re.compile(
    r'"[^"]*"|(?:under |< )?\d+(?: (?:[-–]|to) \d+| \+|\S*)(?: years?)?(?: and over)?(?!\S)'
    r"|x to x ?\+ ?n|\S+",
    re.I,
)
_RULE = re.compile(r"[-=_+|: ]{3,}|```\w*")
# Full-width letters and digits become plain ones, and zero-width spaces go.
_ODD_LETTERS = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {0x200B: None}


class Row(NamedTuple):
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
    rows: Iterator[Row] = field(default_factory=lambda: iter(()))
    delimiter: str = ""
    """A space for aligned text; empty for a workbook or Parquet."""
    sheet: str | None = None
    text: Text | None = None
    _current: str = ""
    _unwanted: str = "\n"

    def skip_like(self, column: int) -> None:
        """Pass over the next lines, unparsed, while they match the last row up to `column`."""
        if self.delimiter.strip(" "):
            mark = re.escape(self.delimiter)
            start = re.match(rf'(?:(?:"[^"]*"|[^"{mark}])*{mark}){{{column + 1}}}', self._current)
            self._unwanted = start[0] if start else "\n"

    def collect(self, rows: Iterable[Row] | None = None) -> list[Row]:
        kept, cells = [], 0
        for row in self.rows if rows is None else rows:
            kept.append(row)
            cells += len(row.cells)
            if cells > MAX_CELLS:
                message = f"too large: the limit is {MAX_CELLS:,} cells. Keep only what you need."
                raise fault(self.path, row.line, message)
        if not kept:
            raise fault(self.path, None, "the file is empty. Give a table with a header row.")
        return kept

    def check_width(self, row: Row, width: int) -> None:
        """Refuse a row whose numbers cannot be matched to their headings."""
        spills = any(map(is_number, row.cells[width:]))
        if spills or (self.delimiter == " " and len(row.cells) < width):
            raise fault(
                self.path,
                row.line,
                f"the row has {len(row.cells)} cells and the header {width}. Give one cell a "
                "column, with quotes round any that holds a comma or a space.",
            )

    def _delimited(self, lines: Iterable[str]) -> Iterator[Row]:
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
                yield Row(start, [_tidy(cell) for cell in cells])
                start = 0
        except csv.Error:
            raise fault(self.path, start, 'a quotation mark (") is never closed.') from None


def open_grid(path: Path, *, encoding: str | None = None, sheet: str | int | None = None) -> Grid:
    grid, start = Grid(path), signature(path)
    if start.startswith(b"\xd0\xcf\x11\xe0") or _is_workbook(path, start):
        grid.sheet, rows = _worksheet(path, sheet)
    elif sheet is not None:
        raise fault(path, None, "this is not a workbook, so it has no sheets. Leave out `sheet`.")
    elif start.startswith(b"PAR1"):
        rows = _parquet(path)
    else:
        grid.text = Text(path, encoding)
        lines = iter(grid.text)
        sample = list(islice(lines, _SAMPLE))
        if re.match(r"\s*(<!doctype|<html|<\?xml|%pdf|\{|\[\s*\{)", "".join(sample[:5]), re.I):
            raise fault(path, 1, "this is a web page or document, not a table. Save it as CSV.")
        grid.delimiter = _delimiter(sample)
        lines = chain(sample, lines)
        rows = _aligned(sample, lines) if grid.delimiter == " " else grid._delimited(lines)
    grid.rows = (row for row in rows if not _is_blank(row))
    return grid


def _tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_ODD_LETTERS)
    return " ".join(text.split())


def _is_blank(row: Row) -> bool:
    return all(not cell or _RULE.fullmatch(cell) for cell in row.cells)


def _is_datum(cell: str) -> bool:
    cell = " ".join(cell.split())
    return is_number(cell) or bool(parse_age(cell) or re.fullmatch(r"\d+([-/])\d+\1\d+", cell))


def _delimiter(sample: list[str]) -> str:
    """The mark that best cuts the typical line into numbers and ages."""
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


def _aligned(sample: list[str], lines: Iterable[str]) -> Iterator[Row]:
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
        return _tidy(cell[0].strip('"').replace("\0", " "))

    lined_up = pattern is _SPACED or all("  " in row[0].string for row in full if row)
    for number, line in enumerate(lines, 1):
        found = split(line, pattern)
        if len(bare := split(line.replace("#", " ", 1), pattern)) == width < len(found):
            found = found if any(is_number(cell[0]) for cell in bare) else bare  # numpy's header
        cells = [clean(cell) for cell in found]
        is_title = any(len(cell.split()) > 3 for cell in cells)
        if lined_up and 0 < len(found) < width and not is_title:  # empty cells show by position
            placed = {column_of(cell): clean(cell) for cell in found}
            if len(placed) == len(found):
                cells = [placed.get(column, "") for column in range(width)]
        yield Row(number, cells)


def _is_workbook(path: Path, start: bytes) -> bool:
    if not start.startswith(b"PK") or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        if not any(name.startswith(("xl/", "content.xml")) for name in archive.namelist()):
            return False
        size = sum(member.file_size for member in archive.infolist())
    refuse_above(path, size, 2 * MAX_PACKED_BYTES, "an unpacked workbook")
    return True


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else Typed(repr(value).removesuffix(".0"))
    if isinstance(value, date):
        return value.isoformat()[:10]
    return "" if value is None else _tidy(str(value))


def _guarded(path: Path, kind: str, read: Callable[[], Any]) -> Any:
    try:
        return read()
    except Exception as error:  # the libraries raise many kinds for a broken file
        message = f"cannot be read as {kind} ({error}). Save it again, or as CSV."
        raise fault(path, None, message) from None


def _worksheet(path: Path, sheet: str | int | None) -> tuple[str, Iterator[Row]]:
    """The sheet asked for by name or number, or else the only one with a table of numbers."""
    from python_calamine import CalamineWorkbook

    refuse_above(path, path.stat().st_size, MAX_WORKBOOK_BYTES, "a workbook")
    with path.open("rb") as file:
        book = _guarded(path, "a workbook", lambda: CalamineWorkbook.from_filelike(file))
    names = list(book.sheet_names)

    def rows(name: str) -> Iterator[Row]:
        page = _guarded(path, "a workbook", lambda: book.get_sheet_by_name(name))
        for number, values in enumerate(page.iter_rows() if page.start else (), 1):
            yield Row(number, [_cell(value) for value in values])

    def has_table(name: str) -> bool:
        data = (row for row in islice(rows(name), _SAMPLE) if len(row.filled) > 1)
        return sum(any(map(is_number, row.cells)) for row in data) > 2

    if sheet is None:
        shown = [page.name for page in book.sheets_metadata if "Hidden" not in str(page.visible)]
        found = shown if len(shown) == 1 else [name for name in shown if has_table(name)] or names
        if len(found) > 1:
            message = f"the workbook has several sheets. Give `sheet`, one of: {', '.join(found)}."
            raise fault(path, None, message)
    else:
        found = [name for name in names if name.strip().lower() == str(sheet).strip().lower()]
        found = found or [name for number, name in enumerate(names, 1) if str(number) == str(sheet)]
        if not found:
            raise fault(path, None, f"no sheet is named '{sheet}'. {suggest(str(sheet), names)}")
    return found[0], rows(found[0])


def _parquet(path: Path) -> Iterator[Row]:
    """Lines are numbered as they would be in a CSV file, the header being the first."""
    import pyarrow.parquet as pq

    file = _guarded(path, "Parquet", lambda: pq.ParquetFile(path))
    # pandas stores an index of consecutive numbers, such as ids, as a range and not a column.
    indexes = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    ranges = [index for index in indexes if isinstance(index, dict) and index.get("name")]
    with file:
        yield Row(1, [str(index["name"]) for index in ranges] + file.schema_arrow.names)
        batches, position = file.iter_batches(), 0
        while (batch := _guarded(path, "Parquet", lambda: next(batches, None))) is not None:
            for values in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                ids = [index["start"] + position * index["step"] for index in ranges]
                yield Row(position + 2, [_cell(value) for value in (*ids, *values)])
                position += 1
