"""GEDCOM's dates, of versions 5.5.1 and 7, as the span of time that each allows."""

from __future__ import annotations

import math
import re
from calendar import isleap
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from kinsim.formats.dates import MONTHS, decimal_year

ABOUT = 5
"""The years by which an approximate date may be moved."""
BEYOND = 0.5
"""The years from the bound of a date such as `BEF 1900` to its likeliest time."""

_FRENCH_MONTHS = "VEND BRUM FRIM NIVO PLUV VENT GERM FLOR PRAI MESS THER FRUC COMP"
_HEBREW_MONTHS = "TSH CSH KSL TVT SHV ADR NSN IYR SVN TMZ AAV ELL"
_DAY = 1 / 366
_DATE = re.compile(
    r"(?:(?:@#D)?(?P<calendar>GREGORIAN|JULIAN|FRENCH[ _]R|HEBREW)@? ?)?"
    r"(?:(?:(?P<day>\d\d?) )?(?P<month>[A-Z]{3,9})\.? )?"
    r"(?P<year>\d{1,4})(?P<dual>/\d{1,4})?(?P<before_christ> ?B\.?C\.?E?\.?)?"
)
_RANGE = re.compile(r"(?:BET|BETWEEN|FROM) (.+?) (?:AND|TO) (.+)")
_QUALIFIED = re.compile(r"(ABT|ABOUT|CAL|EST|INT|CIRCA|CA?|BEF|BEFORE|TO|AFT|AFTER|FROM)\.? (.+)")


class Span(NamedTuple):
    """A time in decimal years. Only an exact one has no room to be moved."""

    earliest: float
    likeliest: float
    latest: float
    kind: Literal["exact", "partial", "approximate"]


@lru_cache(maxsize=2**16)
def parse_date(text: str) -> Span | None:
    """What the value of a DATE line says, or None if it is a phrase or no date."""
    text = " ".join(text[:200].partition("(")[0].upper().split())
    if match := _RANGE.fullmatch(text):
        first, last = _plain(match[1]), _plain(match[2])
        if not first or not last:
            return None
        earliest, latest = min(first.earliest, last.earliest), max(first.latest, last.latest)
        return Span(earliest, (earliest + latest) / 2, latest, "approximate")
    if not (match := _QUALIFIED.fullmatch(text)):
        return _plain(text)
    if not (span := _plain(match[2])):
        return None
    if match[1] in ("BEF", "BEFORE", "TO"):
        return Span(-math.inf, span.earliest - BEYOND, span.latest, "approximate")
    if match[1] in ("AFT", "AFTER", "FROM"):
        return Span(span.earliest, span.latest + BEYOND, math.inf, "approximate")
    return Span(span.earliest - ABOUT, span.likeliest, span.latest + ABOUT, "approximate")


def _plain(text: str) -> Span | None:
    if iso := re.fullmatch(r"(\d{4})-(0[1-9]|1[0-2])-(\d\d)", text):
        text = f"{iso[3]} {MONTHS[int(iso[2]) - 1].upper()} {iso[1]}"
    if not (match := _DATE.fullmatch(text)):
        return None
    calendar, month = match["calendar"] or "GREGORIAN", match["month"]
    # `10 FEB 1699/00` is of the year that began in March 1699, which for us is 1700.
    year = int(match["year"]) + bool(match["dual"])
    day = int(match["day"]) if match["day"] else None
    if match["before_christ"]:
        return _between(1 - year, 2 - year)
    try:
        if calendar == "HEBREW":
            return _hebrew(year, month)
        if calendar.startswith("FRENCH"):
            first, days = _french(year, month)
        else:
            first, days = _christian(year, month, julian=calendar == "JULIAN")
        start = decimal_year(date.fromordinal(first + (day or 1) - 1))
        if day is None:
            return _between(start, decimal_year(date.fromordinal(first + days)))
    except (ValueError, OverflowError):
        return None
    return Span(start, start, start, "exact") if 1 <= day <= days else None


def _between(start: float, end: float) -> Span:
    return Span(start, (start + end) / 2, end - _DAY, "partial")


def _christian(year: int, month: str | None, julian: bool) -> tuple[int, int]:
    """The ordinal of the first day of a month or a year, and its number of days."""
    leap = year % 4 == 0 if julian else isleap(year)
    lengths = [31, 28 + leap, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    new_year = 365 * (year - 1) + (year - 1) // 4 - 1 if julian else date(year, 1, 1).toordinal()
    if month is None:
        return new_year, sum(lengths)
    number = MONTHS.index(month[:3].lower())
    return new_year + sum(lengths[:number]), lengths[number]


def _french(year: int, month: str | None) -> tuple[int, int]:
    """Likewise in the Republic's calendar, whose years III, VII and XI had a day more."""
    new_year = date(1792, 9, 22).toordinal() + 365 * (year - 1) + year // 4
    days = 365 + (year % 4 == 3)
    if month is None:
        return new_year, days
    before = 30 * _FRENCH_MONTHS.split().index(month[:4])
    return new_year + before, min(30, days - before)


def _hebrew(year: int, month: str | None) -> Span:
    """To within a month, from the usual start of the year in the second half of September."""
    new_year = year - 3761 + 0.72
    if month is None:
        return _between(new_year, new_year + 1)
    middle = new_year + (_HEBREW_MONTHS.split().index(month.replace("ADS", "ADR")) + 0.5) / 12
    return Span(middle - 0.15, middle, middle + 0.15, "approximate")
