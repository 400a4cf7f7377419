"""The palette and figure helpers that all plots share. Nothing here changes global settings."""

from __future__ import annotations

import io
import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from kinsim.arrays import Floats

# Okabe and Ito's colour-blind-safe palette, without its yellow, which is faint on white.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY = "#E69F00", "#56B4E9"
INK, MUTED, GRID = "#1F2933", "#5F6B76", "#E4E7EB"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
SEX_COLOURS = {"female": VERMILION, "male": BLUE}
# Both run evenly in lightness, and neither sets red against green.
SEQUENTIAL, DIVERGING, NOBODY = "viridis", "PuOr", "#C9CED4"

FONT_SIZE = 9
_INCHES_A_LETTER = 0.072
_DASHES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


class Plot(Figure):
    """A figure that shows itself in a notebook, even where pyplot was never imported."""

    key_height = 0.0
    """The inches at its foot that the key takes."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(width: float = 7.2, height: float = 4.0) -> Figure:
    """An empty figure, in inches, that lays itself out."""
    return Plot(figsize=(width, height), dpi=150, layout="constrained", facecolor="white")


def panels(
    count: int = 1,
    *,
    columns: int = 2,
    width: float = 3.7,
    height: float = 2.9,
    sharex: bool = False,
    sharey: bool = False,
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` styled axes, each about `width` by `height` inches."""
    columns = max(1, min(columns, count))
    figure = new_figure(width * columns, height * max(1, math.ceil(count / columns)))
    grid = figure.add_gridspec(max(1, math.ceil(count / columns)), columns)
    made: list[Axes] = []
    for place in range(count):
        first = made[0] if made else None
        shared = {"sharex": first if sharex else None, "sharey": first if sharey else None}
        made.append(style_axes(figure.add_subplot(grid[place], **shared)))
    return figure, made


