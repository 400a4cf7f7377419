"""The year in which the settings of two arms first differ."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from math import inf
from typing import Any, TypeAlias

from kinsim.behaviours.settings import Split, every_value
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.model.behaviour import Behaviour
from kinsim.scenario.codec import Encoder
from kinsim.scenario.own_reach import Reach
from kinsim.scenario.pilots import Pilot
from kinsim.scenario.plan import BEHAVIOURS, Plan, Recipe

_History: TypeAlias = tuple[tuple[float, int], ...]
"""Each year in which an arm's settings change, with a number that stands for the changes."""

_ALWAYS = -inf
# For less than this, copying a model is hardly quicker than simulating it.
_FEWEST_YEARS = 3
_OF_ALIGNMENT = "_kept", "_aligned", "_is_baseline", "_tally"
_RATES = {one.cls for one in BEHAVIOURS.values() if one.regional}


class Forks:
    def __init__(self, plans: Mapping[str, Plan], pilots: Mapping[str, Pilot]) -> None:
        self._baselines = {pilot.arm for pilot in pilots.values() if pilot.with_policies}
        self._starts = {arm: plan.start for arm, plan in plans.items()}
        numbers: dict[Hashable, int] = {}
        self._histories: dict[str, _History] = {}
        encoder = Encoder()
        for arm, plan in plans.items():
            changes = defaultdict(list)
            for year, change in _changes(plan, encoder):
                changes[year].append(change)
            if pilot := pilots.get(arm):
                first = plans[pilot.arm].start
                changes[first if first >= plan.start else _ALWAYS].append(pilot)
            past = plan.burn_in or plan.population.prototype.years_of_history
            too_soon = plan.start - past + _FEWEST_YEARS
            for year in sorted(year for year in changes if _ALWAYS < year < too_soon):
                changes[_ALWAYS].append((year, *changes.pop(year)))
            last = max(plan.end - 1, plan.start)
            self._histories[arm] = (
                *(
                    (year, numbers.setdefault(tuple(changes[year]), len(numbers)))
                    for year in sorted(changes)
                    if year < last
                ),
                (last, -1),
            )

    def year(self, leader: str, follower: str) -> float:
        """Until when one arm can live for another: minus infinity if not at all."""
        ours, theirs = self._histories[leader], self._histories[follower]
        if follower in self._baselines:  # it counts its births from the start, as others do not
            theirs = theirs[0], (self._starts[follower], -2)
        pairs = (pair for pair in zip(ours, theirs, strict=False) if pair[0] != pair[1])
        return min(next(pairs, (ours[-1],)))[0]

    def families(self) -> list[list[str]]:
        """The arms that share some past. In each, those that share the most are neighbours."""
        found = defaultdict(list)
        for arm, history in self._histories.items():
            found[history[0]].append(arm)
        return [sorted(arms, key=self._histories.__getitem__) for arms in found.values()]

    def in_turn(self, arms: list[str]) -> list[str]:
        """After the first, those that part soonest, so that few pasts need be kept at once."""
        listed = [arm for arm in self._histories if arm in arms]
        first = min(listed, key=lambda arm: arm not in self._baselines)
        return sorted(listed, key=lambda arm: (arm != first, self.year(first, arm)))


def is_policy(behaviour: Behaviour) -> bool:
    """The others hold rates, which are read even in years in which they do not act."""
    return type(behaviour) not in _RATES


def settings_of(plan: Plan) -> dict[type, set[str]]:
    """The attributes of its rates that follow from settings which `Forks` compares."""
    made = (recipe.prototype for recipe in plan.recipes if _holds_rates(recipe))
    return {
        type(one): {
            *vars(one),
            *_OF_ALIGNMENT,
            *(
                name
                for cls in type(one).__mro__
                for name, member in vars(cls).items()
                if isinstance(member, cached_property)
            ),
        }
        for one in made
    }


def _holds_rates(recipe: Recipe) -> bool:
    return recipe.kind in BEHAVIOURS and BEHAVIOURS[recipe.kind].regional


def _changes(plan: Plan, encoder: Encoder) -> Iterator[tuple[float, Hashable]]:
    population = plan.population
    yield _ALWAYS, _key([plan.top_level, population.kind, population.parameters], encoder)
    for recipe in plan.recipes:
        if _holds_rates(recipe):
            yield from _rates(recipe, plan, encoder)
        else:
            yield from _spell(recipe, plan, encoder)


def _rates(recipe: Recipe, plan: Plan, encoder: Encoder) -> Iterator[tuple[float, Hashable]]:
    """The rates of the start count as always different, since the population is made from them."""
    for name, setting in sorted(recipe.parameters.items()):
        yield _ALWAYS, (recipe.kind, name, _over_all_years(name, setting))
        if not isinstance(setting, Mapping):
            setting = dict.fromkeys(plan.regions or [""], setting)
        for place, values in _parts(setting, (recipe.kind, name)):
            before: object = None
            for year, value in zip((_ALWAYS, *values.years[1:]), values.values, strict=True):
                if (key := _key(value, encoder)) != before:
                    yield (year if year > plan.start else _ALWAYS), (place, year, key)
                before = key


def _over_all_years(name: str, setting: Any) -> Hashable:
    """What the behaviours work out from the whole of a setting, and use from the first year."""
    if name == "min_interval":
        return float(max(every_value(setting)))
    if name == "at_childbirth":
        return bool(setting)
    values = [value for _, by_year in _parts(setting, ()) for value in by_year.values]
    return max((len(one) for one in values if isinstance(one, list | tuple)), default=0)


def _parts(setting: Any, place: tuple[str, ...]) -> Iterator[tuple[Hashable, ByYear[Any]]]:
    if isinstance(setting, Split | Mapping):
        parts = setting.values if isinstance(setting, Split) else setting
        for name, part in parts.items():
            yield from _parts(part, (*place, type(setting).__name__, name))
    else:
        yield place, ByYear.of(setting)


def _spell(recipe: Recipe, plan: Plan, encoder: Encoder) -> Iterator[tuple[float, Hashable]]:
    cls = recipe.plugin or (BEHAVIOURS[recipe.kind].cls if recipe.built_in else None)
    name = recipe.kind, recipe.name
    settings = name, recipe.start, _key(recipe.parameters, encoder)
    if cls is None:  # a plugin's, in a saved scenario
        yield _ALWAYS, (settings, recipe.end)
        return
    is_early = cls.acts_in_history or (cls.acts_in_burn_in and plan.burn_in)

    def felt(year: int | None) -> float:
        if year is not None and year >= plan.start:
            return year
        return _ALWAYS if is_early else plan.start

    yield felt(recipe.start), settings
    if recipe.end is not None:
        yield felt(recipe.end), (name, recipe.end)
    # Whoever is made to wait is told until when, so the years of later spells are felt at once.
    if cls.postpone is not Behaviour.postpone or (recipe.plugin and "end" in Reach([cls]).names):
        spells = [one for one in plan.recipes if (one.kind, one.name) == name]
        yield felt(recipe.start), tuple((one.start, one.end) for one in spells)


def _key(value: Any, encoder: Encoder) -> Hashable:
    if value is None or isinstance(value, AgeSchedule | LifeTable | str | int | float):
        return type(value).__name__, value
    if isinstance(value, dict):
        return tuple((name, _key(item, encoder)) for name, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(_key(item, encoder) for item in value)
    return json.dumps(encoder.value(value))
