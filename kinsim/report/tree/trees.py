"""One person's tree in a model, or in two arms side by side."""

from __future__ import annotations

from collections.abc import Mapping
from math import floor
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd
from rich.text import Text

from kinsim.errors import InputError
from kinsim.measures.life_story import born_by, checked_date, life_story
from kinsim.model.agents import Person
from kinsim.model.family_model import FamilyModel
from kinsim.report.tree.lives import Lives
from kinsim.report.tree.pedigree import Gatherer, Pedigree
from kinsim.report.tree.text import beside, story_column, write

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Models: TypeAlias = FamilyModel | Mapping[str, FamilyModel]

MOST_DRAWN, MOST_PRINTED = 300, 2000
_MOST_GENERATIONS = 50
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def plot_tree(
    model: Models,
    person: Person | int,
    *,
    up: int = 2,
    down: int = 2,
    at: float | None = None,
    cousins: bool = False,
) -> Figure:
    """A person's pedigree at a date, with `up` and `down` generations.

    To compare two arms, pass `{"control": one, "after-2": other}`. `person` is then an id in the
    first, or a `Person` of either, and children born in one arm only are faded in the other.
    `cousins` adds aunts, uncles and their children, and so reaches at least two generations up.
    """
    from kinsim.report.tree.figure import paint

    panels = pedigrees(model, person, up, down, at, MOST_DRAWN, cousins=cousins)
    return paint(panels, as_of(panels[0][1].at))


def tree_text(
    model: Models,
    person: Person | int,
    *,
    up: int = 2,
    down: int = 2,
    at: float | None = None,
    width: int = 160,
    cousins: bool = False,
) -> str:
    """`plot_tree` as text. Two arms are side by side if they fit in `width` columns."""
    return styled_tree(model, person, up, down, at, width, cousins=cousins).plain


def styled_tree(
    model: Models,
    person: Person | int,
    up: int,
    down: int,
    at: float | None,
    width: int,
    *,
    life: bool = False,
    cousins: bool = False,
) -> Text:
    """For a terminal. With `life`, the person's life in each arm follows the trees."""
    panels = pedigrees(model, person, up, down, at, MOST_PRINTED, cousins=cousins)
    at = panels[0][1].at
    text = write(panels, as_of(at), width)
    if life:
        stories = [
            story_column(
                f"Life of #{pedigree.focus.ref.own}" + (f" in {name}" if name else ""),
                story_lines(life_story(each, pedigree.focus.ref.own, at=at)),
            )
            for (name, each), (_, pedigree) in zip(_named(model).items(), panels, strict=True)
            if not pedigree.focus.absent
        ]
        text = Text("\n\n").join([text, beside(stories, width)])
    return text


def pedigrees(
    model: Models,
    person: Person | int,
    up: int,
    down: int,
    at: float | None,
    limit: int,
    *,
    cousins: bool = False,
) -> list[tuple[str, Pedigree]]:
    """A heading and a pedigree for each arm."""
    for name, count in ("up", up), ("down", down):
        if count not in range(_MOST_GENERATIONS + 1):
            raise InputError(f"{name} is 0 to {_MOST_GENERATIONS} generations, not {count!r}.")
    named = _named(model)
    models = list(named.values())
    _check_comparable(models)
    at = min(checked_date(each, at) for each in models)
    place = (
        models.index(person.model) if isinstance(person, Person) and person.model in models else 0
    )
    subject = born_by(models[place], person, at)
    arms = [Lives(each.register, at) for each in models]
    panels = []
    for name, own in zip(named, arms, strict=True):
        gatherer = Gatherer(own, next((arm for arm in arms if arm is not own), None), limit=limit)
        pedigree = gatherer.around(gatherer.ref(subject.id, arms[place]), up, down, cousins=cousins)
        alone = f"Person {subject.id}" + (f" in {name}" if name else "")
        panels.append((name if len(arms) > 1 else alone, pedigree))
    return panels


def as_of(at: float) -> str:
    return f"at 1 January {at:.0f}" if at == floor(at) else f"in {_month(at)}"


def story_lines(story: pd.DataFrame) -> list[tuple[str, str, str]]:
    """The date, age and description of each event in a `life_story`."""
    events = zip(story["time"], story["age"], story["description"], strict=True)
    return [(_month(time), f"{floor(age)}", description) for time, age, description in events]


def _named(model: Models) -> Mapping[str, FamilyModel]:
    return {"": model} if isinstance(model, FamilyModel) else model


def _month(time: float) -> str:
    return f"{_MONTHS[int(time % 1 * 12) % 12]} {floor(time)}"


def _check_comparable(models: list[FamilyModel]) -> None:
    if len(models) not in (1, 2):
        raise InputError(f"A tree shows one arm or compares two, not {len(models)}.")
    if len({(model.seed, model.replicate) for model in models}) > 1:
        raise InputError(
            "The two models differ in seed or replicate, so they have no people in common. "
            "Compare two arms of the same replicate."
        )
