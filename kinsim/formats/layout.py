"""Taking a table apart into columns by age, each labelled with its sex, year and place."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

from kinsim.formats.ages import not_an_age, parse_age
from kinsim.formats.decoding import fault
from kinsim.formats.grid import Grid, Row
from kinsim.formats.header import Header, ages_down, find_header, is_data, numbers_the_columns
from kinsim.formats.headings import measure_of, period_of, role_of, sex_of, squeezed, words
from kinsim.formats.numbers import is_missing, is_number

_NOT_AN_AGE_GROUP = re.compile(
    r"(grand )?total.*|all( ages)?|sum|mean.*|e ?0|unknown|unk|.*not stated|ns"
    r"|(tm?fr|gm?fr|[gn]rr|c[bd]r|imr|crude|general|gross|net)\b.*"
    r"|(data )?sources?\b.*|notes?\b.*"
)


@dataclass(frozen=True)
class Series:
    """One column of values by age, and what the file says it is of."""

    heading: str
    header_line: int
    rows: list[Row] = field(repr=False)
    column: int
    ages: list[str] = field(repr=False)
    sex: str | None = None
    period: tuple[int, int] | None = None
    variant: str | None = None
    place: tuple[str, ...] = ()
    """The location's name and codes, and any other labels that tell blocks of rows apart."""
    title: str = ""

    @property
    def lines(self) -> list[int]:
        return [row.line for row in self.rows]

    @property
    def cells(self) -> list[str]:
        return [row.at(self.column) for row in self.rows]


@dataclass
class _Section:
    header: Header
    labels: list[str]
    rows: list[Row] = field(default_factory=list)


def find_series(grid: Grid, rows: list[Row]) -> list[Series]:
    sections = list(_sections(grid, *ages_down(grid, rows)))
    shared = set.intersection(*(set(section.labels) for section in sections))
    found = []
    for section in sections:
        own = [label for label in section.labels if label not in shared]
        nearest = section.labels[::-1]
        sexes = (sex_of(label, title=True) for label in nearest)
        periods = (period_of(label, within=label in own) for label in nearest)
        sex, period = next(filter(None, sexes), None), next(filter(None, periods), None)
        for series in _split(grid, section):
            place = series.place + tuple(own)
            series = replace(series, sex=series.sex or sex, period=series.period or period)
            found.append(replace(series, place=place, title=" ".join(section.labels)))
    if not found:
        raise fault(grid.path, sections[0].header.line, "no column of numbers is beside the ages.")
    return found


def _sections(grid: Grid, rows: list[Row], header: Header) -> Iterator[_Section]:
    """The blocks of rows that stand one below another, each under its own label or header."""
    section, words_from = _Section(header, header.titles), None
    for index in range(header.body, len(rows)):
        row = rows[index]
        if words_from is not None and (new := find_header(rows, words_from, index + 1)):
            header, labels = new, new.titles
        elif not _numbered_note(row, section) and (
            is_data(row, header.age) or _is_faulty_data(grid, row, section)
        ):
            between = rows[index if words_from is None else words_from : index]
            labels = [" ".join(r.filled) for r in between if not _is_total(r, header)]
        else:
            # Only the last few lines of words can be a header, so look no further back.
            words_from = max(index if words_from is None else words_from, index - 8)
            continue
        if words_from is not None and section.rows:
            restarts = _start(row, header) <= _start(section.rows[-1], section.header)
            if header.headings != section.header.headings or (restarts and labels):
                yield section
                kept = section.labels[: max(len(section.labels) - len(labels), 0)]
                section = _Section(header, kept + labels)
        grid.check_width(row, len(header.headings))
        section.rows.append(row)
        words_from = None
    yield section


def _start(row: Row, header: Header) -> float:
    label = parse_age(row.at(header.age))
    return label.first if label else 0


def _is_total(row: Row, header: Header) -> bool:
    labels = row.at(header.age), row.filled[0]
    named = any(_NOT_AN_AGE_GROUP.fullmatch(words(label)) for label in labels)
    return named and any(map(is_number, row.cells))


def _is_faulty_data(grid: Grid, row: Row, section: _Section) -> bool:
    """Tell a row with a bad value from a line of words, and refuse a row with a bad age."""
    header = section.header
    age, others = row.at(header.age), [c for i, c in enumerate(row.cells) if c and i != header.age]
    if numbers_the_columns(row):
        return False
    if parse_age(age):
        return True
    above = section.rows[-1] if section.rows else Row(header.line, [])
    adjoins = row.line == above.line + 1
    if (last := parse_age(above.at(header.age))) and last.form == "open":
        if not (adjoins and age and len(row.filled) == len(above.filled)):
            return False  # no age group can be lost below the open one
        adjoins = False
    # A year is part of a title or a source, unless it stands where the next value would.
    numbers = [c for c in others if is_number(c) and (not period_of(c) or (adjoins and age))]
    is_prose = grid.delimiter == " " and len(numbers) < len(others) - header.age
    is_prose |= len(age.split()) > 2 and not re.search(r"\d", age)
    is_heading = role_of(age) == "age" or re.match(r"#( |$)|[*(]", row.cells[0])
    if numbers and not (is_prose or is_heading or _is_total(row, header)):
        raise not_an_age(grid.path, row.line, age)
    return False


