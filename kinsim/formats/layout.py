"""Taking a table apart into columns by age, each labelled with its sex, year and place."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from kinsim.formats.ages import finest_groups, parse_age
from kinsim.formats.blocks import Aside, Block, find_blocks
from kinsim.formats.column_roles import KEYS, column_roles
from kinsim.formats.decoding import fault
from kinsim.formats.grid import Grid, GridRow
from kinsim.formats.headings import Period, listed, measure_of, period_of, sex_of
from kinsim.formats.numbers import is_figure, is_missing, is_number, unflagged
from kinsim.formats.vocabulary import VOCABULARY, is_a, mentions, squeezed

_Groups = dict[tuple[str, ...], list[GridRow]]


@dataclass(frozen=True, eq=False)
class Series:
    """One column of values by age, and what the file says it is of."""

    heading: str
    header_line: int
    rows: list[GridRow] = field(repr=False)
    column: int
    ages: list[str] = field(repr=False)
    sex: str | None = None
    period: Period | None = None
    variant: str | None = None
    place: tuple[str, ...] = ()
    """The location's name and codes, and any other labels that tell blocks of rows apart."""
    titles: tuple[str, ...] = ()
    """The lines of words above it, and the cells that are the same in all of its rows."""
    other_names: tuple[str, ...] = ()
    """What else it is called, as `Value` is where a column of indicators gives the heading."""
    asides: tuple[Aside, ...] = field(default=(), repr=False)
    left_out: tuple[str, ...] = ()
    """The rows and columns beside it that have something to say and are not used."""

    @property
    def lines(self) -> list[int]:
        return [row.line for row in self.rows]

    @cached_property
    def cells(self) -> list[str]:
        return [unflagged(row.at(self.column)) for row in self.rows]

    @property
    def names(self) -> tuple[str, ...]:
        return self.heading, *self.other_names

    @property
    def title(self) -> str:
        return " ".join(self.titles)


def find_series(grid: Grid, rows: list[GridRow]) -> list[Series]:
    blocks = find_blocks(grid, rows)
    shared = set.intersection(*(set(block.titles) for block in blocks))
    found = []
    for block in blocks:
        own = [title for title in block.titles if title not in shared]
        nearest = [*block.titles[::-1], *filter(None, [grid.sheet])]
        sex = _first(sex_of(title, title=True) for title in nearest)
        period = next(filter(None, (period_of(t, within=t in own) for t in nearest)), None)
        columns = list(_Splitter(grid, block).series())
        # Beside `Urban` and `Rural`, `Total` is no total of the sexes that a title rules out.
        is_of_title = sex and not any(one.sex in ("female", "male") for one in columns)
        for one in columns:
            yields = one.sex is None or (is_of_title and _is_bare_total(one.heading))
            found.append(
                replace(
                    one,
                    sex=sex if yields else one.sex,
                    period=one.period or period,
                    place=one.place + tuple(own),
                    titles=(*nearest[::-1], *one.titles),
                )
            )
    if not found:
        raise fault(grid.path, blocks[0].header.line, "no column of numbers is beside the ages.")
    # Eurostat lists every year for every country, with figures or without.
    return [one for one in found if not all(map(is_missing, one.cells))] or found


def _first(texts: Iterable[str | None]) -> str | None:
    return next(filter(None, texts), None)


def _is_bare_total(heading: str) -> bool:
    return mentions("totals.words", heading) and not mentions("sexes.both", heading)


