"""Choosing among a file's locations, variants, sexes, years and columns, never by guessing."""

from __future__ import annotations

import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from math import inf
from pathlib import Path
from typing import Any

from kinsim.arrays import Floats
from kinsim.errors import InputError, KinsimWarning, suggest
from kinsim.formats.ages import AgeGroups, age_groups, age_within, parse_age
from kinsim.formats.decoding import fault
from kinsim.formats.grid import open_grid
from kinsim.formats.headings import Period, listed, measure_of, period_of, sex_in_name, sex_of
from kinsim.formats.layout import Series, find_series
from kinsim.formats.numbers import Numbers, Quantity, is_figure
from kinsim.formats.places import name_keys, rows_of_one_place, wanted_names
from kinsim.formats.vocabulary import is_a, squeezed, words

_SEXES = ("female", "male", "both")


@dataclass(frozen=True)
class Options:
    """What the user says of a file; docs/input-files.md explains each."""

    column: str | None = None
    year: int | str | None = None
    sex: str | None = None
    per: float | None = None
    location: str | None = None
    variant: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    block: str | None = None

    @classmethod
    def of(cls, path: Path, given: dict[str, Any]) -> Options:
        names = [option.name for option in fields(cls)]
        given = {name: value for name, value in given.items() if value is not None}
        for name, value in given.items():
            if name not in names:
                raise fault(path, None, f"`{name}` is not an option. {suggest(name, names)}")
            given[name] = value if name in ("per", "sheet") else str(value)
        if "sex" in given:
            given["sex"] = sex_of(given["sex"]) or given["sex"]
            if given["sex"] not in _SEXES:
                raise fault(
                    path, None, f"`sex` is '{given['sex']}'. {suggest(given['sex'], _SEXES)}"
                )
        if not isinstance(per := given.get("per", 1), int | float) or not 0 < per < inf:
            raise fault(path, None, f"`per` is {per!r}. Give a number such as 1 or 1000.")
        if "year" in given and not period_of(given["year"]):
            raise fault(path, None, f"`year` is {given['year']}. Give one such as 1990.")
        return cls(**given)


@dataclass(frozen=True)
class _Parsed:
    series: list[Series]
    numbers: Numbers
    notes: list[str]


@lru_cache(maxsize=8)
def _parse(path: Path, stamp: object, options: Options) -> _Parsed:
    grid = open_grid(path, encoding=options.encoding, sheet=options.sheet)
    series = find_series(grid, rows_of_one_place(grid, options.location))
    notes = [f"sheet '{grid.sheet}'"] if grid.sheet else []
    if grid.text and grid.text.guessed:
        notes.append(f"read as {grid.text.guessed}")
    numbers = Numbers(path, grid.delimiter, (one.cells for one in series), options.decimal)
    return _Parsed(series, numbers, notes + ["decimal commas"] * (numbers.mark == ","))


