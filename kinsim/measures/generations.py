"""Where three generations are alive together: those in the middle, and the grandparents."""

from collections.abc import Iterator

from kinsim.measures.census import Census
from kinsim.measures.definition import WHOLE_POPULATION, Definition
from kinsim.measures.study import AGED_FROM
from kinsim.measures.tally import Tally
from kinsim.population.kin_gaps import years_needed


def _count(census: Census) -> Iterator[Tally]:
    between = census.has_child(census.aged(0, 15)) & census.has_parent(census.aged(AGED_FROM))
    yield census.share("sandwiched", "all", between, census.aged(15, AGED_FROM))
    grandchild = census.has_child(census.has_living_child)
    yield census.share("grandparents", "all", grandchild, census.alive)


DEFINITIONS = (
    Definition(
        name="sandwiched",
        label="Sandwich generation",
        unit="share",
        meaning="Of people aged 15-64, the share with both a living child under 15 and a living "
        "parent of 65 or over.",
        wording="the share of {whom} with both a child under 15 and a parent of 65 or over",
        groups={"all": "people aged 15-64"},
        topic="kin",
        headline=True,
        applies=WHOLE_POPULATION,
        need_fathers=("all",),
        history=years_needed("parents", AGED_FROM),
        at_dates=_count,
    ),
    Definition(
        name="grandparents",
        label="Grandparents",
        unit="share",
        meaning="Of everyone, the share with a living grandchild.",
        wording="the share of {whom} with a living grandchild",
        groups={"all": "people of all ages"},
        topic="kin",
        applies=WHOLE_POPULATION,
        need_fathers=("all",),
        history=years_needed("grandchildren"),
        at_dates=_count,
    ),
)
