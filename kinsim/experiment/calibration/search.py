"""The search for the best values, by least squares on figures that have sampling error.

Every trial has the same seeds, so that its figures are a function of its values alone. But it is
a rough function, as one birth more changes many lives. So slopes are taken over steps that are
wide enough to rise above the roughness, and not over the optimiser's own tiny ones.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from kinsim.arrays import Bools, Floats

Point: TypeAlias = tuple[float, ...]
"""A value for each key."""

_BEYOND_CHANCE = 4
"""Standard errors of one trial, which is just under three of the difference between two."""
_SLIGHT = 0.1
"""Of a tolerance: a miss or an effect that is not worth more trials."""
_LEAST_STEP, _LEAST_MOVE = 0.03, 0.002
_NEIGHBOURS = 5
_MOST_DESCENTS = 3
_SCANNED = (0, 0.25, 0.5, 0.75, 1)


class Figures(NamedTuple):
    """One trial's, with an item for each target. NaN where it gave none."""

    estimate: Floats
    error: Floats


@dataclass(frozen=True)
class Axis:
    """A key's range, as places from 0 to 1. One that spans a factor of ten goes by ratios."""

    low: float
    high: float
    whole: bool = False

    @property
    def _by_ratios(self) -> bool:
        return not self.whole and 0 < 10 * self.low <= self.high

    def place(self, value: float) -> float:
        if self._by_ratios:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def value(self, place: float) -> float:
        """Rounded, so that what is written down is exactly what was tried."""
        place = min(max(float(place), 0), 1)
        if self._by_ratios:
            value = float(f"{self.low * (self.high / self.low) ** place:.4g}")
        else:
            span = self.high - self.low
            value = round(
                self.low + place * span, 0 if self.whole else 3 - int(math.log10(span) // 1)
            )
        value = {0.0: self.low, 1.0: self.high}.get(place, min(max(value, self.low), self.high))
        return round(value) if self.whole else float(value)


class _Stop(Exception):
    """Leaves the optimiser, which has no other way to be told that it has done enough."""


class Search:
    """`simulate` gives the figures of some points, which it may run side by side."""

    def __init__(
        self,
        axes: Sequence[Axis],
        goals: Floats,
        tolerances: Floats,
        simulate: Callable[[Sequence[Point]], Sequence[Figures]],
        most_trials: int,
    ) -> None:
        self.axes, self.goals, self.tolerances = axes, goals, tolerances
        self._simulate, self._most_trials = simulate, most_trials
        self.trials: dict[Point, Figures] = {}
        self.ran_out = False
        self.moves: Bools = np.zeros((len(goals), len(axes)), dtype=bool)
        """Whether each key, over its whole range, moves each target by more than chance does."""
        self.slopes: Floats = np.zeros(self.moves.shape)
        """The change in each figure over each key's range, at the rate found near the best."""
        self._steps = np.full(len(axes), _LEAST_STEP)
        self._sloped_at: dict[int, Floats] = {}

    @property
    def acting(self) -> list[int]:
        return np.flatnonzero(self.moves.any(axis=0)).tolist()

    def run(self, start: Point) -> Point:
        """The best point. Keys that make no difference stay as they start."""
        self._start = start
        self._screen(start, range(len(self.axes)))
        with suppress(_Stop):
            while self.acting and math.isfinite(self.cost(self.best)):
                self._descend_until_settled()
                acting = self.acting
                # A key may act only once others have moved, as a rule does once anyone complies.
                self._screen(self.best, sorted({*range(len(self.axes))} - {*acting}))
                if self.acting == acting:
                    self._find_slopes(self.best, acting)
                    break
        self.ran_out &= not self._is_near_enough(self.best)
        return self.best

    @property
    def best(self) -> Point:
        idle = sorted({*range(len(self.axes))} - {*self.acting})
        tried = (one for one in self.trials if all(one[key] == self._start[key] for key in idle))
        return min(tried, key=self.cost)

    def misses(self, point: Point) -> Floats:
        """In tolerances."""
        return (self.trials[point].estimate - self.goals) / self.tolerances

    def cost(self, point: Point) -> float:
        return float(np.nan_to_num(np.sum(self.misses(point) ** 2), nan=np.inf, posinf=np.inf))

    def error(self, point: Point) -> Floats:
        """A trial's standard errors. Its few replicates tell little, so its neighbours' help."""
        here = self._places(point)
        near = sorted(self.trials, key=lambda one: np.sum((self._places(one) - here) ** 2))
        errors = pd.DataFrame([self.trials[one].error for one in near[:_NEIGHBOURS]])
        return errors.median().fillna(0).to_numpy()

    def _try(self, points: Sequence[Point]) -> None:
        new = [point for point in dict.fromkeys(points) if point not in self.trials]
        if len(self.trials) + len(new) > self._most_trials:
            self.ran_out = True
            raise _Stop
        self.trials.update(zip(new, self._simulate(new), strict=True))

    def _places(self, point: Point) -> Floats:
        return np.array([axis.place(value) for axis, value in zip(self.axes, point, strict=True)])

    def _moved(self, point: Point, places: dict[int, float]) -> Point:
        return tuple(
            self.axes[key].value(places[key]) if key in places else value
            for key, value in enumerate(point)
        )

    def _noticeable(self, point: Point) -> Floats:
        return np.maximum(_BEYOND_CHANCE * self.error(point), _SLIGHT * self.tolerances)

    def _screen(self, point: Point, keys: Sequence[int]) -> None:
        """Try each key at both its bounds, to learn what it moves and how strongly."""
        # From a bound, the middle is tried too, since both ends of an arch are alike.
        places = [(0, 1) if 0 < place < 1 else (0, 0.5, 1) for place in self._places(point)]
        lines = {key: [self._moved(point, {key: at}) for at in places[key]] for key in keys}
        self._try([point, *(end for ends in lines.values() for end in ends)])
        for key, ends in lines.items():
            figures = np.array([self.trials[one].estimate for one in (point, *ends)])
            spread = np.nan_to_num(np.fmax.reduce(figures) - np.fmin.reduce(figures))
            strength = spread / self._noticeable(point)
            only_at_times = np.isnan(figures).any(axis=0) & ~np.isnan(figures).all(axis=0)
            self.moves[:, key] = (strength > 1) | only_at_times
            axis = self.axes[key]
            least = max(_LEAST_STEP, axis.whole / (axis.high - axis.low))
            self._steps[key] = max(least, min(1 / max(strength.max(), 1), 0.3))

    def _descend_until_settled(self) -> None:
        """A trial made for a slope may beat where the optimiser ended; it then starts from that."""
        smooth = [key for key in self.acting if not self.axes[key].whole]
        for _ in range(_MOST_DESCENTS):
            ended = self._descend(self.acting)
            if smooth and smooth != self.acting:  # to make up for the rounding of the others
                ended = self._descend(smooth)
            allowed = 1 + self.error(ended) / self.tolerances
            if ended == self.best and np.any(np.abs(self.misses(ended)) > allowed):
                self._look_further(ended)
            if ended == self.best or self._is_near_enough(self.best):
                return

    def _look_further(self, point: Point) -> None:
        """Before a target is given up, each key's whole range is scanned: this may be a plateau."""
        lines = [[self._moved(point, {key: place}) for place in _SCANNED] for key in self.acting]
        self._try([one for line in lines for one in line])
        fine, hopes = np.linspace(0, 1, 201), []
        for key, line in zip(self.acting, lines, strict=True):
            misses = np.transpose([self.misses(one) for one in line])
            costs = np.sum([np.interp(fine, _SCANNED, row) ** 2 for row in misses], axis=0)
            if np.nanmin(costs, initial=np.inf) < self.cost(point) / 2:
                hopes.append(self._moved(point, {key: fine[np.nanargmin(costs)]}))
        self._try(hopes)

    def _is_near_enough(self, point: Point) -> bool:
        return self._is_slight(self.trials[point].estimate - self.goals, point)

    def _is_lost_in_noise(self, point: Point) -> bool:
        """Whether the slopes say that it will hardly differ from the best."""
        move = self._places(point) - self._places(self.best)
        return self._is_slight(self.slopes @ move, self.best)

    def _is_slight(self, gaps: Floats, point: Point) -> bool:
        slight = np.maximum(_SLIGHT * self.tolerances, 0.5 * self.error(point))
        return bool(np.all(np.abs(gaps) <= slight))

    def _descend(self, keys: list[int]) -> Point:
        origin = self.best

        # The optimiser sizes its steps by the distance from zero, so places run from 1 to 2.
        def point_at(x: Floats) -> Point:
            return (
                origin
                if np.array_equal(x, x0)
                else self._moved(origin, dict(zip(keys, x - 1, strict=True)))
            )

        def misses(x: Floats) -> Floats:
            point = point_at(x)
            if point not in self.trials and self._is_lost_in_noise(point):
                raise _Stop
            self._try([point])
            if self._is_near_enough(point):
                raise _Stop
            return self.misses(point)

        def jacobian(x: Floats) -> Floats:
            self._find_slopes(point_at(x), keys)
            return self.slopes[:, keys] / self.tolerances[:, None]

        x0 = 1 + self._places(origin)[keys]
        try:
            found = least_squares(
                misses, x0, jacobian, bounds=(1, 2), method="dogbox", xtol=_LEAST_MOVE, ftol=0.01
            )
        except _Stop:
            if self.ran_out:
                raise
            return self.best
        return point_at(found.x)

    def _find_slopes(self, point: Point, keys: Sequence[int]) -> None:
        """Those taken nearby still serve. Where a step shows nothing, a wider one is tried."""
        here = self._places(point)
        keys = [
            key
            for key in keys
            if np.any(np.abs(self._sloped_at.get(key, np.inf) - here) > self._steps / 2)
        ]
        steps = self._steps.copy()
        while keys:
            sides = {
                key: [self._moved(point, {key: here[key] + way * steps[key]}) for way in (-1, 1)]
                for key in keys
            }
            self._try([side for both in sides.values() for side in both])
            keys = []
            for key, both in sides.items():
                below, above = (one if math.isfinite(self.cost(one)) else point for one in both)
                rise = self.trials[above].estimate - self.trials[below].estimate
                run = self._places(above)[key] - self._places(below)[key]
                self.slopes[:, key], self._sloped_at[key] = rise / (run or 1), here
                if steps[key] < 1 and not np.any(np.abs(rise) > self._noticeable(point) / 2):
                    steps[key] *= 3
                    keys.append(key)
