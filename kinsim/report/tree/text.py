"""A pedigree as indented lines, which fit a terminal however many children there are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.text import Text

from kinsim.report.tree.pedigree import Member, Pedigree, Union

_KEY = {"□": "male", "○": "female", "■": "subject", "●": "subject", "†": "dead", "═": "married"}
_KEY |= {"≠": "divorced", "┄": "not married"}
_GUTTER = "  │  "


def write(panels: Sequence[tuple[str, Pedigree]], caption: str, width: int) -> Text:
    """Each pedigree under its heading: side by side if they fit in `width` columns."""
    columns = [
        [Text(heading, "bold"), Text(pedigree.summary), Text(), *_lines(pedigree.focus)]
        for heading, pedigree in panels
    ]
    trees = beside(columns, width)
    key = "  ".join(f"{mark} {meaning}" for mark, meaning in _KEY.items() if mark in trees.plain)
    return Text.assemble(trees, "\n\n", (f"{key}  ({caption})", "dim"))


def story_column(heading: str, events: Sequence[tuple[str, str, str]]) -> list[Text]:
    """Each event is a date, an age and a description."""
    lines = [Text.assemble(date, (f"  age {age:>2}  ", "dim"), what) for date, age, what in events]
    return [Text(heading, "bold"), *lines]


def beside(columns: Sequence[Sequence[Text]], width: int) -> Text:
    """Two columns side by side if they fit; otherwise one after the other."""
    widths = [max(line.cell_len for line in column) for column in columns]
    if len(columns) == 2 and sum(widths) + len(_GUTTER) <= width:
        lines = [
            Text.assemble(left, " " * (widths[0] - left.cell_len), _GUTTER, right)
            for left, right in zip_longest(*columns, fillvalue=Text())
        ]
    else:
        lines = [line for column in columns for line in (Text(), *column)][1:]
    for line in lines:
        line.rstrip()
    return Text("\n").join(lines)


def _lines(focus: Member) -> Iterator[Text]:
    if (origin := focus.origin) is None:
        yield from _descendants(focus, "", "")
        return
    if earlier := [line for parent in origin.parents for line in _ancestors(parent, "")]:
        yield from [*earlier, Text()]
    yield _couple(origin)
    yield from _children(origin, "")
    for parent in origin.parents:
        for union in parent.unions:
            yield Text()
            yield Text(f"Half-siblings by the {'mother' if parent.female else 'father'}:", "dim")
            yield _couple(union)
            yield from _children(union, "")
    for parent in origin.parents:
        if parent.siblings:
            side = "mother" if parent.female else "father"
            yield from [Text(), Text(f"Aunts, uncles and cousins on the {side}'s side:", "dim")]
            yield from _branches(parent.siblings, "")


def _ancestors(member: Member, path: str) -> Iterator[Text]:
    """A line for each couple above this parent, such as "Father's mother's parents"."""
    if origin := member.origin:
        path += "mother's " if member.female else "father's "
        yield Text.assemble((f"{path.capitalize()}parents: ", "dim"), _couple(origin))
        for parent in origin.parents:
            yield from _ancestors(parent, path)


def _descendants(member: Member, first: str, rest: str) -> Iterator[Text]:
    if len(member.unions) == 1:
        yield Text.assemble(first, _person(member), _spouse(member.unions[0], member))
        yield from _children(member.unions[0], rest)
        return
    yield Text.assemble(first, _person(member))
    for union in member.unions:
        last = union is member.unions[-1]
        spouse = _spouse(union, member) or Text(" other parent unknown", "dim")
        yield Text.assemble(rest, "└" if last else "├", spouse)
        yield from _children(union, rest + ("    " if last else "│   "))


def _children(union: Union, indent: str) -> Iterator[Text]:
    return _branches(union.children, indent)


def _branches(children: list[Member], indent: str) -> Iterator[Text]:
    for child in children:
        first, rest = ("└─ ", "   ") if child is children[-1] else ("├─ ", "│  ")
        yield from _descendants(child, indent + first, indent + rest)


def _couple(union: Union) -> Text:
    return Text.assemble(_person(union.parents[0]), _spouse(union, union.parents[0]))


def _spouse(union: Union, member: Member) -> Text:
    if (spouse := union.partner(member)) is None:
        return Text()
    link = "≠" if union.divorced else "═" if union.marriages else "┄"
    notes = ", ".join(filter(None, [union.dates, "blood relatives" * union.related]))
    return Text.assemble(f" {link} ", _person(spouse), (notes and f"  {notes}", "dim"))


def _person(member: Member) -> Text:
    symbol = ("■●" if member.focus else "□○")[member.female]
    life = f"{member.name} {member.years}"
    if member.absent:
        return Text(f"{symbol} {life}", "dim italic")
    text = Text.assemble(f"{symbol} ", style="bold" if member.focus else "")
    text.append(life, "" if member.died is None else "strike")
    text.append("" if member.died is None else " †")
    for notes, look in (member.operations, "magenta"), (member.remarks, "dim"):
        text.append(f" ({', '.join(notes)})" if notes else "", look)
    return text
