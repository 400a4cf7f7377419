"""How many live, are born and die."""

from collections.abc import Iterator
from functools import partial

from kinsim.arrays import NOBODY
from kinsim.measures.census import Census
from kinsim.measures.definition import Definition
from kinsim.measures.families import horizons
from kinsim.measures.periods import Periods
from kinsim.measures.study import during
from kinsim.measures.tally import Tally, count
from kinsim.model.family_model import FamilyModel


def totals(model: FamilyModel, until: float | None = None) -> Iterator[Tally]:
    people, spans = model.people, horizons(model, until)
    living = (people.entered <= spans[0].until) & ~(people.died <= spans[0].until)
    yield Tally("population", "all", count(living))
    yield Tally("deaths", "all", count(during(model, people.died, spans[0].until)))
    for last, suffix in spans:
        births = during(model, people.born, last) & (people.mother != NOBODY)
        yield Tally("births", f"all{suffix}", count(births))


def _living(census: Census) -> Iterator[Tally]:
    everyone, women = census.count(census.alive), census.count(census.female)
    for group, living in ("all", everyone), ("female", women), ("male", everyone - women):
        yield Tally("population", group, living)


def _events(periods: Periods) -> Iterator[Tally]:
    yield periods.yearly("deaths", periods.deaths)
    yield periods.yearly("births", periods.births)


_total = partial(
    Definition, topic="population", headline=True, is_total=True, over_run=totals, reserved=True
)
_MOTHERS = {"all": "all women", "all_followed": "all women, and after the end wives only"}

DEFINITIONS = (
    _total(
        name="population",
        label="Population",
        unit="people",
        meaning="People alive.",
        wording="the number of {whom} alive",
        groups={"all": "people", "female": "women and girls", "male": "men and boys"},
        rank=1,
        at_dates=_living,
    ),
    _total(
        name="deaths",
        label="Deaths",
        unit="deaths",
        meaning="Deaths during the run; in the series, deaths a year.",
        wording="the number of deaths",
        groups={"all": "everyone"},
        in_periods=_events,
    ),
    _total(
        name="births",
        label="Births",
        unit="births",
        meaning="Live births during the run; in the series, births a year.",
        wording="the number of births",
        groups=_MOTHERS,
        in_periods=_events,
    ),
    # No single run has it: the summary takes it from the arms' births.
    _total(
        name="births_averted",
        label="Births averted",
        unit="births",
        meaning="Births in the baseline less births in this one, paired.",
        wording="the number of births averted",
        groups=_MOTHERS,
        topic="policy",
    ),
)
