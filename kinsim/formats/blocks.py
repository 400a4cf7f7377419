"""Cutting a file into blocks of rows, each with one header and one column of ages."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from kinsim.formats.ages import is_age, not_an_age, parse_age
from kinsim.formats.ages_across import (
    ages_in_words,
    first_row_of_ages,
    turned,
    with_ages_split_off,
)
from kinsim.formats.decoding import fault
from kinsim.formats.grid import Grid, GridRow
from kinsim.formats.header import (
    Header,
    find_header,
    find_unnamed_ages,
    is_summary,
    likeliest_header,
    no_header,
    numbers_the_columns,
    title_of,
)
from kinsim.formats.headings import period_of, role_of
from kinsim.formats.numbers import is_figure, is_missing, is_number, unflagged

MAX_LINES_OF_WORDS = 50_000

# Only the last few lines of words above a block can be its header or its title.
_LOOK_BACK = 8


class Aside(NamedTuple):
    """A row that has figures but no age."""

    label: str
    row: GridRow
    doubtful: bool = False
    """Whether it may be an age group after all."""


@dataclass
class Block:
    header: Header
    titles: list[str]
    rows: list[GridRow] = field(default_factory=list)
    asides: list[Aside] = field(default_factory=list)


def find_blocks(grid: Grid, rows: list[GridRow]) -> list[Block]:
    blocks = [
        panel
        for table, header in _tables(grid, rows)
        for block in _one_below_another(grid, table, header)
        for panel in _side_by_side(grid, block)
        if panel.rows
    ]
    if not blocks:
        raise no_header(grid, rows)
    return blocks


def first_age(row: GridRow, header: Header) -> float:
    label = parse_age(row.at(header.age))
    return label.first if label else float("inf")


def _tables(grid: Grid, rows: list[GridRow]) -> list[tuple[list[GridRow], Header]]:
    """The rows with one age each and their first header, wherever the file has its ages."""
    if grid.delimiter in (" ", "\t") and _has_row_names(rows):
        rows = [GridRow(rows[0].line, ["", *rows[0].cells]), *rows[1:]]
    header, (top, ages) = find_header(rows), first_row_of_ages(rows)
    if header and (not ages or _runs_down(rows, header, top)):
        return [(rows, header)]
    if ages:
        return list(turned(grid, rows, top, ages))
    if header := find_unnamed_ages(rows):
        return [(rows, header)]
    if (named := likeliest_header(rows)) is not None and (ages := ages_in_words(rows[named])):
        return list(turned(grid, rows, named, ages))
    if (split := with_ages_split_off(rows)) and (header := find_header(split)):
        return [(split, header)]
    raise no_header(grid, rows)


def _runs_down(rows: list[GridRow], header: Header, across: int) -> bool:
    """Whether a column headed as ages is more to be believed than a row that looks like ages."""
    if header.body == across:
        return sum(map(bool, header.headings)) >= len(rows[across].filled) / 2
    # Periods before a survey, `0-4` and `5-9`, may head the columns beside the ages.
    cell = rows[header.body].at(header.age)
    return header.body < across or (is_age(cell) and not is_number(cell))


def _has_row_names(rows: list[GridRow]) -> bool:
    """Whether rows are numbered in a column without a heading, as by R's `write.table`."""
    width = len(rows[0].cells) + 1
    numbered = (
        row.at(0) == str(n) and len(row.cells) == width for n, row in enumerate(rows[1:], 1)
    )
    return width > 2 and any(role_of(cell) == "age" for cell in rows[0].cells) and all(numbered)


def _one_below_another(grid: Grid, rows: list[GridRow], header: Header) -> Iterator[Block]:
    """A block ends where the header changes, or the ages start again under a new title."""
    block = Block(header, header.titles)
    titles: list[str] = []
    waiting: list[Aside] = []  # below a title, so perhaps of the next block
    words_from, lines_of_words = None, 0
    for index in range(header.body, len(rows)):
        row = rows[index]
        if words_from is not None and (new := find_header(rows, words_from, index + 1)):
            header, titles, words_from = new, list(new.titles), None
        if _has_age(row, header, block):
            restarts = block.rows and first_age(row, header) <= first_age(block.rows[-1], header)
            if header.headings != block.header.headings or (restarts and titles):
                yield block
                kept = block.titles[: max(len(block.titles) - len(titles), 0)]
                block = Block(header, kept + titles)
            grid.check_width(row, len(header.headings))
            block.rows.append(row)
            block.asides += waiting
            titles, waiting, words_from = [], [], None
            continue
        if aside := _set_aside(grid, row, header, block):
            (waiting if titles else block.asides).append(aside)
        if not (aside and is_summary(aside.label)):
            titles = [*titles, title_of(row)][-_LOOK_BACK:]
            words_from = max(index if words_from is None else words_from, index - _LOOK_BACK)
            if (lines_of_words := lines_of_words + 1) > MAX_LINES_OF_WORDS:
                message = f"over {MAX_LINES_OF_WORDS:,} rows have no age. Keep only the table."
                raise fault(grid.path, row.line, message)
    block.asides += waiting
    yield block


