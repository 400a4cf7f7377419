"""A behaviour whose parameters change over time, and which keeps its timers, risks and state.

Each spell comes as an instance of its own. All are set up before anyone exists, sharing the
timers and risks of the first, which alone acts. At a change it takes over whatever the next
spell's constructor and `setup` made differently, and keeps the rest as the run has left it.
"""

from __future__ import annotations

import copy
import inspect
import io
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import pairwise
from math import inf
from types import MethodType
from typing import Any, TypeVar

import cloudpickle
import mesa
import numpy as np

from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule
from kinsim.engine.hooks import Action
from kinsim.engine.risks import Hazard, Risk
from kinsim.engine.timers import Timer
from kinsim.errors import KinsimWarning
from kinsim.model.behaviour import Behaviour
from kinsim.model.contents import GONE, assign, attributes_of

T = TypeVar("T")

_PLAIN = int, float, str, AgeSchedule, LifeTable
_NOT_SETTINGS = ("start", "end", "model", "_programme", "_next_change", "_draws_name")


@dataclass
class _Spell:
    behaviour: Behaviour
    start: int | None
    end: int | None
    as_given: dict[str, Any]
    changes: dict[str, Any] = field(default_factory=dict)
    timers: dict[Timer, tuple[Action, Hazard | None]] = field(default_factory=dict)


class Programme:
    """The successive spells of one named behaviour."""

    def __init__(self, spells: Sequence[Behaviour]) -> None:
        self.live = spells[0]
        self._spells = [_Spell(one, one.start, one.end, attributes_of(one)) for one in spells]
        self._now = 0
        self._made: dict[tuple[str, int], Any] = {}
        self._setting_up: _Spell | None = None
        self._asked: Counter[str] = Counter()
        for one in spells:
            object.__setattr__(one, "_programme", self)

    def as_given(self, behaviour: Behaviour) -> Behaviour:
        """A copy of one of its spells as it was before this run, for another model."""
        fresh = copy.copy(behaviour)
        for spell in self._spells:
            if spell.behaviour is behaviour:
                vars(fresh).clear()
                assign(fresh, spell.as_given)
        return fresh

    def set_up(self, call_setup: Callable[[Behaviour], None]) -> None:
        for spell in self._spells:
            self._setting_up, self._asked = spell, Counter()
            call_setup(spell.behaviour)
        self._setting_up = None
        for earlier, later in pairwise(self._spells):
            old, new = attributes_of(earlier.behaviour), attributes_of(later.behaviour)
            later.changes = {
                name: self._rebound(new.get(name, GONE))
                for name in {**old, **new}
                if name not in _NOT_SETTINGS
                and not is_same(old.get(name, GONE), new.get(name, GONE))
            }
            self._warn_of_unreached(later)
        self._take_years(restart=True)

    def shared(self, name: str, make: Callable[[], T]) -> T:
        """What an earlier spell's `setup` made under this name, or else a new one."""
        if self._setting_up is None:
            return make()
        self._asked[name] += 1
        if (key := (name, self._asked[name])) not in self._made:
            self._made[key] = make()
        found: T = self._made[key]
        return found

    def add_timer(self, then: Action) -> Timer:
        engine, action = self.live.model.engine, self._rebound(then)
        name = getattr(then, "__name__", "timer")
        timer = self.shared(name, lambda: engine.add_timer(self.live, action))
        if self._setting_up:
            self._setting_up.timers[timer] = action, None
        return timer

    def add_risk(self, then: Action, hazard: Hazard) -> Risk:
        engine, action = self.live.model.engine, self._rebound(then)
        own = Hazard(*map(self._rebound, hazard))
        risk = self.shared(own.decision, lambda: engine.add_risk(self.live, action, own))
        if self._setting_up:
            self._setting_up.timers[risk] = action, own
        return risk

    def advance(self, year: int) -> Callable[[], None] | None:
        """Enter the next spell if its year has come. Gives what to do once all have done so."""
        if self._now + 1 == len(self._spells):
            return None
        earlier, later = self._spells[self._now : self._now + 2]
        if later.start is None or year < later.start:
            return None
        self._now += 1
        live, unbroken = self.live, earlier.end == later.start
        before = {name: getattr(live, name, None) for name in later.changes if name[0] != "_"}
        for name, _ in inspect.getmembers(type(live), lambda m: isinstance(m, cached_property)):
            vars(live).pop(name, None)
        assign(live, later.changes)
        # What the later spell's own functions do to their `self` must reach the live one.
        object.__setattr__(later.behaviour, "__dict__", vars(live))
        self._take_years(restart=not unbroken)
        everyone = np.flatnonzero(np.isnan(live.people.died))
        for timer in earlier.timers.keys() - later.timers.keys():
            timer.cancel(everyone)
        for timer, (then, hazard) in later.timers.items():
            timer.then = then
            if isinstance(timer, Risk) and hazard:
                timer.take_rates(hazard)
        is_news = unbroken and later.changes
        return partial(self._announce, before, earlier, later) if is_news else None

    @property
    def understudies(self) -> list[Behaviour]:
        return [spell.behaviour for spell in self._spells[1:]]

    @property
    def is_on_schedule(self) -> bool:
        """False if the behaviour has moved its own end."""
        return self.live.end == self._years()["end"]

    def catch_up(self, year: int) -> None:
        """Enter the spells begun by `year`, whose changes another arm has made for this one."""
        for spell in self._spells[1:]:
            if spell.start is not None and spell.start <= year:
                self._now += 1
                object.__setattr__(spell.behaviour, "__dict__", vars(self.live))
        self._take_years(restart=False)

    def _announce(self, before: dict[str, Any], earlier: _Spell, later: _Spell) -> None:
        live, model = self.live, self.live.model
        hooks = model.engine.hooks
        if not hooks.acts(live):
            return
        everyone = np.flatnonzero(np.isnan(live.people.died))
        times = np.maximum(live.people.entered[everyone], model.year)
        if any(hazard and (hazard.weight or hazard.level) for _, hazard in later.timers.values()):
            model.review_hazards(everyone, times)
        if live._defines("on_change"):
            hooks.call(live, live.on_change, before)
        elif later.timers.keys() - earlier.timers.keys() and len(everyone):
            # Nothing else would start the new ones. Those that are running must not begin anew.
            for timer in earlier.timers:
                vars(timer).update(set=_ignore, start=_ignore)
            hooks.call_with_batch(live, live.on_arrivals, everyone, times)
            hooks.call(live, live.on_start)
            for timer in earlier.timers:
                del vars(timer)["set"], vars(timer)["start"]

    def _take_years(self, *, restart: bool) -> None:
        start = {"start": self._spells[self._now].start} if restart else {}
        assign(self.live, self._years() | start)

    def _years(self) -> dict[str, float | None]:
        """`start` and `end` span the spells that follow each other without a break."""
        spell, *later = self._spells[self._now :]
        end = spell.end
        for following in later:
            end = following.end if following.start == end else end
        return {"end": end, "_next_change": later[0].start if later else inf}

    def _rebound(self, value: Any) -> Any:
        if isinstance(value, MethodType) and any(
            value.__self__ is s.behaviour for s in self._spells
        ):
            return MethodType(value.__func__, self.live)
        return value

    def _warn_of_unreached(self, spell: _Spell) -> None:
        if self.live._defines("on_change"):
            return
        for hook in "on_arrivals", "on_start":
            code = getattr(getattr(self.live, hook), "__code__", None)
            settings = [name for name, new in spell.changes.items() if not isinstance(new, Timer)]
            if read := [name for name in settings if code and name in code.co_names]:
                warnings.warn(
                    f"{type(self.live).__name__}.{hook} reads {read[0]}, which changes in "
                    f"{spell.start}, but is not called again for those alive then. Define "
                    "on_change(self, before) to bring them up to date, or to say that they stay "
                    "as they are.",
                    KinsimWarning,
                    stacklevel=1,
                )


