"""An array-style behaviour with a column of its own, handed down from mother to child."""

from dataclasses import dataclass

import numpy as np

import kinsim


@dataclass
class FamilySizeIdeal(kinsim.Behaviour):
    """Everyone wants some number of children, and women stop when that many are alive."""

    smallest: int = 1
    largest: int = 5
    inherited: float = 0.7
    """The chance of taking over the mother's ideal instead of forming one's own."""

    ideal_size = kinsim.Column(int, default=0)

    def on_arrivals(self, people: np.ndarray, times: np.ndarray) -> None:
        choices = self.largest - self.smallest + 1
        own = self.smallest + (self.uniform("own ideal", people) * choices).astype(int)
        # `lookup` gives the default, 0, for a mother who is unknown.
        mothers = self.people.lookup("ideal_size", self.people.mother[people])
        follows = (mothers > 0) & self.chance("follows mother", people, self.inherited)
        self.ideal_size[people] = np.where(follows, mothers, own)

    def on_births(self, children: np.ndarray, times: np.ndarray) -> None:
        mothers = self.people.mother[children]
        enough = self.people.count_children(mothers, times) >= self.ideal_size[mothers]
        self.model.sterilise(mothers[enough], times[enough])