def _numbered_note(row: Row, section: _Section) -> bool:
    """Whether a row is like `1 Provisional figures` below the oldest age."""
    if not section.rows or not re.match(r"[1-9][.)]? [^\W\d]+ [^\W\d]", " ".join(row.cells)):
        return False
    return not is_number(row.filled[-1]) and _start(section.rows[-1], section.header) > 9


def _roles(section: _Section) -> list[str]:
    """Each column's part: 'value', 'label' for unexplained words, or one of `role_of`."""
    header, roles = section.header, []
    for column, heading in enumerate(header.headings):
        cells = {cell for row in section.rows if not is_missing(cell := row.at(column))}
        role = "age" if column == header.age else role_of(heading)
        if role == "span" and not _is_span(section, column):
            role = None if words(heading) == "n" else "other"
        if role in (None, "other") and cells and all(map(sex_of, cells)):
            role = "sex"
        elif role is None and sum(map(is_number, cells)) >= len(cells) / 2:
            role = "value" if cells and (heading or column > header.age) else "other"
        elif role is None and measure_of(heading):
            role = "value"
        roles.append(role or ("indicator" if all(map(measure_of, cells)) else "label"))
    return roles


def _is_span(section: _Section, column: int) -> bool:
    first, *rest = section.rows
    starts = (_start(row, section.header) - _start(first, section.header) for row in rest)
    step = next((start for start in starts if start > 0), None)
    return step is not None and re.sub(r"[.,]0*$", "", first.at(column)) == f"{step:g}"


def _split(grid: Grid, section: _Section) -> Iterator[Series]:
    header, roles = section.header, _roles(section)
    if unit := re.search(r"\b(months|weeks|days)\b", words(header.headings[header.age])):
        raise fault(grid.path, header.line, f"the ages are in {unit[0]}. Give them in years.")
    kinds = ("year", "sex", "variant", "indicator", "place", "code", "label")
    columns = {kind: [c for c, role in enumerate(roles) if role == kind] for kind in kinds}
    keys = [column for kind in kinds[:-1] for column in columns[kind]]
    groups = _grouped(section.rows, keys)
    # A column of words is a key only if it tells apart rows of the same age; else it is remarks.
    for column in columns["label"]:
        finer = _grouped(section.rows, [*keys, column])
        if _repeats(finer, header) < _repeats(groups, header) and min(map(len, finer.values())) > 2:
            groups, keys = finer, [*keys, column]
    values = [column for column, role in enumerate(roles) if role == "value"]
    dated = len(values) > 1 and all(period_of(header.headings[c], within=True) for c in values)
    for key, rows in groups.items():
        said = {kind: [key[keys.index(c)] for c in columns[kind] if c in keys] for kind in kinds}
        year, sex, variant, indicator = (next(iter(said[kind]), "") for kind in kinds[:4])
        if year and not period_of(year, within=True):
            raise fault(grid.path, rows[0].line, f"'{year}' is not a year, like 1990 or 1990-1995.")
        if year.endswith("-"):  # the HMD's figures for the old territory, beside those for the new
            continue
        ages = [_age_label(row, header.age, roles) for row in rows]
        place = tuple(filter(None, said["place"] + said["code"] + said["label"]))
        for column in values:
            heading = header.headings[column]
            name = indicator if len(values) == 1 or sex_of(heading) or period_of(heading) else ""
            yield Series(
                name or heading,
                header.line,
                rows,
                column,
                ages,
                (sex_of(sex) or sex) if sex else sex_of(heading) or sex_of(indicator, title=True),
                period_of(year, within=True) or _period_in(heading, dated),
                variant or None,
                place,
            )


def _period_in(heading: str, all_dated: bool) -> tuple[int, int] | None:
    """A year that heads a column, unlike the one in a name such as `fertility_before_1976`."""
    first = heading.split(" ")[0]
    return period_of(heading, within=True) if all_dated else period_of(heading) or period_of(first)


def _grouped(rows: list[Row], keys: list[int]) -> dict[tuple[str, ...], list[Row]]:
    groups, key = defaultdict(list), ("",) * len(keys)
    spellings: dict[tuple[str, ...], tuple[str, ...]] = {}
    for row in rows:  # a merged cell leaves the rows below it empty
        key = tuple(row.at(column) or above for column, above in zip(keys, key, strict=True))
        groups[spellings.setdefault(tuple(map(_identity, key)), key)].append(row)
    return groups


@lru_cache(maxsize=4096)
def _identity(cell: str) -> str:
    """Spelling matters only in `lx` beside `Lx`, and in the HMD's `1959-` beside `1959+`."""
    return cell if measure_of(cell) or period_of(cell) else squeezed(cell)


def _repeats(groups: dict[tuple[str, ...], list[Row]], header: Header) -> int:
    counts = Counter((key, row.at(header.age)) for key, rows in groups.items() for row in rows)
    return counts.total() - len(counts)


def _age_label(row: Row, age: int, roles: list[str]) -> str:
    """A row's age group, joined up if its start and its width or end have separate columns."""
    cell, label = row.at(age), parse_age(row.at(age))
    kind = next((kind for kind in ("span", "end") if kind in roles), None)
    if not kind or not label or label.form != "bare":
        return cell
    other = parse_age(row.at(roles.index(kind)))
    if not other or other.form != "bare" or (kind == "span" and not 0 < other.first < 50):
        return f"{label.first:g}+"
    return f"{label.first:g}-{other.first + (label.first - 1 if kind == 'span' else 0):g}"
