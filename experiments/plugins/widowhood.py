"""A hazard that an event raises for a while: the newly widowed are likelier to die."""

from dataclasses import dataclass

import numpy as np

import kinsim


@dataclass
class Widowhood(kinsim.Behaviour):
    factor: float = 1.5
    """Multiplies the death rate of a widow or widower."""
    years: float = 2.0
    """For how long after the spouse's death."""

    grieves_until = kinsim.Column(float, default=-np.inf, saved=False)

    def on_separation(self, couple: kinsim.Couple) -> None:
        for spouse in couple.wife, couple.husband:
            if couple.end_reason == "death" and spouse.alive:
                spouse.grieves_until = self.model.now + self.years
                # The death has the hazard reviewed by itself; the end of grief has to be booked.
                self.model.review_hazards([spouse.id], spouse.grieves_until)

    def adjust_hazard(self, event: str, people: np.ndarray, times: np.ndarray) -> np.ndarray | None:
        if event != "death":
            return None
        return np.where(times < self.grieves_until[people], self.factor, 1.0)
