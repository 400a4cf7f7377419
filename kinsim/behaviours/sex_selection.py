"""The abortion of girls by women who want a son."""

import numpy as np

from kinsim.arrays import Floats, Ids, Ints
from kinsim.behaviours.declarations import declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.policy import Policy, mothers_of_age
from kinsim.model.behaviour import Column
from kinsim.model.births import Births
from kinsim.population.events import EventKind

ABORTED = EventKind(
    "sex_selective_abortion",
    story="a daughter was due, but the pregnancy had been aborted",
    label="Abortion",
)


@declare(
    "sex_selection",
    needs={"births": "there are no births to select"},
    rules=["from_birth"],
    position=78,
)
class SexSelection(Policy):
    """A woman with no living son aborts a pregnancy with a girl. Twins are never aborted.

    Each is recorded as "sex_selective_abortion", on the date when the birth was due.
    """

    from_birth: int = parameter(
        "It acts on a woman's birth of this order, and on later ones.", low=1, plausible=30
    )
    most_abortions: int | None = parameter(
        "After this many in a row she keeps a girl; by default she never does.",
        default=None,
        low=1,
        high=100,
    )
    delay: float = parameter(
        "The years, from the date that the aborted birth was due, in which she has no other.",
        default=0.5,
        low=0,
        high=10,
    )

    abortions_in_a_row = Column(np.int16, saved=False)

    keeps_to_couple = True

    def describe(self) -> str:
        return f"women with no living son abort girls from birth {self.from_birth} on"

    def decide_births(self, births: Births) -> None:
        women, times = births.mothers, births.times
        aborted = births.female & ~births.twins & (self.people.parity[women] + 1 >= self.from_birth)
        if self.most_abortions is not None:
            aborted &= self.abortions_in_a_row[women] < self.most_abortions
        aborted &= self.reaches(women)
        if aborted.any():
            aborted &= self.people.count_children(women, times, sex="male") == 0
            births.prevent(aborted, wait=self.delay)
            self.abortions_in_a_row[women[aborted]] += 1
            self.model.events.record(ABORTED, women[aborted], times[aborted])

    def on_births(self, children: Ids, times: Floats) -> None:
        self.abortions_in_a_row[self.people.mother[children]] = 0

    def involves(self, people: Ids) -> tuple[Ints, Ids]:
        return mothers_of_age(self, people)