def join_spells(behaviours: Iterable[Behaviour]) -> list[Behaviour]:
    """The behaviours that act: of those with one class and name that come in turn, the first."""
    behaviours = list(behaviours)
    chains: list[list[Behaviour]] = []
    for one in sorted(behaviours, key=lambda one: -inf if one.start is None else one.start):
        chain = next((chain for chain in chains if _follows(one, chain[-1])), None)
        if chain is None:
            chains.append([one])
        else:
            chain.append(one)
    firsts = {id(Programme(chain).live if len(chain) > 1 else chain[0]) for chain in chains}
    return [one for one in behaviours if id(one) in firsts]


def is_same(one: Any, other: Any) -> bool:
    """Whether two values were made alike. What cannot be compared, such as an open file, was."""
    if one is other:
        return True
    if isinstance(one, _PLAIN) and isinstance(other, _PLAIN) and one == other:
        return True
    with suppress(Exception):
        return _pickled(one) == _pickled(other)
    return type(one) is type(other)


def _follows(one: Behaviour, earlier: Behaviour) -> bool:
    name = one._programme_name
    alike = name is not None and name == earlier._programme_name and type(one) is type(earlier)
    return alike and one.start is not None and earlier.end is not None and earlier.end <= one.start


class _Contents(cloudpickle.Pickler):  # type: ignore[misc]
    """Stops at the behaviour itself, and at what belongs to the model."""

    def persistent_id(self, thing: object) -> object:
        if isinstance(thing, Behaviour):
            return "a behaviour"
        is_models = type(thing).__module__.startswith(("kinsim.engine", "kinsim.population"))
        is_shared = isinstance(thing, type | mesa.Model) or (is_models and not _is_value(thing))
        return id(thing) if is_shared else None


def _is_value(thing: object) -> bool:
    return isinstance(thing, tuple) or hasattr(thing, "__dataclass_fields__")


def _pickled(value: Any) -> bytes:
    _Contents(file := io.BytesIO()).dump(value)
    return file.getvalue()


def _ignore(*arguments: object, **options: object) -> None:
    pass
