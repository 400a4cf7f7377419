"""Whom an event concerns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinsim.arrays import NOBODY, Ids, Ints
from kinsim.engine.hooks import Actor, Hooks, promise
from kinsim.population.people import People

# The hooks that are called in the course of an event.
_EVENTS = "birth", "death", "marriage", "separation"
_IN_EVENTS = (
    *(f"on_{event}{plural}" for event in _EVENTS for plural in ("", "s")),
    *("on_arrivals", "on_moves", "before_births", "decide_births", "adjust_hazard", "postpone"),
)
OF_THE_COUPLE = ("birth", "marriage")
"""Events that involve nobody else, unless a behaviour `always_involves`."""


class Links(NamedTuple):
    """Pairs of a position in some list of events and a person, who may be nobody."""

    rows: Ints
    people: Ids


def joined(*links: Links) -> Links:
    return Links(*map(np.concatenate, zip(*links, strict=True)))


class Reach:
    """An event concerns a couple, or whole families while some behaviour may look at those."""

    def __init__(self, people: People, hooks: Hooks) -> None:
        self._people, self._hooks = people, hooks
        self.onlookers: list[Actor] = []
        """The acting behaviours that may look at parents, children and siblings."""
        self.involving = False
        """Whether any acting behaviour `involves` others."""

    def update(self, acting: Sequence[Actor], owners: Sequence[Actor]) -> None:
        """`owners` are the behaviours that have timers."""
        self.involving = bool(self._hooks.listeners("involves"))
        self.onlookers = [
            actor
            for actor in acting
            if not promise(actor, "keeps_to_couple")
            and (any(map(actor._defines, _IN_EVENTS)) or any(actor is owner for owner in owners))
        ]

    def near(self, subjects: Ids, involving: Ints | None) -> Links:
        """Each person, whom the rows `involving` involve, and the spouses of them all."""
        links = Links(np.arange(len(subjects)), subjects)
        if involving is not None:
            if any(getattr(one, "always_involves", 0) for one in self._hooks.listeners("involves")):
                involving = links.rows
            if len(involving) and (involved := self._hooks.involved(subjects.take(involving))):
                links = joined(links, *(Links(involving[rows], who) for rows, who in involved))
        rows, people = links
        spouses = self._people.lookup("spouse", people)
        return Links(np.concatenate((rows, rows)), np.concatenate((people, spouses)))

    def families(self, links: Links) -> Links:
        """These people with their spouses, parents, children and siblings."""
        known = (links.people != NOBODY).nonzero()[0]
        rows, people = selves = Links(links.rows.take(known), links.people.take(known))
        spouses, mothers, fathers = (
            Links(rows, self._people[column].take(people))
            for column in ("spouse", "mother", "father")
        )
        elders = joined(selves, mothers, fathers)
        whose, children = self._people.children_of(elders.people)
        return joined(elders, spouses, Links(elders.rows.take(whose), children))

    def concerned(self, event: str | None, subjects: Ids) -> Links:
        involving = np.arange(0 if event in OF_THE_COUPLE else len(subjects))
        near = self.near(subjects, involving if self.involving else None)
        return self.families(near) if self.onlookers else near
