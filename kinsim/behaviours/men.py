"""Men who differ in whether they find a partner, and in whether they stay with her."""

import numpy as np

from kinsim.arrays import NOBODY, Floats, Ids
from kinsim.behaviours.declarations import declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.policy import Timed
from kinsim.errors import InputError


@declare(
    "men",
    needs={"husbands": "nobody seeks a husband among the men"},
    rules=["never_partner", "repartnering", "unsettled"],
    position=45,
)
class Men(Timed):
    """Men differ: some never partner, and some father children with several women.

    Women's rates stay as they are, so this only decides which men the husbands and fathers are.
    """

    never_partner: float | None = parameter(
        "The share of men whom no woman ever chooses.", default=None, low=0, high=0.9
    )
    repartnering: float | None = parameter(
        "How many times as likely to be chosen a man is if he has been married before.",
        default=None,
        low=0,
        high=20,
    )
    unsettled: float | None = parameter(
        "The share of the other men who leave their wives, at `leaving_rate`.",
        default=None,
        low=0,
        high=1,
    )
    leaving_rate: float = parameter(
        "Divorces per year of an unsettled man's marriage, on top of any `[divorce]`.",
        default=0.15,
        low=0,
        plausible=10,
    )

    acts_in_burn_in = True
    keeps_to_couple = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.unsettled is None and self.leaving_rate != Men.leaving_rate:
            raise InputError("leaving_rate is that of the unsettled men; give their share too.")

    def describe(self) -> str:
        parts = [
            self.never_partner and f"{self.never_partner:.0%} never partner",
            self.unsettled and f"{self.unsettled:.0%} leave at {self.leaving_rate:g} a year",
            self.repartnering is not None
            and f"those married before are {self.repartnering:g} times as likely to be chosen",
        ]
        return "; ".join(part for part in parts if part) or "all alike"

    def setup(self) -> None:
        super().setup()
        self._leaving = self.add_risk("divorce", self.leaving_rate, then=self._leave)

    def on_start(self) -> None:
        living = self.people.living(self.model.year)
        wives = living[self.people.female[living] & (self.people.spouse[living] != NOBODY)]
        self._begin(wives, np.full(len(wives), float(self.model.year)))

    def on_change(self, before: object) -> None:
        Men.on_start(self)

    def on_marriages(self, couples: Ids, times: Floats) -> None:
        self._begin(self.couples.wife[couples], times)

    def postpone(self, event: str, people: Ids, times: Floats) -> Floats:
        men = ~self.people.female[people]
        if event != "marriage" or not men.any():
            return times
        passed_over = self.chance("never", people, self.never_partner or 0.0)
        if self.repartnering not in (None, 1):
            # The less likely kind of man is to be had in only some of the years.
            odds = np.where(self.people.latest_couple[people] == NOBODY, 1.0, self.repartnering)
            shares = odds / max(self.repartnering or 0.0, 1)
            passed_over |= ~self.chance("to be had", people, shares, self.model.year)
        return np.where(men & passed_over, np.maximum(times, self.model.year + 1), times)

    def _begin(self, wives: Ids, times: Floats) -> None:
        """The wife carries the risk, as she does that of `Divorce`."""
        if self.unsettled is not None:
            leaves = self.chance("unsettled", self.people.spouse[wives], self.unsettled)
            self._leaving.stop(wives[~leaves])
            leaves &= ~self._leaving.at_risk(wives)
            self._leaving.start(wives[leaves], times[leaves])

    def _leave(self, wives: Ids, times: Floats) -> None:
        if self.unsettled is not None:
            self.model.divorce(self.people.latest_couple[wives], times)
