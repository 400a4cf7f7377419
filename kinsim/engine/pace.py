"""How far ahead a round may look while a behaviour looks at whole families.

Such a behaviour can spring a *surprise*: an event of one person brings on an event of a relative.
Rounds allow for one surprise. Two in a row could reach a stranger whose later event has been fired,
so where surprises happen the rounds are kept too short for that.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence

from kinsim.engine.hooks import Actor
from kinsim.errors import KinsimWarning

_SHORTEST, _FIRST, _LONGEST_WHEN_WARY = 1 / 128, 1 / 32, 1 / 8  # in years
# The span doubles over this many events, and halves with each surprise that falls within it.
_DOUBLING = 500
# After this many events with no surprise at all, none is expected.
_TRIAL = 1000


class Pace:
    def __init__(self) -> None:
        self._span = _FIRST
        self._trial = 0.0
        self._warned = False

    @property
    def wary(self) -> bool:
        return self._trial > 0

    @property
    def span(self) -> float:
        return self._span if self.wary else 1.0

    def put_on_trial(self) -> None:
        """A behaviour that could spring surprises has begun to act, or has changed."""
        self._span, self._trial = min(self._span, _FIRST), max(self._trial, _TRIAL)

    def note(self, events: int, surprises: int, within_span: int) -> None:
        self._trial = float("inf") if surprises else self._trial - events
        change = 2 ** min(max(events / _DOUBLING - within_span, -8), 1)
        self._span = min(max(self._span * change, _SHORTEST), _LONGEST_WHEN_WARY)

    def out_of_turn(self, onlookers: Sequence[Actor], year: int) -> None:
        self._span, self._trial = _SHORTEST, float("inf")
        if not self._warned:
            self._warned = True
            names = ", ".join(sorted({type(actor).__name__ for actor in onlookers}))
            warnings.warn(
                f"In {year} a chain of events among kin came out of order, under {names}. A few "
                'lives may differ from those of order = "strict", which is exact but slower.',
                KinsimWarning,
                stacklevel=1,
            )
