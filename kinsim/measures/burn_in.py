"""How long a run must have gone on before a question about kin can be answered."""

import warnings
from collections.abc import Iterable
from functools import lru_cache
from math import ceil

from kinsim.arrays import NOBODY
from kinsim.errors import KinsimWarning
from kinsim.measures.definition import Definition, applying
from kinsim.measures.study import founding_year, is_listed
from kinsim.model.family_model import FamilyModel
from kinsim.population.kin_gaps import has_kinless_founders, years_needed

_MOST_NAMED = 4


@lru_cache(maxsize=256)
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
        history=years_needed(kind),
    )


def complete_from(model: FamilyModel, asked: Iterable[Definition]) -> dict[str, int]:
    """The first year in which each is right, for those that are undercounted at the start."""
    if not (has_kinless_founders(model.register) or _is_list_of_strangers(model)):
        return {}
    founded = founding_year(model)
    years = {one.name: founded + one.history for one in applying(model, asked)}
    return {name: year for name, year in years.items() if year > model.start}


def _is_list_of_strangers(model: FamilyModel) -> bool:
    """As the founders of most SOCSIM jobs are."""
    if not is_listed(model):
        return False
    people = model.people
    related = (people.mother != NOBODY) | (people.father != NOBODY)
    return not (related & (people.born < model.start)).any()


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
    remedy = f"Start {burn_in} years earlier" if is_listed(model) else f"Set burn_in = {burn_in}"
    warnings.warn(
        f"Founders have no known kin, so kin are undercounted in {date:g}, and until about "
        f"{last}. That affects {names}. "
        f"{remedy} to give people their kin.",
        KinsimWarning,
        stacklevel=3,
    )
