"""Where each symbol goes. Lengths are in points.

A block is a rigid group that knows how far it reaches on each row. Blocks are packed side by side
with no row overlapping, and each line of descent is part of its children's block. So lines drop
straight down, a marriage line stretches as far as it must, and nothing crosses.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from kinsim.report.tree.pedigree import Member, Union

RADIUS = 13.0
BRIDGE_ROOM = 14.0
"""Taken by each end of a marriage line that passes over a nearer spouse."""
LARGE, SMALL = 8.5, 7.5
"""Font sizes."""

_MARGIN = 7.0
_LEAST_REACH = 30.0
_BETWEEN_SIBSHIPS = 6.0


@dataclass
class Block:
    """A union's place is the point on its parents' row from which its children descend."""

    places: dict[Member | Union, tuple[float, int]] = field(default_factory=dict)
    reach: dict[int, tuple[float, float]] = field(default_factory=dict)
    bridges: dict[Union, Member] = field(default_factory=dict)
    """The unions whose line passes over a nearer spouse, and whom it starts from."""

    def add(self, other: Block, shift: float = 0.0) -> Block:
        self.places |= {thing: (x + shift, row) for thing, (x, row) in other.places.items()}
        self.bridges |= other.bridges
        for row, (left, right) in other.reach.items():
            least, most = self.reach.get(row, (left + shift, right + shift))
            self.reach[row] = min(least, left + shift), max(most, right + shift)
        return self

    def centred_on(self, *things: Member | Union) -> Block:
        return Block().add(self, -sum(self.places[thing][0] for thing in things) / len(things))

    def widen(self, row: int, left: float, right: float) -> Block:
        least, most = self.reach[row]
        self.reach[row] = least - left, most + right
        return self


def text_width(text: str, size: float) -> float:
    """A little over the width in DejaVu Sans, matplotlib's own font."""
    narrow = sum(text.count(letter) for letter in " .,;ilrt()")
    wide = sum(text.count(letter) for letter in "mw#+MW")
    return size * (0.64 * len(text) - 0.26 * narrow + 0.3 * wide)


def lay_out(focus: Member) -> Block:
    """Row 0 is the focus's generation, and ancestors' rows are negative."""
    if (origin := focus.origin) is None:
        return _with_spouses(focus, 0)
    father, mother = origin.father, origin.mother
    if father and mother:
        his, hers = _side(father, -1, father.unions, -1), _side(mother, -1, mother.unions, 1)
        pair = [_ancestry(father, -1), _descent(origin, -1), _ancestry(mother, -1)]
        for parent, block, wings, side in (father, pair[0], his, -1), (mother, pair[2], hers, 1):
            _add_own(block, parent, -1, parent.unions)
            _make_room(block, -1, wings, side)
        return _pack([*_siblings(father), *his, *pair, *hers, *_siblings(mother)])
    parent = origin.parents[0]
    household = _with_spouses(parent, -1, _ancestry(parent, -1).add(_descent(origin, -1)))
    return _pack([household, *_siblings(parent)])


def _siblings(parent: Member) -> list[Block]:
    """They stand outside the parents' households, so that no line has to cross a marriage."""
    return [_with_spouses(sibling, -1) for sibling in parent.siblings]


def _with_spouses(member: Member, row: int, block: Block | None = None) -> Block:
    """A husband is left of his wife; of several spouses, the first is left and the rest right."""
    block = _add_own(block or _symbol(member, row), member, row, member.unions)
    couples = [union for union in member.unions if union.partner(member)]
    on_left = 1 if len(couples) > 1 or member.female else 0
    left, right = (
        _side(member, row, couples[:on_left], -1),
        _side(member, row, couples[on_left:], 1),
    )
    _make_room(block, row, right, 1)
    return _pack([*left, block, *right]).centred_on(member)


def _add_own(block: Block, member: Member, row: int, unions: list[Union]) -> Block:
    """Children with no other known parent hang from the symbol itself."""
    for union in unions:
        if union.partner(member) is None:
            block.add(_descent(union, row))
    return block


def _side(member: Member, row: int, unions: list[Union], side: int) -> list[Block]:
    """A block for each spouse on the left (-1) or right (1), with their children."""
    spouses = [(union, spouse) for union in unions if (spouse := union.partner(member))]
    wings = []
    for union, spouse in spouses:
        descent = _descent(union, row)
        if union is not spouses[0 if side > 0 else -1][0]:
            descent.bridges[union] = member
            descent.widen(row, BRIDGE_ROOM * (side > 0), BRIDGE_ROOM * (side < 0))
        wings.append(_pack([descent, _symbol(spouse, row)][::side]))
    return wings


def _make_room(block: Block, row: int, wings: list[Block], side: int) -> None:
    if len(wings) > 1:
        block.widen(row, BRIDGE_ROOM * (side < 0), BRIDGE_ROOM * (side > 0))


def _descent(union: Union, row: int) -> Block:
    # The dates stand between the symbols, over part of the room that their labels take below.
    reach = max(text_width(union.dates, SMALL) / 2 + RADIUS + _MARGIN - _LEAST_REACH, 8.0)
    block = Block({union: (0.0, row)}, {row: (-reach, reach)})
    if children := union.children:
        sibship = _pack([_with_spouses(child, row + 1) for child in children])
        sibship.widen(row + 1, _BETWEEN_SIBSHIPS, _BETWEEN_SIBSHIPS)
        block.add(sibship.centred_on(children[0], children[-1]))
    return block


def _ancestry(member: Member, row: int) -> Block:
    block = _symbol(member, row)
    if origin := member.origin:
        above = [_ancestry(parent, row - 1) for parent in origin.parents]
        descent = _descent(origin, row - 1)
        if len(above) == 1:
            return block.add(above[0]).add(descent)
        block.add(_pack([above[0], descent, above[1]]).centred_on(origin))
    return block


def _symbol(member: Member, row: int) -> Block:
    notes = [member.name, *member.operations, *member.remarks]
    width = max(text_width(member.years, LARGE), *(text_width(note, SMALL) for note in notes))
    reach = max(width / 2 + _MARGIN / 2, _LEAST_REACH)
    return Block({member: (0.0, row)}, {row: (-reach, reach)})


def _pack(blocks: Sequence[Block]) -> Block:
    """Side by side. A block with room to spare goes halfway between its limits."""
    leftmost = _shifts([block.reach for block in blocks])
    mirrored = [{row: (-b, -a) for row, (a, b) in block.reach.items()} for block in blocks[::-1]]
    packed = Block()
    for block, left, right in zip(blocks, leftmost, _shifts(mirrored)[::-1], strict=True):
        packed.add(block, (left - right) / 2)
    return packed


def _shifts(reaches: list[dict[int, tuple[float, float]]]) -> list[float]:
    edge: dict[int, float] = {}
    shifts = []
    for reach in reaches:
        shift = max((edge[row] - reach[row][0] for row in reach if row in edge), default=0.0)
        edge |= {row: right + shift for row, (_, right) in reach.items()}
        shifts.append(shift)
    return shifts
