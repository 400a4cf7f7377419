"""The aged who have no child, no son, or no close kin at all."""

from collections.abc import Iterator
from functools import partial

from kinsim.measures.census import Census
from kinsim.measures.definition import WHOLE_POPULATION, Definition
from kinsim.measures.study import AGED_FROM, OLDEST_SIBLING
from kinsim.measures.tally import Tally
from kinsim.population.kin_gaps import years_needed


def _count(census: Census) -> Iterator[Tally]:
    alive, child = census.alive, census.has_living_child
    close_kin = child | census.married | census.has_parent(alive) | census.has_sibling(alive)
    has = {
        "aged_without_child": child,
        "aged_without_son": census.has_child(alive & ~census.female),
        "aged_kinless": close_kin,
    }
    aged = census.counted(census.aged(AGED_FROM))
    sexes = {"female": aged & census.female, "male": aged & ~census.female}
    for group, among in sexes.items():
        people = census.total(among, among)
        for measure, kin in has.items():
            without = people - census.total(among, kin)
            yield Tally(measure, "all", without, people)
            yield Tally(measure, group, without, people)


_of_the_aged = partial(
    Definition,
    unit="share",
    groups={
        "all": "people aged 65 and over",
        "female": "women aged 65 and over",
        "male": "men aged 65 and over",
    },
    topic="kin",
    headline=True,
    applies=WHOLE_POPULATION,
    need_fathers=("all", "male"),
    history=years_needed("children"),
    at_dates=_count,
)

DEFINITIONS = (
    _of_the_aged(
        name="aged_without_child",
        label="Aged, no living child",
        meaning="Of those aged 65 or over, the share with no living child.",
        wording="the share of {whom} with no living child",
        rank=1,
    ),
    _of_the_aged(
        name="aged_without_son",
        label="Aged, no living son",
        meaning="Of those aged 65 or over, the share with no living son.",
        wording="the share of {whom} with no living son",
    ),
    _of_the_aged(
        name="aged_kinless",
        label="Aged, no close kin",
        meaning="Of those aged 65 or over, the share with no living spouse, parent, child or "
        "sibling.",
        wording="the share of {whom} with no living spouse, parent, child or sibling",
        headline=False,
        history=max(years_needed("children"), years_needed("siblings", OLDEST_SIBLING)),
    ),
)
