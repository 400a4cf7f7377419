"""Pilot runs, which find the factors that align an arm's births with its input rates."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from math import ceil
from typing import NamedTuple

from kinsim.arrays import Floats
from kinsim.behaviours.alignment import Alignment
from kinsim.behaviours.fertility import Fertility
from kinsim.behaviours.marriage_entry import MarriageEntry
from kinsim.behaviours.policy import Policy
from kinsim.behaviours.settings import ByStatus, splits
from kinsim.behaviours.steering import Steering
from kinsim.errors import InputError
from kinsim.model.behaviour import Behaviour
from kinsim.model.family_model import MAX_PEOPLE
from kinsim.model.own_agents import OwnAgents
from kinsim.scenario.arms import Arm
from kinsim.scenario.codec import Encoder, digest
from kinsim.scenario.forecast import forecast
from kinsim.scenario.plan import BEHAVIOURS, Plan, Recipe

# Enough to leave the TFR an error of well under 1%. A long run makes do with fewer.
_BIRTHS_A_YEAR = 4000
_MOST_LIVES = 400_000
_MOST_PILOTS = 20
_MOST_PASSES = 3
# Hindsight corrects a year's miss well, unless it was large enough to change the years after.
_LARGE_MISS = 0.08
_CHILDBEARING_YEARS = 40
# No experiment has so many replicates, so a pilot's draws are its own.
_FIRST_REPLICATE = 1_000_000
_OF_MARRIAGE = ("marriage", "divorce", "men", "marriage_age")
# These look at a marriage only where one of their settings says so.
_APART_FROM_MARRIAGE = (
    *("mortality", "mortality_change", "fertility", "migration", "sterilisation", "spacing"),
    *("stopping", "birth_limit", "sex_selection", "contraception"),
)


class Pilot(NamedTuple):
    arm: str
    with_policies: bool
    """Without them, it only keeps the input rates under `parity_factors`."""


def pilots_of(arms: Mapping[str, Arm], plans: Mapping[str, Plan]) -> dict[str, Pilot]:
    """For each arm that needs factors, the pilot that gives them."""
    pilots, alike = {}, dict[str, str]()
    for name, plan in plans.items():
        if _aligns(plan):
            source, passed = name, {name}
            while (above := arms[source].baseline) not in passed and _aligns(plans[above]):
                source, passed = above, passed | {above}
            _check_fit(name, plan, source, plans[source])
            pilots[name] = Pilot(source, with_policies=True)
        elif (fertility := plan.first(Fertility)) and fertility._needs_alignment:
            rates = digest(Encoder().plan(_without_policies(plan)))
            pilots[name] = Pilot(alike.setdefault(rates, name), with_policies=False)
    return pilots


def fly(pilot: Pilot, plan: Plan, added: Callable[[], list[Behaviour]]) -> Alignment:
    """`added` makes the behaviours that are not in the plan, anew for each run."""
    if not pilot.with_policies:
        plan, added = _without_policies(plan), list
    own_code = any(not isinstance(one, OwnAgents) or one.classes for one in added())
    plan, count = enlarged(plan)
    if not own_code and all(recipe.built_in for recipe in plan.recipes):
        plan = _trimmed(plan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the runs themselves will give them
        return Alignment.pooled([_steered(plan, number, added) for number in range(count)])


def enlarged(plan: Plan) -> tuple[Plan, int]:
    """The plan of a pilot, and how many such runs together have enough births."""
    fertility, founders = plan.first(Fertility), plan.population
    assert fertility is not None
    plan = replace(plan, follow_up=False)
    years = plan.burn_in + plan.end - plan.start + _CHILDBEARING_YEARS
    scale = max(min(_BIRTHS_A_YEAR * years, _MOST_LIVES) / forecast(plan).lives, 1)
    size = pilot_size = founders.prototype.size
    if "size" in founders.parameters:
        pilot_size = fertility.pilot_size or ceil(size * scale)
        founders = replace(founders, parameters=founders.parameters | {"size": pilot_size})
    most = max(plan.max_people, min(ceil(plan.max_people * pilot_size / size), MAX_PEOPLE))
    count = min(ceil(size * scale / pilot_size), _MOST_PILOTS)
    return replace(plan, population=founders, max_people=most), count


def _trimmed(plan: Plan) -> Plan:
    """Without what has no bearing on births, where every behaviour is built in."""
    if not any(fertility.inheritance for fertility in plan.every(Fertility)):
        plan = replace(plan, burn_in=min(plan.burn_in, 2 * _CHILDBEARING_YEARS))
    others = tuple(one for one in plan.recipes if BEHAVIOURS[one.kind].key not in _OF_MARRIAGE)
    alone = plan.population.kind in ("stable", "age-sex-table", "cohort") and not plan.groups
    if alone and not plan.every(MarriageEntry) and not any(map(_heeds_marriage, others)):
        return replace(plan, recipes=others)
    return plan


def _heeds_marriage(recipe: Recipe) -> bool:
    declared = BEHAVIOURS[recipe.kind]
    needs = list(declared.needs)
    for key, value in recipe.parameters.items():
        if any(splits(value, ByStatus)) or (key == "one_more_if" and set(value) - {"no-son"}):
            return True
        if isinstance(value, str) and value in declared.parameters[key].needs:
            needs.append(declared.parameters[key].needs[value][0])
    return bool(set(needs) - {"births"}) or recipe.kind not in _APART_FROM_MARRIAGE


def _steered(plan: Plan, number: int, added: Callable[[], list[Behaviour]]) -> Alignment:
    yields: Floats | None = None
    for _ in range(_MOST_PASSES):
        model = plan.model(_FIRST_REPLICATE + number, added(), lambda one: one._steer(yields))  # noqa: B023
        fertility = model.run().behaviour(Fertility)
        assert fertility is not None
        steering = fertility._tally
        assert isinstance(steering, Steering)
        if not steering.born or steering.worst_miss() < _LARGE_MISS:
            break
        yields = steering.yields()
    assert isinstance(steering, Steering)
    return steering.alignment()


def _aligns(plan: Plan) -> bool:
    return any(fertility.align for fertility in plan.every(Fertility))


def _without_policies(plan: Plan) -> Plan:
    built_in = (one for one in plan.recipes if one.built_in)
    rates = (one for one in built_in if not issubclass(BEHAVIOURS[one.kind].cls, Policy))
    return replace(plan, recipes=tuple(rates))


def _check_fit(name: str, plan: Plan, source: str, aligned: Plan) -> None:
    if not set(plan.strata) <= set(aligned.strata) or plan.start < aligned.start:
        raise InputError(
            f"Arm {name!r} keeps the hazards of {source!r}, since fertility.align is true, but has "
            "years, regions or groups that are not in that arm. To align it by itself, give it "
            f'baseline = "{name}".'
        )
