"""Age labels as people write them, and the checks that a column of them must pass."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from kinsim.arrays import Floats
from kinsim.formats.decoding import fault
from kinsim.formats.vocabulary import VOCABULARY, any_of, is_a, unaccented

OLDEST = 200
_MOST_GROUPS = 2000

_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
_TO, _UNDER, _UP_TO, _OVER, _AND, _OLDER, _YOUNGER = (
    any_of(f"age_labels.{part}")
    for part in ("to", "under", "up_to", "over", "and", "older", "younger")
)
_FILLER = re.compile(rf"(?:-(?=[a-z])|(?<![a-z])){any_of('age_labels.filler')}(?![a-z])\.?")
_RANGE = re.compile(rf"{_NUMBER}{_TO}{_NUMBER}")
_RANGE_SHORT_OF = re.compile(rf"{_NUMBER}{_TO}{_UNDER}{_NUMBER}|\[(\d+)[,;-](\d+)[)\[]")
_OPEN = re.compile(rf"{_OVER}{_NUMBER}|{_NUMBER}{_AND}?{_OLDER}")
_BELOW = re.compile(rf"(?:bis)?{_UNDER}{_NUMBER}")
_AT_MOST = re.compile(rf"{_UP_TO}{_NUMBER}|{_NUMBER}(?:-|{_AND}?{_YOUNGER})")
_TOKEN = re.compile(r"\d+|[^\W\d_]+|[<>+≥≤]")


class AgeLabel(NamedTuple):
    first: float
    last: float
    """The last age as written: 4 in `1-4`, 5 in `1-5`."""
    form: Literal["bare", "range", "date", "open", "below"]


@lru_cache(maxsize=4096)
def parse_age(cell: str) -> AgeLabel | None:
    """What a label says, or None if it is not an age."""
    if len(cell) > 60:
        return None
    text = unaccented(cell.lower())
    text = re.sub(r"^y[\w-]+: ?", "", text)  # SDMX may give a code and then its label
    text = re.sub("[\u2010-\u2015−]", "-", _FILLER.sub("", text)).lstrip("'")
    text = text.rstrip("*†‡")  # a footnote's mark
    text = re.sub(r"^y?_?(?=\d|lt|le|ge)", "", text)  # Eurostat's Y_LT1, Y1 and Y_GE85
    if re.search(r"\d \d", text.removesuffix(" 00:00:00")):
        return None
    text = text.replace(" ", "")
    if re.fullmatch(r"\d(\.\d+)?e\+\d+", text):
        text = f"{float(text):g}"

    def numbers(match: re.Match[str]) -> list[float]:
        return [float(group.replace(",", ".")) for group in match.groups() if group]

    label = None
    if match := re.fullmatch(_NUMBER, text):
        label = AgeLabel(numbers(match)[0], numbers(match)[0], "bare")
    elif match := _RANGE.fullmatch(text):
        label = AgeLabel(numbers(match)[0], numbers(match)[1], "range")
    elif match := _RANGE_SHORT_OF.fullmatch(text):
        label = AgeLabel(numbers(match)[0], numbers(match)[1] - 1, "range")
    elif match := _OPEN.fullmatch(text):
        label = AgeLabel(numbers(match)[0], math.inf, "open")
    elif match := _BELOW.fullmatch(text):
        label = AgeLabel(0, numbers(match)[0] - 1, "below")
    elif match := _AT_MOST.fullmatch(text):
        label = AgeLabel(0, numbers(match)[0], "below")
    elif pair := _undated(text):
        label = AgeLabel(min(pair), max(pair), "date")
    return label if label and label.first <= min(label.last, OLDEST) else None


def is_age(cell: str) -> bool:
    """Whether a cell names an age group, if only as Eurostat's `Open-ended age class` does."""
    return bool(parse_age(cell)) or is_a("rows.open_class", cell)


@lru_cache(maxsize=4096)
def age_within(text: str) -> tuple[str, str] | None:
    """The age group in words such as `asfr1519` or `Women aged 15 to 19`, and the other words."""
    if len(text) > 120:
        return None
    text = re.sub(r"(?<!\d)_|_(?!\d)", " ", text)
    text = re.sub(r"(?<=[^\W\d]) ?(\d0)(\d4)$|(?<=[^\W\d]) ?(\d5)(\d9)$", r" \1\3-\2\4", text)
    text = re.sub(r"(?<=[^\W\d])(\d\d?)\.(\d\d?)$", r"\1-\2", text)  # R makes 15-19 into X15.19
    tokens = list(_TOKEN.finditer(text))
    spans = [(a.start(), b.end()) for i, a in enumerate(tokens) for b in tokens[i : i + 8]]
    found = [
        (label.form != "bare", end - start, start, end)
        for start, end in spans
        if (label := parse_age(text[start:end])) and label.form != "date" and label.first % 1 == 0
    ]
    if not found:
        return None
    *_, start, end = max(found)
    return text[start:end], " ".join(f"{text[:start]} {text[end:]}".split()).strip(" :,-.")


