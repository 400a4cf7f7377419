"""The batched order: in each round, fire every event that no earlier one could affect."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.engine.agenda import Agenda, Pending
from kinsim.engine.claims import Claims
from kinsim.engine.firing import Firing
from kinsim.engine.habits import BIRTH, DEATH, INVOLVING, SEARCHING, Habits
from kinsim.engine.husbands.search import Husbands
from kinsim.engine.pace import Pace
from kinsim.engine.reach import Links, Reach
from kinsim.engine.reservations import Reservations
from kinsim.engine.reviews import Reviews
from kinsim.engine.risks import Risk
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
        self._habits = Habits(firing, husbands, reach)
        self._reservations = Reservations(husbands, reach, self._habits)
        self._claims = Claims()
        self.pace = Pace()
        # By person, the date of the latest event that has concerned them.
        self._latest: Floats = np.full(1, -np.inf)

    def fire_all(self) -> None:
        """Fire every event that is due this year, and those that they lead to."""
        people, reach, claims = self._people, self._reach, self._claims
        self._habits.update()
        pending, watched = Pending(people, self._habits), bool(reach.onlookers)
        pending.collect(self._firing.sources)
        in_turn, marrying = is_small(people), bool(self._husbands.acting)
        clearing = not watched
        while agenda := pending.take(self.pace.span, few=watched and (in_turn or self.pace.wary)):
            involving = agenda.having(INVOLVING).nonzero()[0] if reach.involving else None
            near = reach.near(agenda.people, involving)
            concerned = reach.families(near) if watched else near
            claims.begin(len(agenda.people), len(people), near, concerned)
            ready = claims.ready
            if marrying:
                simple, all_simple = self._reservations.apart(agenda, claims)
                if all_simple or (clearing and np.count_nonzero(simple) > _MANY):
                    ready, clearing = simple, clearing and not in_turn
                else:
                    wary, clearing = watched and self.pace.wary, False
                    self._reservations.reserve(agenda, claims, wary=wary, in_turn=in_turn)
                    ready[0] = True  # only its own doubts could hold up the earliest
            if in_turn:
                keep_births_in_turn(ready, agenda, near, people, adjusted=self._reviews.matter)
            if not watched and (in_turn or not marrying):
                put_off_a_split_batch(ready, agenda.traits)
            known = len(people)
            consequences = self._fire(agenda, ready, pending, in_turn=in_turn)
            if watched:
                self._watch(agenda, claims, ready, consequences, known)

    def _fire(
        self, agenda: Agenda, ready: Bools, pending: Pending, *, in_turn: bool
    ) -> list[tuple[Ids, Floats]]:
        """Returns whom the events acted on or brought on an event for, and when."""
        consequences, watched, habits = [], bool(self._reach.onlookers), self._habits
        for source in sorted(agenda.sources, key=lambda one: (one.event != "death", one.number)):
            if habits.has(source, SEARCHING) and not habits.has(source, DEATH):
                stop = self._reservations.forecast_holds_until(agenda)
                if stop < len(ready):
                    ready[stop:] &= agenda.numbers[stop:] != source.number
            people, times = pending.pick(agenda, source, ready)
            if watched:  # a behaviour that looks too far may have cancelled some
                due = source.still_due(people, times)
                people, times = people[due], times[due]
            if not len(people):
                continue
            searches, known = self._husbands.searches_made, len(self._people)
            self._firing.fire(source, people, times)
            if in_turn and isinstance(source, Risk) and habits.has(source, BIRTH):
                source.note_rest(people, times)
            brought_on = pending.collect(self._firing.sources)
            if self._husbands.searches_made > searches:
                habits.note_search(source)
            if watched:
                habits.note(source, self._firing.acted_on, brought_on, known)
                consequences += self._firing.acted_on + [due[1:] for due in brought_on]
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
        if (short := len(claims.first) - len(self._latest)) > 0:
            self._latest = np.append(self._latest, np.full(short, -np.inf))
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
            expected = np.zeros(len(self._people) + 1, dtype=bool)
            expected[near] = expected[self._people.spouse.take(near)] = True
            sprung = (people < known) > expected.take(people)
            surprises = int(sprung.sum())
            within_span = int((times[sprung] <= agenda.times[0] + self.pace.span).sum())
        self.pace.note(int(np.count_nonzero(fired)), surprises, within_span)


def _of(links: Links, events: Bools) -> Links:
    kept = (events.take(links.rows) & (links.people != NOBODY)).nonzero()[0]
    return Links(links.rows.take(kept), links.people.take(kept))
