"""SOCSIM's rate files: blocks of monthly rates, by the upper bound of each age group."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from kinsim.formats.decoding import Text, fault, signature
from kinsim.formats.grid import GridRow
from kinsim.formats.headings import listed, sex_of
from kinsim.formats.numbers import is_number
from kinsim.formats.vocabulary import words

_BLOCK = re.compile(r"(birth|death|marriage|divorce|transit)\s+\d+\s+[mf]\b[^,;]*", re.I)


@dataclass
class Block:
    """One schedule, such as `death 1 F single`. Its rates are yearly."""

    name: str
    line: int
    bounds: list[float] = field(default_factory=lambda: [0.0])
    rates: list[float] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    @property
    def event(self) -> str:
        return self.name.split()[0].lower()

    @property
    def sex(self) -> str | None:
        return sex_of(self.name.split()[2])


def is_socsim(path: Path, encoding: str | None) -> bool:
    if signature(path).startswith((b"PK", b"PAR1", b"\xd0\xcf")):
        return False
    return any(_BLOCK.fullmatch(line.strip()) for line in islice(Text(path, encoding), 200))


def read_blocks(path: Path, encoding: str | None) -> list[Block]:
    blocks: list[Block] = []
    for number, line in enumerate(Text(path, encoding), 1):
        row = GridRow(number, line.partition("*")[0].split())
        if _BLOCK.fullmatch(name := " ".join(row.cells)):
            blocks.append(Block(name, number))
        elif row.cells and blocks and is_number(row.cells[0]):
            _add(path, blocks[-1], row)
        elif row.cells and blocks:
            message = f"'{name}' is neither a block, like 'death 1 F single', nor a row of rates."
            raise fault(path, number, f"{message} Start a comment with *.")
    for block in blocks:
        if not block.rates:
            raise fault(path, block.line, f"the block '{block.name}' has no rates. Add them.")
    return blocks


def _add(path: Path, block: Block, row: GridRow) -> None:
    try:
        years, months, monthly = map(float, row.cells)
    except ValueError:
        message = "give three numbers: the age group's upper bound in years and months, and a rate."
        raise fault(path, row.line, message) from None
    if not block.bounds[-1] < (bound := years + months / 12) < math.inf:
        raise fault(path, row.line, f"the age {bound:g} does not rise. Put the rows in order.")
    if not 0 <= monthly <= 1:
        raise fault(path, row.line, f"the monthly rate is {monthly:g}; it must be from 0 to 1.")
    # Births can repeat, so theirs is a rate; the others are chances within a month.
    hazard = monthly if block.event == "birth" else -math.log1p(-min(monthly, 1 - 1e-12))
    block.bounds.append(bound)
    block.rates.append(12 * hazard)
    block.lines.append(row.line)


def choose_block(
    path: Path, blocks: list[Block], events: tuple[str, ...], sex: str | None, name: str | None
) -> list[Block]:
    """The blocks that fit, which must all hold the same rates. `name` may be some of its words."""
    exact = [block for block in blocks if words(block.name) == words(name or "")]
    fitting = [
        block
        for block in exact or blocks
        if block.event in events
        and sex in (None, block.sex)
        and set(words(name or "").split()) <= set(words(block.name).split())
    ]
    if not fitting:
        message = f"there is no block of {' or '.join(events)} rates"
        message += (f" called '{name}'" if name else "") + (f" for the sex '{sex}'" if sex else "")
        raise fault(path, None, f"{message}. The blocks are: {listed(b.name for b in blocks)}.")
    first = fitting[0]
    for block in fitting:
        if (block.bounds, block.rates) != (first.bounds, first.rates):
            option = "`sex` or `block`" if len({b.sex for b in fitting}) > 1 else "`block`"
            choices = listed(b.name for b in fitting)
            raise fault(path, block.line, f"the blocks differ. Give {option}, one of: {choices}.")
    return fitting
