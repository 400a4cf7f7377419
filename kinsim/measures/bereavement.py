"""How many people a death bereaves."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from kinsim.measures.blood_kin import BloodKin, Pairs
from kinsim.measures.definition import WHOLE_POPULATION, Definition
from kinsim.measures.periods import Periods
from kinsim.measures.study import OLDEST_SIBLING
from kinsim.measures.tally import Tally
from kinsim.population.couples import DEATH
from kinsim.population.kin_gaps import years_needed


def _count(periods: Periods) -> Iterator[Tally]:
    people, couples = periods.people, periods.model.couples
    bereaved = np.zeros(len(people), dtype=np.int64)
    for mourners, lost in _ties(BloodKin(people)):
        np.add.at(bereaved, lost.compress(people.alive(mourners, people.died.take(lost))), 1)
    widowed = couples.end_reason == DEATH
    wives, husbands, ended = couples.wife[widowed], couples.husband[widowed], couples.end[widowed]
    for spouses, others in (wives, husbands), (husbands, wives):
        bereaved[spouses[people.alive(others, ended)]] += 1
    groups = {"all": np.ones(len(people), dtype=bool)}
    groups |= {cause: people["cause"] == code for code, cause in enumerate(people.causes)}
    deaths = periods.deaths
    for group, dead in groups.items():
        died = deaths[dead]
        yield Tally(
            "bereaved_per_death", group, periods.count(died, bereaved[dead]), periods.count(died)
        )


def _ties(blood: BloodKin) -> Pairs:
    """People, and a relative by blood whose death bereaves them."""
    yield from blood.grandparents()
    for one, other in chain(blood.parents(), blood.siblings()):
        yield one, other
        yield other, one


DEFINITIONS = (
    Definition(
        name="bereaved_per_death",
        label="Bereaved per death",
        unit="people per death",
        meaning="People who lose a grandparent, parent, sibling, spouse or child, per death.",
        wording="the number of close relatives bereaved, on average, by {whom}",
        groups={"all": "deaths of any cause", "*": "deaths from {group}"},
        topic="loss",
        applies=WHOLE_POPULATION,
        history=max(years_needed("grandchildren"), years_needed("siblings", OLDEST_SIBLING)),
        in_periods=_count,
    ),
)
