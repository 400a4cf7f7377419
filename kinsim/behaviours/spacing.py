"""No further birth while the youngest child is small (proposed by Mukhopadhyay 1979)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kinsim.arrays import Floats, Ids, Ints
from kinsim.behaviours.declarations import declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.policy import Policy


@declare(
    "spacing", needs={"births": "there are no births to prevent"}, rules=["until_age"], position=75
)
class Spacing(Policy):
    """No further birth while the youngest child is small."""

    until_age: float = parameter(
        "A woman has no birth until her last-born child reaches this age, or dies.", low=0, high=30
    )

    keeps_to_couple = True
    adjusts_at_events = ("birth",)

    def describe(self) -> str:
        return f"no birth while the youngest child is alive and under {self.until_age:g}"

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        old_enough = self.people.born[people] + self.until_age
        small = old_enough > times
        self.model.review_hazards(self.people.mother[people[small]], old_enough[small])

    def on_change(self, before: Mapping[str, Any]) -> None:
        if "until_age" in before:
            living = self.people.living(self.model.year)
            Spacing.on_arrivals(self, living, np.full(len(living), float(self.model.year)))

    def involves(self, people: Ids) -> tuple[Ints, Ids]:
        small = (self.people.born[people] + self.until_age > self.model.year).nonzero()[0]
        return small, self.people.mother[people[small]]

    def adjust_hazard(self, event: str, people: Ids, times: Floats) -> Floats | None:
        if event != "birth":
            return None
        youngest = self.people.youngest_child[people]
        small = (self.people.lookup("born", youngest) + self.until_age > times).nonzero()[0]
        alive = self.people.alive(youngest.take(small), times.take(small))
        factors = np.ones(len(people))
        factors[small] = ~(alive & self.reaches(people.take(small)))
        return factors
