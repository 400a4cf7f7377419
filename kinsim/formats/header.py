"""Finding the header of a table by age, whether the ages run down or across."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

from kinsim.formats.ages import not_an_age, parse_age
from kinsim.formats.decoding import fault
from kinsim.formats.grid import Grid, Row
from kinsim.formats.headings import listed, period_of, role_of, sex_of
from kinsim.formats.numbers import is_missing, is_number

_WITHIN = 100


@dataclass(frozen=True)
class Header:
    line: int
    headings: list[str]
    """For each column, its heading and those above it, joined."""
    age: int
    titles: list[str]
    """The lines of words around the header."""
    body: int
    """The index of the first row of numbers."""


def is_data(row: Row, age: int) -> bool:
    """Whether a row has an age and a value, if only a missing one."""
    if not parse_age(row.at(age)) or numbers_the_columns(row):
        return False
    others = [cell for column, cell in enumerate(row.cells) if column != age]
    return any(map(is_number, others)) or bool(others and is_missing(others[-1]))


def find_header(rows: list[Row], start: int = 0, stop: int | None = None) -> Header | None:
    """The first header from `start` that names an age column and has ages below it."""
    for body in range(start + 1, min(len(rows), stop or start + _WITHIN)):
        for top in reversed(range(max(start, body - 5), body)):
            ages = [c for c, cell in enumerate(rows[top].cells) if role_of(cell) == "age"]
            # The UN gives a label and a plain number, and only the label can become a date.
            ages.sort(key=lambda c: "start" not in rows[top].cells[c].lower())
            for age in ages:
                if is_data(rows[body], age) and not _ages_across(rows[top]):
                    return _assemble(rows, start, top, body, age)
    return None


def ages_down(grid: Grid, rows: list[Row]) -> tuple[list[Row], Header]:
    """The rows with one age each, and their first header."""
    if grid.delimiter in (" ", "\t") and _has_row_names(rows):
        rows = [Row(rows[0].line, ["", *rows[0].cells]), *rows[1:]]
    if header := find_header(rows):
        return rows, header
    for top, row in enumerate(rows[:_WITHIN]):
        if columns := _ages_across(row):
            return _turned(grid, rows, top, columns)
    for body, row in enumerate(rows[:_WITHIN]):
        for age in range(len(row.cells)):
            below = [parse_age(r.at(age)) for r in rows[body : body + 4] if is_data(r, age)]
            if len(below) < 3 or not is_data(row, age):
                continue
            headed = body > 0 and len(rows[body - 1].filled) >= max(len(row.filled) - 1, 2)
            if headed and any(label and label.form == "range" for label in below):
                top = body - 2 if body > 1 and numbers_the_columns(rows[body - 1]) else body - 1
                return rows, _assemble(rows, 0, top, body, age)
            if not headed and age == 0:
                names = ["age", *(f"column {n}" for n in range(2, len(row.cells) + 1))]
                titles = [" ".join(title.filled) for title in rows[:body]]
                return rows, Header(row.line, names, 0, titles, body)
    raise _no_header(grid, rows[:_WITHIN])


def _has_row_names(rows: list[Row]) -> bool:
    """Whether rows are numbered in a column without a heading, as by R's `write.table`."""
    width = len(rows[0].cells) + 1
    numbered = (
        row.at(0) == str(n) and len(row.cells) == width for n, row in enumerate(rows[1:], 1)
    )
    return width > 2 and any(role_of(cell) == "age" for cell in rows[0].cells) and all(numbered)


def _no_header(grid: Grid, rows: list[Row]) -> Exception:
    top = max(range(len(rows)), key=lambda i: len(rows[i].filled))
    header, below = rows[top], rows[top + 1 : top + 2]
    age = next((c for c, cell in enumerate(header.cells) if role_of(cell) == "age"), None)
    if age is None:
        message = f"no column is headed 'age'. The headings are: {listed(header.filled)}."
        return fault(grid.path, header.line, f"{message} Rename the column of ages.")
    if below and not parse_age(below[0].at(age)):
        return not_an_age(grid.path, below[0].line, below[0].at(age))
    return fault(grid.path, header.line, "there are no ages with numbers below the header.")


def numbers_the_columns(row: Row) -> bool:
    """Whether a row is the `(1) (2) (3)` that printed tables put below their headings."""
    numbers = [re.sub(r"[-()]", "", cell) for cell in row.filled]
    enough = len(numbers) > 4 or numbers != row.filled
    return enough and numbers == [str(n) for n in range(1, len(numbers) + 1)]


