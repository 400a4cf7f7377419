"""Finding the header of a table whose ages run down a column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import compress

from kinsim.formats.ages import is_age, not_an_age, parse_age
from kinsim.formats.decoding import fault
from kinsim.formats.grid import Grid, GridRow
from kinsim.formats.headings import listed, measure_of, period_of, role_of, sex_of
from kinsim.formats.numbers import is_figure, is_missing, is_number, unflagged
from kinsim.formats.vocabulary import is_a

HEADER_WITHIN = 100
"""The rows at the top of a file among which its header is sought."""

# A long table may give a thousand rows of one age before it comes to the next.
_AGES_WITHIN = 2000
_COLUMNS_TRIED = 40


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
    more_ages: tuple[int, ...] = ()
    """Further columns that are headed as the column of ages is."""
    turned: bool = False
    """Whether the file has its ages across."""


def is_summary(label: str) -> bool:
    """Whether a label in the place of an age is known not to be an age group."""
    return any(is_a(f"rows.{kind}", label) for kind in ("total", "unknown_age", "summary"))


def has_figures(row: GridRow) -> bool:
    """Whether a row has a number that is neither a year nor the number of its column."""
    found = any(is_figure(cell) and not period_of(cell) for cell in row.cells)
    return found and not numbers_the_columns(row)


def numbers_the_columns(row: GridRow) -> bool:
    """Whether a row is the `(1) (2) (3)` that printed tables put below their headings."""
    filled = row.filled
    if not filled or filled[0].strip("-()") != "1":
        return False
    numbers = [re.sub(r"[-()]", "", cell) for cell in filled]
    enough = len(numbers) > 4 or numbers != filled
    return enough and numbers == [str(n) for n in range(1, len(numbers) + 1)]


def find_header(rows: list[GridRow], start: int = 0, stop: int = HEADER_WITHIN) -> Header | None:
    """The first header from `start` that names an age column and has its rows below it."""
    for body in range(start + 1, min(len(rows), stop)):
        for top in reversed(range(max(start, body - 5), body)):
            ages = [c for c, cell in enumerate(rows[top].cells) if role_of(cell) == "age"]
            # The UN gives a label and a plain number, and only the label can become a date.
            ages.sort(key=lambda c: "start" not in rows[top].cells[c].lower())
            for age in ages[:_COLUMNS_TRIED]:
                if _opens_body(rows[body], age):
                    return _assemble(rows, start, top, body, age)
    return None


def find_unnamed_ages(rows: list[GridRow]) -> Header | None:
    """The header of a table in which only the cells show which column has the ages."""

    @cache
    def has_spelt_ages(column: int) -> bool:
        ages = set(filter(is_age, {row.at(column) for row in rows[:_AGES_WITHIN]}))
        return len(ages) > 2 and sum(map(_is_spelt_age, ages)) > 1

    for body, row in enumerate(rows[:HEADER_WITHIN]):
        for age in range(min(len(row.cells), _COLUMNS_TRIED)):
            if not _opens_body(row, age):
                continue
            top = _row_of_headings(rows, body, age)
            if top is not None and has_spelt_ages(age):
                return _assemble(rows, 0, top, body, age)
        headed = body > 0 and len(rows[body - 1].filled) >= max(len(row.filled) - 1, 2)
        if not headed and _are_ages(rows[body : body + 4]):
            names = ["age", *(f"column {n}" for n in range(2, len(row.cells) + 1))]
            return Header(row.line, names, 0, [title_of(title) for title in rows[:body]], body)
    return None


def no_header(grid: Grid, rows: list[GridRow]) -> Exception:
    """The error for a table in which no ages were found."""
    top = likeliest_header(rows)
    if top is None:
        message = "there is no header above the figures. Add one, with 'age' over the ages."
        return fault(grid.path, rows[0].line, message)
    header, below = rows[top], rows[top + 1 : top + 2]
    age = next((c for c, cell in enumerate(header.cells) if role_of(cell) == "age"), None)
    if age is None:
        return fault(
            grid.path,
            header.line,
            f"no column is headed 'age'. The headings are: {listed(header.filled, 40)}. Head the "
            "column of ages so, or if the ages run across, write them like 15-19.",
        )
    if below and not parse_age(below[0].at(age)):
        return not_an_age(grid.path, below[0].line, below[0].at(age))
    return fault(grid.path, header.line, "there are no ages with numbers below the header.")


def likeliest_header(rows: list[GridRow]) -> int | None:
    """The widest row above the first figures, for a message that lists the headings."""

    def is_figures(row: GridRow) -> bool:
        return len(row.filled) > 1 and has_figures(row)

    rows = rows[:HEADER_WITHIN]
    body = next((index for index, row in enumerate(rows) if is_figures(row)), len(rows))
    return max(range(body), key=lambda index: len(rows[index].filled), default=None)


def title_of(row: GridRow) -> str:
    return " ".join(row.filled)


def first_level(rows: list[GridRow], start: int, top: int, stub: int) -> int:
    """The highest of the rows of headings that end at `top`. Columns to `stub` label the rows."""
    first = top
    while first > start and _is_upper_heading(rows[first - 1], stub):
        first -= 1
    # A few words alone over the whole table are its title.
    while first < top and len(names := rows[first].filled) == 1 and not _is_block_name(names[0]):
        first += 1
    return first


def stacked(levels: Sequence[GridRow], stub: int) -> list[tuple[str, ...]]:
    """Each column's headings from the top down, with merged cells spread over their columns."""
    width = max(len(row.cells) for row in levels)
    *uppers, lowest = cells = [[row.at(column) for column in range(width)] for row in levels]
    headed = [any(column) for column in zip(*cells, strict=True)]
    starts: set[int] = set()  # a merged cell ends where one above it does
    spread = []
    for upper in uppers:
        upper = _at_first_columns(upper, lowest, stub)
        starts |= {column for column, cell in enumerate(upper) if cell}
        level, name = upper[: stub + 1], ""
        for column in range(stub + 1, width):
            name = upper[column] if column in starts else name
            level.append(name if headed[column] else "")
        spread.append(level)
    return list(zip(*spread, lowest, strict=True))


