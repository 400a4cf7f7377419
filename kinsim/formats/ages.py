"""Age labels as people write them, and the checks that a column of them must pass."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from kinsim.arrays import Floats
from kinsim.formats.decoding import fault

OLDEST = 200

_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
_UNITS = re.compile(
    r"(?<![a-z])(years?|yrs?|y|old|of age|aged?|ans?|años?|anos?|jahre?)(?![a-z])\.?"
)
_ABOVE = (
    r"\+|plus|(?:and|or|&)(?:over|above|older|more|up|\+)|etplus|ouplus|ym[aá]s|und(?:mehr|älter)"
)
_RANGE = re.compile(rf"{_NUMBER}(?:-+|to|_|à|a|bis){_NUMBER}")
_OPEN = re.compile(rf"(?:>=|≥|ge|over|above){_NUMBER}|{_NUMBER}(?:{_ABOVE})|>{_NUMBER}")
_BELOW = re.compile(rf"(?:<|lt|under|below|lessthan){_NUMBER}")
_UP_TO = re.compile(rf"(?:<=|≤){_NUMBER}|{_NUMBER}(?:-|(?:and|or)(?:under|below|less|younger))")
_MONTHS = "jan|ene|gen feb|f[eé]v mar|mär|mrz apr|a[vb]r ma[yig] jun|juin jul|juil a[uo][gû]|ago"
_MONTHS += " se[pt] o[cktu]t nov d[ei][cz]|déc"


class Label(NamedTuple):
    first: float
    last: float
    """The last age as written: 4 in `1-4`, 5 in `1-5`."""
    form: Literal["bare", "range", "date", "open", "below"]


@lru_cache(maxsize=4096)
def parse_age(cell: str) -> Label | None:
    """What a label says, or None if it is not an age."""
    if len(cell) > 40:
        return None
    text = re.sub("[\u2010-\u2015−]", "-", _UNITS.sub("", cell.lower())).lstrip("'")
    text = text.rstrip("*†‡")  # a footnote's mark
    text = re.sub(r"^y?_?(?=\d|lt|ge)", "", text)  # Eurostat's Y_LT1, Y1 and Y_GE85
    if re.search(r"\d \d", text.removesuffix(" 00:00:00")):
        return None
    text = text.replace(" ", "")
    if re.fullmatch(r"\d(\.\d+)?e\+\d+", text):
        text = f"{float(text):g}"

    def numbers(match: re.Match[str]) -> list[float]:
        return [float(group.replace(",", ".")) for group in match.groups() if group]

    label = None
    if match := re.fullmatch(_NUMBER, text):
        label = Label(numbers(match)[0], numbers(match)[0], "bare")
    elif match := _RANGE.fullmatch(text):
        label = Label(numbers(match)[0], numbers(match)[1], "range")
    elif match := re.fullmatch(r"\[(\d+)[,;-](\d+)[)\[]", text):
        label = Label(int(match[1]), int(match[2]) - 1, "range")
    elif match := _OPEN.fullmatch(text):
        label = Label(numbers(match)[0], math.inf, "open")
    elif match := _BELOW.fullmatch(text):
        label = Label(0, numbers(match)[0] - 1, "below")
    elif match := _UP_TO.fullmatch(text):
        label = Label(0, numbers(match)[0], "below")
    elif pair := _undated(text):
        label = Label(min(pair), max(pair), "date")
    return label if label and label.first <= min(label.last, OLDEST) else None


def _undated(text: str) -> tuple[int, int] | None:
    """The two numbers that a spreadsheet took for a date: `05-Sep`, `Oct-14`, `2014-10-01`."""
    for number, names in enumerate(_MONTHS.split(), 1):
        text = re.sub(rf"(?<![a-z])(?:{names})[a-zé]*\.?", f"-{number}-", text)
    if not re.fullmatch(r"[-./\d]+", text := re.sub(r"t?00:00(:00)?$", "", text)):
        return None
    parts = re.findall(r"\d+", text)
    if len(parts) == 3 and len(parts[0]) == 4:
        parts.reverse()
    if len(parts) not in (2, 3) or (len(parts) == 2 and "-" not in text):
        return None
    one, other, year = int(parts[0]), int(parts[1]) % 100, int(parts[-1]) % 100
    if len(parts) == 3 and sorted((one, other)) == [1, 10] and year in (14, 15, 19):
        return 10, year
    return (one, other) if 1 <= min(one, other) <= 12 and max(one, other) <= 31 else None


def not_an_age(path: Path, line: int, cell: str) -> Exception:
    """The error for a cell that `parse_age` refuses."""
    if re.fullmatch(r"[34]\d{4}(\.0+)?|\d+[-/.]\d+[-/.]\d+.*", cell):
        cause = "it looks like an age group that a spreadsheet turned into a date"
        return fault(path, line, f"the age is '{cell}'; {cause}. Retype it as text, like '5-9.")
    found = f"'{cell}' is not an age" if cell else "the age is missing"
    return fault(path, line, f"{found}. Write ages like 0, <1, 1-4 or 85+.")


@dataclass(frozen=True)
class AgeGroups:
    """Adjoining age groups, youngest first."""

    order: list[int]
    """The position of each group in the file's column."""
    labels: list[Label]
    starts: Floats
    end: float
    """Where the last group ends. After a bare age, it is as wide as the group before."""


