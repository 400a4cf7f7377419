"""The part that each column of a block plays, by its heading or else by its cells."""

from __future__ import annotations

import re
from pathlib import Path

from kinsim.formats.blocks import Block, first_age
from kinsim.formats.decoding import fault
from kinsim.formats.headings import measure_of, period_of, role_of, sex_of
from kinsim.formats.numbers import is_figure, is_missing, is_number, unflagged
from kinsim.formats.vocabulary import VOCABULARY, any_of, is_a, words

KEYS = ("year", "sex", "variant", "indicator", "place", "code")
"""The roles of the columns that always tell rows apart."""


def headed_roles(headings: list[str]) -> list[str | None]:
    """Each heading's role, where `name` beside a column of codes is that of a place."""
    roles = [role_of(heading) for heading in headings]
    has_codes = "code" in roles
    return [
        "place" if has_codes and is_a("headings.name", heading) else role
        for heading, role in zip(headings, roles, strict=True)
    ]


def column_roles(path: Path, block: Block) -> list[str]:
    """For each column, a role of vocabulary.toml or one of these.

    value           figures by age
    rival           whole numbers under an unknown heading: figures, unless they tell rows apart
    label           words of unknown meaning
    indicator name  a second column of indicators, such as the labels of their codes
    """
    header = block.header
    shorter = rf"\b{any_of('headings.shorter_than_years')}\b"
    if unit := re.search(shorter, words(header.headings[header.age])):
        raise fault(path, header.line, f"the ages are in {unit[0]}. Give them in years.")
    cells = [
        {cell for cell in {row.at(column) for row in block.rows} if not is_missing(unflagged(cell))}
        for column in range(len(header.headings))
    ]
    headed = headed_roles(header.headings)
    roles = [_role(block, column, role, cells[column]) for column, role in enumerate(headed)]

    def merit(column: int) -> tuple[bool, ...]:
        role, own = roles[column], cells[column]
        if role == "year":
            return all(period_of(cell, within=True) for cell in own), headed[column] == role
        if role == "indicator":
            return len(own) > 1, any(map(measure_of, own)), headed[column] == role
        return not all(map(is_number, own)), headed[column] == role

    # One column says each of these. Any other is its code or its label, or means something else.
    for role in KEYS[:4]:
        columns = [column for column, own in enumerate(roles) if own == role]
        for column in sorted(columns, key=merit, reverse=True)[1:]:
            second = "other" if all(map(is_number, cells[column])) else "label"
            roles[column] = "indicator name" if role == "indicator" else second
    if "value" not in roles and roles.count("rival") == 1:
        roles[roles.index("rival")] = "value"
    return roles


def _role(block: Block, column: int, role: str | None, cells: set[str]) -> str:
    header = block.header
    heading = header.headings[column]
    if column == header.age:
        return "age"
    if header.turned and column > header.age:
        return "value"
    if role == "span" and not _is_span(block, column):
        role = None if words(heading) == "n" else "other"
    if not cells:
        return role if role in ("span", "end") else "remark"
    if role == "year" and not any(re.search(r"\d", cell) for cell in cells):
        return "label"
    of_figures = bool(
        is_a("headings.value", heading)
        or measure_of(heading)
        or sex_of(heading)
        or period_of(heading, within=True)
    )
    # Flags such as `f` stand to the right of figures, under their heading or under none.
    may_be_flags = column > header.age and (of_figures or not heading)
    if role in (None, "other") and _are_sexes(cells, letters=not may_be_flags):
        return "sex"
    if role:
        return role
    figures = sum(map(is_figure, cells))
    if not (of_figures and figures) and _are_years(block, column, cells):
        return "year"
    if figures < len(cells) / 2 and not (of_figures and figures):
        if may_be_flags and max(map(len, cells)) < 4:
            return "remark"
        return "indicator" if 2 * sum(map(bool, map(measure_of, cells))) > len(cells) else "label"
    is_stray = not heading and 2 * sum(bool(row.at(column)) for row in block.rows) < len(block.rows)
    if header.turned or (not heading and column < header.age):
        return "other"
    if is_stray:
        return "label"
    return "rival" if not of_figures and all(map(str.isdecimal, cells)) else "value"


def _are_sexes(cells: set[str], letters: bool) -> bool:
    """`Total` alone may be a total of anything."""
    if not letters and any(len(cell) == 1 for cell in cells):
        return False

    def sex(cell: str) -> str | None:
        return "female" if cell.lower() in VOCABULARY["cells"]["female"] else sex_of(cell)

    if not all(map(sex, cells)):
        return False
    return set(map(sex, cells)) != {"both"} or any(is_a("sexes.both", cell) for cell in cells)


def _are_years(block: Block, column: int, cells: set[str]) -> bool:
    """A count may look like a year, but it stands after the ages and differs with them."""
    if not all(map(period_of, cells)) or 3 * len(cells) > len(block.rows):
        return False
    has_values = any(is_a("headings.value", heading) for heading in block.header.headings)
    return column < block.header.age or has_values or not all(map(is_number, cells))


def _is_span(block: Block, column: int) -> bool:
    first, *rest = block.rows
    starts = (first_age(row, block.header) - first_age(first, block.header) for row in rest)
    step = next((start for start in starts if start > 0), None)
    return step is not None and re.sub(r"[.,]0*$", "", first.at(column)) == f"{step:g}"
