"""Dated events that no column holds whole, and the kinds that they come in."""

from __future__ import annotations

from array import array
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kinsim.arrays import Floats, Ids
from kinsim.errors import InputError
from kinsim.population.arguments import known


@dataclass(frozen=True)
class EventKind:
    """A kind of event, to pass to `model.events.record` and `model.events.of_kind`.

    Its wording is saved with the events, so a saved run reads the same without the behaviour.

    Attributes:
        name: What it is saved as, in the column `kind` of the table of events.
        story: How it reads in the person's life story; by default the name, with spaces for
            underscores.
        spouse_story: How it reads in the life story of whoever is then the person's spouse, after
            words such as "wife #5". Without it, the spouse's story leaves the event out.
        label: What a genealogy program calls it, in a GEDCOM file; by default the name.
    """

    name: str
    story: str = ""
    spouse_story: str = ""
    label: str = ""

    def __post_init__(self) -> None:
        for field, text in vars(self).items():
            if not isinstance(text, str):
                raise InputError(f"The {field} of a kind of event is text, not {text!r}.")
        object.__setattr__(self, "story", self.story or self.name.replace("_", " "))
        object.__setattr__(self, "label", self.label or self.name)


STERILISED = EventKind("sterilised", spouse_story="sterilised", label="Sterilisation")
REVERSED = EventKind(
    "reversed",
    story="sterilisation reversed",
    spouse_story="had the sterilisation reversed",
    label="Reversal of sterilisation",
)
MODEL_KINDS = {kind.name: kind for kind in (STERILISED, REVERSED)}
"""Those that the model itself records. A behaviour declares its own beside its class."""


class Events:
    """Who each event happened to, and when. A kind is given as an `EventKind`, or by its name."""

    def __init__(self) -> None:
        # Not numpy arrays, because object hooks record one event at a time.
        self._records: dict[str, tuple[array[int], array[float]]] = {}
        self._declared = dict(MODEL_KINDS)

    def record(self, kind: EventKind | str, people: ArrayLike, times: ArrayLike) -> None:
        """Note an event for each of `people`, at one date or a date each."""
        people, times = known(people, times)
        if len(people):
            who, when = self._lists(kind)
            who.frombytes(people.astype(np.int64).tobytes())
            when.frombytes(times.tobytes())

    def record_one(self, kind: EventKind | str, person: int, time: float) -> None:
        """`record` for one person, which is quicker in an object hook."""
        who, when = self._lists(kind)
        who.append(person)
        when.append(time)

    def of_kind(self, kind: EventKind | str) -> tuple[Ids, Floats]:
        """Who and when."""
        name = kind.name if isinstance(kind, EventKind) else kind
        who, when = self._records.get(name, ([], []))
        return np.array(who, dtype=np.intp), np.array(when, dtype=float)

    def of_person(self, person: int) -> list[tuple[float, str]]:
        """When, and the name of the kind, in order of time."""
        return sorted(
            (when[row], name)
            for name, (who, when) in self._records.items()
            for row in np.flatnonzero(np.asarray(who) == person).tolist()
        )

    @property
    def kinds(self) -> dict[str, EventKind]:
        """Every kind that has been recorded, by name."""
        return {name: self._declared.get(name) or EventKind(name) for name in sorted(self._records)}

    def to_frame(self) -> pd.DataFrame:
        """The columns `person`, `time` and `kind`, in order of time."""
        frames = []
        for name in sorted(self._records) or [""]:
            people, times = self.of_kind(name)
            frames.append(pd.DataFrame({"person": people, "time": times, "kind": name}))
        return pd.concat(frames).sort_values("time", kind="stable", ignore_index=True)

    def _lists(self, kind: EventKind | str) -> tuple[array[int], array[float]]:
        if isinstance(kind, EventKind):
            first = self._declared.setdefault(kind.name, kind)
            if first is not kind and first != kind:
                raise InputError(
                    f"Two kinds of event are named '{kind.name}': {first} and {kind}. "
                    "Give one of them another name."
                )
            kind = kind.name
        if kind not in self._records:
            self._records[kind] = array("q"), array("d")
        return self._records[kind]