class Selection:
    """The columns of a file that the options leave, and notes on how they were understood."""

    def __init__(self, path: Path, options: Options) -> None:
        self.path, self.options = path, options
        if options.block:
            raise self.fault(None, "this is not a SOCSIM rate file. Leave out `block`.")
        status = path.stat()
        stamp = path.resolve(), status.st_size, status.st_mtime_ns
        how = {
            name: getattr(options, name) for name in ("encoding", "sheet", "location", "decimal")
        }
        self._parsed = _parse(path, stamp, Options(**how))
        self.series = self._parsed.series
        self._notes: dict[str, list[int | None]] = defaultdict(list)
        self._ages: dict[tuple[str, ...], AgeGroups] = {}
        self._by_location()
        self._by_variant()
        self._by_column()
        self._by_sex()
        self._by_year()

    def fault(self, line: int | None, message: str) -> InputError:
        return fault(self.path, line, message)

    def note(self, text: str, series: Series | None = None, *, warn: bool = False) -> None:
        """Add to the description, once however many years it is true of."""
        if warn and text not in self._notes:
            warnings.warn(f"{self.path}: {text}.", KinsimWarning, stacklevel=2)
        self._notes[text].append(series.period[0] if series and series.period else None)

    def by_year(self) -> dict[int, list[Series]]:
        """Each year's columns, which are all of one block of rows. Year 0 stands for any."""
        years = defaultdict(list)
        for series in self.series:
            years[series.period[0] if series.period else 0].append(series)
        if len(years) > 1 and (undated := years.pop(0, None)):
            names = listed(f"'{one.heading}' (line {one.lines[0]})" for one in undated)
            self.note(f"figures of no year are left out: {names}", warn=True)
        for group in years.values():
            if other := next((one for one in group if one.place != group[0].place), None):
                choices = listed(" / ".join(one.place) for one in group)
                message = f"there are several tables. Give `location`, one of: {choices}."
                raise self.fault(other.lines[0], message)
            if other := next((one for one in group if one.period != group[0].period), None):
                choices = listed(_span(one.period) for one in group)
                raise self.fault(
                    other.lines[0], f"periods overlap. Give `year`, one of: {choices}."
                )
        return dict(sorted(years.items()))

    def only(self, candidates: Sequence[Series]) -> Series:
        """The one column that fits, or an error with the choices."""
        first, *others = candidates
        if not others:
            return first
        # Beside a long table's `Value`, numbers that are the same at every age are codes.
        varying = [one for one in candidates if len(set(one.cells)) > 1 or _is_the_value(one)]
        if len(varying) == 1 and _is_the_value(varying[0]):
            self.note_unused(varying[0], candidates)
            return varying[0]
        if len(names := {one.heading for one in candidates}) > 1:
            message = (
                f"several columns could be meant. Give `column`, one of: {listed(sorted(names))}."
            )
            raise self.fault(first.header_line, message)
        where = others[0].lines[0] if others[0].rows is not first.rows else first.header_line
        message = f"'{first.heading}' comes twice. Keep one, or label them by sex or year."
        raise self.fault(where, message)

    def note_unused(self, used: Series, columns: Sequence[Series]) -> None:
        if others := [f"'{one.heading}'" for one in columns if one is not used]:
            self.note(f"columns not used: {listed(others)}")

    def note_left_out(self, series: Series) -> None:
        """Name what stands beside the figures used, and warn if it could change the answer."""
        if series.left_out:
            self.note(f"left out: {listed(series.left_out, 8)}", series)
        for label, row, doubtful in series.asides:
            cell = row.at(series.column)
            if not is_figure(cell) or not re.search("[1-9]", cell):
                continue
            if doubtful or _is_the_only_open_group(label, series):
                text = f"'{label}' has figures, but is not an age and is left out"
                self.note(f"{text}; if it is an age group, write it like 85+", series, warn=True)
            elif is_a("rows.unknown_age", label):
                self.note(f"the figures of unknown age ('{label}') are left out", series, warn=True)
        flagged = [row.at(series.column) for row in series.rows]
        if flagged := [
            cell for cell, bare in zip(flagged, series.cells, strict=True) if cell != bare
        ]:
            self.note("flagged figures are used as they stand", series)
        if any(cell[0] == "(" for cell in flagged):
            self.note("a figure in round brackets is read as positive", series, warn=True)

    def ages(self, series: Series) -> AgeGroups:
        if (labels := tuple(series.ages)) not in self._ages:  # most years have the same
            self._ages[labels] = age_groups(self.path, labels, series.lines)
        groups = self._ages[labels]
        if any(label.form == "date" for label in groups.labels):
            self.note("age groups recovered from dates")
        return groups

    def values(self, series: Series, quantity: Quantity) -> Floats:
        name = f"'{series.heading}'" if series.heading else "the value"
        return self._parsed.numbers.read(series.cells, series.lines, name, quantity)

    def describe(self, what: str) -> str:
        first, years = self.series[0], self.by_year()
        periods = [group[0].period for group in years.values()]
        place = first.place[:1] if len({one.place for one in self.series}) == 1 else ()
        parts = [
            what,
            *place,
            first.variant,
            {"both": "both sexes"}.get(first.sex or "", first.sex),
        ]
        if periods[0] and periods[-1]:
            span = _span((periods[0][0], periods[-1][1]))
            parts.append(f"{len(years)} tables for {span}" if len(years) > 1 else span)
        notes = [
            text if None in when or len(set(when)) == len(years) else f"{text} ({_some(when)})"
            for text, when in self._notes.items()
        ]
        return "; ".join([", ".join(filter(None, parts)), *notes, *self._parsed.notes])

    def _keep(self, test: Callable[[Series], bool]) -> bool:
        """Narrow the choice, unless that would leave nothing."""
        kept = [series for series in self.series if test(series)]
        self.series = kept or self.series
        return bool(kept)

    def _by_location(self) -> None:
        location = self.options.location
        wanted = wanted_names(location)
        if not location or self._keep(lambda one: " / ".join(one.place) == location):
            return
        if self._keep(lambda one: wanted <= name_keys((*one.place, *one.titles))):
            return
        if not self._keep(lambda one: f" {words(location)} " in f" {words(one.title)} "):
            choices = listed(" / ".join(one.place) for one in self.series)
            remedy = f"Choose from: {choices}." if choices else "Leave out `location`."
            raise self.fault(None, f"no location is called '{location}'. {remedy}")

    def _by_variant(self) -> None:
        variant = self.options.variant
        choices = listed(one.variant for one in self.series if one.variant)
        if variant and not self._keep(lambda one: squeezed(one.variant or "") == squeezed(variant)):
            remedy = f"Choose from: {choices}." if choices else "Leave out `variant`."
            raise self.fault(None, f"no variant is called '{variant}'. {remedy}")

    def _by_column(self) -> None:
        if not (column := self.options.column):
            return

        def keep_among(sexes: set[str | None]) -> bool:
            tests: list[Callable[[str], bool]] = [
                lambda heading: heading == column,
                lambda heading: squeezed(heading) == squeezed(column),
                lambda heading: measure_of(heading) == column,
                lambda heading: f" {words(column)} " in f" {words(heading)} ",
            ]
            for test in tests:
                fitting = [s for s in self.series if s.sex in sexes and any(map(test, s.names))]
                if fitting:
                    self.series = [one for one in fitting if test(one.heading)] or fitting
                    return True
            return False

        # 'Total' may head a block of all three sexes, and also a column within each block.
        if not (
            (self.options.sex and keep_among({self.options.sex, None}))
            or keep_among({one.sex for one in self.series})
            # Where no heading says what the numbers are, `column` does.
            or (
                column in ("mx", "qx", "lx") and not any(measure_of(s.heading) for s in self.series)
            )
        ):
            hint = suggest(column, dict.fromkeys(one.heading for one in self.series))
            raise self.fault(self.series[0].header_line, f"no column is headed '{column}'. {hint}")

    def _by_sex(self) -> None:
        sex, first = self.options.sex, self.series[0]
        said = {one.sex: one for one in reversed(self.series) if one.sex}
        choices = listed(one.sex for one in self.series if one.sex in _SEXES)
        for code, one in said.items():
            if code not in _SEXES and not is_a("rows.unknown_age", code):
                message = f"the sex is '{code}'. Write female, male or both, since codes vary."
                raise self.fault(one.lines[0], message)
        if sex is None and len(said) > 1:
            other = next(one for one in self.series if one.sex != first.sex)
            line = other.header_line if other.rows is first.rows else other.lines[0]
            raise self.fault(line, f"there are several sexes. Give `sex`, one of: {choices}.")
        named = sex_in_name(self.path.stem)
        if not said and {sex, named} == {"female", "male"}:
            self.note(f"the file's name says {named}, but it is used for {sex}s", warn=True)
        if sex is None or self._keep(lambda one: one.sex == sex):
            return
        if list(said) == ["both"]:
            self.note(f"the figures for both sexes together stand for {sex}s", warn=True)
        elif len(said) > 1 or not self._keep(lambda one: one.sex is None):
            message = f"there are no figures for the sex '{sex}', only for: {choices}."
            raise self.fault(first.header_line, f"{message} Give another `sex` or file.")

    def _by_year(self) -> None:
        wanted = period_of(str(self.options.year))
        periods = sorted({one.period for one in self.series if one.period})
        if wanted and periods:
            covering = [period for period in periods if _covers(period, wanted)]
            if not covering:
                message = f"there are no figures for {self.options.year}. Give `year`, one of:"
                raise self.fault(None, f"{message} {listed(map(_span, periods))}.")
            self._keep(lambda one: one.period == (wanted if wanted in periods else covering[-1]))
        first = self.series[0]
        if wanted and not periods:
            self._check_year_in_words(wanted)
        if other := next((one for one in self.series if one.variant != first.variant), None):
            choices = listed((one.variant for one in self.series), most=20)
            message = f"there are several variants. Give `variant`, one of: {choices}."
            raise self.fault(other.lines[0], message)

    def _check_year_in_words(self, wanted: Period) -> None:
        year, first = self.options.year, self.series[0]
        headed = [period_of(one.heading, within=True) for one in self.series]
        if all(period and not _covers(period, wanted) for period in headed):
            message = f"there are no figures for {year}, only '{first.heading}'."
            raise self.fault(
                first.header_line, f"{message} Leave out `year`, or give another file."
            )
        # A year in a title may be that of publication, so it is no ground for refusal.
        titled = [period for title in first.titles if (period := period_of(title, within=True))]
        if titled and not any(_covers(period, wanted) for period in titled):
            self.note(f"the title says {_span(titled[0])}, but it is used for {year}", warn=True)

    def require_one_year(self) -> None:
        groups = list(self.by_year().values())
        if len(groups) > 1:
            first, second = groups[0][0], groups[1][0]
            line = second.header_line if second.rows is first.rows else second.lines[0]
            choices = listed(_span(group[0].period) for group in groups)
            raise self.fault(line, f"there are several years. Give `year`, one of: {choices}.")


def _is_the_value(series: Series) -> bool:
    return any(is_a("headings.value", name) for name in series.names)


def _is_the_only_open_group(label: str, series: Series) -> bool:
    """Whether a row such as `Total 85+` holds people whom no other row does."""
    named = age_within(label)
    own = parse_age(named[0]) if named else None
    oldest = max((age.last for age in map(parse_age, series.ages) if age), default=inf)
    return own is not None and own.form == "open" and own.first > oldest


def _covers(period: Period, wanted: Period) -> bool:
    return period[0] <= wanted[0] and wanted[1] <= period[1]


def _span(period: Period | None) -> str:
    return "-".join(map(str, dict.fromkeys(period or ())))


def _some(years: Sequence[int | None]) -> str:
    return f"in {listed(years)}" if len(set(years)) < 4 else f"in {len(set(years))} years"
