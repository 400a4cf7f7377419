"""Couples who were sterilised before the run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from kinsim.behaviours.policy import Policy
from kinsim.behaviours.settings import check_choice, check_range
from kinsim.errors import InputError


@dataclass(kw_only=True, eq=False)
class AlreadySterilised(Policy):
    """Acts once, at its start, on intact couples. Each is recorded as "already_sterilised"."""

    shares: Sequence[float]
    """The share sterilised among couples with 0, 1, 2... living children; the last is open."""
    of: Literal["wife", "husband"] = "wife"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not len(self.shares):
            raise InputError("shares needs a value for couples with 0 children, then 1, and so on.")
        for share in self.shares:
            check_range("Each of shares", share, 0, 1)
        check_choice("of", self.of, ("wife", "husband"))

    def on_start(self) -> None:
        now = self.model.year
        couples = np.flatnonzero(self.couples.intact(np.arange(len(self.couples)), now))
        wives = self.couples.wife[couples]
        shares = np.take(self.shares, self.people.count_children(wives, now), mode="clip")
        chosen = self.reaches(wives) & self.chance("sterilised", wives, shares)
        people = (wives if self.of == "wife" else self.couples.husband[couples])[chosen]
        self.model.sterilise(people, now)
        self.model.events.record("already_sterilised", people, now)
