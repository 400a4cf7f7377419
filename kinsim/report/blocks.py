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

from kinsim.report.readings import Indicator, Readings, number_text

# Text stays text, which is quicker to write and lets the browser draw any script.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "kinsim"}
_FONTS = "system-ui, 'Segoe UI', 'Liberation Sans', Arial, sans-serif"
_PIXELS_AN_INCH = 104
_MOST_ROWS = 400


class Image(NamedTuple):
    source: str
    alt: str
    width: int
    height: int


class Cell(NamedTuple):
    value: str
    interval: str = ""
    difference: str = ""
    difference_interval: str = ""
    clear: bool = False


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
    headings: Sequence[str]
    rows: Sequence[tuple[str, bool, Sequence[Cell]]]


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


Block = Paragraph | Plots | Matrix | Listing | Terms | Verbatim | Fragment


class Section(NamedTuple):
    id: str
    title: str
    blocks: Sequence[Block]


def image(figure: Figure, alt: str) -> Image:
    file = io.StringIO()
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


def cell(readings: Readings, arm: str, key: Indicator, *, compare: bool = True) -> Cell:
    if not compare:
        return Cell(*readings.estimate_text(arm, key))
    clear = readings.of(arm, key).difference.clear
    return Cell(*readings.estimate_text(arm, key), *readings.difference_text(arm, key), clear)


def matrix(
    readings: Readings, keys: Sequence[Indicator], caption: str, *, arms: Sequence[str] = ()
) -> Matrix:
    """Every arm with its differences, or else the values alone of `arms`."""
    rows = [
        (
            arm,
            bool(readings.compared) and arm not in readings.compared,
            [cell(readings, arm, key, compare=not arms) for key in keys],
        )
        for arm in arms or readings.arms
    ]
    return Matrix(caption, [readings.label(key.measure) for key in keys], rows)


def listing(readings: Readings, measure: str, definition: str) -> Listing:
    places = [
        (key, arm) for key in readings.keys if key.measure == measure for arm in readings.arms
    ]
    rows = [
        (key.group, arm, cell(readings, arm, key), number_text(readings.of(arm, key).n))
        for key, arm in places[:_MOST_ROWS]
    ]
    left_out = len(places) - len(rows)
    return Listing(readings.label(measure), definition, rows, left_out, readings.is_own(measure))
