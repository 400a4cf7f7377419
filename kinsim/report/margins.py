"""Laying out a figure of one panel by counting letters.

matplotlib's own layout draws a figure several times to measure it, which would double the cost of a
report's plots. Lengths here are in inches.
"""

from __future__ import annotations

from matplotlib import rc_context
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Annotation

from kinsim.report.style import Plot

_LETTER, _LINE, _TITLE_LINE, _EDGE = 0.078, 0.15, 0.17, 0.05
_LABEL_GAP = 0.13
# At least these, so that panels side by side line up.
_LEAST_LEFT, _RIGHT = 0.58, 0.2


def set_margins(figure: Figure) -> None:
    """A figure that is not simple enough is left to matplotlib."""
    if not isinstance(figure, Plot) or len(figure.axes) != 1:
        return
    (axes,) = figure.axes
    across, down = _tick_labels(axes.xaxis), _tick_labels(axes.yaxis)
    plain = all(letter < "\u0590" or letter in "−–…" for text in down for letter in text)
    if not plain or axes.xaxis.majorTicks[0].label1.get_rotation():
        return
    longest = max((len(row) for text in down for row in text.split("\n")), default=0)
    left = 0.17 + _LETTER * longest + _LINE * _lines(axes.get_ylabel())
    below_title = sum(
        _lines(text.get_text()) for text in axes.texts if isinstance(text, Annotation)
    )
    top = 0.08 + _TITLE_LINE * _lines(axes.get_title("left")) + _LINE * below_title
    bottom = 0.14 + _LINE * (max(map(_lines, across), default=0) + _lines(axes.get_xlabel()))
    width, height = figure.get_size_inches()
    with rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)  # which would otherwise mean the user's default
    figure.subplots_adjust(
        left=max(left, _LEAST_LEFT) / width,
        right=1 - _RIGHT / width,
        top=1 - (top + _EDGE) / height,
        bottom=(bottom + figure.key_height + _EDGE) / height,
    )
    # Left to itself, each axis would make and measure its ticks again to place its label.
    box = axes.get_position()
    below = _LABEL_GAP + _LINE * max(map(_lines, across), default=0)
    axes.xaxis.set_label_coords(0.5, -below / (box.height * height))
    axes.yaxis.set_label_coords(-(_LABEL_GAP + _LETTER * longest) / (box.width * width), 0.5)


def _tick_labels(axis: Axis) -> list[str]:
    low, high = sorted(axis.get_view_interval())
    places = list(axis.get_majorticklocs())
    labels = axis.get_major_formatter().format_ticks(places)
    return [text for place, text in zip(places, labels, strict=True) if low <= place <= high]


def _lines(text: str) -> int:
    return len(text.splitlines())
