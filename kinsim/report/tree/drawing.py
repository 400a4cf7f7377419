"""A pedigree as symbols, lines and labels. Lengths are in points, and y runs down the page."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby
from statistics import fmean
from typing import Literal, TypeAlias

from kinsim.report.tree.layout import BRIDGE_ROOM, LARGE, RADIUS, SMALL, lay_out, text_width
from kinsim.report.tree.pedigree import Member, Pedigree, Union

Point: TypeAlias = tuple[float, float]
Tone: TypeAlias = Literal["strong", "quiet", "alert", "faded"]
Stroke: TypeAlias = Literal["plain", "unmarried", "related", "faded", "divorce"]

_FIRST_LABEL = RADIUS + 11
_LINE_HEIGHT = 10.5
_BRIDGE_HEIGHT = RADIUS + 12
_ABOVE_CHILDREN = RADIUS + 14
_FORK_DEPTH = 10.0


@dataclass(frozen=True)
class Line:
    points: list[Point]
    stroke: Stroke
    joins: tuple[Member, ...] = ()
    """The symbols that it ends under."""


@dataclass(frozen=True)
class Label:
    centre: Point
    text: str
    size: float
    tone: Tone


class Drawing:
    """Its top left corner is (0, 0)."""

    def __init__(self, pedigree: Pedigree) -> None:
        self.symbols: dict[Member, Point] = {}
        self.lines: list[Line] = []
        self.labels: list[Label] = []
        block = lay_out(pedigree.focus)
        left = min(left for left, _ in block.reach.values())
        self.width = max(right for _, right in block.reach.values()) - left
        rows = range(min(block.reach), max(block.reach) + 1)
        # Two lines of label are the least; a third is allowed for, so that arms line up.
        self._label_depth = dict.fromkeys(rows, _depth(3))
        for thing, (_, row) in block.places.items():
            if isinstance(thing, Member):
                self._label_depth[row] = max(self._label_depth[row], _depth(len(_caption(thing))))
        bridged = {block.places[union][1] for union in block.bridges}
        self._bar_height = {row: _ABOVE_CHILDREN + 10 * (row in bridged) for row in rows}
        self._y = {rows[0]: _BRIDGE_HEIGHT + 2}
        for row in rows[1:]:
            drop = self._label_depth[row - 1] + 8 + self._bar_height[row]
            self._y[row] = self._y[row - 1] + drop
        self.height = self._y[rows[-1]] + self._label_depth[rows[-1]]
        for thing, (x, row) in block.places.items():
            if isinstance(thing, Member):
                self._add_member(thing, (x - left, self._y[row]))
        descendants = {
            member.origin: sorted([member, *member.siblings], key=self.symbols.__getitem__)
            for member in self.symbols
            if member.origin
        }
        for thing, (x, row) in block.places.items():
            if isinstance(thing, Union):
                children = thing.children or descendants.get(thing, [])
                self._add_marriage(thing, (x - left, self._y[row]), block.bridges.get(thing))
                self._add_descent(thing, x - left, row, children)

    def _add_member(self, member: Member, centre: Point) -> None:
        self.symbols[member] = x, y = centre
        for line, (text, tone) in enumerate(_caption(member)):
            place = x, y + _FIRST_LABEL + line * _LINE_HEIGHT
            self.labels.append(Label(place, text, SMALL if line else LARGE, tone))

    def _add_marriage(self, union: Union, middle: Point, bridged_from: Member | None) -> None:
        if not (union.father and union.mother):
            return
        x, y = middle
        points = [self.symbols[union.father], self.symbols[union.mother]]
        if bridged_from:
            own, far = points if bridged_from is union.father else points[::-1]
            side = 1 if far[0] > own[0] else -1
            rise = own[0] + side * (RADIUS + BRIDGE_ROOM - 4)
            fall = x - side * (max(text_width(union.dates, SMALL) / 2, 12) + 5)
            top, leave = y - _BRIDGE_HEIGHT, y - RADIUS / 2
            points = [(own[0], leave), (rise, leave), (rise, top), (fall, top), (fall, y), far]
        stroke: Stroke = "plain" if union.marriages else "unmarried"
        if union.father.absent or union.mother.absent:
            stroke = "faded"
        self.lines.append(Line(points, "related" if union.related else stroke, (*union.parents,)))
        if union.dates:
            self.labels.append(Label((x, y - 12.5), union.dates, SMALL, "quiet"))
        if union.divorced:
            self.lines += slashes(x + 11, y)

    def _add_descent(self, union: Union, x: float, row: int, children: list[Member]) -> None:
        if not children:
            return
        top, bar = self._y[row], self._y[row + 1] - self._bar_height[row + 1]
        if len(union.parents) == 1:
            top += _depth(len(_caption(union.parents[0])))
        forks = self._forks(children)
        real = [forks[child] for child in children if not child.absent]
        left, right = min([x, *real]), max([x, *real])
        self.lines.append(Line([(x, top), (x, bar)], "plain" if real else "faded"))
        first, last = forks[children[0]], forks[children[-1]]
        bars: list[tuple[float, float, Stroke]]
        bars = [(first, left, "faded"), (left, right, "plain"), (right, last, "faded")]
        self.lines += [Line([(a, bar), (b, bar)], kind) for a, b, kind in bars if b - a > 0.01]
        for child in children:
            foot = self.symbols[child]
            slant = [] if forks[child] == foot[0] else [(foot[0], bar + _FORK_DEPTH)]
            stroke: Stroke = "faded" if child.absent else "plain"
            self.lines.append(Line([(forks[child], bar), *slant, foot], stroke, (child,)))

    def _forks(self, children: list[Member]) -> dict[Member, float]:
        """Where each child's line leaves the bar. Twins share a point, as in any pedigree."""
        forks: dict[Member, float] = {}
        for _, delivery in groupby(children, lambda c: c.born if c.born_together > 1 else c):
            places = {child: self.symbols[child][0] for child in delivery}
            forks |= dict.fromkeys(places, fmean(places.values()))
        return forks


def slashes(x: float, y: float) -> list[Line]:
    """The two strokes that cut a marriage line at a divorce."""
    return [Line([(foot, y + 5), (foot + 4, y - 5)], "divorce") for foot in (x - 4, x)]


def _caption(member: Member) -> list[tuple[str, Tone]]:
    if member.absent:
        return [(member.years, "faded"), (member.name, "faded")]
    caption: list[tuple[str, Tone]] = [(member.years, "strong"), (member.name, "quiet")]
    caption += [(text, "alert") for text in member.operations]
    return caption + [(text, "quiet") for text in member.remarks]


def _depth(lines: int) -> float:
    """From a symbol's centre to just below its label."""
    return _FIRST_LABEL + (lines - 0.3) * _LINE_HEIGHT
