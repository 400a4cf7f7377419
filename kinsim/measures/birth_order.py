"""The sex ratio by birth order, in which a preference for sons shows."""

from collections.abc import Iterator

import numpy as np

from kinsim.arrays import NOBODY
from kinsim.measures.census import Census
from kinsim.measures.definition import WHOLE_POPULATION, Definition
from kinsim.measures.family_size import AGES, COHORT, HISTORY
from kinsim.measures.periods import Periods
from kinsim.measures.tally import Tally
from kinsim.model.family_model import FamilyModel
from kinsim.population.kin_gaps import years_needed

_ORDERS = {
    "first": "first births",
    "second": "second births",
    "third": "third births",
    "fourth_or_later": "fourth and later births",
}


def _by_order(periods: Periods) -> Iterator[Tally]:
    people = periods.people
    children = np.flatnonzero(periods.within(people.born) & (people.mother != NOBODY))
    older = people.older_by_mother[children]
    for group in _ORDERS:
        theirs = children if group == "fourth_or_later" else children[older == NOBODY]
        born, girls = people.born[theirs], people.female[theirs]
        boys_born, girls_born = periods.count(born[~girls]), periods.count(born[girls])
        yield Tally("sex_ratio_by_birth_order", group, boys_born, girls_born)
        children, older = children[older != NOBODY], people.older_by_mother[older[older != NOBODY]]


def _over_run(model: FamilyModel) -> Iterator[Tally]:
    return _by_order(Periods(model, [model.start, int(model.register.census_date)]))


def _last_births(census: Census) -> Iterator[Tally]:
    people = census.people
    has_younger = np.zeros_like(census.born)
    younger = np.flatnonzero(people.older_by_mother != NOBODY)
    has_younger[people.older_by_mother[younger]] = census.born[younger]
    last, mothers = census.born & ~has_younger, census.female & census.aged(*AGES)
    boys, girls = (
        census.count(mothers & census.has_child(last & sex))
        for sex in (~census.female, census.female)
    )
    yield Tally("sex_ratio_of_last_births", "all", boys, girls)


DEFINITIONS = (
    Definition(
        name="sex_ratio_by_birth_order",
        label="Sex ratio by birth order",
        unit="boys per girl",
        meaning="Boys born per girl, by the child's place among its mother's live births.",
        wording="the number of boys per girl among {whom}",
        groups=_ORDERS,
        topic="families",
        history=years_needed("children", 45),
        in_periods=_by_order,
        over_run=_over_run,
    ),
    Definition(
        name="sex_ratio_of_last_births",
        label="Sex ratio of last births",
        unit="boys per girl",
        meaning=f"Boys per girl among the last children born to mothers {COHORT}.",
        wording="the number of boys per girl among {whom}",
        groups={"all": f"the last births of mothers {COHORT}"},
        topic="families",
        applies=WHOLE_POPULATION,
        history=HISTORY,
        at_dates=_last_births,
    ),
)
