"""Choosing whose tree to show, when the user names nobody."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from kinsim.arrays import NOBODY, Floats, Ids, Keys
from kinsim.errors import InputError
from kinsim.measures.find import find_people
from kinsim.measures.life_story import checked_date
from kinsim.model.agents import Person
from kinsim.model.family_model import FamilyModel
from kinsim.population.people import People
from kinsim.report.tree.lives import Lives
from kinsim.report.tree.trees import as_of

_CANDIDATES = 3000
_LISTED = 10
_HANDY_SIZE = 5
_DIFFERS = "whose family differs between the arms"


def find_person(
    open_arm: Callable[[str], FamilyModel],
    arms: Sequence[str],
    where: str,
    at: float | None,
    compared: Sequence[str] = (),
) -> tuple[str, Person, str]:
    """The first arm in which someone meets the condition, one who does, and a note.

    It is the first who does or, in a comparison, someone whose family differs between the arms.
    """
    for place, arm in enumerate(arms):
        model = open_arm(arm)
        if count := len(found := find_people(model, where, at=at).index.to_numpy()):
            passed = f" (nobody does in {', '.join(arms[:place])})" if place else ""
            ids = ", ".join(map(str, found[:_LISTED])) + ", ..." * (count > _LISTED)
            matches = "1 person matches" if count == 1 else f"{count:,} people match"
            chosen, why = found[0], ""
            if compared:
                date = checked_date(model, at)
                others = [Lives(open_arm(name).register, date) for name in compared if name != arm]
                ranked, touched = rank_people(Lives(model.register, date), others, found)
                if touched[0]:
                    chosen, why = ranked[0], f", {_DIFFERS}"
            note = f"{matches} in {arm}{passed}: {ids}"
            return (
                arm,
                model.person(chosen),
                note + f"\nShowing person {chosen}{why}." * (count > 1),
            )
    raise InputError(
        f'Nobody in {" or ".join(arms)} meets "{where}" {as_of(checked_date(model, at))}. '
        "Loosen the condition, or try another arm or date."
    )


def telling_person(
    model: FamilyModel, other: FamilyModel | None, at: float | None
) -> tuple[Person, str]:
    """Someone with a family worth looking at, and a note that says why."""
    at = checked_date(model, at)
    others = [Lives(other.register, at)] if other else []
    people, touched = rank_people(Lives(model.register, at), others)
    if not len(people):
        raise InputError(f"Nobody had been born {as_of(at)}. Choose a later date.")
    why = _DIFFERS if touched[0] else "for an eventful family"
    note = f"Chose person {people[0]}, {why}. Choose another with --person or --where."
    return model.person(people[0]), note


def rank_people(
    own: Lives, others: Sequence[Lives], among: Ids | None = None
) -> tuple[Ids, Floats]:
    """A bounded sample, the most telling first, and the share of other arms that touch each.

    It is drawn from `among`, or else from mothers, or where there are none from everyone.
    """
    people, at = own.people, own.at
    if among is None:
        among = np.flatnonzero(people.female & (people.parity > 0) & (people.born <= at))
    ids = among if len(among) else np.flatnonzero(people.born <= at)
    ids = ids[:: len(ids) // _CANDIDATES + 1]
    fates = _fates(people, ids, at)
    born, living = fates[:, 0], fates[:, 1]
    sons = people.count_children(ids, at, sex="male")
    most_born, son_at_stake = born, np.zeros(len(ids), dtype=bool)
    touched, rematched = np.zeros(len(ids)), np.zeros(len(ids))
    for other in others:
        same = _with_keys(other.people, people.key[ids])
        there = _fates(other.people, same, at)
        touched += ((there != fates).any(axis=1) & (same != NOBODY)) / len(others)
        rematched += (_men(other, same) != _men(own, ids)).sum(axis=0) / len(others)
        most_born = np.maximum(most_born, there[:, 0])
        son_at_stake |= (other.people.count_children(same, at, sex="male") > 0) != (sons > 0)
    rows, children = people.children_of(ids)
    grandmother = np.bincount(rows, people.count_children(children, at), len(ids)) > 0
    eventful = [
        people.alive(ids, at),
        people.sterilised[ids] <= at,
        people.mother[ids] != NOBODY,
        own.couples.lookup("wifes_previous", own.couples.latest(ids, at)) != NOBODY,
        grandmother,
        son_at_stake,
        living < born,
        (sons > 0) & (sons < living),
    ]
    score = np.sum(eventful, axis=0) - np.abs(most_born - _HANDY_SIZE) / 2 + 2 * touched
    score -= 3 * rematched  # with another father or husband it is hardly the same family
    order = np.lexsort((-score, touched == 0))
    return ids[order], touched[order]


def _fates(people: People, ids: Ids, at: float) -> Floats:
    """What a policy could change: how many children each had and has, and when."""
    rows, children = people.children_of(ids)
    births = np.where(people.born[children] <= at, people.born[children], 0)
    had = people.count_children(ids, at, living=False)
    return np.column_stack(
        [had, people.count_children(ids, at), np.bincount(rows, births, len(ids))]
    )


def _men(lives: Lives, ids: Ids) -> Keys:
    """The keys of each person's father and last spouse, or 0."""
    people, couples = lives.people, lives.couples
    latest = couples.latest(ids, lives.at)
    spouses = np.where(latest == NOBODY, NOBODY, couples.partner(latest, ids))
    both = np.array([people.lookup("father", ids), spouses])
    return np.where(both == NOBODY, np.uint64(0), people.key[both])


def _with_keys(people: People, keys: Keys) -> Ids:
    """The id of the person with each key, or -1, in one pass over everyone."""
    rows = np.flatnonzero(pd.Index(people.key, copy=False).isin(keys))
    by_key = dict(zip(people.key[rows].tolist(), rows.tolist(), strict=True))
    return np.array([by_key.get(key, NOBODY) for key in keys.tolist()], dtype=np.intp)
