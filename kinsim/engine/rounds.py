"""The batched order: in each round, fire every event that no earlier one could affect."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.engine.agenda import Agenda, Pending
from kinsim.engine.claims import Claims
from kinsim.engine.firing import Firing
from kinsim.engine.habits import Habits
from kinsim.engine.husbands.forecast import NEVER
from kinsim.engine.husbands.search import Husbands
from kinsim.engine.pace import Pace
from kinsim.engine.reach import OF_THE_COUPLE, Links, Reach
from kinsim.engine.reservations import Reservations
from kinsim.engine.reviews import Reviews
from kinsim.engine.turns import is_small, keep_births_in_turn, put_off_a_split_batch
from kinsim.population.register import Register

# With more simple events than this, it pays to clear them before forecasting the searches.
_MANY = 20


class Rounds:
    def __init__(
        self, register: Register, firing: Firing, reviews: Reviews, reach: Reach, husbands: Husbands
    ) -> None:
        self._register, self._people = register, register.people
        self._firing, self._reviews, self._reach, self._husbands = firing, reviews, reach, husbands
        self._habits = Habits(husbands)
        self._reservations = Reservations(husbands, reach, self._habits)
        self.pace = Pace()
        self._first: Ints = np.full(1, NEVER, dtype=np.int32)
        # By person, the date of the latest event that has concerned them.
        self._latest: Floats = np.full(1, -np.inf)

    def fire_all(self) -> None:
        """Fire every event that is due this year, and those that they lead to."""
        pending, watched = Pending(self._people), bool(self._reach.onlookers)
        pending.collect(self._firing.sources)
        in_turn, clearing = is_small(self._people), bool(self._husbands.acting) and not watched
        while agenda := pending.take(self.pace.span, few=watched and (in_turn or self.pace.wary)):
            self._make_room()
            near = self._reach.near(agenda.people, (~agenda.named(*OF_THE_COUPLE)).nonzero()[0])
            concerned = self._reach.families(near) if watched else near
            claims = Claims(len(agenda.people), near, concerned, self._first)
            ready = self._simple_ones(agenda, claims) if clearing else None
            if ready is None:
                clearing, ready = False, self._ready(agenda, claims, in_turn=in_turn)
            if in_turn:
                keep_births_in_turn(
                    ready, agenda, near, self._people, adjusted=self._reviews.matter
                )
                clearing = False
            if not watched and (in_turn or not self._husbands.acting):
                put_off_a_split_batch(ready, agenda)
            claims.release()
            known = len(self._people)
            consequences = self._fire(agenda, ready, pending)
            if watched:
                self._watch(agenda, claims, ready, consequences, known)

    def _simple_ones(self, agenda: Agenda, claims: Claims) -> Bools | None:
        """The ready events that need no forecast, if there are enough for a round of their own."""
        ready = claims.unopposed() & self._reservations.apart(agenda, claims)
        return ready if np.count_nonzero(ready) > _MANY else None

    def _ready(self, agenda: Agenda, claims: Claims, *, in_turn: bool) -> Bools:
        if not self._husbands.acting:
            return claims.unopposed()
        wary = bool(self._reach.onlookers) and self.pace.wary
        ready = self._reservations.ready(agenda, claims, wary=wary, in_turn=in_turn)
        ready[0] = True  # only its own doubts could hold up the earliest
        return ready

    def _fire(self, agenda: Agenda, ready: Bools, pending: Pending) -> list[tuple[Ids, Floats]]:
        """Returns whom the events acted on or brought on an event for, and when."""
        consequences, watched = [], bool(self._reach.onlookers)
        for source in sorted(agenda.sources, key=lambda source: source.event != "death"):
            chosen = agenda.numbers == source.number
            if source.event != "death" and self._habits.searches(source):
                stop = self._reservations.forecast_holds_until(agenda)
                ready[stop:] &= ~chosen[stop:]
            turns = (ready & chosen).nonzero()[0]
            people, times = agenda.people.take(turns), agenda.times.take(turns)
            if watched:  # a behaviour that looks too far may have cancelled some
                due = source.still_due(people, times)
                people, times = people[due], times[due]
            if not len(people):
                continue
            searches, known = self._husbands.searches_made, len(self._people)
            self._firing.fire(source, people, times)
            brought_on = pending.collect(self._firing.sources)
            if self._husbands.searches_made > searches:
                self._habits.note_search(source)
            if watched:
                self._habits.note(source, self._firing.acted_on, brought_on, known)
                consequences += self._firing.acted_on + [due[1:] for due in brought_on]
        pending.put_back(agenda, ~ready)
        self._husbands.foreseen = None
        return consequences

    def _watch(
        self,
        agenda: Agenda,
        claims: Claims,
        fired: Bools,
        consequences: list[tuple[Ids, Floats]],
        known: int,
    ) -> None:
        """Count the round's surprises, and notice any event that has come too late."""
        self._make_room()
        turns, concerned = _of(claims.concerned, fired & (agenda.numbers != Reviews.number))
        times, latest = agenda.times.take(turns), self._latest.take(concerned)
        if (late := latest > times).any():
            if (late & (concerned == agenda.people.take(turns))).any():
                self.pace.out_of_turn(self._reach.onlookers, self._register.year)
            # A later event has had this relative's hazards reviewed too soon.
            self._reviews.book(concerned[late], latest[late])
        np.maximum.at(self._latest, concerned, times)
        surprises = within_span = 0
        if consequences:
            people, times = map(np.concatenate, zip(*consequences, strict=True))
            near = _of(claims.near, fired).people
            expected = np.concatenate([near, self._people.spouse.take(near)])
            sprung = (people < known) & ~np.isin(people, expected, kind="sort")
            surprises = int(sprung.sum())
            within_span = int((times[sprung] <= agenda.times[0] + self.pace.span).sum())
        self.pace.note(int(fired.sum()), surprises, within_span)

    def _make_room(self) -> None:
        if len(self._first) <= len(self._people):
            self._first = np.full(2 * len(self._people) + 1, NEVER, dtype=np.int32)
        if self._reach.onlookers and (short := len(self._first) - len(self._latest)):
            self._latest = np.append(self._latest, np.full(short, -np.inf))


def _of(links: Links, events: Bools) -> Links:
    kept = (events.take(links.rows) & (links.people != NOBODY)).nonzero()[0]
    return Links(links.rows.take(kept), links.people.take(kept))
