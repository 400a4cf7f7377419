"""A hazard that follows the family: women stop at a number of children, and resume if one dies."""

from dataclasses import dataclass

import numpy as np

import kinsim


@dataclass
class ReplaceDeadChild(kinsim.Behaviour):
    wanted: int = 2
    """A woman has no birth while this many of her children are alive."""

    def adjust_hazard(self, event: str, people: np.ndarray, times: np.ndarray) -> np.ndarray | None:
        # kinsim asks again whenever a woman's child is born or dies, so no other hook is needed.
        if event != "birth":
            return None
        return np.where(self.people.count_children(people, times) < self.wanted, 1.0, 0.0)