def age_groups(path: Path, cells: Sequence[str], lines: Sequence[int]) -> AgeGroups:
    """Sort a column of labels, and refuse repeats, overlaps and gaps."""
    parsed = []
    for cell, line in zip(cells, lines, strict=True):
        if not (label := parse_age(cell)):
            raise not_an_age(path, line, cell)
        parsed.append(label)
    oldest = max(range(len(parsed)), key=lambda row: parsed[row].last)
    if oldest and parsed[oldest].form == "below" and cells[oldest].endswith(("-", "–")):
        parsed[oldest] = Label(parsed[oldest].last, math.inf, "open")  # 85-, unlike the HFD's 12-
    order = sorted(range(len(parsed)), key=parsed.__getitem__)
    labels = [parsed[row] for row in order]
    ranges = [(a, b) for a, b in pairwise(labels) if a.form in ("range", "date")]
    # India's tables write 0-1, 1-5, 5-10 for what others call 0, 1-4, 5-9.
    shared = 2 * sum(a.last == b.first != a.first for a, b in ranges) > len(ranges)
    widths = np.diff([label.first for label in labels])
    spelt_out = sum(label.form in ("range", "date") for label in labels) > len(labels) / 2
    if _are_midpoints(labels):
        message = f"ages such as '{cells[order[0]]}' may be the middles of their groups."
        raise fault(path, lines[order[0]], f"{message} Write every group in full, like 15-19.")
    skipped = set() if spelt_out else _skipped(widths)

    def end(label: Label) -> float:
        return label.last + (0 if shared and label.form in ("range", "date") else 1)

    for index, (label, following) in enumerate(pairwise(labels)):
        row, next_row = order[index], order[index + 1]
        pair = f"'{cells[row]}' (line {lines[row]}) and '{cells[next_row]}'"
        free = label.form == "bare" and not spelt_out
        # '0-1' before '1-4' can only be the first year of life.
        stop = following.first if free or (label.last, following.first) == (1, 1) else end(label)
        if label.first == following.first:
            problem = f"the ages {pair} repeat. Keep one, or add a column that tells them apart."
        elif stop > following.first:
            problem = f"the ages {pair} overlap. Correct or remove one."
        elif stop < following.first or (free and index in skipped):
            problem = f"there is a gap between the ages {pair}. Add the missing row"
            problem += ", or write every group in full, like 10-19." if free else "."
        else:
            continue
        if "date" in (label.form, following.form):
            problem += " A spreadsheet has turned an age group into a date; retype it as text."
        raise fault(path, lines[next_row], problem)

    last = labels[-1]
    width = widths[-1] if len(widths) and labels[-2].form != "below" and not spelt_out else 1
    stop = last.first + width if last.form == "bare" else end(last)
    return AgeGroups(order, labels, np.array([label.first for label in labels], float), stop)


def _are_midpoints(labels: list[Label]) -> bool:
    """Whether the ages are like 17.5, 22.5, 27.5 or 17, 22, 27."""
    ages = np.array([label.first for label in labels if label.form == "bare"])
    return len(ages) > 2 and bool((ages % 1 == 0.5).all() or (ages % 5 == 2).all())


def _skipped(widths: Floats) -> set[int]:
    """Wide steps among otherwise regular ages: rows left out rather than wide groups."""
    if len(widths) < 3:
        return set()
    usual, count = Counter(widths.tolist()).most_common(1)[0]
    if count < 0.6 * len(widths):
        return set()
    padded = np.pad(widths, 1)
    lone = widths > np.maximum(padded[:-2], padded[2:])
    regular = np.cumsum(widths == usual)
    between = (regular > 0) & (regular < count)
    return set(np.flatnonzero((widths > usual) & (lone | between)).tolist())
