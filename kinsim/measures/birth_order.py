"""The sex ratio by birth order, in which a preference for sons shows."""

from collections.abc import Iterator

import numpy as np

from kinsim.arrays import NOBODY
from kinsim.measures.census import Census
from kinsim.measures.definition import WHOLE_POPULATION, Definition
from kinsim.measures.family_size import AGES, COHORT, HISTORY
from kinsim.measures.periods import Periods
from kinsim.measures.tally import Tally
from kinsim.measures.truths import of, of_any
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
    order = has_older = (people.older_by_mother != NOBODY).view(np.uint8)
    for _ in range(len(_ORDERS) - 2):
        order = has_older + of(order, people.older_by_mother)
    sorts = 2 * order + people.female
    sorts[people.mother == NOBODY] = 2 * len(_ORDERS)
    births = periods.count_by(people.born, sorts, 2 * len(_ORDERS))
    for group, boys, girls in zip(_ORDERS, births[0::2], births[1::2], strict=True):
        yield Tally("sex_ratio_by_birth_order", group, boys, girls)


def _over_run(model: FamilyModel) -> Iterator[Tally]:
    return _by_order(Periods(model, [model.start, int(model.register.census_date)]))


def _last_births(census: Census) -> Iterator[Tally]:
    people = census.people
    has_younger = of_any(census.born, [people.older_by_mother], len(people))
    mothers = census.counted(census.aged(*AGES))
    last = census.born & ~has_younger & census.has_mother(mothers)
    boys, girls = (census.total(last, sex) for sex in (~census.female, census.female))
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
