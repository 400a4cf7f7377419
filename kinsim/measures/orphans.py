"""Children who have lost a parent."""

from collections.abc import Iterator

from kinsim.measures.census import Census
from kinsim.measures.definition import WHOLE_POPULATION, Definition
from kinsim.measures.tally import Tally

_ADULT = 18
_LOST = {
    "either": "a parent",
    "mother": "their mother",
    "father": "their father",
    "both": "both parents",
}


def _count(census: Census) -> Iterator[Tally]:
    children = census.aged(0, _ADULT)
    with_mother = children & census.has_mother(census.born)
    with_father = children & census.has_father(census.born)
    motherless, fatherless = census.has_mother(census.dead), census.has_father(census.dead)
    yield census.share("orphaned", "either", motherless | fatherless, with_mother & with_father)
    yield census.share("orphaned", "mother", motherless, with_mother)
    yield census.share("orphaned", "father", fatherless, with_father)
    yield census.share("orphaned", "both", motherless & fatherless, with_mother & with_father)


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
        kin={"parents": _ADULT},
        at_dates=_count,
    ),
)
