"""Giving each age a row of its own, where ages head the columns or stand within other words."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from kinsim.formats.ages import age_within, is_age, parse_age
from kinsim.formats.decoding import fault
from kinsim.formats.grid import Grid, GridRow
from kinsim.formats.header import (
    HEADER_WITHIN,
    Header,
    first_level,
    has_figures,
    is_summary,
    joined,
    likeliest_header,
    stacked,
    title_of,
)
from kinsim.formats.headings import measure_of, role_of, sex_of
from kinsim.formats.numbers import is_figure, is_missing, unflagged
from kinsim.formats.vocabulary import is_a

AgeColumns = dict[int, tuple[str, str]]
"""By column, an age group and any other words of its heading."""


def plain_ages(row: GridRow) -> AgeColumns:
    """The ages of a header such as `Year, 15-19, 20-24, 25-29`, or none."""
    labels = {column: label for column, cell in enumerate(row.cells) if (label := parse_age(cell))}
    starts = [label.first for label in labels.values()]
    # They may start again, as for the other sex.
    rising = all((a < b and a % 1 == 0) or b == starts[0] for a, b in pairwise(starts))
    named = any(label.form != "bare" for label in list(labels.values())[1:])
    named |= 0 not in labels and len(set(starts)) > 5
    ranges = {label for label in labels.values() if label.form == "range"}
    if len(ranges) > 2 or (len(set(starts)) > 2 and rising and named):
        return {column: (row.cells[column], "") for column in labels}
    return {}


def ages_in_words(row: GridRow) -> AgeColumns:
    """The ages of a header such as `year, asfr1519, asfr2024, asfr2529`, or none."""
    found = {column: parts for column, cell in enumerate(row.cells) if (parts := age_within(cell))}
    series = _with_several_ages(set(found.values()))
    return {column: parts for column, parts in found.items() if parts[1] in series}


def turned(
    grid: Grid, rows: list[GridRow], top: int, ages: AgeColumns
) -> Iterator[tuple[list[GridRow], Header]]:
    """A table with ages across, as one with ages down for each run of them, such as each sex's."""
    stub, body = min(ages) - 1, top + 1
    while body < len(rows) and _is_lower_heading(rows[body], stub):
        body += 1
    first = first_level(rows, 0, top, stub)
    columns = stacked(rows[first:body], stub)
    ages_of = {rows[top].cells[column]: parts for column, parts in ages.items()}
    runs: dict[str, dict[int, str]] = defaultdict(dict)
    keys, name = [], ""
    for column, parts in enumerate(columns):
        label, others = parts[top - first], [p for n, p in enumerate(parts) if n != top - first]
        if label in ages_of and column > stub:
            age, rest = ages_of[label]
            name = " ".join(part for part in (*others, rest) if part and not role_of(part))
            runs[name][column] = age
        elif column > stub and _may_be_an_age(rows[body : body + 1], column, label):
            runs[name][column] = label
        else:
            keys.append(column)
    names = [joined(columns[key]) for key in keys]
    names = ["" if role_of(name) == "age" else name for name in names]
    titles = [title_of(row) for row in rows[:first]]
    for name, run in runs.items():
        header = Header(
            rows[top].line, [*names, "age", name or "value"], len(keys), titles, 0, turned=True
        )
        yield list(_by_age(grid, rows[top], rows[body:], keys, run)), header


def with_ages_split_off(rows: list[GridRow]) -> list[GridRow] | None:
    """The rows, if a column has cells such as `Fertility rate: 15-19`, with that made two."""
    top = likeliest_header(rows)
    if top is None:
        return None
    for column in range(len(rows[top].cells)):
        cells = {row.at(column) for row in rows[top + 1 :]}
        found = {cell: age_within(cell) for cell in cells} if len(cells) < 1000 else {}
        if series := _with_several_ages(set(filter(None, found.values()))) - {""}:
            break
    else:
        return None

    def split(row: GridRow, age: str, name: str) -> GridRow:
        return GridRow(row.line, [*row.cells[:column], name, age, *row.cells[column + 1 :]])

    table = [*rows[:top], split(rows[top], "age", "indicator")]
    for row in rows[top + 1 :]:
        parts = found[row.at(column)]
        if parts and parts[1] in series:
            table.append(split(row, *parts))
        else:  # another indicator, or a note
            table.append(split(row, row.at(column), row.at(column)) if has_figures(row) else row)
    return table


def _with_several_ages(found: set[tuple[str, str]]) -> set[str]:
    """Of pairs of an age and other words, the words that go with a series of ages."""
    labels = [(parse_age(age), rest) for age, rest in found]
    ranges = Counter(rest for label, rest in labels if label and label.form != "bare")
    return {
        rest
        for rest, count in Counter(rest for _, rest in found).items()
        # A bare number may be anything, as in `Ward 12`.
        if ranges[rest] > 2
        or (
            count > 5 and (is_a("headings.before_an_age", rest) or sex_of(rest) or measure_of(rest))
        )
    }


def _is_lower_heading(row: GridRow, stub: int) -> bool:
    """Whether a row below the ages divides each further, as by sex."""
    cells = [cell for cell in row.cells[stub + 1 :] if cell]
    return len(cells) > 2 and all(sex_of(cell) or measure_of(cell) for cell in cells)


def _may_be_an_age(below: list[GridRow], column: int, label: str) -> bool:
    """Whether a column among the ages has figures like theirs, as a total has."""
    if is_age(label) or is_summary(label):
        return True
    return bool(label) and not role_of(label) and any(is_figure(row.at(column)) for row in below)


def _by_age(
    grid: Grid, header: GridRow, rows: list[GridRow], keys: list[int], run: dict[int, str]
) -> Iterator[GridRow]:
    found = False
    for row in rows:
        cells = [row.at(column) for column in run]
        if cells == [header.at(column) for column in run]:
            continue  # the header again, on another page
        if any(map(is_figure, cells)):
            grid.check_width(row, len(header.cells))
            start, found = [row.at(key) for key in keys], True
            for age, cell in zip(run.values(), cells, strict=True):
                yield GridRow(row.line, [*start, age, cell])
        elif plain_ages(row):
            message = "a second table begins here, with other ages. Save each in its own file."
            raise fault(grid.path, row.line, message)
        elif not all(cell and is_missing(unflagged(cell)) for cell in cells):
            yield GridRow(row.line, [title_of(row)])
    if not found:
        raise fault(grid.path, header.line, "there are no numbers below the header.")


def first_row_of_ages(rows: list[GridRow]) -> tuple[int, AgeColumns]:
    """The index and the ages of the first row that is a header of plain ages, if any is."""
    found = ((top, plain_ages(row)) for top, row in enumerate(rows[:HEADER_WITHIN]))
    return next(((top, ages) for top, ages in found if ages), (len(rows), {}))
