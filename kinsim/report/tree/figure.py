"""Painting drawings on a matplotlib figure, with headings and a key."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import dist
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Circle, PathPatch, Rectangle
from matplotlib.path import Path

from kinsim.report import style
from kinsim.report.tree.drawing import Drawing, Line, Point, Stroke, slashes
from kinsim.report.tree.layout import RADIUS, SMALL, text_width
from kinsim.report.tree.lives import Spell
from kinsim.report.tree.pedigree import Member, Pedigree, Ref

_FADED = "#A9B2BB"
_TONES = {"strong": style.INK, "quiet": style.MUTED, "alert": "#A23B72", "faded": "#7F8993"}
_STROKES: dict[Stroke, list[dict[str, Any]]] = {
    "unmarried": [{"color": style.MUTED, "linewidth": 1.0, "linestyle": (0, (4, 2))}],
    "faded": [{"color": _FADED, "linewidth": 1.0, "linestyle": (0, (1.5, 2))}],
    "related": [{"color": style.MUTED, "linewidth": 3.8}, {"color": "white", "linewidth": 1.8}],
    "plain": [{"color": style.MUTED, "linewidth": 1.0, "capstyle": "projecting"}],
    "divorce": [{"color": style.INK, "linewidth": 1.1}],
}
_MARGIN, _GUTTER, _HEADING, _KEY_ROW = 16.0, 36.0, 38.0, 17.0
_LEAST_WIDTH = 260.0
_WIDEST_PAIR = 1300.0
_MOST_PIXELS = 30_000


def paint(panels: Sequence[tuple[str, Pedigree]], caption: str) -> Figure:
    """Each pedigree under its heading: side by side, or one above the other if very wide."""
    drawings = [Drawing(pedigree) for _, pedigree in panels]
    widths = [
        max(drawing.width, text_width(heading, 13), text_width(pedigree.summary, 9), _LEAST_WIDTH)
        for (heading, pedigree), drawing in zip(panels, drawings, strict=True)
    ]
    stacked = sum(widths) > _WIDEST_PAIR
    axes = style.Plot(facecolor="white").add_axes((0, 0, 1, 1))
    left = top = bottom = right = 0.0
    for (heading, pedigree), drawing, width in zip(panels, drawings, widths, strict=True):
        if left:
            rule = [(left - _GUTTER / 2, 0), (left - _GUTTER / 2, bottom)]
            _stroke(axes, Path(rule), color=style.GRID, linewidth=1.0)
        _write(axes, (left, top + 7), heading, 12, style.INK, weight="bold", ha="left")
        _write(axes, (left, top + 24), pedigree.summary, 9, style.MUTED, ha="left")
        _paint_drawing(axes, drawing, left + (width - drawing.width) / 2, top + _HEADING)
        right, bottom = max(right, left + width), max(bottom, top + _HEADING + drawing.height)
        left, top = (0.0, bottom + _MARGIN) if stacked else (right + _GUTTER, 0.0)
    bottom = _paint_key(axes, drawings, caption, right, bottom + 8)
    return _fit(axes, right, bottom)


def _fit(axes: Axes, right: float, bottom: float) -> Figure:
    """Size the figure so that one unit of the axes is one point."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    axes.set_axis_off()
    axes.set(xlim=(-_MARGIN, right + _MARGIN), ylim=(bottom + _MARGIN / 2, -_MARGIN))
    inches = (right + 2 * _MARGIN) / 72, (bottom + 1.5 * _MARGIN) / 72
    figure.set_size_inches(inches)
    figure.set_dpi(min(180.0, _MOST_PIXELS / max(inches)))
    return figure


def _paint_drawing(axes: Axes, drawing: Drawing, left: float, top: float) -> None:
    moved = [[(x + left, y + top) for x, y in line.points] for line in drawing.lines]
    _paint_lines(
        axes, [Line(to, line.stroke) for to, line in zip(moved, drawing.lines, strict=True)]
    )
    for member, (x, y) in drawing.symbols.items():
        _paint_symbol(axes, member, (x + left, y + top), RADIUS)
    for label in drawing.labels:
        x, y = label.centre
        _write(axes, (x + left, y + top), label.text, label.size, _TONES[label.tone])


def _paint_lines(axes: Axes, lines: Sequence[Line]) -> None:
    """One path for each kind, so that lines which coincide look no heavier than the rest."""
    for stroke, looks in _STROKES.items():
        paths = [_rounded(line.points, 5) for line in lines if line.stroke == stroke]
        for look in looks if paths else ():
            _stroke(axes, Path.make_compound_path(*paths), **look)


