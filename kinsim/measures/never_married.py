"""Those who reach their fifties without having married."""

from collections.abc import Iterator

from kinsim.measures.census import Census
from kinsim.measures.definition import Applies, Definition
from kinsim.measures.study import is_sample_of_couples, seeks_husbands
from kinsim.measures.tally import Tally
from kinsim.population.kin_gaps import years_needed

_APPLIES = Applies(
    "in a whole population, where husbands are sought in it",
    lambda model: seeks_husbands(model) and not is_sample_of_couples(model),
)


def _count(census: Census) -> Iterator[Tally]:
    has_married = census.in_a_couple(census.since(census.model.couples.start))
    fifties = census.by_sex(census.aged(50, 60))
    yield census.share("men_never_married", "all", ~has_married, fifties["male"])
    yield census.share("women_never_married", "all", ~has_married, fifties["female"])


DEFINITIONS = tuple(
    Definition(
        name=f"{sex}_never_married",
        label=f"{sex.capitalize()} who never married",
        unit="share",
        meaning=f"Of {sex} aged 50-59, the share who have never married. Where people marry only "
        "at a birth, that is those who never had a child with a partner.",
        wording="the share of {whom} who never married",
        groups={"all": f"{sex} aged 50-59"},
        topic="families",
        applies=_APPLIES,
        history=years_needed("spouse", 60),
        at_dates=_count,
    )
    for sex in ("men", "women")
)
