"""Hazards exactly as a run uses them: per year, from a month of the calendar and a month of age."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from kinsim.demography.phases import Phased, on_common_ages
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.errors import InputError, suggest
from kinsim.files import first_bytes
from kinsim.formats.decoding import Text, fault

HEADINGS = ["year", "month", "age_in_months"]


def from_months(ages: ArrayLike, rates: ArrayLike) -> AgeSchedule:
    """From ages in months and yearly rates, in the fewest age groups."""
    values = np.asarray(rates, dtype=float) + 0.0
    changes = np.append(True, values[1:] != values[:-1])
    return AgeSchedule(np.asarray(ages)[changes] / 12, values[changes])


def by_year(changes: Mapping[int, AgeSchedule]) -> ByYear[AgeSchedule]:
    """From the schedule that begins in each month, where January of the year 0 is month 0."""
    found: dict[int, AgeSchedule] = {}
    current = next(iter(changes.values()))
    for year, months in groupby(changes, lambda month: month // 12):
        phases = {0: current}
        for month in months:
            if changes[month] != current:
                phases[month % 12] = current = changes[month]
        if len(phases) > 1:
            found[year], found[year + 1] = Phased(phases), current
        elif not found or current != found[next(reversed(found))]:
            found[year] = current
    return ByYear(found)


def is_rate_table(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        start = first_bytes(path, 200)
    except OSError:
        return False
    plain = bytes(byte for byte in start if byte < 128 and byte not in b'\0" ')
    return plain.replace(b";", b",").replace(b"\t", b",").startswith(",".join(HEADINGS).encode())


def read_rate_table(path: Path, column: str | None) -> ByYear[AgeSchedule]:
    rows = csv.reader(Text(path))
    try:
        names = [name.strip() for name in next(rows)]
        if names[: len(HEADINGS)] != HEADINGS:
            raise fault(path, 1, "separate the columns with commas, and decimals with points.")
        known = names[len(HEADINGS) :]
        if known.count(column := column or " ".join(known)) != 1:
            raise fault(path, 1, f"give the `column` of one set of rates. {suggest(column, known)}")
        place, periods = len(HEADINGS) + known.index(column), dict[int, dict[int, float]]()
        for row in filter(any, rows):
            year, month, age, rate = int(row[0]), int(row[1]), int(row[2]), float(row[place])
            latest = next(reversed(periods), 0)
            ages = periods.setdefault(first := 12 * year + month - 1, {})
            in_order = first >= latest and (age > next(reversed(ages)) if ages else age == 0)
            if not (len(row) == len(names) and 1 <= month <= 12 and 0 <= rate < np.inf):
                raise ValueError
            if not in_order or year > 9999 or age > 10**4:
                message = "dates must rise, and within each date the ages must rise from 0."
                raise fault(path, rows.line_num, message)
            ages[age] = rate
    except InputError:
        raise
    except (ValueError, IndexError, csv.Error):
        message = (
            "give a year, a month from 1 to 12, a whole age in months, and rates of 0 or more."
        )
        raise fault(path, rows.line_num, message) from None
    if not periods:
        raise fault(path, None, "there are no rates beneath the headings.")
    return by_year({month: from_months([*own], [*own.values()]) for month, own in periods.items()})


def rate_table_text(columns: Mapping[str, ByYear[AgeSchedule]]) -> Iterator[str]:
    yield ",".join([*HEADINGS, *columns]) + "\n"
    for year in sorted({year for rates in columns.values() for year in rates.years}):
        schedules = [rates.at(year) for rates in columns.values()]
        phases = [one.phases if isinstance(one, Phased) else {0: one} for one in schedules]
        for month in sorted({month for own in phases for month in own}):
            yield _rows(year, month, [own[max(m for m in own if m <= month)] for own in phases])


def _rows(year: int, month: int, schedules: Sequence[AgeSchedule]) -> str:
    ages, rates = on_common_ages(schedules)
    return "".join(
        f"{year},{month + 1},{round(12 * age)},{','.join(map(repr, row))}\n"
        for age, row in zip(ages.tolist(), rates.T.tolist(), strict=True)
    )
