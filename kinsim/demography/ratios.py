"""Events over their expected number, year by year, with the noise smoothed and the steps kept."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import Floats

# A step, or a year unlike its neighbours, is believed at this many standard errors.
_SURE = 3.5
# The ratio is drawn towards 1 by this many events.
_PRIOR = 5.0


def smoothed_ratios(events: Floats, expected: Floats, years: float) -> Floats:
    """Each is a mean over a normal curve of this width, which never reaches across a step."""
    if (step := _step(events, expected)) is not None:
        parts = slice(step), slice(step, None)
        return np.concatenate([smoothed_ratios(events[p], expected[p], years) for p in parts])
    reach = int(3 * years)
    curve = np.exp(-0.5 * (np.arange(-reach, reach + 1) / years) ** 2)
    around, foreseen = (np.convolve(one, curve)[reach:-reach] for one in (events, expected))
    ratios = (around + _PRIOR) / (foreseen + _PRIOR)
    unlike = np.abs(events - ratios * expected) > _SURE * np.sqrt(ratios * expected + _PRIOR)
    if unlike.any() and len(events) > 1:
        year = int(np.where(unlike, np.abs(events - ratios * expected), 0).argmax())
        thirds = slice(year), slice(year, year + 1), slice(year + 1, None)
        pieces = (p for p in thirds if len(events[p]))
        return np.concatenate([smoothed_ratios(events[p], expected[p], years) for p in pieces])
    return np.asarray(ratios)


def _step(events: Floats, expected: Floats) -> int | None:
    """The year that best parts them into two ratios, if chance cannot explain the difference."""
    if len(events) < 2 or not expected.sum():
        return None
    total, shares = events.sum(), expected.cumsum()[:-1] / expected.sum()
    errors = np.sqrt(total * np.abs(shares * (1 - shares)) + _PRIOR)
    scores = np.abs(events.cumsum()[:-1] - total * shares) / errors
    return int(scores.argmax()) + 1 if scores.max() > _SURE else None