def _undated(text: str) -> tuple[int, int] | None:
    """The two numbers that a spreadsheet took for a date: `05-Sep`, `Oct-14`, `2014-10-01`."""
    for number, names in enumerate(VOCABULARY["age_labels"]["months"], 1):
        text = re.sub(rf"(?<![a-z])(?:{names})[a-z]*\.?", f"-{number}-", text)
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
    if len(parts) == 3 and not 0 < abs(one - other) <= 10:
        return None  # a date in its own right, such as 31 December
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
    labels: list[AgeLabel]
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
        parsed[oldest] = AgeLabel(
            parsed[oldest].last, math.inf, "open"
        )  # 85-, unlike the HFD's 12-
    order = sorted(range(len(parsed)), key=parsed.__getitem__)
    labels = [parsed[row] for row in order]
    shared = _share_bounds(labels)
    widths = np.diff([label.first for label in labels])
    spelt_out = sum(label.form in ("range", "date") for label in labels) > len(labels) / 2
    if _are_midpoints(labels):
        message = f"ages such as '{cells[order[0]]}' may be the middles of their groups."
        raise fault(path, lines[order[0]], f"{message} Write every group in full, like 15-19.")
    skipped = set() if spelt_out else _skipped(widths)
    end = partial(_end, shared=shared)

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


def _share_bounds(labels: Sequence[AgeLabel]) -> bool:
    """Whether groups are written 0-1, 1-5, 5-10, as in India, for what others call 0, 1-4, 5-9."""
    starts = {label.first for label in labels}
    oldest = max(starts)
    ranges = [one for one in labels if one.form in ("range", "date") and one.first < oldest]
    shared = (one.first != one.last in starts and one.last + 1 not in starts for one in ranges)
    singles = (one.last == one.first + 1 in starts for one in ranges)
    return 2 * sum(map(max, shared, singles)) > len(ranges)


def _end(label: AgeLabel, shared: bool) -> float:
    return label.last + (0 if shared and label.form in ("range", "date") else 1)


@lru_cache(maxsize=256)
def finest_groups(cells: tuple[str, ...], filled: tuple[bool, ...]) -> dict[int, str]:
    """By position, the age groups that remain without the subtotals and the unused ones.

    A subtotal is a group that finer ones fill exactly. A group is unused if it has no figure and
    lies across one that has. A class that is only said to be open starts after the last figure.
    """
    labels = {row: label for row, cell in enumerate(cells) if (label := parse_age(cell))}
    if not labels or len(labels) > _MOST_GROUPS:
        return dict(enumerate(cells))
    shared = _share_bounds(list(labels.values()))
    spans = {row: (label.first, _end(label, shared)) for row, label in labels.items()}
    texts = {row: cells[row] for row in labels}
    top = max((spans[row][1] for row in labels if filled[row]), default=0)
    for row in range(len(cells)):
        if row not in labels and filled[row]:
            start = top if top < math.inf else max(first for first, _ in spans.values())
            texts[row], spans[row] = f"{start:g}+", (start, math.inf)
    used = {span for row, span in spans.items() if filled[row]}
    ends = defaultdict(list)
    for start, end in used:
        ends[start].append(end)

    def is_subtotal(start: float, end: float) -> bool:
        reached, todo = set(), [stop for stop in ends[start] if stop < end]
        while todo and end not in reached:
            if (age := todo.pop()) not in reached:
                reached.add(age)
                todo += [stop for stop in ends[age] if stop <= end]
        return end in reached

    def is_unused(start: float, end: float) -> bool:
        return any(first < end and start < stop for first, stop in used - {(start, end)})

    used = {span for span in used if not is_subtotal(*span)}
    return {
        row: texts[row]
        for row, span in sorted(spans.items())
        if (span in used if filled[row] else not is_unused(*span))
    }


def _are_midpoints(labels: list[AgeLabel]) -> bool:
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
