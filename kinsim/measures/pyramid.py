"""The living by age and sex."""

import numpy as np
import pandas as pd

from kinsim.errors import InputError
from kinsim.measures.study import checked_date, residents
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
    for name, value in ("width", width), ("open_age", open_age):
        if not isinstance(value, int | np.integer) or value < 1:
            raise InputError(f"{name} must be a whole number of years, 1 or more, not {value!r}.")
    people, date = model.people, checked_date(model, at)
    living = people.living(date)
    living = living[residents(model, living, date, region)]
    ages = np.append(np.arange(0, open_age, width), open_age)
    groups = np.searchsorted(ages, people.age(living, date), side="right") - 1
    female = people.female[living]
    counts = {
        "female": np.bincount(groups[female], minlength=len(ages)),
        "male": np.bincount(groups[~female], minlength=len(ages)),
    }
    shares = {f"{sex}_share": number / (len(living) or np.nan) for sex, number in counts.items()}
    return pd.DataFrame({"age": ages, **counts, **shares})
