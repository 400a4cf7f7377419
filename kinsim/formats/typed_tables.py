"""Workbooks and Parquet files, whose cells have types, as numbered rows of text."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cache
from itertools import islice
from pathlib import Path
from string import ascii_uppercase
from typing import IO, Any, TypeVar

from kinsim.errors import InputError, suggest
from kinsim.formats.decoding import MAX_PACKED_BYTES, fault, refuse_above
from kinsim.formats.numbers import Typed, is_number, tidy

MAX_WORKBOOK_BYTES = 250 * 10**6

T = TypeVar("T")
NumberedCells = tuple[int, list[str]]

_ROWS_SAMPLED = 300
# A sheet is held as one rectangle, so a stray cell far from the table would make it vast.
_WIDEST_GAP = 30
_FILLED_CELL = re.compile(rb'(<(?:\w+:)?c\b[^<>]*?\sr=")([A-Z]{1,3})(\d{1,7})(?="[^<>]*(?<!/)>)')


def is_workbook(path: Path, start: bytes) -> bool:
    if not start.startswith(b"PK") or not zipfile.is_zipfile(path):
        return False
    with _attempt(path, "a zip file", lambda: zipfile.ZipFile(path)) as archive:
        if not any(name.startswith(("xl/", "content.xml")) for name in archive.namelist()):
            return False
        size = sum(member.file_size for member in archive.infolist())
    refuse_above(path, size, 2 * MAX_PACKED_BYTES, "an unpacked workbook")
    return True


def worksheet_rows(
    path: Path, sheet: str | int | None, most_cells: int
) -> tuple[str, Iterator[NumberedCells]]:
    """The sheet asked for by name or number, or else the only one with a table of numbers."""
    from python_calamine import CalamineWorkbook

    refuse_above(path, path.stat().st_size, MAX_WORKBOOK_BYTES, "a workbook")
    content, lines = _attempt(path, "a workbook", lambda: _without_gaps(path, most_cells))
    book = _attempt(path, "a workbook", lambda: CalamineWorkbook.from_filelike(content))
    names = list(book.sheet_names)

    def rows(name: str) -> Iterator[NumberedCells]:
        page = _attempt(path, "a workbook", lambda: book.get_sheet_by_name(name))
        for number, values in enumerate(page.iter_rows() if page.start else (), 1):
            if values.count("") < len(values):
                yield lines.get(number, number), [_cell(value) for value in values]

    def has_table(name: str) -> bool:
        sample = (cells for _, cells in islice(rows(name), _ROWS_SAMPLED))
        return sum(sum(map(bool, cells)) > 1 and any(map(is_number, cells)) for cells in sample) > 2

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
    if not found:
        raise fault(path, None, "the workbook has no sheets. Save it again, or as CSV.")
    return found[0], rows(found[0])


def parquet_rows(path: Path) -> Iterator[NumberedCells]:
    """Lines are numbered as they would be in a CSV file, the header being the first."""
    import pyarrow.parquet as pq

    def rows() -> Iterator[list[Any]]:
        with pq.ParquetFile(path) as file:
            # pandas stores an index of consecutive numbers, such as ids, as a range.
            indexes = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
            ranges = [index for index in indexes if isinstance(index, dict) and index.get("name")]
            yield [str(index["name"]) for index in ranges] + file.schema_arrow.names
            position = 0
            for batch in file.iter_batches():
                for values in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                    yield [
                        *(index["start"] + position * index["step"] for index in ranges),
                        *values,
                    ]
                    position += 1

    numbered = enumerate(rows(), 1)
    while row := _attempt(path, "Parquet", lambda: next(numbered, None)):
        yield row[0], [_cell(value) for value in row[1]]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else Typed(repr(value).removesuffix(".0"))
    if isinstance(value, date):
        return value.isoformat()[:10]
    return "" if value is None else tidy(str(value))


def _attempt(path: Path, kind: str, read: Callable[[], T]) -> T:
    try:
        return read()
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except (
        BaseException
    ) as error:  # the libraries raise many kinds, and Rust's panics are not Exceptions
        message = f"cannot be read as {kind} ({error}). Save it again, or as CSV."
        raise fault(path, None, message) from None


def _without_gaps(path: Path, most_cells: int) -> tuple[IO[bytes], dict[int, int]]:
    """The workbook with wide gaps between its cells closed up, and each row's own number."""
    content = io.BytesIO(path.read_bytes())
    if not zipfile.is_zipfile(path):
        return content, {}
    with zipfile.ZipFile(path) as archive:
        sheets = [name for name in archive.namelist() if re.match(r"xl/worksheets/[^/]+$", name)]
        used = [_used(archive, name) for name in sheets]
        if not used:
            return content, {}
        rows, columns = (_closed_up(set().union(*side)) for side in zip(*used, strict=True))
        for own_rows, own_columns in used:
            if own_rows and rows[max(own_rows)] * columns[max(own_columns)] > most_cells:
                message = (
                    f"too large: the limit for a sheet is {most_cells:,} cells, filled or not."
                )
                raise fault(path, None, f"{message} Copy the table to a new workbook.")
        if all(old == new for side in (rows, columns) for old, new in side.items()):
            return content, {}

        def moved(cell: re.Match[bytes]) -> bytes:
            column = _letters(columns[_column_number(cell[2])])
            return b"%b%b%d" % (cell[1], column, rows[int(cell[3])])

        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
            for name in archive.namelist():
                with copy.open(name, "w") as file:
                    for piece in _whole_tags(archive, name):
                        file.write(_FILLED_CELL.sub(moved, piece) if name in sheets else piece)
    content.seek(0)
    return content, {new: old for old, new in rows.items()}


def _whole_tags(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A member in pieces, none of which ends within a tag."""
    rest = b""
    with archive.open(name) as file:
        while chunk := file.read(2**22):
            whole, mark, after = chunk.rpartition(b"<")
            yield rest + (whole if mark else after)
            rest = mark + after if mark else b""
    yield rest


def _used(archive: zipfile.ZipFile, sheet: str) -> tuple[set[int], set[int]]:
    """The numbers of the rows and columns that hold something."""
    rows, columns = set(), set()
    for piece in _whole_tags(archive, sheet):
        for _, column, row in _FILLED_CELL.findall(piece):
            rows.add(row)
            columns.add(column)
    return set(map(int, rows)), set(map(_column_number, columns))


def _closed_up(used: Iterable[int]) -> dict[int, int]:
    moved, old, new = {}, 0, 0
    for number in sorted(used):
        old, new = number, new + min(number - old, _WIDEST_GAP)
        moved[old] = new
    return moved


@cache
def _column_number(letters: bytes) -> int:
    return 26 * _column_number(letters[:-1]) + letters[-1] - ord("A") + 1 if letters else 0


@cache
def _letters(column: int) -> bytes:
    before, last = divmod(column - 1, 26)
    return _letters(before) + ascii_uppercase[last].encode() if column else b""
