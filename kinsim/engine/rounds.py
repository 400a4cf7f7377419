"""The batched order: in each round, fire every event that no earlier one could affect."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.engine.agenda import Agenda, Pending
from kinsim.engine.claims import Claims, keep_in_turn
from kinsim.engine.firing import Firing
from kinsim.engine.husbands.forecast import NEVER
from kinsim.engine.husbands.search import Husbands
from kinsim.engine.pace import Pace
from kinsim.engine.reach import Links, Reach
from kinsim.engine.reservations import Reservations
from kinsim.engine.reviews import Reviews
from kinsim.engine.risks import Risk
from kinsim.population.register import Register

# With more events than this, it pays to clear the simple ones before forecasting the searches.
_MANY = 100


class Rounds:
    def __init__(
        self, register: Register, firing: Firing, reviews: Reviews, reach: Reach, husbands: Husbands
    ) -> None:
        self._register, self._people = register, register.people
        self._firing, self._reviews, self._reach, self._husbands = firing, reviews, reach, husbands
        self._reservations = Reservations(husbands, reach)
        self.pace = Pace()
        self._first: Ints = np.full(1, NEVER)
        # By person, the date of the latest event that has concerned them.
        self._latest: Floats = np.full(1, -np.inf)

    def fire_all(self) -> None:
        """Fire every event that is due this year, and those that they lead to."""
        pending, watched = Pending(self._people), bool(self._reach.onlookers)
        pending.collect(self._firing.sources)
        opening = not watched
        while agenda := pending.take(self.pace.span, few=watched):
            self._make_room()
            near = self._reach.near(agenda.people)
            concerned = self._reach.families(near) if watched else near
            claims = Claims(len(agenda.people), near, concerned, self._first)
            ready = self._ready(agenda, claims, opening=opening)
            claims.release()
            born_before, opening = len(self._people), False
            acted_on = self._fire(agenda, ready)
            pending.put_back(agenda, ~ready)
            self._husbands.foreseen = None
            brought_on = pending.collect(self._firing.sources)
            if watched:
                self._watch(agenda, claims, ready, acted_on + brought_on, born_before)

    def _ready(self, agenda: Agenda, claims: Claims, *, opening: bool) -> Bools:
        if not self._husbands.acting:
            ready = claims.unopposed()
        elif opening and len(agenda.people) > _MANY:
            ready = claims.unopposed() & self._reservations.apart(agenda, claims)
        else:
            wary = bool(self._reach.onlookers) and self.pace.wary
            ready = self._reservations.ready(agenda, claims, wary=wary)
            ready[0] = True  # only its own doubts could hold up the earliest
        # Births go strictly in turn, so that people's ids do not depend on the rounds.
        births = agenda.named("birth")
        keep_in_turn(ready, births, self._may_hasten_a_birth(agenda, claims.near, births))
        for source in agenda.sources:
            if source.event == "birth" and isinstance(source, Risk) and source.rest < 1:
                turns = (ready & (agenda.numbers == source.number)).nonzero()[0]
                again = source.soonest_repeat(agenda.people[turns], agenda.times[turns])
                ready &= ~births | (agenda.times <= again)
        if opening and not ready[births].all():
            ready &= ~births  # one batch in the next round is quicker than two
        return ready

    def _may_hasten_a_birth(self, agenda: Agenda, near: Links, births: Bools) -> Ints:
        if not self._reviews.matter:
            return (agenda.named("migration") & births.any()).nonzero()[0]
        turns, people = near
        dying = agenda.named("death").take(turns) & (people == agenda.people.take(turns))
        return turns.compress(self._people.lookup("female", people) & ~dying & ~births.take(turns))

    def _fire(self, agenda: Agenda, ready: Bools) -> list[tuple[Ids, Floats]]:
        acted_on = []
        for source in sorted(agenda.sources, key=lambda source: source.event != "death"):
            chosen = agenda.numbers == source.number
            if source.event != "death" and self._reservations.leads_to_searches(source):
                stop = self._reservations.forecast_holds_until(agenda)
                ready[stop:] &= ~chosen[stop:]
            turns = (ready & chosen).nonzero()[0]
            people, times = agenda.people.take(turns), agenda.times.take(turns)
            if self._reach.onlookers:  # one that looks too far may have cancelled some
                due = source.still_due(people, times)
                people, times = people[due], times[due]
            if len(people):
                searches = self._husbands.searches_made
                self._firing.fire(source, people, times)
                acted_on += self._firing.acted_on
                if self._husbands.searches_made > searches:
                    self._reservations.note_search(source)
        return acted_on

    def _watch(
        self,
        agenda: Agenda,
        claims: Claims,
        fired: Bools,
        consequences: list[tuple[Ids, Floats]],
        born_before: int,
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
            sprung = (people < born_before) & ~np.isin(people, expected, kind="sort")
            surprises = int(sprung.sum())
            within_span = int((times[sprung] <= agenda.times[0] + self.pace.span).sum())
        self.pace.note(int(fired.sum()), surprises, within_span)

    def _make_room(self) -> None:
        if len(self._first) <= len(self._people):
            self._first = np.full(2 * len(self._people) + 1, NEVER)
        if self._reach.onlookers and (short := len(self._first) - len(self._latest)):
            self._latest = np.append(self._latest, np.full(short, -np.inf))


def _of(links: Links, events: Bools) -> Links:
    kept = (events.take(links.rows) & (links.people != NOBODY)).nonzero()[0]
    return Links(links.rows.take(kept), links.people.take(kept))
