"""Printing figures with their intervals, under a title."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TypeAlias

import pandas as pd
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from kinsim.cli.tables import line_width, print_table
from kinsim.cli.terminal import say
from kinsim.report.readings import Span
from kinsim.text import printable

Column: TypeAlias = tuple[str, Sequence[str]]
"""A heading and its cells."""

_WIDTH, _LONGEST_LABEL = 100, 48
_LEAST_HEADING = 19


def cells(spans: Sequence[Span], decimals: int, *, signed: bool = False) -> list[str]:
    """A column such as "72.6 (71.1–74.1)", with the values under one another."""
    largest = max((abs(span.value) for span in spans if span.known), default=0)
    if decimals and 0 < largest < 10.0 ** (1 - decimals):
        decimals += 1
    between = ", " if signed or any(end < 0 for span in spans for end in span) else "–"

    def written(figure: float, sign: bool = False) -> str:
        return f"{figure:{'+' if sign and round(figure, decimals) else ''}z,.{decimals}f}"

    points = [written(span.value, signed) if span.known else "-" for span in spans]
    widest = max(map(len, points), default=0)
    return [
        point.rjust(widest)
        + (f" ({written(span.low)}{between}{written(span.high)})" if span.low < span.high else "")
        for point, span in zip(points, spans, strict=True)
    ]


def show_table(title: str, columns: Sequence[Column]) -> None:
    """The first column names the rows. Headings are wrapped to the width of their figures."""
    headings = [
        _wrapped(heading, max([_LEAST_HEADING, *map(cell_len, column)]))
        for heading, column in columns
    ]
    say()
    paragraph(title)
    rows = list(zip(*(column for _, column in columns), strict=True))
    print_table(pd.DataFrame(rows, columns=headings), width=_WIDTH)


def paragraph(text: str) -> None:
    # Unlike textwrap, rich allows for letters that are two columns wide.
    for line in Text(" ".join(printable(text).split())).wrap(Console(), line_width(_WIDTH)):
        say(line.plain.rstrip())


def short(name: str) -> str:
    """A user's name for something, on one line, and cut in the middle if it is very long."""
    text = whole = printable(name).replace("\n", r"\n").replace("\t", r"\t")
    ends = _LONGEST_LABEL // 2
    while cell_len(text) > _LONGEST_LABEL:
        ends -= 1
        text = f"{whole[:ends]}…{whole[-ends:]}"
    return text


def _wrapped(heading: str, width: int) -> str:
    """A last "%" stays with its word."""
    return textwrap.fill(heading, width, break_on_hyphens=False).replace("\n%", " %")