def _paint_symbol(axes: Axes, member: Member, centre: Point, radius: float) -> None:
    (x, y), scale = centre, radius / RADIUS
    colour = style.SEX_COLOURS["female" if member.female else "male"]
    look: dict[str, Any] = {"edgecolor": colour, "facecolor": _tint(colour, 0.14), "linewidth": 1.3}
    if member.absent:
        look = {"edgecolor": _tint(colour, 0.5), "facecolor": "white", "linestyle": (0, (2, 1.6))}
    elif member.focus:
        look["facecolor"] = _tint(colour, 0.55)
    if member.focus:
        look["linewidth"] = 1.2 + 1.2 * scale
    half = radius * 0.92  # a square looks larger than the circle that fits in it
    square = Rectangle((x - half, y - half), 2 * half, 2 * half, zorder=3, **look)
    axes.add_artist(Circle(centre, radius, zorder=3, **look) if member.female else square)
    if member.sterilised:
        axes.add_artist(Circle(centre, radius * 0.36, color=_TONES["alert"], lw=0, zorder=5))
    if member.died is not None:
        reach = radius * (1.0 if member.female else 1.2)
        strike = Path([(x - reach, y + reach), (x + reach, y - reach)])
        _stroke(axes, strike, color=style.INK, linewidth=0.7 + 0.6 * scale, zorder=4)


def _paint_key(
    axes: Axes, drawings: list[Drawing], caption: str, width: float, top: float
) -> float:
    """Explain the marks that were used, and return where the key ends."""
    _stroke(axes, Path([(0, top), (width, top)]), color=style.GRID, linewidth=1.0)
    x, y = 0.0, top + 13
    for text, mark in _key_entries(drawings):
        room = text_width(text, SMALL) + (26 if isinstance(mark, Member) else 34)
        if x and x + room - 10 > width:
            x, y = 0.0, y + _KEY_ROW
        if isinstance(mark, Member):
            _paint_symbol(axes, mark, (x + 5.5, y), 5)
        else:
            line = Line([(x, y), (x + 18, y)], "plain" if mark == "divorce" else mark)
            _paint_lines(axes, [line, *(slashes(x + 9, y) if mark == "divorce" else ())])
        start = x + (15 if isinstance(mark, Member) else 23)
        _write(axes, (start, y), text, SMALL, style.MUTED, ha="left")
        x += room
    if x + text_width(caption, SMALL) > width:
        y += _KEY_ROW
    _write(axes, (width, y), caption, SMALL, style.MUTED, ha="right")
    return y + 6


def _key_entries(drawings: list[Drawing]) -> list[tuple[str, Member | Stroke]]:
    members = [member for drawing in drawings for member in drawing.symbols]
    strokes = {line.stroke for drawing in drawings for line in drawing.lines}
    man, woman = (Member(Ref(0, 0), female, 0.0) for female in (False, True))
    focus = next((member for member in members if member.focus), None)
    marks: list[tuple[object, str, Member | Stroke]] = [
        (True, "male", man),
        (True, "female", woman),
        (focus, "subject", replace(woman if focus and focus.female else man, focus=True)),
        (any(member.died is not None for member in members), "dead", replace(man, died=0.0)),
        (
            any(member.sterilised for member in members),
            "sterilised",
            replace(woman, sterilisation=Spell(0.0, None)),
        ),
        (
            any(member.absent for member in members),
            "only in the other arm (year of birth there)",
            replace(man, absent="never born"),
        ),
        ("divorce" in strokes, "divorced", "divorce"),
        ("unmarried" in strokes, "not married", "unmarried"),
        ("related" in strokes, "blood relatives", "related"),
    ]
    return [(text, mark) for used, text, mark in marks if used]


def _stroke(axes: Axes, path: Path, *, color: str, zorder: int = 1, **look: Any) -> None:
    axes.add_artist(PathPatch(path, fill=False, snap=False, edgecolor=color, zorder=zorder, **look))


def _write(axes: Axes, place: Point, text: str, size: float, colour: str, **look: Any) -> None:
    look = {"ha": "center", "va": "center_baseline", "family": "DejaVu Sans"} | look
    axes.text(*place, style.literal(text), size=size, color=colour, zorder=6, **look)


def _rounded(points: list[Point], radius: float) -> Path:
    """Round corners tell a marriage line from the bar over brothers and sisters."""
    vertices, codes = [points[0]], [Path.MOVETO]
    for (before, corner), (_, after) in pairwise(pairwise(points)):
        vertices += [_towards(corner, before, radius), corner, _towards(corner, after, radius)]
        codes += [Path.LINETO, Path.CURVE3, Path.CURVE3]
    return Path([*vertices, points[-1]], [*codes, Path.LINETO])


def _towards(start: Point, goal: Point, length: float) -> Point:
    share = min(length / dist(start, goal), 0.5)
    return start[0] + share * (goal[0] - start[0]), start[1] + share * (goal[1] - start[1])


def _tint(colour: str, strength: float) -> tuple[float, float, float]:
    """Opaque, so that a symbol hides the ends of the lines under it."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return red, green, blue
