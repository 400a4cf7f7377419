"""Warnings for kin that a run cannot know: those from before its start, and absent fathers."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from kinsim.arrays import NOBODY, Bools, Ids
from kinsim.population.kin_kinds import SEX_STEPS, SIBLING_STEPS, Kind, Route, parse_kind
from kinsim.population.kin_walk import Walk
from kinsim.population.register import Register

PEOPLE_SAMPLED = 1000
OLDEST = 95
"""Too few are older for their kin to decide how long a burn-in must be."""
_SHARE_WORTH_A_WARNING = 0.01
_GENERATION = 30
_LONG_LIFE = 100
_YOUNGEST_PARENT = 15
_SHORT_GENERATION, _LONG_GENERATION = 25, 35


def is_sample(register: Register) -> bool:
    """Whether the founders are married women and their husbands, who joined at their weddings."""
    people, founding = register.people, register.start - register.burn_in
    early = np.flatnonzero(people.entered < founding)
    return bool((people.entered[early] > people.born[early]).any())


def has_kinless_founders(register: Register) -> bool:
    """Whether it began with people of all ages and no ties, so that a burn-in would help."""
    if "listed_id" in register.people.fields or is_sample(register):
        return False
    return bool(np.any(register.people.born < register.start - register.burn_in))


def years_needed(kind: str, oldest: float = OLDEST, *, living: bool = True) -> int:
    """How long after the founders the kin of people up to an age are known, by tens.

    A person's parents are known if they were born since, and their children if they were then too
    young to have any.
    """
    years = 0.0
    for route in parse_kind(kind).routes():
        elder = route.count("parents") - route.count("children")
        age, above = min(oldest, _LONG_LIFE - _SHORT_GENERATION * elder * living), 0
        for step in route:
            reached = age + _LONG_GENERATION * above
            if step == "parents":
                years, above = max(years, reached), above + 1
            elif step in SIBLING_STEPS:
                years = max(years, reached + _LONG_GENERATION - _YOUNGEST_PARENT)
            elif step not in SEX_STEPS:
                years, above = max(years, reached - _YOUNGEST_PARENT), above - (step == "children")
    return 10 * math.ceil(years / 10)


def too_short(walk: Walk, kinds: Mapping[str, Kind], *, living: bool) -> str | None:
    """A warning if the kin of over 1% of the walk's origins run into the founders."""
    shares = {name: _cut_short(walk, kind, living).mean() for name, kind in kinds.items()}
    short = [name for name, share in shares.items() if share > _SHARE_WORTH_A_WARNING]
    affected = [f"{name} for about {shares[name]:.0%}" for name in short]
    if not affected:
        return None
    register, remedy = walk.register, "Start the run earlier"
    oldest = min(np.max(register.people.age(walk.origins, walk.at)), OLDEST)
    needed = max(years_needed(name, oldest, living=living) for name in short)
    burn_in = math.ceil(needed - (np.min(walk.at) - register.start))
    if has_kinless_founders(register) and burn_in > register.burn_in:
        remedy = f"Set burn_in = {burn_in}"
    return (
        "The run is too short to know everyone's kin, since founders have no known ancestors or "
        f"earlier children. It may undercount {', '.join(affected)} of the people asked about. "
        f"{remedy}, or ask about a later date or younger people."
    )


def no_fathers(walk: Walk, kinds: Mapping[str, Kind]) -> str | None:
    """A warning if there are mothers but no fathers, and some of `kinds` pass through fathers."""
    people = walk.register.people
    if walk.line == "female" or people.father.max() != NOBODY or people.mother.max() == NOBODY:
        return None
    names = [
        name
        for name, kind in kinds.items()
        if any(_needs_fathers(walk, route) for route in kind.routes())
    ]
    if not names:
        return None
    return (
        "Nobody in this run has a known father, so men have no children, siblings count as half "
        f"siblings, and only kin through mothers are found. That affects {', '.join(names)}. "
        "For fathers, add marriage to the model."
    )


def _cut_short(walk: Walk, kind: Kind, living: bool) -> Bools:
    people = walk.register.people
    cut = np.zeros(len(walk.origins), dtype=bool)
    for route in kind.routes():
        for taken, step in enumerate(route):
            if step not in ("parents", "children", *SIBLING_STEPS):
                continue
            reached = walk.follow(route[:taken])
            ids, born = reached.ids, people.born[reached.ids]
            if step == "children":
                unknown = _had_a_past(walk, ids)
            else:
                parents = people.mother[ids], people.father[ids]
                unknown = (parents[0] == NOBODY) & (parents[1] == NOBODY)
                if step != "parents":
                    unknown |= _had_a_past(walk, parents[0]) | _had_a_past(walk, parents[1])
            if living:
                rest = route[taken:]
                later = _GENERATION * (rest.count("children") - rest.count("parents"))
                unknown &= born + later > walk.dates(reached) - _LONG_LIFE
            cut[reached.rows[unknown]] = True
    return cut


def _had_a_past(walk: Walk, ids: Ids) -> Bools:
    """Who may have had children before the founding. Those who join by marrying have had none."""
    people, start = walk.register.people, walk.register.start - walk.register.burn_in
    adult: Bools = start - people.lookup("born", ids) > _YOUNGEST_PARENT
    if walk.line is not None:
        adult &= people.lookup("female", ids) == (walk.line == "female")
    adult &= people.lookup("entered", ids) == start
    return adult


def _needs_fathers(walk: Walk, route: Route) -> bool:
    female = walk.register.people.female
    return walk.line == "male" or any(
        step in ("full_siblings", "half_siblings")
        or (step == "parents" and route[taken + 1 : taken + 2] != ("female",))
        or (step == "children" and not female[walk.follow(route[:taken]).ids].all())
        for taken, step in enumerate(route)
    )
