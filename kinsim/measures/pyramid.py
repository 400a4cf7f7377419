"""The living by age and sex."""

import pandas as pd

from kinsim.measures.kin_by_age import AgeGroups, living_people, ratio
from kinsim.measures.study import checked_date
from kinsim.model.family_model import FamilyModel


def age_pyramid(
    model: FamilyModel,
    *,
    at: float | None = None,
    region: str | None = None,
    width: int = 5,
    open_age: int = 100,
) -> pd.DataFrame:
    """People alive at a date, in age groups of `width` years, the last from `open_age` up.

    The columns are `age` (the group's lower bound), `female`, `male`, and `female_share` and
    `male_share` of everyone.
    """
    groups, date = AgeGroups(width, open_age), checked_date(model, at)
    living = living_people(model, date, None, region)
    group, female = groups.of(model.people.age(living, date)), model.people.female[living]
    counts = {"female": groups.total(group[female]), "male": groups.total(group[~female])}
    shares = {f"{sex}_share": ratio(number, len(living)) for sex, number in counts.items()}
    return pd.DataFrame({"age": groups.starts, **counts, **shares})
