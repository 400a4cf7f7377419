"""The kinds of kin, each defined as paths of a few basic steps."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from kinsim.errors import InputError, suggest

SIBLING_STEPS = ("siblings", "full_siblings", "half_siblings")
MARRIAGE_STEPS = ("spouse", "former_spouses")
SEX_STEPS = ("female", "male")
"""These go nowhere: they keep those of one sex among the people reached so far."""

_STEPS = ("parents", "children", *SIBLING_STEPS, *MARRIAGE_STEPS)

# Written as users write their own kinds.
_OF_BOTH_SEXES = {
    "grandparents": "parents.parents",
    "great_grandparents": "parents.parents.parents",
    "grandchildren": "children.children",
    "great_grandchildren": "children.children.children",
    "aunts_uncles": "parents.siblings - parents",
    "nieces_nephews": "siblings.children - children",
    "cousins": "parents.siblings.children - siblings",
    "great_aunts_uncles": "grandparents.siblings - grandparents",
    "great_nieces_nephews": "siblings.grandchildren - grandchildren",
    "second_cousins": "parents.cousins.children - cousins - siblings",
    "spouses": "spouse",
    "parents_in_law": "spouse.parents - parents",
    "children_in_law": "children.spouse - children",
    "siblings_in_law": "spouse.siblings + siblings.spouse - siblings - spouse",
    "in_laws": "parents_in_law + children_in_law + siblings_in_law",
    "step_parents": "parents.spouse - parents",
    "step_children": "spouse.children - children",
    "step_siblings": "step_parents.children - siblings",
    "step_kin": "step_parents + step_children + step_siblings",
    "close_kin": "spouse + parents + children + siblings",
}
_NAMES_BY_SEX = {
    "parents": ("mother", "father"),
    "children": ("daughters", "sons"),
    "siblings": ("sisters", "brothers"),
    "full_siblings": ("full_sisters", "full_brothers"),
    "half_siblings": ("half_sisters", "half_brothers"),
    "grandparents": ("grandmothers", "grandfathers"),
    "great_grandparents": ("great_grandmothers", "great_grandfathers"),
    "grandchildren": ("granddaughters", "grandsons"),
    "great_grandchildren": ("great_granddaughters", "great_grandsons"),
    "aunts_uncles": ("aunts", "uncles"),
    "nieces_nephews": ("nieces", "nephews"),
    "spouse": ("wife", "husband"),
    "parents_in_law": ("mother_in_law", "father_in_law"),
    "children_in_law": ("daughters_in_law", "sons_in_law"),
    "siblings_in_law": ("sisters_in_law", "brothers_in_law"),
    "step_parents": ("step_mother", "step_father"),
    "step_children": ("step_daughters", "step_sons"),
    "step_siblings": ("step_sisters", "step_brothers"),
}
BY_SEX = {
    name: f"{kind}.{sex}"
    for kind, names in _NAMES_BY_SEX.items()
    for name, sex in zip(names, SEX_STEPS, strict=True)
}
"""Each kind of one sex, as a path: "sisters" is "siblings.female"."""
_DEFINITIONS = _OF_BOTH_SEXES | BY_SEX
KINDS = (*_STEPS, *_DEFINITIONS)

MAX_STEPS = 200
MAX_ROUTES = 10_000

Path: TypeAlias = "tuple[str | Kind, ...]"
Route: TypeAlias = tuple[str, ...]


@dataclass(frozen=True)
class Kind:
    """Everyone at the end of one of `paths` and of none of `without`, oneself aside."""

    paths: tuple[Path, ...]
    without: tuple[Path, ...] = ()

    def count_routes(self) -> int:
        """How many `routes` there are at most, which multiplies with each step that is a choice."""
        return sum(
            math.prod(step.count_routes() for step in path if isinstance(step, Kind))
            for path in self.paths
        )

    def routes(self) -> list[Route]:
        """Every sequence of basic steps that can lead to such a relative."""
        found: list[Route] = []
        for path in self.paths:
            routes: list[Route] = [()]
            for step in path:
                endings = step.routes() if isinstance(step, Kind) else [(step,)]
                routes = [route + ending for route in routes for ending in endings]
            found += routes
        return list(dict.fromkeys(found))


def parse_kind(text: str) -> Kind:
    """A kind's name, a path such as `mother.brothers`, or several joined by ` + ` and ` - `."""
    if not isinstance(text, str):
        raise InputError(f"A kind of kin is text, such as 'cousins' or 'mother.sisters': {text!r}.")
    kind = _parse(text.strip())
    if max(map(len, kind.paths + kind.without)) > MAX_STEPS or kind.count_routes() > MAX_ROUTES:
        raise InputError(
            f"The kind of kin '{text[:60]}...' is too long: the limit is {MAX_STEPS} steps, and "
            f"{MAX_ROUTES:,} ways of being related. Shorten it."
        )
    return kind


@lru_cache(maxsize=512)
def _parse(text: str) -> Kind:
    if text in _DEFINITIONS:
        return _parse(_DEFINITIONS[text])
    # A minus needs a space, so that "in-laws" is a misspelling and not a subtraction.
    parts = ["+", *re.split(r"(\+|(?<=\s)-|-(?=\s))", text)]
    terms = [(sign, _path(term, text)) for sign, term in zip(parts[::2], parts[1::2], strict=True)]
    signs = "".join(sign for sign, _ in terms)
    if "-+" in signs:
        raise InputError(f"In '{text}', put every kind to add before those to take away.")
    return Kind(*(tuple(path for sign, path in terms if sign == wanted) for wanted in "+-"))


def _path(term: str, whole: str) -> Path:
    steps: list[str | Kind] = []
    for name in (name.strip() for name in term.split(".")):
        if name in _STEPS or (name in SEX_STEPS and steps):
            steps.append(name)
        elif name in _DEFINITIONS:
            kind = _parse(name)
            # Spelt out where possible, so that kinds which begin alike share that work.
            steps += kind.paths[0] if len(kind.paths) == 1 and not kind.without else [kind]
        elif not name:
            raise InputError(f"'{whole}' lacks a kind of kin; write it like 'mother.sisters'.")
        else:
            place = "" if name == whole else f" (in '{whole}')"
            raise InputError(
                f"There is no kind of kin '{name}'{place}. {suggest(name.lower(), KINDS)}"
            )
    return tuple(steps)
