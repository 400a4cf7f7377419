"""Finding a family in a kept replicate, and its tree as shapes for the page to draw."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, floor
from typing import Any

import numpy as np

from kinsim.errors import InputError
from kinsim.experiment.results import Results
from kinsim.measures.facts import KIN_COUNTS, Facts
from kinsim.measures.find import find_people
from kinsim.measures.life_story import checked_date, life_story
from kinsim.model.family_model import FamilyModel
from kinsim.population.kin_kinds import KINDS
from kinsim.report.tree import picking
from kinsim.report.tree.drawing import Drawing
from kinsim.report.tree.layout import RADIUS
from kinsim.report.tree.lives import Lives
from kinsim.report.tree.pedigree import Member, Pedigree
from kinsim.report.tree.trees import MOST_DRAWN, as_of, pedigrees, story_lines

READY_QUESTIONS = {
    "Sterilised, then lost every son": "sons_when_sterilised > 0 and living_sons == 0",
    "Sterilised with only daughters": "sterilised and sons_born == 0 and daughters_born > 0",
    "Lost her only child": "female and children_born == 1 and dead_children == 1",
    "Old, with no living child": "alive and age >= 65 and living_children == 0",
    "Widowed young, with children": "alive and widowed and age < 45 and living_children > 0",
    "A child who lost both parents": "alive and age < 18 and dead_parents == 2",
    "Has a living great-grandchild": "alive and living_great_grandchildren > 0",
    "A mother of six or more": "female and children_born >= 6",
}
_MOST_OFFERED = 30


def questions(results: Results, arms: Sequence[str]) -> dict[str, Any]:
    """The ready questions that someone in these arms answers to, and the words for others."""
    models = list(_models(results, arms).values())[::-1]
    ready = [
        (label, where)
        for label, where in READY_QUESTIONS.items()
        if any(len(find_people(model, where)) for model in models)
    ]
    names = Facts(models[0].register, np.arange(0), models[0].start)._by_name()
    return {
        "ready": ready,
        "names": [one for one in names if one not in KIN_COUNTS],
        "kin": [*KINDS],
    }


def find(results: Results, arms: Sequence[str], where: str) -> dict[str, Any]:
    """The most telling people who meet a condition, sought first in the last arm."""
    models = _models(results, arms)
    order = list(reversed(models))
    arm = picking.find_person(models.__getitem__, order, where, None)[0] if where else order[0]
    found = find_people(models[arm], where).index.to_numpy() if where else None
    at = min(checked_date(model, None) for model in models.values())
    lives = {name: Lives(model.register, at) for name, model in models.items()}
    ranked, _ = picking.rank_people(lives.pop(arm), list(lives.values()), found)
    if not len(ranked):
        raise InputError(f"Nobody had been born in {arm}.")
    count = None if found is None else len(found)
    return {"arm": arm, "people": ranked[:_MOST_OFFERED].tolist(), "count": count}


def tree(
    results: Results,
    arms: Sequence[str],
    arm: str,
    person: int,
    year: int | None,
    generations: int,
    cousins: bool,
) -> dict[str, Any]:
    """`person` is an id in `arm`. The year is moved into that person's time if need be."""
    models = _models(results, arms)
    if arm not in models:
        raise InputError(f"The arm {arm!r} is not among those shown.")
    subject = models[arm].person(person)
    last = floor(min(checked_date(model, None) for model in models.values()))
    first = min(ceil(subject.born), last)
    at = last if year is None else min(max(year, first), last)
    panels = pedigrees(models, subject, generations, generations, at, MOST_DRAWN, cousins=cousins)
    return {
        "year": at,
        "first": first,
        "last": last,
        "asOf": as_of(at),
        "radius": RADIUS,
        "replicate": results.kept[0],
        "panels": [
            _panel(name, models, pedigree)
            for name, (_, pedigree) in zip(models, panels, strict=True)
        ],
    }


def _models(results: Results, arms: Sequence[str]) -> dict[str, FamilyModel]:
    if not results.kept:
        raise InputError("No replicate's people were kept. To add them, run again with --keep 0.")
    return {arm: results.model(arm, results.kept[0]) for arm in arms}


def _panel(arm: str, models: dict[str, FamilyModel], pedigree: Pedigree) -> dict[str, Any]:
    drawing, focus = Drawing(pedigree), pedigree.focus
    other = next((name for name in models if name != arm), arm)
    story = (
        [] if focus.absent else story_lines(life_story(models[arm], focus.ref.own, at=pedigree.at))
    )
    return {
        "arm": arm,
        "name": focus.name,
        "summary": pedigree.summary,
        "size": (drawing.width, drawing.height),
        "symbols": [
            _symbol(member, arm, other) | {"centre": centre}
            for member, centre in sorted(drawing.symbols.items(), key=lambda one: one[1][::-1])
        ],
        "lines": [{"points": line.points, "stroke": line.stroke} for line in drawing.lines],
        "labels": [vars(label) for label in drawing.labels],
        "story": story,
    }


def _symbol(member: Member, arm: str, other: str) -> dict[str, Any]:
    is_there = member.absent and member.ref.other >= 0
    words = ["female" if member.female else "male", member.years, *member.operations]
    return {
        "arm": other if is_there else arm,
        "id": member.ref.other if is_there else member.ref.own,
        "words": f"{member.name}: {', '.join(words)}",
        "female": member.female,
        "dead": member.died is not None,
        "sterilised": member.sterilised,
        "absent": bool(member.absent),
        "focus": member.focus,
    }
