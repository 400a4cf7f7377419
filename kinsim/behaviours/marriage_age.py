"""A least age at marriage."""

from dataclasses import dataclass

import numpy as np

from kinsim.arrays import Floats, Ids
from kinsim.behaviours.policy import Policy
from kinsim.behaviours.settings import check_range
from kinsim.errors import InputError


@dataclass(kw_only=True, eq=False)
class MarriageAge(Policy):
    """A marriage that would come earlier waits for the birthday. Existing marriages stand."""

    female: float = 0.0
    male: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("female", self.female, 0, 60)
        check_range("male", self.male, 0, 60)
        if not (self.female or self.male):
            raise InputError("A least age at marriage needs an age for female, male or both.")

    def postpone(self, event: str, people: Ids, times: Floats) -> Floats:
        if event != "marriage":
            return times
        least = np.where(self.people.female[people], self.female, self.male)
        of_age = np.minimum(self.people.born[people] + least, self.end or np.inf)
        return np.where(self.reaches(people), np.maximum(times, of_age), times)
