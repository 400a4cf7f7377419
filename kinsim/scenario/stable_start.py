"""A stable start from a scenario's own rates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from kinsim.behaviours.settings import value_at
from kinsim.model.starting import DrawnPopulation, Stable

if TYPE_CHECKING:
    from kinsim.model.family_model import FamilyModel


class StableRegions(DrawnPopulation):
    """`Stable`, with each stratum's founders at the ages that its own rates give."""

    burn_in_gives = "size"

    def __init__(
        self, size: int, *, regions: Mapping[str, float], groups: Any = None, **rates: Any
    ) -> None:
        super().__init__(size, regions=regions, groups=groups or {})
        self.parts = [
            Stable(size, **{name: value_at(value, 0, region) for name, value in rates.items()})
            for region in self.shares
        ]

    def populate(self, model: FamilyModel) -> None:
        self._add_by_age(model, [(part.female, part.male) for part in self.parts], model.start)
