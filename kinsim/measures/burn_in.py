"""How long a run must have gone on before a question about kin can be answered."""

import warnings
from collections.abc import Iterable
from math import ceil

import numpy as np

from kinsim.errors import KinsimWarning
from kinsim.measures.definition import Definition
from kinsim.measures.study import (
    OLDEST,
    founding_year,
    has_fathers,
    is_listed,
    is_sample_of_couples,
)
from kinsim.model.family_model import FamilyModel
from kinsim.population.kin_gaps import years_needed
from kinsim.population.kin_kinds import parse_kind

_MOST_NAMED = 4


def history_needed(definition: Definition) -> int:
    """The years after the founders from which the kin that a measure rests on are all known."""
    kin = (definition.kin or {}).items()
    return max((years_needed(parse_kind(kind), oldest) for kind, oldest in kin), default=0)


def kin_question(kind: str) -> Definition:
    """The mean living kin of a kind at every age, as a question that needs history."""
    label, meaning = f"Living {kind}", f"The mean number of living {kind}."
    return Definition(
        name=f"{kind} by age",
        label=label,
        unit="kin",
        meaning=meaning,
        wording=f"the mean number of living {kind} of {{whom}}",
        groups={"all": "people"},
        topic="kin",
        kin={kind: OLDEST},
    )


def has_kinless_founders(model: FamilyModel) -> bool:
    """Whether it began with people of all ages and no ties, so that a burn-in would help."""
    if is_listed(model) or is_sample_of_couples(model):
        return False
    return bool(np.any(model.people.born < founding_year(model)))


def complete_from(model: FamilyModel, asked: Iterable[Definition]) -> dict[str, int]:
    """The first year in which each is right, for those that are undercounted at the start."""
    if not has_kinless_founders(model):
        return {}
    years = {
        one.name: founding_year(model) + history_needed(one)
        for one in asked
        if one.applies.test(model) and (has_fathers(model) or {*one.groups} - {*one.need_fathers})
    }
    return {name: year for name, year in years.items() if year > model.start}


def warn_of_short_history(model: FamilyModel, asked: Iterable[Definition], date: float) -> None:
    """Warns of those among `asked` that are undercounted at `date`, with the burn-in to use."""
    years = complete_from(model, asked)
    short = sorted((name for name in years if years[name] > date), key=lambda name: -years[name])
    if not short:
        return
    others = len(short) - _MOST_NAMED
    names = ", ".join(short[:_MOST_NAMED]) + f" and {others} more" * (others > 0)
    last = years[short[0]]
    burn_in = model.start - founding_year(model) + ceil(last - date)
    warnings.warn(
        f"Founders have no known kin, so kin are undercounted in {date:g}, and until about "
        f"{last}. That affects {names}. "
        f"Set burn_in = {burn_in} to give people their kin.",
        KinsimWarning,
        stacklevel=3,
    )