def style_axes(axes: Axes) -> Axes:
    """Quiet spines, ticks and grid."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(color=MUTED, labelcolor=INK, labelsize=FONT_SIZE, length=3)
    axes.grid(color=GRID, linewidth=0.7)
    axes.set_axisbelow(True)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator(6 if axis is axes.yaxis else 5, steps=[1, 2, 5, 10]))
    return axes


def label(axes: Axes, *, x: str = "", y: str = "", title: str = "", below: str = "") -> None:
    """Name the axes and the panel, with `below` under its title.

    Pass users' text through `literal` first.
    """
    axes.set_xlabel(x, fontsize=FONT_SIZE, color=INK)
    axes.set_ylabel(y, fontsize=FONT_SIZE, color=INK)
    # A fixed height spares matplotlib a costly search for one.
    look: dict[str, Any] = {"fontsize": FONT_SIZE + 1, "color": INK, "weight": "bold"}
    pad = 7 + 1.2 * FONT_SIZE * len(below.splitlines()) if below else None
    axes.set_title(title, loc="left", y=1.0, pad=pad, **look)
    if below:
        look = {"fontsize": FONT_SIZE - 0.5, "color": MUTED, "va": "bottom"}
        axes.annotate(below, (0, 1), (0, 4), "axes fraction", "offset points", **look)


def legend(
    figure: Figure, handles: Sequence[Artist], labels: Sequence[str], *, title: str | None = None
) -> None:
    """A key below the panels, in as many columns as fit. Labels are shown as they are written."""
    if not labels:
        return
    shown = [
        wrapped(text, int((figure.get_figwidth() - 0.6) / _INCHES_A_LETTER)) for text in labels
    ]
    entry = 0.39 + _INCHES_A_LETTER * max(len(row) for text in shown for row in text.split("\n"))
    columns = max(1, min(len(labels), int(figure.get_figwidth() / entry)))
    if sum(0.39 + _INCHES_A_LETTER * len(text) for text in shown) <= figure.get_figwidth():
        columns = len(labels)
    rows = math.ceil(len(labels) / columns)
    lines = rows + bool(title) + sum(text.count("\n") for text in shown) / columns
    figure.set_figheight(figure.get_figheight() + 0.2 * lines)
    if isinstance(figure, Plot):
        figure.key_height = 0.2 * lines + 0.08
    figure.legend(
        handles,
        shown,
        title=title and literal(title),
        loc="outside lower center",
        ncols=math.ceil(len(labels) / rows),
        frameon=False,
        fontsize=FONT_SIZE,
        title_fontsize=FONT_SIZE,
        labelcolor=INK,
        columnspacing=0.9,
        handlelength=1.7,
        handletextpad=0.5,
    )


def series_style(index: int, *, marker: bool = False) -> dict[str, Any]:
    """Keywords for `Axes.plot`. The first 28 differ, and neighbours differ in grey print too."""
    style = {"color": PALETTE[index % len(PALETTE)], "linestyle": _DASHES[index % len(_DASHES)]}
    return style | ({"marker": MARKERS[index % len(MARKERS)], "markersize": 4} if marker else {})


def ordered_style(index: int, count: int) -> dict[str, Any]:
    """For lines that have an order, such as years: the later, the darker."""
    shade = 0.8 * (1 - index / (count - 1)) if count > 1 else 0.35
    return {"color": colormaps[SEQUENTIAL](shade)}


def year_ticks() -> MaxNLocator:
    return MaxNLocator(6, steps=[1, 2, 2.5, 5, 10], integer=True)


def figures(rows: pd.DataFrame, differences: bool) -> tuple[Floats, Floats, Floats]:
    """The values and the ends of their intervals, from rows of a series."""
    names = ["estimate", "low", "high"]
    if differences:
        names = ["difference", "difference_low", "difference_high"]
    value, low, high = rows[names].to_numpy(dtype=float).T
    return value, low, high


def band(
    axes: Axes,
    x: Floats,
    value: Floats,
    low: Floats,
    high: Floats,
    look: dict[str, Any],
    among: int = 1,
) -> Line2D:
    """A line in its interval. A value with no neighbour, which no line could show, is a dot.

    The more lines it is `among`, the paler the band, so that several do not turn to mud.
    """
    known = np.pad(~np.isnan(value), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    (line,) = axes.plot(x, value, linewidth=1.6, **look)
    if alone.any():
        axes.plot(x[alone], value[alone], "o", color=look["color"], markersize=3.5)
        ends = zip(low[alone], high[alone], strict=True)
        intervals(axes, x[alone], value[alone], tall=ends, colour=look["color"])
    if not np.isnan(low).all():
        axes.fill_between(
            x, low, high, color=look["color"], alpha=min(0.2, 0.45 / among), linewidth=0
        )
    return line


def literal(text: object) -> str:
    """Text that matplotlib shows as written: `$` starts no formula, and `_` hides no label."""
    shown = _UNPRINTABLE.sub(" ", str(text)).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{shown}" if shown.startswith("_") else shown


def plain_numbers() -> FuncFormatter:
    """Ticks with thousands separated and a true minus, and with no offset or exponent."""
    return FuncFormatter(lambda value, _: f"{round(value, 10) + 0:,.10g}".replace("-", "−"))


def say_empty(axes: Axes, message: str) -> None:
    """Stand a sentence in the place of a plot that has nothing to show."""
    axes.set_xticks([])
    axes.set_yticks([])
    place = {"ha": "center", "va": "center", "transform": axes.transAxes}
    axes.text(0.5, 0.5, message, fontdict=place, color=MUTED, fontsize=FONT_SIZE)


def intervals(axes: Axes, x: Any, y: Any, *, wide: Any = (), tall: Any = (), colour: str) -> None:
    """A line through each point, from the (low, high) pairs in `wide` or in `tall`."""
    across = [[(low, at), (high, at)] for (low, high), at in zip(wide, y, strict=False)]
    upright = [[(at, low), (at, high)] for (low, high), at in zip(tall, x, strict=False)]
    points = [point for ends in across + upright for point in (*ends, (math.nan, math.nan))]
    if points:
        axes.plot(*zip(*points, strict=True), color=colour, linewidth=1.3, solid_capstyle="butt")


def wrapped(text: object, width: int, lines: int = 3) -> str:
    """Users' text on a few lines. What does not fit is cut from the middle, as ends tell more."""
    whole, room = " ".join(str(text).split()), width * lines
    while len(rows := _lines(whole, width)) > lines:
        room -= 2
        whole = f"{whole[: room // 2]}…{whole[-(room // 2) :]}"
    return "\n".join(map(literal, rows))


def _lines(text: str, width: int) -> list[str]:
    """A sweep's arms have commas in their names and no spaces, so those are broken at commas."""
    if " " in text or len(text) <= width:
        return textwrap.wrap(text, width)
    return [row.replace(" ", "") for row in textwrap.wrap(text.replace(",", ", "), width + 1)]
