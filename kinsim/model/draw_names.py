"""Keeping apart the draws of behaviours of one class, whatever their order in the list."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from math import inf

from kinsim.engine.risks import Risk
from kinsim.model.behaviour import Behaviour


def name_draws(behaviours: Sequence[Behaviour]) -> list[Behaviour]:
    """Mark all but the first of those that have one class and no name. Gives them in that order."""
    openings = Counter(map(_opening, behaviours))
    ranked = sorted(behaviours, key=lambda one: _precedence(one, openings[_opening(one)] > 1))
    marked: list[Behaviour] = []
    for one in ranked:
        name = one._class_and_name()
        if name == type(one).__name__:
            alike = [other for other in marked if type(other).__name__ == name]
            # Spells written out by hand, each starting as the last ends, keep their people.
            earlier = [str(other._draws_name) for other in alike if _is_next_spell(one, other)]
            name = earlier[0] if earlier else name + "'" * len({o._draws_name for o in alike})
            marked.append(one)
        object.__setattr__(one, "_draws_name", name)  # it may be a frozen dataclass
    return ranked


def name_risks(risks: Sequence[Risk], ranked: Sequence[Behaviour]) -> None:
    """A risk is marked only if another has its very name, so unlike ones never disturb it."""
    taken = set()
    for risk in (risk for owner in ranked for risk in risks if risk.owner is owner):
        risk.decision = risk.decision.rstrip("'")
        while risk.decision in taken:
            risk.decision += "'"
        taken.add(risk.decision)


def _is_next_spell(one: Behaviour, other: Behaviour) -> bool:
    unnamed = one._programme_name is None and other._programme_name is None
    return unnamed and one.start is not None and one.start == other.end


def _settings(one: Behaviour) -> dict[str, object]:
    return {
        name: sorted(map(repr, value)) if isinstance(value, set | frozenset) else value
        for name, value in sorted(vars(one).items())
        if not name.startswith("_") and name not in ("model", "end") and not callable(value)
    }


def _opening(one: Behaviour) -> str:
    """The name of its first setting. That orders most, and yearly rates are slow to write out."""
    return repr(list(_settings(one))[:1])


def _precedence(one: Behaviour, in_full: bool) -> tuple[object, ...]:
    """The idle come last. A scenario's own table is first, then the earliest, then by settings."""
    settings = _settings(one)
    return (
        str(settings.get("compliance")) in ("0", "0.0"),
        one._programme_name != "",
        -inf if one.start is None else one.start,
        _opening(one),
        re.sub(r" at 0x\w+", "", repr(settings)) if in_full else "",
        inf if one.end is None else one.end,
    )