def joined(parts: Sequence[str]) -> str:
    """One heading from a column's levels, without those such as `Sex` that only introduce one."""
    named = [part for part in dict.fromkeys(parts) if part]
    whole = " ".join(part for part in named if part == named[-1] or not role_of(part))
    role = role_of(parts[-1])
    is_unit = role == "year" and measure_of(whole)  # the `years` below a life expectancy
    return parts[-1] if role and not is_unit else whole


def _opens_body(row: GridRow, age: int) -> bool:
    """Whether a row has an age or a total, and a value, if only a missing one."""
    label = row.at(age)
    if not (is_age(label) or is_summary(label)) or numbers_the_columns(row):
        return False
    others = row.cells[:age] + row.cells[age + 1 :]
    if any(map(is_figure, others)):
        return True
    marks = others[-1:] if is_age(label) else filter(None, others)
    return any(is_missing(unflagged(cell)) for cell in marks)


def _are_ages(rows: list[GridRow]) -> bool:
    found = [is_age(row.at(0)) and _opens_body(row, 0) for row in rows]
    return found[0] and len({row.cells[0] for row in compress(rows, found)}) > 2


def _is_spelt_age(cell: str) -> bool:
    label = parse_age(cell)
    return label is not None and label.form != "date" and not is_number(cell)


def _row_of_headings(rows: list[GridRow], body: int, age: int) -> int | None:
    """The row of words nearest above the figures that heads at least half of them."""
    figures = [c for c, cell in enumerate(rows[body].cells) if c != age and is_figure(cell)]
    for top in reversed(range(max(body - 4, 0), body)):
        row = rows[top]
        heads = 2 * sum(bool(row.at(column)) for column in figures) >= max(len(figures), 1)
        if heads and not has_figures(row) and not numbers_the_columns(row):
            return top
    return None


def _assemble(rows: list[GridRow], start: int, top: int, body: int, age: int) -> Header:
    first = first_level(rows, start, top, age)
    levels, titles = rows[first : top + 1], [title_of(row) for row in rows[start:first]]
    for index in range(top + 1, body):
        row = rows[index]
        is_title = len(row.filled) == 1 or role_of(row.at(age)) == "age"
        if numbers_the_columns(row):
            continue
        has_number = any(is_number(cell) and not period_of(cell) for cell in row.cells)
        if parse_age(row.at(age)) or (has_number and not is_title):
            body = index  # a row with a faulty age or value, for the caller to name
            break
        if len(row.filled) > 1:
            levels.append(row)
        else:
            titles.append(title_of(row))
    headings = [joined(parts) for parts in stacked(levels, age)]
    name = rows[top].at(age)
    more = tuple(c for c, cell in enumerate(rows[top].cells) if c > age and name and cell == name)
    return Header(rows[top].line, headings, age, titles, body, more)


def _is_upper_heading(row: GridRow, stub: int) -> bool:
    """Whether a row names blocks of columns, as 'Male' and 'Female' do, and is not a title."""
    names = [cell for cell in row.filled if not role_of(cell)]
    if len(names) > 1 and all(map(_is_block_name, names)):
        return True
    if any(":" in cell for cell in row.cells) or not any(row.cells[stub + 1 :]):
        return False
    labels = [cell for cell in row.cells[: stub + 1] if cell]
    is_title = bool(labels) and len(names) == 1 and not _is_block_name(names[0])
    return not is_title and all(role_of(cell) == "age" for cell in labels)


def _is_block_name(cell: str) -> bool:
    return len(cell.split()) < 3 and bool(sex_of(cell) or period_of(cell))


def _at_first_columns(upper: list[str], lowest: list[str], stub: int) -> list[str]:
    """A row of merged cells with each at the start of its block, wherever over it it stood."""
    if stub >= 0 and _is_block_name(upper[stub]) and not any(upper[stub + 1 : stub + 2]):
        upper = [*upper[:stub], "", upper[stub], *upper[stub + 2 :]]  # blocks with their own ages
    names, columns = [cell for cell in upper[stub + 1 :] if cell], lowest[stub + 1 :]
    while columns and not columns[-1]:
        columns = columns[:-1]
    size = len(columns) // max(len(names), 1)
    if not size or len(set(names)) < len(names) or columns != columns[:size] * len(names):
        return upper
    blocks = [cell for name in names for cell in (name, *[""] * (size - 1))]
    return [*upper[: stub + 1], *blocks, *[""] * (len(upper) - stub - 1 - len(blocks))]
