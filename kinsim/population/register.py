"""All that is recorded about a population, and the date it is recorded up to."""

from __future__ import annotations

import numpy as np
import pandas as pd

from kinsim.arrays import NOBODY, Floats, Ids, Ints, Times
from kinsim.population.arguments import as_times
from kinsim.population.couples import Couples
from kinsim.population.events import Events
from kinsim.population.people import People
from kinsim.population.table import Table


class Moves(Table):
    """Every move between regions, in the order each person made them."""

    person: Ids
    time: Floats
    origin: Ints
    destination: Ints

    def __init__(self, regions: tuple[str, ...]) -> None:
        super().__init__()
        self.declare("person", np.int32, NOBODY)
        self.declare("time", float, np.nan)
        self.declare("origin", np.int16, -1, labels=regions)
        self.declare("destination", np.int16, -1, labels=regions)


class Register:
    """`start` and `end` bound the period studied. `now` can pass `end` in a follow-up.

    The `burn_in` years before `start` were simulated only to give people kin.
    """

    def __init__(self, start: int, end: int, regions: tuple[str, ...] = ()) -> None:
        self.start = start
        self.end = end
        self.burn_in = 0
        self.year = start
        self.now: float = start
        self.regions = regions
        self.people = People(regions)
        self.couples = Couples(self.people)
        self.moves = Moves(regions)
        self.events = Events()

    @property
    def census_date(self) -> float:
        """The date that queries default to: now, but no later than the end of the study."""
        return min(self.now, self.end)

    def region_at(self, ids: Ids, at: Times) -> Ints:
        """Where each lived at a date, as a position in `regions`."""
        regions = self.people.region[ids]
        if not len(self.moves):
            return regions
        moves = self.moves
        asked = pd.DataFrame({"person": ids.astype(np.int32), "time": as_times(at, ids)})
        made = pd.DataFrame({"person": moves.person, "time": moves.time, "origin": moves.origin})
        # Someone who moved later was then at the origin of their next move.
        next_move = pd.merge_asof(
            asked.reset_index().sort_values("time", kind="stable"),
            made.sort_values("time", kind="stable"),
            on="time",
            by="person",
            direction="forward",
            allow_exact_matches=False,
        ).dropna()
        regions[next_move["index"].to_numpy()] = next_move["origin"].to_numpy()
        return regions
