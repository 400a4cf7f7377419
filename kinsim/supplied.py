"""What a few conveniences need of higher layers. `kinsim/__init__.py` says who supplies each."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kinsim.behaviours.burn_in import BurnIn
    from kinsim.demography.expected_kin import KinRates
    from kinsim.demography.life_table import LifeTable

read_life_table: Callable[..., LifeTable]
"""For `LifeTable.read`."""
rates_and_years: Callable[..., tuple[KinRates, Any]]
"""For `expected_kin` of a scenario or a country."""
burn_in: Callable[..., BurnIn]
"""For `FamilyModel(burn_in=...)`."""
agent_html: Callable[[Any], str]
"""For an agent in a notebook."""
