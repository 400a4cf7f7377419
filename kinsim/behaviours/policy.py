"""What every policy has: years, a region, and a share who comply."""

import numpy as np

from kinsim.arrays import Bools, Ids, Ints
from kinsim.behaviours.declarations import check_regions, declare
from kinsim.behaviours.parameters import parameter
from kinsim.demography.parity import OLDEST
from kinsim.errors import InputError
from kinsim.model.behaviour import Behaviour
from kinsim.population.arguments import as_ids


@declare()
class Timed(Behaviour):
    start: int | None = parameter(
        "The first year it acts in; by default the run's.", default=None, fixed=True
    )
    end: int | None = parameter(
        "It stops on 1 January of this year; by default never.", default=None, fixed=True
    )

    def __post_init__(self) -> None:
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise InputError(f"A policy's end ({self.end}) must be after its start ({self.start}).")

    def setup(self) -> None:
        check_regions(self)


@declare()
class Policy(Timed):
    """A behaviour with years, a region and a share who comply. Act on `self.reaches(people)`."""

    region: str | None = parameter(
        "It reaches only those living there at the time; by default everyone.",
        default=None,
        holds="region",
    )
    compliance: float = parameter(
        "The share of people, or of couples through the wife, whom it ever reaches.",
        default=1.0,
        low=0,
        high=1,
    )

    def reaches(self, people: Ids) -> Bools:
        """Who complies, which is decided once for each person, and lives in the region."""
        if self.compliance == 1:
            reached = np.ones(len(as_ids(people)), dtype=bool)
        else:
            reached = self.chance("compliance", people, self.compliance)
        if self.region is not None:
            reached &= self.people.region[people] == self.model.region_code(self.region)
        return reached


def mothers_of_age(behaviour: Behaviour, people: Ids) -> tuple[Ints, Ids]:
    """For `involves`: a child's death matters to a mother who might still give birth."""
    mothers = behaviour.people.mother[people]
    rows = (behaviour.people.age(mothers, behaviour.model.year) < OLDEST).nonzero()[0]
    return rows, mothers[rows]
