"""Couples who were sterilised before the run."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from kinsim.behaviours.declarations import declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.policy import Policy
from kinsim.errors import InputError
from kinsim.population.events import EventKind

ALREADY_STERILISED = EventKind(
    "already_sterilised", story="was among those sterilised before the run"
)


@declare(
    "already_sterilised",
    needs={
        "births": "there are no births to prevent",
        "couples at its start": "nobody is married when it acts",
    },
    rules=["shares"],
    position=60,  # before sterilisation, which must not count these couples as its own
)
class AlreadySterilised(Policy):
    """Couples who were sterilised before the run. It acts once, at its start, on intact couples.

    Each is recorded as "already_sterilised".
    """

    shares: Sequence[float] = parameter(
        "The share sterilised among couples with 0, 1, 2... living children; the last is open.",
        low=0,
        high=1,
        fixed=True,
    )
    of: Literal["wife", "husband"] = parameter("Who was sterilised.", default="wife", fixed=True)
    region: str | None = parameter(
        "It reaches only those living there; by default everyone.",
        default=None,
        holds="region",
        fixed=True,
    )
    compliance: float = parameter(
        "The share of couples whom it reaches.", default=1.0, low=0, high=1, fixed=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not len(self.shares):
            raise InputError("shares needs a value for couples with 0 children, then 1, and so on.")

    def on_start(self) -> None:
        now = self.model.year
        couples = np.flatnonzero(self.couples.intact(np.arange(len(self.couples)), now))
        wives = self.couples.wife[couples]
        shares = np.take(self.shares, self.people.count_children(wives, now), mode="clip")
        chosen = self.reaches(wives) & self.chance("sterilised", wives, shares)
        people = (wives if self.of == "wife" else self.couples.husband[couples])[chosen]
        self.model.sterilise(people, now)
        self.model.events.record(ALREADY_STERILISED, people, now)
