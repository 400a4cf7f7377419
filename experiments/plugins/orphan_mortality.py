"""A hazard adjustment: young children who have lost their mother are likelier to die."""

from dataclasses import dataclass

import numpy as np

import kinsim


@dataclass
class OrphanMortality(kinsim.Behaviour):
    factor: float = 2.0
    until_age: float = 5.0

    def on_arrivals(self, people: np.ndarray, times: np.ndarray) -> None:
        # A mother's death has the hazard reviewed by itself; a birthday has to be booked.
        birthday = self.people.born[people] + self.until_age
        self.model.review_hazards(people[birthday > times], birthday[birthday > times])

    def adjust_hazard(self, event: str, people: np.ndarray, times: np.ndarray) -> np.ndarray | None:
        if event != "death":
            return None
        orphaned = self.people.lookup("died", self.people.mother[people]) <= times
        young = times < self.people.born[people] + self.until_age
        return np.where(orphaned & young, self.factor, 1.0)
