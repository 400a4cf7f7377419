"""How much older husbands are than their wives."""

from dataclasses import dataclass
from math import isfinite

from kinsim.errors import InputError


@dataclass(frozen=True)
class AgeGap:
    """The husband's age less the wife's, in years: a normal distribution."""

    mean: float = 2.0
    sd: float = 3.0

    def __post_init__(self) -> None:
        if not (isfinite(self.mean) and isfinite(self.sd) and self.sd >= 0):
            raise InputError(f"An age gap needs a finite mean and an sd of 0 or more, not {self}.")
