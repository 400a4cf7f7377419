"""What every policy has: years, a region, and a share who comply."""

from dataclasses import dataclass

from kinsim.arrays import Bools, Ids
from kinsim.behaviours.settings import check_range
from kinsim.errors import InputError
from kinsim.model.behaviour import Behaviour


@dataclass(kw_only=True, eq=False)
class Policy(Behaviour):
    start: int | None = None
    end: int | None = None
    region: str | None = None
    """It reaches only those who are living there at the time."""
    compliance: float = 1.0
    """The share of people, or of couples through the wife, whom it ever reaches. Decided once."""

    def __post_init__(self) -> None:
        check_range("compliance", self.compliance, 0, 1)
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise InputError(f"A policy's end ({self.end}) must be after its start ({self.start}).")

    def setup(self) -> None:
        if self.region is not None:
            self.model.region_code(self.region)

    def reaches(self, people: Ids) -> Bools:
        reached = self.chance("compliance", people, self.compliance)
        if self.region is not None:
            reached &= self.people.region[people] == self.model.region_code(self.region)
        return reached
