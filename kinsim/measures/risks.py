"""Who was at risk of each kind of event, what happened to them, and the rates they were given."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from kinsim.arrays import NOBODY, Floats, Ids, Sex
from kinsim.behaviours.divorce import Divorce
from kinsim.behaviours.fertility import Fertility
from kinsim.behaviours.marriage_market import MarriageMarket
from kinsim.behaviours.mortality import Mortality
from kinsim.behaviours.settings import value_at
from kinsim.demography.schedules import AgeSchedule
from kinsim.measures.exposure import Spells, lives
from kinsim.measures.study import is_sample_of_couples
from kinsim.model.family_model import FamilyModel
from kinsim.population.couples import DEATH, DIVORCE


class Experience(NamedTuple):
    """Spells at risk, and events as spells of no length. `given` takes a year and a region."""

    event: str
    group: str
    at_risk: Spells
    events: Spells
    given: Callable[[int, str | None], AgeSchedule] | None


def experiences(model: FamilyModel) -> Iterator[Experience]:
    yield _deaths(model, "female")
    yield _deaths(model, "male")
    yield from _births(model)
    yield from _marriages(model)
    yield from _divorces(model)


def _deaths(model: FamilyModel, sex: Sex) -> Experience:
    at_risk = lives(model.register, np.flatnonzero(model.people.female == (sex == "female")))
    mortality = model.behaviour(Mortality)
    given = None if mortality is None else partial(_hazard, mortality, sex)
    return Experience("death", sex, at_risk, at_risk._replace(begin=at_risk.end), given)


def _hazard(mortality: Mortality, sex: Sex, year: int, region: str | None) -> AgeSchedule:
    return mortality.table(sex, year, region).hazard


def _births(model: FamilyModel) -> Iterator[Experience]:
    people, couples, fertility = model.people, model.couples, model.behaviour(Fertility)
    children = np.flatnonzero((people.mother != NOBODY) & (people.born >= model.start))
    if fertility is None and not len(children):
        return
    births = _events(model, people.mother[children], people.born[children])
    given = None if fertility is None else fertility.expected_rates
    if fertility.of == "married-women" if fertility else is_sample_of_couples(model):
        wives = Spells(couples.wife, people.born[couples.wife], couples.start, couples.end)
        yield Experience("birth", "married-women", wives, births, given)
    else:
        women = lives(model.register, np.flatnonzero(people.female))
        yield Experience("birth", "all-women", women, births, given)


def _marriages(model: FamilyModel) -> Iterator[Experience]:
    people, couples, market = model.people, model.couples, model.behaviour(MarriageMarket)
    if market is None and (is_sample_of_couples(model) or not len(couples)):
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
            None if market is None else partial(market.expected_rates, status=status),
        )


def _divorces(model: FamilyModel) -> Iterator[Experience]:
    couples, divorce = model.couples, model.behaviour(Divorce)
    divorced = couples.end_reason == DIVORCE
    if divorce is not None or (couples.end[divorced] > model.start).any():
        intact = Spells(couples.wife, couples.start, couples.start, couples.end)
        given = None if divorce is None else partial(value_at, divorce.rates)
        divorces = intact._replace(begin=intact.end).where(divorced)
        yield Experience("divorce", "couples", intact, divorces, given)


def _events(model: FamilyModel, people: Ids, times: Floats) -> Spells:
    return Spells(people, model.people.born[people], times, times)
