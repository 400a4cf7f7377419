"""The English name for what one person is to another."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import NOBODY
from kinsim.errors import InputError
from kinsim.population.kin_kinds import parse_kind
from kinsim.population.kin_walk import Walk
from kinsim.population.people import People
from kinsim.population.register import Register

UNRELATED = "unrelated"

# Each has its male name and then its female one.
_MARRIED = {"spouse": ("husband", "wife"), "former_spouses": ("former husband", "former wife")}
_BY_MARRIAGE = {
    "step_parents": ("stepfather", "stepmother"),
    "step_children": ("stepson", "stepdaughter"),
    "step_siblings": ("stepbrother", "stepsister"),
    "parents_in_law": ("father-in-law", "mother-in-law"),
    "children_in_law": ("son-in-law", "daughter-in-law"),
    "siblings_in_law": ("brother-in-law", "sister-in-law"),
    "aunts_uncles.spouse": ("uncle by marriage", "aunt by marriage"),
    "spouse.nieces_nephews": ("nephew by marriage", "niece by marriage"),
    "grandparents.spouse + step_parents.parents": ("step-grandfather", "step-grandmother"),
    "spouse.grandchildren + children.step_children": ("step-grandson", "step-granddaughter"),
    "spouse.grandparents": ("grandfather-in-law", "grandmother-in-law"),
    "grandchildren.spouse": ("grandson-in-law", "granddaughter-in-law"),
}
# First cousins are four births apart. Further off, a tie by marriage is the better known.
_CLOSE_BLOOD = 4
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")


def name_relationship(register: Register, person: int, relative: int, at: float) -> str:
    """The closest tie: marriage, then close blood, then in-laws and step-kin, then far blood."""
    people = register.people
    for id in person, relative:
        if not people.born[id] <= at:
            raise InputError(f"Person {id} was not yet born in {at:g}; ask about a later date.")
    if person == relative:
        return "self"
    walk, female = Walk(register, np.array([person]), at), int(people.female[relative])

    def first_of(ties: dict[str, tuple[str, str]]) -> str | None:
        found = (ties[kind] for kind in ties if relative in walk.kin(parse_kind(kind)).ids)
        return next((names[female] for names in found), None)

    if married := first_of(_MARRIED):
        return married
    own, theirs = _generations_back(people, person), _generations_back(people, relative)
    routes = [(own[shared], theirs[shared]) for shared in own.keys() & theirs.keys()]
    if not routes:
        return first_of(_BY_MARRIAGE) or UNRELATED
    up, down = min(routes, key=lambda route: (sum(route), min(route), route))
    if (up, down) == (1, 1) and _parents_differ(people, person, relative):
        return ("half-brother", "half-sister")[female]
    by_blood = _blood_name(up, down, female)
    return by_blood if up + down <= _CLOSE_BLOOD else first_of(_BY_MARRIAGE) or by_blood


def _generations_back(people: People, person: int) -> dict[int, int]:
    """The fewest generations up to each ancestor, and 0 to the person."""
    back, generation, depth = {person: 0}, {person}, 0
    while generation:
        ids, depth = list(generation), depth + 1
        parents = {*people.mother[ids].tolist(), *people.father[ids].tolist()}
        generation = parents - back.keys() - {NOBODY}
        back |= dict.fromkeys(generation, depth)
    return back


def _parents_differ(people: People, one: int, other: int) -> bool:
    return any(column[one] != column[other] for column in (people.mother, people.father))


def _blood_name(up: int, down: int, female: int) -> str:
    """For a relative `down` generations below an ancestor who is `up` generations above."""
    apart = abs(up - down)
    if min(up, down) == 0:
        name = (("father", "mother") if up else ("son", "daughter"))[female]
        return name if apart == 1 else f"{'great-' * (apart - 2)}grand{name}"
    if min(up, down) == 1:
        if apart == 0:
            return ("brother", "sister")[female]
        name = (("uncle", "aunt") if up > down else ("nephew", "niece"))[female]
        return "great-" * (apart - 1) + name
    cousin = f"{_ordinal(min(up, down) - 1)} cousin"
    times = {1: "once", 2: "twice"}.get(apart, f"{apart} times")
    return f"{cousin} {times} removed" if apart else cousin


def _ordinal(number: int) -> str:
    if number <= len(_ORDINALS):
        return _ORDINALS[number - 1]
    endings = {} if 11 <= number % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}
    return f"{number}{endings.get(number % 10, 'th')}"