def _has_age(row: GridRow, header: Header, block: Block) -> bool:
    if not any(is_age(row.at(age)) for age in (header.age, *header.more_ages)):
        return False
    # `1 Provisional figures` below the oldest age is a footnote.
    if block.rows and re.match(r"[1-9][.)]? [^\W\d]+ [^\W\d]", " ".join(row.cells[:4])):
        return any(map(is_figure, row.filled[1:])) or first_age(block.rows[-1], header) <= 9
    return not numbers_the_columns(row)


def _set_aside(grid: Grid, row: GridRow, header: Header, block: Block) -> Aside | None:
    """What to make of a row without an age: None for mere words, and an error for a lost age."""
    label = row.at(header.age)
    above = block.rows[-1] if block.rows else GridRow(header.line, [])
    cells = [
        cell
        for column, heading in enumerate(header.headings)
        if column != header.age and (heading or above.at(column)) and not role_of(heading)
        if (cell := row.at(column))
    ]
    figures = [cell for cell in cells if is_figure(cell)]
    summary = next(filter(is_summary, [label] if label else row.filled[:1]), None)
    if summary and (figures or any(is_missing(unflagged(cell)) for cell in cells)):
        return Aside(summary, row)
    if not figures or role_of(label) == "age" or numbers_the_columns(row):
        return None
    adjoins = row.line == max([above.line, *(one.row.line for one in block.asides[-1:])]) + 1
    is_note = bool(re.match(r"#( |$)|[*(]", row.cells[0])) or is_summary(row.filled[0])
    is_note |= grid.delimiter == " " and len(figures) < len(row.filled) - header.age - 1
    only_years = all(map(period_of, figures))
    if only_years and (is_note or not (adjoins and label)):
        return None  # a year is part of a title or a source, unless it is where a value would be
    last = parse_age(above.at(header.age))
    below_open = last is not None and last.form == "open"
    if below_open and not (adjoins and label and len(row.filled) == len(above.filled)):
        return Aside(label or title_of(row), row)  # no age group can be lost below the open one
    is_sentence = len(label.split()) > 2 and not re.search(r"\d", label)
    if is_note or header.turned or (is_sentence and (below_open or only_years or not adjoins)):
        return Aside(label or title_of(row), row, doubtful=not is_note or adjoins)
    raise not_an_age(grid.path, row.line, label)


def _side_by_side(grid: Grid, block: Block) -> list[Block]:
    """The panels of a block that has several columns of ages, unless they all say the same.

    Panels with the same headings are one table, folded to fit the page.
    """
    header, lead = block.header, block.header.age
    ages = [lead] + [
        age
        for age in header.more_ages
        if any(row.at(age) not in ("", row.at(lead)) for row in block.rows)
    ]
    if len(ages) == 1:
        return [block]
    # Columns before the ages, such as the year, may be shared or given again in each panel.
    # Those of words after the last panel are shared.
    before = header.headings[:lead]
    starts = [age - lead if header.headings[age - lead : age] == before else age for age in ages]
    after = [
        column
        for column, heading in enumerate(header.headings[ages[-1] + 1 :], ages[-1] + 1)
        if heading not in header.headings[: ages[-1]]
        and (role_of(heading) or not any(is_figure(row.at(column)) for row in block.rows))
    ]
    panels: dict[tuple[str, ...], Block] = {}
    for age, start, stop in zip(ages, starts, [*starts[1:], len(header.headings)], strict=True):
        own = [c for c in range(age + 1, stop) if any(row.at(c) for row in block.rows)]
        own = [column for column in own if column not in after] + after
        columns = [*(range(start, age) if start < age else range(lead)), age, *own]
        headings = [*before, "age", *(header.headings[column] for column in own)]
        blank = Block(replace(header, headings=headings, more_ages=()), block.titles)
        panel = panels.setdefault(tuple(headings), blank)
        for whole in block.rows:
            row = GridRow(whole.line, [whole.at(column) for column in columns])
            if is_age(row.at(lead)):
                panel.rows.append(row)
            elif row.at(lead) + row.at(lead + 1) and (
                aside := _set_aside(grid, row, panel.header, panel)
            ):
                panel.asides.append(aside)
    first, *others = panels.values()
    first.asides += block.asides
    return [first, *others]
