"""All that is recorded about a population, and the date it is recorded up to."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from kinsim.arrays import NOBODY, Floats, Ids, Ints, Times
from kinsim.population.arguments import as_times
from kinsim.population.couples import Couples
from kinsim.population.events import EventKind, Events
from kinsim.population.people import People
from kinsim.population.strata import crossed
from kinsim.population.table import Table

_TRANSITION = re.compile(r"group (.+) > (.+)")


class Moves(Table):
    """Every move between regions, or between groups."""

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

    def undone(self, places: Ints, ids: Ids, at: Times) -> Ints:
        """Overwrites `places`, where `ids` last were, with where they were at a date."""
        if not len(self):
            return places
        asked = pd.DataFrame({"person": ids.astype(np.int32), "time": as_times(at, ids)})
        made = pd.DataFrame({"person": self.person, "time": self.time, "origin": self.origin})
        # Someone who moved later was then at the origin of their next move.
        next_move = pd.merge_asof(
            asked.reset_index().sort_values("time", kind="stable"),
            made.sort_values("time", kind="stable"),
            on="time",
            by="person",
            direction="forward",
            allow_exact_matches=False,
        ).dropna()
        places[next_move["index"].to_numpy()] = next_move["origin"].to_numpy()
        return places


class Register:
    """`start` and `end` bound the period studied. `now` can pass `end` in a follow-up.

    The `burn_in` years before `start` were simulated only to give people kin.
    """

    def __init__(
        self, start: int, end: int, regions: tuple[str, ...] = (), groups: tuple[str, ...] = ()
    ) -> None:
        self.start = start
        self.end = end
        self.burn_in = 0
        self.year = start
        self.now: float = start
        self.regions, self.groups = regions, groups
        self.strata = crossed(regions, groups)
        self.people = People(regions, groups)
        self.couples = Couples(self.people)
        self.moves = Moves(regions)
        self.events = Events()

    @property
    def census_date(self) -> float:
        """The date that queries default to: now, but no later than the end of the study."""
        return min(self.now, self.end)

    @property
    def transitions(self) -> Moves:
        """Every change of group. They are kept, and saved, among the events."""
        found = Moves(self.groups)
        for name in self.events.kinds if self.groups else ():
            if match := _TRANSITION.fullmatch(name):
                people, times = self.events.of_kind(name)
                origin, to = map(self.groups.index, match.groups())
                found.append(len(people), person=people, time=times, origin=origin, destination=to)
        return found

    def region_at(self, ids: Ids, at: Times) -> Ints:
        """Where each lived at a date, as a position in `regions`."""
        return self.moves.undone(self.people.region[ids], ids, at)

    def group_at(self, ids: Ids, at: Times) -> Ints:
        """Each one's group at a date, as a position in `groups`."""
        return self.transitions.undone(self.people["group"][ids], ids, at)


def transition(origin: str, destination: str) -> EventKind:
    story = f"left the group {origin} for {destination}"
    return EventKind(f"group {origin} > {destination}", story=story, label="Change of group")
