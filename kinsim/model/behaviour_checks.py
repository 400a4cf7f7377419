"""Slips in a behaviour's class that would otherwise go unnoticed."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Collection
from difflib import get_close_matches
from functools import cache
from numbers import Real
from types import CodeType

import mesa

from kinsim.errors import InputError, KinsimWarning, suggest
from kinsim.model.behaviour import Behaviour

_HOOK_PREFIXES = ("on_", "before_", "adjust_")
_OTHER_HOOKS = ("postpone", "decide_births", "involves")
HOOKS = [name for name in vars(Behaviour) if name.startswith((*_HOOK_PREFIXES, *_OTHER_HOOKS))]
_MEANT = {"step": "on_year", "set_up": "setup"}


def check_behaviour(behaviour: object) -> None:
    if isinstance(behaviour, type):
        raise InputError(f"Pass an instance, {behaviour.__name__}(), and not the class.")
    if not isinstance(behaviour, Behaviour):
        raise InputError(f"{behaviour!r} is not a kinsim.Behaviour.")
    kind = type(behaviour).__name__
    for name, _ in inspect.getmembers(type(behaviour), inspect.isfunction):
        if (name.startswith(_HOOK_PREFIXES) and name not in HOOKS) or name in _MEANT:
            raise InputError(
                f"{kind}.{name} is not a hook, and would never be called. "
                f"{suggest(_MEANT.get(name, name), [*HOOKS, 'setup'])} "
                "Begin a helper's name with an underscore."
            )
    for name in "start", "end":
        year = getattr(behaviour, name)
        if year is not None and not (isinstance(year, Real) and year % 1 == 0):
            raise InputError(
                f"{kind}.{name} says when the behaviour acts, so it must be a whole calendar year, "
                f"not {year!r}. Give anything else another name."
            )
    events = behaviour.adjusts_at_events
    if not isinstance(events, tuple | list) or not all(isinstance(one, str) for one in events):
        raise InputError(
            f'{kind}.adjusts_at_events lists the hazards it changes, as in ["birth"], '
            f"and cannot be {events!r}."
        )
    if hasattr(behaviour, "model") and not isinstance(behaviour.model, mesa.Model):
        raise InputError(f"{kind}.model is where the FamilyModel goes; give yours another name.")


def check_events_adjusted(behaviour: Behaviour, events: Collection[str]) -> None:
    """A misspelt name would leave the hazard as it was, without a word."""
    for event in behaviour.adjusts_at_events:
        if event not in events and (meant := get_close_matches(event, events, n=1, cutoff=0.7)):
            raise InputError(
                f"{type(behaviour).__name__}.adjusts_at_events names '{event}', and no risk is "
                f"called that. Did you mean '{meant[0]}'?"
            )


def check_it_can_act(behaviour: Behaviour, first_year: int) -> None:
    if behaviour.end is not None and behaviour.end <= first_year:
        raise InputError(
            f"{type(behaviour).__name__} would never act: its `end` is the calendar year "
            f"{behaviour.end}, and the model starts in {first_year}. "
            "If it means something else, such as an age, give it another name."
        )


def warn_of_near_misses(behaviour: Behaviour) -> None:
    """Only a warning, since a method such as `postponed` may be meant for a caller outside."""
    methods = dict(inspect.getmembers(type(behaviour), inspect.isfunction))
    for name in sorted(methods.keys() - set(dir(Behaviour))):
        hook = None if name.startswith("_") else _hook_meant(name)
        if hook and not any(name in _names_in(method.__code__) for method in methods.values()):
            warnings.warn(
                f"{type(behaviour).__name__}.{name} is not a hook, so kinsim never calls it. "
                f"Did you mean '{hook}'? Begin a helper's name with an underscore.",
                KinsimWarning,
                stacklevel=1,
            )


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(part) for part in code.co_consts if isinstance(part, CodeType))
    return set(code.co_names).union(*inner)


@cache
def _hook_meant(name: str) -> str | None:
    spelt = re.sub("^(after|at|handle|upon|when)", "on", name.lower()).replace("_", "")
    hooks = {hook.replace("_", ""): hook for hook in [*HOOKS, "setup"]}
    nearest = get_close_matches(spelt, hooks, n=1, cutoff=0.85)
    # "deaths" and "births" are more likely a count than a slip.
    return hooks[nearest[0]] if nearest and f"on{spelt}" not in hooks else None
