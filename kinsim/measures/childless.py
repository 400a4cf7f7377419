"""Those who reach their fifties without having had a child."""

from collections.abc import Iterator

from kinsim.measures.census import Census
from kinsim.measures.definition import WHOLE_POPULATION, Definition
from kinsim.measures.tally import Tally
from kinsim.population.kin_gaps import years_needed


def _count(census: Census) -> Iterator[Tally]:
    fifties = census.by_sex(census.aged(50, 60))
    yield census.share("women_childless", "all", ~census.has_had_child, fifties["female"])
    yield census.share("men_childless", "all", ~census.has_had_child, fifties["male"])


DEFINITIONS = tuple(
    Definition(
        name=f"{sex}_childless",
        label=f"Childless {sex}",
        unit="share",
        meaning=f"Of {sex} aged 50-59, the share who never had a child.",
        wording="the share of {whom} who never had a child",
        groups={"all": f"{sex} aged 50-59"},
        topic="kin",
        applies=WHOLE_POPULATION,
        need_fathers=("all",) if sex == "men" else (),
        history=years_needed("children", 60),
        at_dates=_count,
    )
    for sex in ("women", "men")
)
