"""No further birth while the youngest child is small (proposed by Mukhopadhyay 1979)."""

from dataclasses import dataclass

import numpy as np

from kinsim.arrays import Floats, Ids
from kinsim.behaviours.policy import Policy
from kinsim.behaviours.settings import check_range


@dataclass(kw_only=True, eq=False)
class Spacing(Policy):
    until_age: float
    """A woman has no birth until her last-born child reaches this age, or dies."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("until_age", self.until_age, 0, 30)

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        old_enough = self.people.born[people] + self.until_age
        small = old_enough > times
        self.model.review_hazards(self.people.mother[people[small]], old_enough[small])

    def adjust_hazard(self, event: str, people: Ids, times: Floats) -> Floats | None:
        if event != "birth":
            return None
        youngest = self.people.youngest_child[people]
        small = self.people.lookup("born", youngest) + self.until_age > times
        return np.where(small & self.people.alive(youngest, times) & self.reaches(people), 0.0, 1.0)
