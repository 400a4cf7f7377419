"""Which cause each death has, and how a change to one cause leaves the others alone.

The life table's deaths come on the same dates, from the same causes, in every arm. An arm that
lowers a cause spares some of those due to die of it, and they go on with a fresh draw. An arm that
raises or adds one has a second risk for the extra deaths.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kinsim.arrays import Floats, Ids, Ints
from kinsim.behaviours.mortality_change import MortalityChange
from kinsim.behaviours.settings import SEXES, Varying, value_at
from kinsim.demography.causes import OTHER, Causes
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule
from kinsim.engine.hooks import Group
from kinsim.engine.risks import Risk
from kinsim.errors import InputError
from kinsim.model.behaviour import Behaviour
from kinsim.population.strata import stratum

_UNSPLIT = Causes({})
_TIMES_SPARED = "times spared"


class Split(NamedTuple):
    """Multiples of the life table's hazard: a row a cause, and a column an age group."""

    ages: Floats
    given: Floats
    changed: Floats

    @property
    def added(self) -> Floats:
        return np.maximum(self.changed - self.given, 0)


def split(
    names: Sequence[str],
    causes: Causes | None,
    changes: Sequence[MortalityChange],
    group: Group,
    start: int,
) -> Split:
    shares = (causes or _UNSPLIT).at(group.sex, group.year)
    factors = [(one, one._multiplier(group, start)) for one in changes if one._is_by_cause]
    ages = np.unique(np.concatenate([shares[OTHER].ages, *(own.ages for _, own in factors)]))
    given = np.array([shares[name].at(ages) if name in shares else 0 * ages for name in names])
    changed = given.copy()
    for change, factor in factors:
        if change.adds_cause is not None:
            changed[names.index(change.adds_cause)] += np.maximum(factor.at(ages) - 1, 0)
    for change, factor in factors:
        if change.cause is not None:
            changed[names.index(change.cause)] *= factor.at(ages)
    if not changed[:, -1].any():
        raise InputError(
            f"In {group.year} every cause of death is removed from age {ages[-1]:g}, so nobody "
            "would ever die. Leave one, or remove them at younger ages only."
        )
    return Split(ages, given, changed)


def changed_table(
    table: LifeTable,
    causes: Causes | None,
    changes: Sequence[MortalityChange],
    group: Group,
    start: int,
) -> LifeTable:
    """The life table that a group lives under once every change has acted."""
    hazard = table.hazard
    acting = [change for change in changes if change._factor_for(group, start) != 1]
    if not acting:
        return table
    named = (name for change in acting for name in (change.cause, change.adds_cause) if name)
    names = list(dict.fromkeys([*(causes or _UNSPLIT).names, *named, OTHER]))
    by_cause = split(names, causes, acting, group, start)
    hazard = hazard.times(AgeSchedule(by_cause.ages, by_cause.changed.sum(axis=0)))
    for change in acting:
        if not change._is_by_cause:
            hazard = hazard.times(change._multiplier(group, start))
    return LifeTable.from_hazard(hazard, table.sex)


class CompetingCauses:
    """The risks of death of a model that has causes."""

    def __init__(
        self,
        owner: Behaviour,
        hazard: Callable[[Group], AgeSchedule],
        causes: Varying[Causes | None],
        by_status: bool,
    ) -> None:
        self._owner, self._model, self._hazard, self._causes = owner, owner.model, hazard, causes
        self._changes = [one for one in owner.model.behaviours if isinstance(one, MortalityChange)]
        self._splits: dict[Group, Split] = {}
        owner.people.declare(_TIMES_SPARED, np.int32, 0, role="working")
        self._death = owner.add_risk(
            "death", hazard, then=self._die_unless_spared, by_status=by_status
        )
        self.risks: list[Risk] = [self._death]
        if self._changes:  # any of them may come to name a cause in a later year
            added = owner.add_risk(
                "death", self._added_hazard, self._die, decision="added death", by_status=by_status
            )
            added.rates_are_final = True
            self.risks.append(added)

    def _added_hazard(self, group: Group) -> AgeSchedule:
        own = self._split(group)
        hazard = self._model.adjusted_rates("death", self._hazard(group), group)
        return hazard.times(AgeSchedule(own.ages, own.added.sum(axis=0)))

    def _die_unless_spared(self, people: Ids, times: Floats) -> None:
        owner = self._owner
        turn = owner.people[_TIMES_SPARED][people]
        draws, luck = (owner.uniform(name, people, turn) for name in ("cause", "spared"))
        causes, spared = np.zeros(len(people), dtype=int), np.zeros(len(people), dtype=bool)
        for own, rows, ages in self._by_group(people, times):
            causes[rows] = chosen = _choose(own.given[:, ages], draws[rows])
            spared[rows] = luck[rows] * own.given[chosen, ages] > own.changed[chosen, ages]
        owner.people[_TIMES_SPARED][people[spared]] += 1
        self._death.start(people[spared], times[spared])
        self._kill(people[~spared], times[~spared], causes[~spared])

    def _die(self, people: Ids, times: Floats) -> None:
        draws, causes = self._owner.uniform("added cause", people), np.zeros(len(people), dtype=int)
        for own, rows, ages in self._by_group(people, times):
            causes[rows] = _choose(own.added[:, ages], draws[rows])
        self._kill(people, times, causes)

    def _kill(self, people: Ids, times: Floats, causes: Ints) -> None:
        self._model.people["cause"][people] = causes
        self._model.kill(people, times)

    def _by_group(self, people: Ids, times: Floats) -> Iterator[tuple[Split, Ints, Ints]]:
        """Each sex and stratum's split, its rows among `people`, and their age groups."""
        table, model = self._model.people, self._model
        codes = 2 * table.stratum(people) + ~table.female[people]
        for code in np.unique(codes).tolist():
            rows = np.flatnonzero(codes == code)
            region, group, _ = stratum(model.strata[code // 2])
            own = self._split(Group(model.year, SEXES[code % 2], region, 0, group))
            ages = table.age(people[rows], times[rows])
            yield own, rows, np.searchsorted(own.ages, ages, side="right") - 1

    def _split(self, group: Group) -> Split:
        if group not in self._splits:
            self._splits = {key: one for key, one in self._splits.items() if key.year == group.year}
            causes, model = value_at(self._causes, group.year, group.where), self._model
            self._splits[group] = split(
                model.people.causes, causes, self._changes, group, model.start
            )
        return self._splits[group]


def _choose(weights: Floats, draws: Floats) -> Ints:
    """For each column, a row, with a chance in proportion to its weight."""
    bounds = weights.cumsum(axis=0)
    return np.asarray((bounds < draws * bounds[-1]).sum(axis=0))
