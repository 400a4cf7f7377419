"""Living once the years that several arms of a replicate have in common.

An arm leaves snapshots on its way, in the years in which later arms part from it, and those begin
from there. Whenever there is a doubt, an arm lives its own past, which is only slower.
"""

from __future__ import annotations

import logging
import pickle
import random
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf

import numpy as np

from kinsim.model.family_model import FamilyModel
from kinsim.model.outline import Outline, UnshareableError, dormant
from kinsim.model.snapshot import Snapshot
from kinsim.scenario.forks import Forks, is_policy, settings_of
from kinsim.scenario.own_reach import Reach
from kinsim.scenario.plan import Plan

log = logging.getLogger(__name__)

# One snapshot is always allowed, and more while they have fewer lives than this between them.
_MOST_LIVES_KEPT = 1_000_000
# With these, code can tell which arm it is in, or leaves traces that each arm should leave.
_TELLING = {
    *("behaviour", "behaviours", "engine", "fields", "to_frame", "id()"),
    *("open()", "print()", "open", "write_text", "write_bytes", "to_csv"),
}


@dataclass(eq=False)
class _Past:
    arm: str
    snapshot: Snapshot
    surroundings: object
    warnings: dict[str, str]


class _Beginning:
    """A model as it was set up, and what the users' code in it could reach then."""

    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        self._code = [*outline.definitions.values(), *outline.objects]
        self.reach = Reach(self._code)
        if telling := self.reach.names & _TELLING:
            raise UnshareableError(f"code that acts in the past uses {min(telling)}")
        if not self.reach.is_readable:
            raise UnshareableError("code that acts in the past has a global that cannot be read")
        named = [self.reach.names.intersection(columns) for columns in outline.columns.values()]
        self.surroundings = self.reach.digests, named
        self._chance = _global_chance()

    def snapshot(self) -> Snapshot:
        if Reach(self._code).digests != self.reach.digests or _global_chance() != self._chance:
            raise UnshareableError("the run has changed something outside its model")
        return Snapshot(self.outline, self.reach.objects)


class SharedPasts:
    """For one replicate. Its `arms` are to be run in that order."""

    def __init__(self, forks: Forks, arms: Sequence[str]) -> None:
        self._forks, self._to_come = forks, list(arms)
        self._pasts: list[_Past] = []

    def run(
        self,
        arm: str,
        set_up: Callable[[], FamilyModel],
        plan: Plan,
        caught: dict[str, str],
    ) -> FamilyModel:
        """`set_up` gives an empty model. `caught` is where warnings go, and is left in order."""
        self._to_come.remove(arm)
        usable = [past for past in reversed(self._pasts) if self._serves(past, arm)]
        usable.sort(key=lambda past: -past.snapshot.year)
        forks = {self._forks.year(arm, later) for later in self._to_come} - {-inf}
        years = forks | {past.snapshot.year for past in usable}
        while True:
            model = set_up()
            beginnings = _beginnings(arm, model, years, settings_of(plan))
            past = next((past for past in usable if _fits(past, beginnings)), None)
            if past is None or _restored(arm, past, beginnings[past.snapshot.year]):
                break
            usable.remove(past)
        early = dict(caught)
        caught.clear()
        if usable and past is not usable[0]:
            log.debug("%s is not set up as %s was", arm, usable[0].arm)
        if past:
            caught.update(past.warnings)
            log.debug("%s goes on from %s in %d", arm, past.arm, model.year)
        else:
            model._live_past()
        # Those that should have served it and did not would fail the arms that are like it.
        failed = [one for one in usable if one.snapshot.year > (model.year if past else -inf)]
        del past, usable
        self._forget()
        for year in _years_of(model):
            if year in forks and year in beginnings and self._is_wanted(arm, model, failed):
                with _attempt(arm):
                    beginning = beginnings[year]
                    snapshot = beginning.snapshot()
                    self._pasts.append(_Past(arm, snapshot, beginning.surroundings, dict(caught)))
                    self._forget()
        later = {kind: text for kind, text in caught.items() if kind not in early}
        caught.clear()
        caught.update(early | later)
        return model

    def _serves(self, past: _Past, arm: str) -> bool:
        return past.snapshot.year <= self._forks.year(past.arm, arm)

    def _best_year(self, arm: str, but: Sequence[_Past] = ()) -> float:
        serving = (past for past in self._pasts if past not in but and self._serves(past, arm))
        return max((past.snapshot.year for past in serving), default=-inf)

    def _is_wanted(self, arm: str, model: FamilyModel, failed: Sequence[_Past]) -> bool:
        heirs = [one for one in self._to_come if self._forks.year(arm, one) >= model.year]
        if all(self._best_year(one, failed) >= model.year for one in heirs):
            return False
        lives = sum(past.snapshot.lives for past in self._pasts if self._is_needed(past, heirs))
        return not lives or lives + len(model.people) <= _MOST_LIVES_KEPT

    def _is_needed(self, past: _Past, but_by: Sequence[str] = ()) -> bool:
        served = (one for one in self._to_come if one not in but_by and self._serves(past, one))
        return any(self._best_year(one) == past.snapshot.year for one in served)

    def _forget(self) -> None:
        self._pasts = [past for past in self._pasts if self._is_needed(past)]


def _years_of(model: FamilyModel) -> Iterator[int]:
    """Runs it to the end, pausing before anything has happened in each year."""
    if model.year == model.start:
        yield model.year
        model._begin()
        if model.running:
            model.step()
    while model.running:
        yield model.year
        model.step()


def _beginnings(
    arm: str, model: FamilyModel, years: set[float], settings: dict[type, set[str]]
) -> dict[float, _Beginning]:
    """For each year until which the model's past could be shared."""
    by_idle: dict[tuple[int, ...], _Beginning] = {}
    found = {}
    for year in years:
        with _attempt(arm):
            idle = dormant(model, int(year), is_policy)
            if (key := tuple(map(id, idle))) not in by_idle:
                outline = Outline(model, idle, lambda one: settings.get(type(one), ()))
                by_idle[key] = _Beginning(outline)
            found[year] = by_idle[key]
    return found


def _fits(past: _Past, beginnings: dict[float, _Beginning]) -> bool:
    own = beginnings.get(past.snapshot.year)
    return bool(own and own.surroundings == past.surroundings and past.snapshot.fits(own.outline))


def _restored(arm: str, past: _Past, beginning: _Beginning) -> bool:
    with _attempt(arm):
        past.snapshot.restore(beginning.outline, beginning.reach.objects)
        return True
    return False


@contextmanager
def _attempt(arm: str) -> Iterator[None]:
    """Users' objects can fail to be copied in any way at all."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except Exception as error:
            log.debug("%s shares no past: %r", arm, error)


def _global_chance() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002
