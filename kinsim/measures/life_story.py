"""One person's life as dated events."""

from __future__ import annotations

from collections.abc import Iterator
from math import isfinite

import numpy as np
import pandas as pd

from kinsim.arrays import NOBODY
from kinsim.errors import InputError
from kinsim.model.agents import Person
from kinsim.model.family_model import FamilyModel

_Event = tuple[float, str, int, str]


def life_story(
    model: FamilyModel, person: Person | int, *, at: float | None = None
) -> pd.DataFrame:
    """What happened to someone from birth until death or `at`, in order.

    The columns are `time`, `age`, `event`, `relative` (an id, or -1) and `description`. Events
    that behaviours record in `model.events` read as their `EventKind` says.
    """
    at = checked_date(model, at)
    subject = born_by(model, person, at)
    last = at if subject.died is None else min(at, subject.died)
    # Events at one instant keep this order, which is that of cause and effect.
    events = [
        *_beginning(subject),
        *_marriages(subject),
        *_kin(subject),
        *_recorded(subject),
        *_moves(subject),
        *_death(subject),
    ]
    so_far = sorted((e for e in events if subject.born <= e[0] <= last), key=lambda e: e[0])
    story = pd.DataFrame(so_far, columns=["time", "event", "relative", "description"])
    story.insert(1, "age", story["time"] - subject.born)
    return story


def checked_date(model: FamilyModel, at: float | None) -> float:
    """`at`, or by default the census date."""
    if at is None:
        return model.register.census_date
    if not isfinite(at) or at > model.now:
        raise InputError(f"The run reaches only {model.now:g}; choose a date by then, not {at:g}.")
    return at


def born_by(model: FamilyModel, person: Person | int, at: float) -> Person:
    """The agent for an id or agent, who must have been born by the date."""
    if isinstance(person, Person) and person.model is not model:
        raise InputError(f"{person!r} belongs to another model; ids differ between arms.")
    found = person if isinstance(person, Person) else model.person(person)
    if found.born > at:
        raise InputError(
            f"Person {found.id} was born in {found.born:.2f}, after {at:g}. Choose a later date."
        )
    return found


def _beginning(person: Person) -> Iterator[_Event]:
    parents = {"mother": person.mother, "father": person.father}
    known = " and ".join(f"{role} #{parent.id}" for role, parent in parents.items() if parent)
    mother = person.mother.id if person.mother else NOBODY
    text = f"born to {known}" if known else "born"
    if others := [child for child in _born_together(person) if child.id != person.id]:
        roles = [f"{'sister' if c.sex == 'female' else 'brother'} #{c.id}" for c in others]
        text += f", a {multiple_birth(len(others) + 1)} with {' and '.join(roles)}"
    yield person.born, "born", mother, text
    if (entered := person.model.people.entered.item(person.id)) > person.born:
        yield entered, "entered", NOBODY, "entered the population"


def _born_together(person: Person) -> list[Person]:
    """Everyone born at the same delivery, this person included."""
    siblings = person.mother.all_children if person.mother else [person]
    return [child for child in siblings if child.born == person.born]


def multiple_birth(born_together: int) -> str:
    """What each child of one delivery is called."""
    names = {2: "twin", 3: "triplet", 4: "quadruplet", 5: "quintuplet"}
    return names.get(born_together, f"{born_together}-tuplet")


def _marriages(person: Person) -> Iterator[_Event]:
    role = "husband" if person.sex == "female" else "wife"
    for couple in person.marriages:
        spouse: Person = getattr(couple, role)
        aged = int(couple.start - spouse.born)
        yield couple.start, "married", spouse.id, f"married #{spouse.id}, aged {aged}"
        if couple.end is not None and couple.end_reason == "divorce":
            yield couple.end, "divorced", spouse.id, f"divorced from #{spouse.id}"
        elif couple.end is not None and couple.end == spouse.died:
            yield couple.end, "widowed", spouse.id, f"widowed: {role} {_died(spouse)}"


def _kin(person: Person) -> Iterator[_Event]:
    relatives = [("mother", "mother", person.mother), ("father", "father", person.father)]
    for child in person.all_children:
        role = "daughter" if child.sex == "female" else "son"
        together = len(_born_together(child))
        multiple = f", a {multiple_birth(together)}" if together > 1 else ""
        yield child.born, "child_born", child.id, f"{role} #{child.id} born{multiple}"
        relatives.append(("child", role, child))
    for kind, role, relative in relatives:
        if relative and relative.died is not None:
            yield relative.died, f"{kind}_died", relative.id, f"{role} {_died(relative)}"


def _recorded(person: Person) -> Iterator[_Event]:
    events = person.model.events
    kinds = events.kinds
    for time, name in events.of_person(person.id):
        yield time, name, NOBODY, kinds[name].story
    for couple in person.marriages:
        role = "husband" if person.sex == "female" else "wife"
        spouse: Person = getattr(couple, role)
        for time, name in events.of_person(spouse.id):
            if (what := kinds[name].spouse_story) and couple.start <= time < (couple.end or np.inf):
                yield time, f"spouse_{name}", spouse.id, f"{role} #{spouse.id} {what}"


def _moves(person: Person) -> Iterator[_Event]:
    moves, regions = person.model.register.moves, person.model.regions
    for move in np.flatnonzero(moves.person == person.id):
        route = f"from {regions[moves.origin[move]]} to {regions[moves.destination[move]]}"
        yield moves.time.item(move), "moved", NOBODY, f"moved {route}"


def _death(person: Person) -> Iterator[_Event]:
    if (died := person.died) is not None:
        left = [c.sex for c in person.all_children if c.born <= died < (c.died or np.inf)]
        counts = {"son": left.count("male"), "daughter": left.count("female")}
        kin = " and ".join(f"{n} {role}{'s' * (n > 1)}" for role, n in counts.items() if n)
        yield died, "died", NOBODY, f"died{_cause(person)}" + f", survived by {kin}" * bool(kin)


def _died(person: Person) -> str:
    age = f"aged {int(person.age)}" if person.age >= 1 else "in infancy"
    return f"#{person.id} died, {age}{_cause(person)}"


def _cause(person: Person) -> str:
    cause = person.model.people.cause_of(person.id)
    return "" if cause is None else f" (cause: {cause})"
