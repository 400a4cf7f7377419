"""Dates as decimal years."""

from __future__ import annotations

import re
from calendar import isleap
from collections.abc import Iterable
from datetime import date

import numpy as np

from kinsim.arrays import Floats
from kinsim.formats.columns import Columns
from kinsim.formats.decoding import fault

_LAST_YEAR = 9000
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_TIME = r"(?:[T ]\d\d?:\d\d.*)?"
_ISO = re.compile(rf"(\d{{4}})(?:-(\d\d)|[-/.](\d\d?)[-/.](\d\d?)){_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}){_TIME}")
_NAMED = re.compile(r"(?:(\d\d?)[- ])?([A-Za-z]{3})[A-Za-z]*\.?[- ](?:(\d\d?),? )?(\d{4})")
_DATE_LIKE = re.compile(r"\d[-/]\d|\d\.\d+\.\d|[A-Za-z]{3}\W+\d")


def decimal_years(table: Columns, name: str) -> Floats:
    """A column of decimal years or dates, with NaN where it is empty or the file lacks it."""
    if name not in table.cells:
        return np.full(len(table.lines), np.nan)
    cells = list(table.cells[name])
    dated = {row: cell for row, cell in enumerate(cells) if _DATE_LIKE.search(cell)}
    for row in dated:
        cells[row] = ""
    years = table.numbers.read(cells, table.lines, name)
    if (years > _LAST_YEAR).any():
        row = int(np.argmax(years > _LAST_YEAR))
        message = f"{name} is {cells[row]}, which may be a spreadsheet's count of days or a code."
        raise fault(table.path, table.lines[row], f"{message} Write a year or a date, or nothing.")
    everything = (cell for column in table.cells.values() for cell in column)
    day_first = _day_first(everything) if any(map(_YEAR_LAST.match, dated.values())) else None
    for row, cell in dated.items():
        try:
            day = _date(cell, day_first)
        except ValueError as error:
            message = f"{name} is '{cell}': {error}. Write dates like 1950-03-31, or as 1950.25."
            raise fault(table.path, table.lines[row], message) from None
        years[row] = decimal_year(day)
    return years


def decimal_year(day: date) -> float:
    """The start of a day."""
    return day.year + (day - date(day.year, 1, 1)).days / (365 + isleap(day.year))


def _day_first(cells: Iterable[str]) -> bool | None:
    """Whether days come before months, if some date in the file shows it and none disagrees."""
    found = [match for cell in cells if (match := _YEAR_LAST.fullmatch(cell))]
    days_first = any(int(match[1]) > 12 or match[2] == "." for match in found)
    months_first = any(int(match[3]) > 12 for match in found)
    return None if days_first == months_first else days_first


def _date(cell: str, day_first: bool | None) -> date:
    if match := _ISO.fullmatch(cell):
        return date(int(match[1]), int(match[2] or match[3]), int(match[4] or 15))
    if match := _YEAR_LAST.fullmatch(cell):
        one, other = int(match[1]), int(match[3])
        if day_first is None and one != other:
            raise ValueError("the file does not show whether the day or the month comes first")
        return date(int(match[4]), *((other, one) if day_first else (one, other)))
    if (match := _NAMED.fullmatch(cell)) and match[2].lower() in MONTHS:
        month = MONTHS.index(match[2].lower()) + 1
        return date(int(match[4]), month, int(match[1] or match[3] or 15))
    raise ValueError("this is not a date with a four-digit year")
