"""What a section of the report is made of. All text here is plain; the template escapes it."""

from __future__ import annotations

import base64
import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from kinsim.report.indicators import Indicator
from kinsim.report.margins import set_margins
from kinsim.report.readings import Readings, number_text

# Text stays text, which is quicker to write and lets the browser draw any script.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "kinsim"}
_FONTS = "system-ui, 'Segoe UI', 'Liberation Sans', Arial, sans-serif"
_PIXELS_AN_INCH = 104
_MOST_ROWS, _MOST_GROUPS_TOLD = 400, 6


class Image(NamedTuple):
    source: str
    alt: str
    width: int
    height: int
    is_alone: bool = False
    """Whether it takes a row to itself, among images that go in pairs."""


class Cell(NamedTuple):
    value: str
    interval: str = ""
    difference: str = ""
    difference_interval: str = ""
    clear: bool = False
    note: str = ""


@dataclass
class Paragraph:
    text: str
    is_aside: bool = False


@dataclass
class Plots:
    """Panels that stand side by side on a wide page, and in a column on a phone."""

    images: Sequence[Image]
    caption: str


@dataclass
class Matrix:
    """A row an arm and a column a measure."""

    caption: str
    headings: Sequence[tuple[str, str]]
    """Each measure's label, and whom it is of and when."""
    rows: Sequence[tuple[str, bool, Sequence[Cell]]]


@dataclass
class Timetable:
    """A row a measure, with its label and whom it is of, and a column a year."""

    caption: str
    years: Sequence[int]
    rows: Sequence[tuple[str, str, Sequence[Cell]]]


@dataclass
class Listing:
    """One measure in every group and arm."""

    title: str
    definition: str
    rows: Sequence[tuple[str, str, Cell, str]]
    left_out: int
    is_open: bool


@dataclass
class Terms:
    entries: Sequence[tuple[str, str]]


@dataclass
class Verbatim:
    text: str


@dataclass
class Fragment:
    """HTML of kinsim's own making, and the one thing that is not escaped."""

    html: str


Block = Paragraph | Plots | Matrix | Timetable | Listing | Terms | Verbatim | Fragment


class Section(NamedTuple):
    id: str
    title: str
    blocks: Sequence[Block]


def image(figure: Figure, alt: str) -> Image:
    file = io.StringIO()
    set_margins(figure)
    with matplotlib.rc_context(_SVG), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        # Unlike savefig, this draws only once.
        canvas: Any = FigureCanvasSVG(figure)
        canvas.print_svg(file, metadata={"Date": None, "Creator": None})
    svg = re.sub(
        r"(<text style=\"[^\"]*?px;? (?:font-family: )?)'[^\";]*", rf"\1{_FONTS}", file.getvalue()
    )
    encoded = base64.b64encode(svg[svg.index("<svg") :].encode()).decode()
    width, height = (round(_PIXELS_AN_INCH * inches) for inches in figure.get_size_inches())
    return Image(f"data:image/svg+xml;base64,{encoded}", alt, width, height)


def cell(readings: Readings, arm: str, indicator: Indicator, *, compare: bool = True) -> Cell:
    estimate = readings.estimate_text(arm, indicator)
    if not compare:
        return Cell(*estimate)
    clear = readings.of(arm, indicator).difference.clear
    return Cell(*estimate, *readings.difference_text(arm, indicator), clear)


def matrix(readings: Readings, indicators: Sequence[Indicator], caption: str) -> Matrix:
    """Every arm, with its differences."""
    rows = [
        (
            arm,
            bool(readings.compared) and arm not in readings.compared,
            [cell(readings, arm, one, compare=readings.baselines_have(one)) for one in indicators],
        )
        for arm in readings.arms
    ]
    return Matrix(caption, [(readings.label(one), readings.scope(one)) for one in indicators], rows)


def listing(readings: Readings, measure: str) -> Listing:
    about = readings.definitions[measure]
    indicators = [one for one in readings.indicators if one.measure == measure]
    places = [(one, arm) for one in indicators for arm in readings.arms]
    rows = [
        (one.group, arm, cell(readings, arm, one), number_text(readings.of(arm, one).n))
        for one, arm in places[:_MOST_ROWS]
    ]
    groups = (f"“{one.group}”: {readings.scope(one)}." for one in indicators[:_MOST_GROUPS_TOLD])
    definition = " ".join([about.meaning, *groups])
    return Listing(about.label, definition, rows, len(places) - len(rows), about.is_own)
