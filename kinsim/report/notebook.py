"""How a person, a couple and a family show themselves in a notebook."""

from __future__ import annotations

import io
from base64 import b64encode
from html import escape

from kinsim.arrays import NOBODY
from kinsim.errors import InputError
from kinsim.measures.life_story import life_story
from kinsim.model.agent_base import View
from kinsim.model.agents import Couple, Family, Person
from kinsim.report.tree.figure import paint
from kinsim.report.tree.lives import Lives
from kinsim.report.tree.pedigree import Gatherer, Pedigree
from kinsim.report.tree.text import write
from kinsim.report.tree.trees import MOST_DRAWN, as_of, pedigrees, story_lines

_CELL = '<{0} style="text-align:left;padding-right:1em">{1}</{0}>'


def agent_html(agent: View) -> str:
    """As of `model.now`, like the agent's own answers."""
    try:
        if isinstance(agent, Person):
            return _person(agent)
        if isinstance(agent, Couple):
            return _couple(agent)
        if isinstance(agent, Family):
            return _picture("Family", _household(agent))
    except InputError as error:
        return f"<pre>{escape(f'{agent!r} {error}')}</pre>"
    return f"<pre>{escape(repr(agent))}</pre>"


def _person(person: Person) -> str:
    model = person.model
    [(heading, pedigree)] = pedigrees(model, person, 1, 1, model.now, MOST_DRAWN)
    story = story_lines(life_story(model, person, at=model.now))
    return _picture(heading, pedigree) + _table(("Date", "Age", "Event"), story)


def _couple(couple: Couple) -> str:
    story = life_story(couple.model, couple.wife, at=couple.model.now)
    during = story["time"].between(couple.start, couple.end or couple.model.now)
    # One marriage can end, and the next begin, at the same instant.
    elsewhere = story["event"].isin(["married", "widowed", "divorced"])
    own = story[during & ~(elsewhere & (story["relative"] != couple.husband.id))]
    table = _table(("Date", "Wife's age", "Event in her life"), story_lines(own))
    return _picture(f"Couple {couple.id}", _household(couple.family)) + table


def _household(family: Family) -> Pedigree:
    gatherer = Gatherer(Lives(family.model.register, family.model.now), limit=MOST_DRAWN)
    father = family.father.id if family.father else NOBODY
    return gatherer.household(family.mother.id, father, [child.id for child in family.all_children])


def _picture(heading: str, pedigree: Pedigree) -> str:
    """An image, since several inline SVGs on one page would share their glyphs' ids."""
    panels, caption, svg = [(heading, pedigree)], as_of(pedigree.at), io.BytesIO()
    paint(panels, caption).savefig(svg, format="svg", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{b64encode(svg.getvalue()).decode()}"
    described = escape(write(panels, caption, 0).plain)
    return f'<div style="overflow-x:auto"><img src="{source}" alt="{described}"></div>'


def _table(headings: tuple[str, ...], rows: list[tuple[str, str, str]]) -> str:
    head = "".join(_CELL.format("th", escape(heading)) for heading in headings)
    body = "".join(
        f"<tr>{''.join(_CELL.format('td', escape(cell)) for cell in row)}</tr>" for row in rows
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