def _assemble(rows: list[Row], start: int, top: int, body: int, age: int) -> Header:
    width = max(len(row.cells) for row in rows[top:body])
    first = top
    while first > start and _is_upper_heading(rows[first - 1], age):
        first -= 1
    levels, titles = [], []
    for index in range(start, body):
        row = rows[index]
        if index != top and numbers_the_columns(row):
            continue
        has_value = any(is_number(cell) and not period_of(cell) for cell in row.cells)
        is_title = len(row.filled) == 1 or role_of(row.at(age)) == "age"
        if index > top and (parse_age(row.at(age)) or (has_value and not is_title)):
            body = index  # a row with a faulty age or value, for the caller to name
            break
        if first <= index <= top or (index > top and len(row.filled) > 1):
            levels.append([row.at(column) for column in range(width)])
        else:
            titles.append(" ".join(row.filled))
    lowest = levels[-1]
    levels = [*(_spread(level, lowest, age) for level in levels[:-1]), lowest]
    headings = [
        parts[-1] if role_of(parts[-1]) else " ".join(dict.fromkeys(filter(None, parts)))
        for parts in zip(*levels, strict=True)
    ]
    return Header(rows[top].line, headings, age, titles, body)


def _is_upper_heading(row: Row, age: int) -> bool:
    """Whether a row names blocks of columns, as 'Male' and 'Female' do, and is not a title."""
    if role_of(row.at(age)) == "age":
        return len(row.filled) > 1 and all(map(_is_block_name, row.filled[1:]))
    if len(row.filled) > 1 and all(map(_is_block_name, row.filled)):
        return True
    if any(row.cells[: age + 1]) or any(":" in cell for cell in row.cells):
        return False
    return len(row.filled) > 1 or _is_block_name(row.filled[0])


def _is_block_name(cell: str) -> bool:
    return len(cell.split()) < 3 and bool(sex_of(cell) or period_of(cell))


def _spread(upper: list[str], lowest: list[str], age: int) -> list[str]:
    """A row of merged cells, with each heading over all of its columns."""
    if _is_block_name(upper[age]) and not upper[age + 1]:  # each block has its own ages
        upper = [*upper[:age], "", upper[age], *upper[age + 2 :]]
    names, columns = [cell for cell in upper[age + 1 :] if cell], lowest[age + 1 :]
    while columns and not columns[-1]:
        columns = columns[:-1]
    size = len(columns) // max(len(names), 1)
    spread = upper[: age + 1]
    if names and columns == columns[:size] * len(names):  # wherever over its block each one sits
        spread += [name for name in names for _ in range(size)]
    for column in range(len(spread), len(upper)):
        spread.append(upper[column] or (spread[-1] if column > age + 1 and lowest[column] else ""))
    return spread


def _ages_across(row: Row) -> list[int]:
    """The columns of a header such as `Year, 15-19, 20-24, 25-29`, or none."""
    labels = {column: label for column, cell in enumerate(row.cells) if (label := parse_age(cell))}
    starts = [label.first for label in labels.values()]
    rising = all(a < b and a % 1 == 0 for a, b in pairwise(starts))
    named = any(label.form != "bare" for label in list(labels.values())[1:]) or (
        0 not in labels and len(labels) > 5
    )
    return list(labels) if len(labels) > 2 and rising and named else []


def _turned(grid: Grid, rows: list[Row], top: int, ages: list[int]) -> tuple[list[Row], Header]:
    """A table with ages across, as one with a row for each age."""
    header = rows[top]
    keys = [column for column in range(ages[-1]) if column not in ages]
    turned = []
    for row in rows[top + 1 :]:
        if any(is_number(row.at(age)) for age in ages):
            grid.check_width(row, len(header.cells))
            start = [row.at(key) for key in keys]
            turned += [Row(row.line, [*start, header.cells[age], row.at(age)]) for age in ages]
    if not turned:
        raise fault(grid.path, header.line, "there are no numbers below the header.")
    names = [header.cells[key] if role_of(header.cells[key]) != "age" else "" for key in keys]
    for position, name in enumerate(names):
        label = turned[0].cells[position]
        if not role_of(name) and (period_of(label) or is_number(label)):
            names[position] = "year" if period_of(label) else "note"  # never a value by age
    titles = [" ".join(row.filled) for row in rows[:top]]
    return turned, Header(header.line, [*names, "age", "value"], len(keys), titles, 0)
