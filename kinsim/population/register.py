"""All that is recorded about a population, and the date it is recorded up to."""

from __future__ import annotations

from array import array

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kinsim.arrays import NOBODY, Floats, Ids, Ints, Times
from kinsim.population.arguments import as_times, known
from kinsim.population.couples import Couples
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


class Events:
    """Dated events that no column holds whole, such as each sterilisation and reversal."""

    def __init__(self) -> None:
        # Not numpy arrays, because object hooks record one event at a time.
        self._kinds: dict[str, tuple[array[int], array[float]]] = {}

    def record(self, kind: str, people: ArrayLike, times: ArrayLike) -> None:
        people, times = known(people, times)
        if len(people):
            who, when = self._lists(kind)
            who.frombytes(people.astype(np.int64).tobytes())
            when.frombytes(times.tobytes())

    def record_one(self, kind: str, person: int, time: float) -> None:
        who, when = self._lists(kind)
        who.append(person)
        when.append(time)

    def of_kind(self, kind: str) -> tuple[Ids, Floats]:
        """Who and when."""
        who, when = self._kinds.get(kind, ([], []))
        return np.array(who, dtype=np.intp), np.array(when, dtype=float)

    def of_person(self, person: int) -> list[tuple[float, str]]:
        """When and what, in order of time."""
        return sorted(
            (when[row], kind)
            for kind, (who, when) in self._kinds.items()
            for row in np.flatnonzero(np.asarray(who) == person).tolist()
        )

    def _lists(self, kind: str) -> tuple[array[int], array[float]]:
        if kind not in self._kinds:
            self._kinds[kind] = array("q"), array("d")
        return self._kinds[kind]

    def to_frame(self) -> pd.DataFrame:
        """The columns `person`, `time` and `kind`, in order of time."""
        frames = []
        for kind in sorted(self._kinds) or [""]:
            people, times = self.of_kind(kind)
            frames.append(pd.DataFrame({"person": people, "time": times, "kind": kind}))
        return pd.concat(frames).sort_values("time", kind="stable", ignore_index=True)


class Register:
    """`start` and `end` bound the period studied. `now` can pass `end` in a follow-up."""

    def __init__(self, start: int, end: int, regions: tuple[str, ...] = ()) -> None:
        self.start = start
        self.end = end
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
