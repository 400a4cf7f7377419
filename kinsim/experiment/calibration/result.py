"""What a calibration gives."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from kinsim.experiment.calibration.verdicts import MET
from kinsim.scenario.scenario import Scenario


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Calibration:
    """What `kinsim.calibrate` returns."""

    scenario: Scenario
    """With the fitted values, ready to run."""
    values: dict[str, float]
    """The fitted values, by key."""
    keys: pd.DataFrame
    """A row a key: `key`, its bounds `low` and `high`, `start`, `value`, `margin` and `verdict`."""
    targets: pd.DataFrame
    """A row a target, with its `estimate`, `low` and `high` on fresh seeds, and a `verdict`."""
    trials: pd.DataFrame
    """A row a trial, in order: the keys' values, the figure for each target, and the `cost`."""
    notes: list[str]
    """Sentences on targets that are out of reach, keys that make no difference, and the like."""
    replicates: int
    """How many runs on fresh seeds are behind `targets`."""
    files: tuple[Path, ...] = ()
    """Those written, if any: the scenario, the table and the plot."""

    @property
    def met(self) -> bool:
        """Whether every target that was fitted is within its tolerance on fresh seeds."""
        return bool((self.targets["verdict"][self.targets["fit"]] == MET).all())

    def __repr__(self) -> str:
        values = ", ".join(f"{key} = {value:g}" for key, value in self.values.items())
        verdicts = self.targets["verdict"][self.targets["fit"]]
        return f"<Calibration: {values}; {(verdicts == MET).sum()} of {len(verdicts)} targets met>"
