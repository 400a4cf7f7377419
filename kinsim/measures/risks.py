"""Who was at risk of each kind of event, what happened to them, and the rates they were given."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from kinsim.arrays import NOBODY, Floats, Ids, Sex
from kinsim.behaviours.declarations import input_rates
from kinsim.behaviours.fertility import Fertility
from kinsim.behaviours.mortality import Mortality
from kinsim.demography.schedules import AgeSchedule
from kinsim.measures.exposure import Spells, lives
from kinsim.measures.study import is_sample_of_couples
from kinsim.model.family_model import FamilyModel
from kinsim.population.couples import DEATH, DIVORCE
from kinsim.population.strata import Where


class Experience(NamedTuple):
    """Spells at risk, and events as spells of no length. `given` takes a year and a stratum."""

    event: str
    group: str
    at_risk: Spells
    events: Spells
    given: Callable[[int, Where], AgeSchedule] | None
    by_status: bool = False
    """Whether `given` differs by marital status."""


def experiences(model: FamilyModel) -> Iterator[Experience]:
    yield deaths(model, "female")
    yield deaths(model, "male")
    yield from _births(model)
    yield from _marriages(model)
    yield from _divorces(model)


def deaths(model: FamilyModel, sex: Sex) -> Experience:
    at_risk = lives(model.register, np.flatnonzero(model.people.female == (sex == "female")))
    given = input_rates(model.behaviours).get(("death", sex))
    by_status = bool((mortality := model.behaviour(Mortality)) and mortality.differs_by_status)
    return Experience("death", sex, at_risk, at_risk._replace(begin=at_risk.end), given, by_status)


def births(model: FamilyModel) -> Spells:
    """As events in their mothers' lives."""
    people = model.people
    children = np.flatnonzero((people.mother != NOBODY) & (people.born >= model.start))
    return _events(model, people.mother[children], people.born[children])


def _births(model: FamilyModel) -> Iterator[Experience]:
    people, couples, born = model.people, model.couples, births(model)
    rates = input_rates(model.behaviours)
    of_wives = rates.get(("birth", "married-women"))
    given = of_wives or rates.get(("birth", "all-women"))
    if given is None and not len(born.person):
        return
    by_status = bool((fertility := model.behaviour(Fertility)) and any(fertility.statuses))
    if of_wives or (given is None and is_sample_of_couples(model)):
        wives = Spells(couples.wife, people.born[couples.wife], couples.start, couples.end)
        yield Experience("birth", "married-women", wives, born, given, by_status)
    else:
        women = lives(model.register, np.flatnonzero(people.female))
        yield Experience("birth", "all-women", women, born, given, by_status)


def _marriages(model: FamilyModel) -> Iterator[Experience]:
    people, couples, rates = model.people, model.couples, input_rates(model.behaviours)
    if ("marriage", "never-married") not in rates and (
        is_sample_of_couples(model) or not len(couples)
    ):
        return
    previous = couples.wifes_previous
    first, later = previous == NOBODY, previous != NOBODY
    first_wedding, next_wedding = np.full(len(people), np.nan), np.full(len(couples), np.nan)
    first_wedding[couples.wife[first]] = couples.start[first]
    next_wedding[previous[later]] = couples.start[later]
    women = lives(model.register, np.flatnonzero(people.female))
    unmarried = {"never-married": (women, first_wedding[women.person])}
    for status, reason in ("widowed", DEATH), ("divorced", DIVORCE):
        ended = couples.end_reason == reason
        if ended.any():
            after = lives(model.register, couples.wife[ended])._replace(begin=couples.end[ended])
            unmarried[status] = after, next_wedding[ended]
    for status, (spells, wedding) in unmarried.items():
        # A bride who arrives to marry was never at risk here.
        wed = wedding > people.entered[spells.person]
        yield Experience(
            "marriage",
            status,
            spells._replace(end=np.fmin(spells.end, wedding)),
            _events(model, spells.person[wed], wedding[wed]),
            rates.get(("marriage", status)),
        )


def _divorces(model: FamilyModel) -> Iterator[Experience]:
    couples, given = model.couples, input_rates(model.behaviours).get(("divorce", "couples"))
    divorced = couples.end_reason == DIVORCE
    if given is not None or (couples.end[divorced] > model.start).any():
        intact = Spells(couples.wife, couples.start, couples.start, couples.end)
        divorces = intact._replace(begin=intact.end).where(divorced)
        yield Experience("divorce", "couples", intact, divorces, given)


def _events(model: FamilyModel, people: Ids, times: Floats) -> Spells:
    return Spells(people, model.people.born[people], times, times)