class _Splitter:
    """Groups a block's rows by the columns that tell them apart, and reads each group's labels."""

    def __init__(self, grid: Grid, block: Block) -> None:
        self.path, self.block, self.header = grid.path, block, block.header
        self.roles = column_roles(self.path, block)
        self.keys = self.columns(*KEYS)
        self.groups = _grouped(block.rows, self.keys)
        # Any other column is a key only if it tells apart rows of the same age.
        repeats = self._repeats(self.groups)
        for column in self.columns("label", "indicator name", "unit", "other", "rival", "remark"):
            if not repeats:
                break
            finer = _grouped(block.rows, [*self.keys, column])
            if self._repeats(finer) < repeats and min(map(len, finer.values())) > 2:
                self.groups, self.keys, repeats = finer, [*self.keys, column], self._repeats(finer)
        self.values = [c for c in sorted(self.columns("value", "rival")) if c not in self.keys]
        self.asides: dict[tuple[str, ...], list[Aside]] = defaultdict(list)
        for aside in block.asides:
            self.asides[tuple(_identity(aside.row.at(key)) for key in self.keys)].append(aside)

    def columns(self, *roles: str) -> list[int]:
        return [c for role in roles for c, own in enumerate(self.roles) if own == role]

    def series(self) -> Iterator[Series]:
        headings = self.header.headings
        dated = len(self.values) > 1 or self.header.turned
        dated &= all(period_of(headings[column], within=True) for column in self.values)
        indicators = {self._said(key, "indicator") for key in self.groups}
        years = {self._said(key, "year") for key in self.groups}
        periods = Counter(period_of(year, within=True) for year in years if year[-1:] != "-")
        left_out = tuple(f"'{aside.label}'" for aside in self.block.asides) + tuple(
            f"the column '{headings[column] or column + 1}'"
            for column in self.columns("label")
            if column not in self.keys and len({row.at(column) for row in self.block.rows}) > 1
        )
        # The HMD gives a year twice if a border moved: `1959-` is for the old territory.
        old = {year for year in years if year[-1:] == "-" and period_of(year) in periods}
        left_out += tuple(f"the year '{year}' (before a change of borders)" for year in sorted(old))
        for key, rows in self.groups.items():
            year, sex, variant, indicator = (self._said(key, role) for role in KEYS[:4])
            if year in old:
                continue
            if year and not period_of(year, within=True):
                message = f"'{year}' is not a year, like 1990 or 1990-1995."
                raise fault(self.path, rows[0].line, message)
            period = period_of(year, within=True)
            place = self._place(key) + ((year,) if periods[period] > 1 else ())
            ages, titles = tuple(map(self._age, rows)), self._constant(rows, "label", "unit")
            for column in self.values:
                heading, name = headings[column], self._name(column, indicator, len(indicators))
                kept = finest_groups(ages, tuple(is_figure(row.at(column)) for row in rows))
                sums = [ages[n] for n, row in enumerate(rows) if n not in kept and row.at(column)]
                yield Series(
                    name,
                    self.header.line,
                    rows if len(kept) == len(rows) else [rows[n] for n in kept],
                    column,
                    list(kept.values()),
                    _sex(sex, heading, indicator),
                    period or _period_in(heading, dated),
                    variant or None,
                    place,
                    titles,
                    (heading, *self._constant(rows, "indicator name")),
                    self._asides_of(key),
                    left_out + ((f"the overlapping ages {listed(sums, 6)}",) if sums else ()),
                )

    def _said(self, key: tuple[str, ...], role: str) -> str:
        said = (cell for c, cell in zip(self.keys, key, strict=True) if self.roles[c] == role)
        return next(said, "")

    def _place(self, key: tuple[str, ...]) -> tuple[str, ...]:
        names = []
        for column, cell in zip(self.keys, key, strict=True):
            role = self.roles[column]
            if cell and role not in KEYS[:4]:
                is_plain = role in KEYS or not is_number(cell)
                names.append(cell if is_plain else f"{self.header.headings[column]} {cell}".strip())
        return tuple(names)

    def _name(self, column: int, indicator: str, indicators: int) -> str:
        """A column of indicators says what the figures are where their heading does not."""
        heading = self.header.headings[column]
        says_little = is_a("headings.value", heading) or sex_of(heading) or period_of(heading)
        if indicator and (says_little or len(self.values) == 1):
            return indicator
        return f"{indicator} {heading}" if indicators > 1 else heading

    def _constant(self, rows: list[GridRow], *roles: str) -> tuple[str, ...]:
        found = []
        for column in self.columns(*roles):
            cells = list(dict.fromkeys(cell for row in rows if (cell := row.at(column))))
            found += cells if len(cells) == 1 else []
            if len(cells) > 1 and self.roles[column] == "unit":
                line = next(row.line for row in rows if row.at(column) == cells[1])
                message = (
                    f"the unit changes from '{cells[0]}' to '{cells[1]}'. Use one for all ages."
                )
                raise fault(self.path, line, message)
        return tuple(found)

    def _asides_of(self, key: tuple[str, ...]) -> tuple[Aside, ...]:
        if len(self.groups) == 1:
            return tuple(self.block.asides)
        # An aside whose keys are merged cells cannot be placed, so it goes with every group.
        own = dict.fromkeys([tuple(map(_identity, key)), ("",) * len(key)])
        return tuple(aside for one in own for aside in self.asides.get(one, ()))

    def _repeats(self, groups: _Groups) -> int:
        age = self.header.age
        return sum(len(rows) - len({row.at(age) for row in rows}) for rows in groups.values())

    def _age(self, row: GridRow) -> str:
        """A row's age group, joined up if its start and its width or end have separate columns."""
        cell = row.at(self.header.age)
        kind = next((kind for kind in ("span", "end") if kind in self.roles), None)
        if not kind or not (label := parse_age(cell)) or label.form != "bare":
            return cell
        other = parse_age(row.at(self.roles.index(kind)))
        if not other or other.form != "bare" or (kind == "span" and not 0 < other.first < 50):
            return f"{label.first:g}+"
        return f"{label.first:g}-{other.first + (label.first - 1 if kind == 'span' else 0):g}"


def _sex(cell: str, heading: str, indicator: str) -> str | None:
    """The most exact thing that a column of sexes, a heading or an indicator says."""
    coded = "female" if cell.lower() in VOCABULARY["cells"]["female"] else sex_of(cell) or cell
    said = [coded, sex_of(heading), sex_of(indicator, title=True)]
    return _first(sex for sex in said if sex != "both") or _first(said)


def _period_in(heading: str, all_dated: bool) -> Period | None:
    """A year that heads a column, unlike the one in a name such as `fertility_before_1976`."""
    first = heading.split(" ")[0]
    return period_of(heading, within=True) if all_dated else period_of(heading) or period_of(first)


def _grouped(rows: list[GridRow], keys: list[int]) -> _Groups:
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
