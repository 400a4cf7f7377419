"""What a search came to: whether each target is met, and what each key did."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from kinsim.arrays import Floats
from kinsim.experiment.calibration.search import Point, Search
from kinsim.experiment.calibration.trials import margins
from kinsim.scenario.calibrate_table import FreeKey, Target

MET, UNSURE, MISSED, OUT_OF_REACH = "met", "within chance", "missed", "out of reach"
FITTED, AT_BOUND, LOOSE, IDLE = "fitted", "at a bound", "not pinned down", "no effect"


class Verdicts:
    """`checked` has each target's figures from fresh seeds, and `more` times a trial's runs."""

    def __init__(
        self,
        search: Search,
        best: Point,
        keys: Sequence[FreeKey],
        targets: Sequence[Target],
        checked: pd.DataFrame,
        more: float,
    ) -> None:
        self._search, self._best, self._keys, self._targets = search, best, keys, targets
        self._fitted = [number for number, target in enumerate(targets) if target.fit]
        misses = np.abs(checked["estimate"].to_numpy() - [target.value for target in targets])
        chance = np.nan_to_num(margins(checked))
        # A trial's few replicates may agree by luck, so the check has a say in its error too.
        of_a_trial = np.maximum(2 * search.error(best), chance[self._fitted] * np.sqrt(more))
        # The fit has followed the luck of its own seeds, which adds to that of the check.
        chance[self._fitted] *= np.sqrt(1 + more)
        self.of_targets = list(map(self._of_target, range(len(targets)), misses, chance))
        self.margins = self._margins(of_a_trial)
        """Of each key's value: about half of a 95% interval, for sampling error alone."""
        self.of_keys = list(map(self._of_key, range(len(keys))))

    def notes(self) -> Iterator[str]:
        if self._search.ran_out:
            yield (
                f"The search stopped after {len(self._search.trials)} trials, before it had "
                "settled. Raise calibrate.max_trials, or calibrate the fitted file to carry on."
            )
        for row, number in enumerate(self._fitted):
            if self.of_targets[number] == OUT_OF_REACH:
                yield self._why_out_of_reach(row, self._targets[number])
        if unlucky := self._targets_with(UNSURE):
            yield (
                f"Sampling error is too large to tell whether these are met: {unlucky}. Raise "
                "calibrate.replicates or population.size."
            )
        if not self._search.ran_out and (missed := self._targets_with(MISSED)):
            yield (
                f"These were met on the seeds of the fit, but not on fresh ones: {missed}. Raise "
                "calibrate.replicates or population.size."
            )
        for key, value, verdict in zip(self._keys, self._best, self.of_keys, strict=True):
            if verdict == IDLE:
                yield (
                    f"{key} makes no difference: from {key.low:g} to {key.high:g}, it moves no "
                    "target by more than chance or a tenth of its tolerance. "
                    f"It is left at {value:g}."
                )
        if loose := [str(k) for k, v in zip(self._keys, self.of_keys, strict=True) if v == LOOSE]:
            yield (
                f"The targets do not pin down {', '.join(loose)}: other values would fit as well. "
                "Add a target that tells them apart, or fit fewer keys."
            )

    def _targets_with(self, verdict: str) -> str:
        return "; ".join(
            str(self._targets[n]) for n in self._fitted if self.of_targets[n] == verdict
        )

    def _of_target(self, number: int, miss: float, chance: float) -> str:
        target = self._targets[number]
        if miss <= target.near_enough:
            return MET
        if miss <= target.near_enough + chance:
            return UNSURE
        if not target.fit or self._search.ran_out:
            return MISSED
        was_met = abs(self._search.misses(self._best)[self._fitted.index(number)]) <= 1
        return MISSED if was_met else OUT_OF_REACH

    def _of_key(self, number: int) -> str:
        key, value = self._keys[number], self._best[number]
        if number not in self._search.acting:
            return IDLE
        if value in (key.low, key.high):
            return AT_BOUND
        is_known = self._search.slopes[:, number].any()
        return LOOSE if is_known and not self.margins[number] < (key.high - key.low) / 2 else FITTED

    def _margins(self, of_a_trial: Floats) -> Floats:
        """By the delta method, as if the targets' errors were independent."""
        search, found = self._search, np.full(len(self._keys), np.nan)
        free = [
            number
            for number in search.acting
            if self._best[number] not in (self._keys[number].low, self._keys[number].high)
        ]
        if not free:
            return found
        slopes = search.slopes[:, free] / search.tolerances[:, None]
        inverse = np.linalg.pinv(slopes)
        places = np.linalg.norm(inverse * (of_a_trial / search.tolerances), axis=1)
        # The share of a move in the key that the others could not make up for.
        determined = np.diag(inverse @ slopes)
        for number, margin, share in zip(free, places, determined, strict=True):
            axis = search.axes[number]
            here = axis.place(self._best[number])
            if share > 0.99 and margin < 0.5:
                found[number] = max(
                    abs(axis.value(here + way * margin) - self._best[number]) for way in (-1, 1)
                )
        return found

    def _why_out_of_reach(self, row: int, target: Target) -> str:
        search = self._search
        seen = [figures.estimate[row] for figures in search.trials.values()]
        opening = (
            f"The target of {target.value:g} for {target} is out of reach: the trials gave from "
            f"{np.nanmin(seen):.4g} to {np.nanmax(seen):.4g}."
        )
        if not search.moves[row].any():
            return f"{opening} None of the keys moves it. Fit one that does."
        wanted = -np.sign(search.misses(self._best)[row] * search.slopes[row]) * search.moves[row]
        held = [
            f"{key} is at its {'upper' if way > 0 else 'lower'} bound, {value:g}"
            for key, value, way in zip(self._keys, self._best, wanted, strict=True)
            if way and value == (key.high if way > 0 else key.low)
        ]
        if held:
            return f"{opening} {'; '.join(held)}. Widen the bounds, or fit another key."
        if len(self._fitted) > 1:
            return f"{opening} These keys cannot meet it and the other targets together."
        return f"{opening} No value within the bounds came near enough."
