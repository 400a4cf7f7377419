"""A least age at marriage."""

import numpy as np

from kinsim.arrays import Floats, Ids
from kinsim.behaviours.declarations import declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.policy import Policy
from kinsim.errors import InputError


@declare(
    "marriage_age",
    needs={"marriages": "there are no weddings to delay"},
    rules=["female", "male"],
    position=80,
)
class MarriageAge(Policy):
    """A least age at marriage. An earlier wedding waits for the birthday; past ones stand."""

    female: float = parameter("The least age of a bride.", default=0.0, low=0, high=60)
    male: float = parameter("The least age of a groom.", default=0.0, low=0, high=60)

    keeps_to_couple = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.female or self.male):
            raise InputError("A least age at marriage needs an age for female, male or both.")

    def describe(self) -> str:
        ages = ("women", self.female), ("men", self.male)
        return " and ".join(f"{who} marry at {age:g} or later" for who, age in ages if age)

    def postpone(self, event: str, people: Ids, times: Floats) -> Floats:
        if event != "marriage":
            return times
        least = np.where(self.people.female[people], self.female, self.male)
        of_age = np.minimum(self.people.born[people] + least, self.end or np.inf)
        return np.where(self.reaches(people), np.maximum(times, of_age), times)
