"""Children who have lost a parent."""

from collections.abc import Iterator

from kinsim.arrays import NOBODY
from kinsim.measures.census import Census
from kinsim.measures.definition import WHOLE_POPULATION, WITH_CAUSES, Definition
from kinsim.measures.study import has_fathers
from kinsim.measures.tally import Tally
from kinsim.population.kin_gaps import years_needed

_ADULT = 18
_LOST = {
    "either": "a parent",
    "mother": "their mother",
    "father": "their father",
    "both": "both parents",
}


def _count(census: Census) -> Iterator[Tally]:
    people, children = census.people, census.aged(0, _ADULT)
    with_mother = children & census.always(people.mother != NOBODY)
    with_father = children & census.always(people.father != NOBODY)
    motherless, fatherless = census.has_mother(census.dead), census.has_father(census.dead)
    yield census.share("orphaned", "either", motherless | fatherless, with_mother & with_father)
    yield census.share("orphaned", "mother", motherless, with_mother)
    yield census.share("orphaned", "father", fatherless, with_father)
    yield census.share("orphaned", "both", motherless & fatherless, with_mother & with_father)


def _by_cause(census: Census) -> Iterator[Tally]:
    children = census.aged(0, _ADULT) & census.has_mother(census.born)
    if has_fathers(census.model):
        children &= census.has_father(census.born)
    for code, cause in enumerate(census.people.causes):
        killed = census.dead & census.always(census.people["cause"] == code)
        yield census.share("orphaned_by_cause", cause, census.has_parent(killed), children)


DEFINITIONS = (
    Definition(
        name="orphaned",
        label="Orphaned",
        unit="share",
        meaning="Of children under 18, the share who have lost either parent, their mother, their "
        "father or both. Only those count for whom the parents in question are known.",
        wording={
            group: f"the share of {{whom}} who have lost {who}" for group, who in _LOST.items()
        },
        groups=dict.fromkeys(_LOST, "children under 18"),
        topic="loss",
        headline=True,
        rank=1,
        applies=WHOLE_POPULATION,
        need_fathers=("either", "father", "both"),
        history=years_needed("parents", _ADULT),
        at_dates=_count,
    ),
    Definition(
        name="orphaned_by_cause",
        label="Orphaned, by cause",
        unit="share",
        meaning="Of children under 18 whose parents are known, the share who have lost a parent "
        "to a cause of death. A child who has lost both may count under two causes.",
        wording="the share of {whom} who have lost a parent to {group}",
        groups={"*": "children under 18"},
        topic="loss",
        applies=WITH_CAUSES,
        history=years_needed("parents", _ADULT),
        at_dates=_by_cause,
    ),
)
