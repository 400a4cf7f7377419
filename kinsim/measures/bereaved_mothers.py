"""Mothers who have outlived a child."""

from collections.abc import Iterator

from kinsim.arrays import NOBODY
from kinsim.measures.census import Census
from kinsim.measures.definition import Definition
from kinsim.measures.tally import Tally
from kinsim.population.kin_gaps import years_needed


def _count(census: Census) -> Iterator[Tally]:
    mothers = census.female & census.has_had_child
    bereaved = census.is_mother_of(census.dead)
    yield census.share("mothers_bereaved", "all", bereaved, mothers & census.aged(45, 50))
    not_first = census.always(census.people.older_by_mother != NOBODY)
    bore_one = ~census.is_mother_of(census.born & not_first)
    yield census.share("lost_only_child", "all", bore_one & bereaved, mothers & census.aged(50))


DEFINITIONS = (
    Definition(
        name="mothers_bereaved",
        label="Bereaved mothers",
        unit="share",
        meaning="Of mothers aged 45-49, the share who have lost a child.",
        wording="the share of {whom} who have lost a child",
        groups={"all": "mothers aged 45-49"},
        topic="loss",
        headline=True,
        history=years_needed("children", 50),
        at_dates=_count,
    ),
    Definition(
        name="lost_only_child",
        label="Lost their only child",
        unit="share",
        meaning="Of mothers aged 50 or over, the share who bore one child, and have lost it.",
        wording="the share of {whom} who have lost their only child",
        groups={"all": "mothers aged 50 and over"},
        topic="loss",
        history=years_needed("children"),
        at_dates=_count,
    ),
)
