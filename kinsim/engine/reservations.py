"""Keeping the search for husbands in order, within rounds."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ints
from kinsim.compiled import Int32s, Out, Rows, ahead, kernel, prefetch, unchecked_kernel
from kinsim.engine.agenda import Agenda
from kinsim.engine.claims import NEVER, Claims
from kinsim.engine.habits import BIRTH, DEATH, SEARCHING, UNDECLARED, UNSETTLING, Habits
from kinsim.engine.husbands.bachelors import LISTED
from kinsim.engine.husbands.choice import Choice, Wishes
from kinsim.engine.husbands.line import Pending
from kinsim.engine.husbands.search import SEARCHED, Husbands, HusbandSearch
from kinsim.engine.reach import Links, Reach, joined
from kinsim.engine.turns import keep_in_turn

# While nothing surprises, no bride is expected this many years older than the oldest so far.
_OLDER = 10
_NO_TURNS = np.empty(0, np.intp)


class Reservations:
    """An event that is a search, or could lead to one, also claims the men who could be taken."""

    def __init__(self, husbands: Husbands, reach: Reach, habits: Habits) -> None:
        self._husbands, self._reach, self._habits = husbands, reach, habits
        self._people = husbands.register.people
        self._counted_on: Ints = _NO_TURNS
        self._oldest_bride = 40.0

    def apart(self, agenda: Agenda, claims: Claims) -> tuple[Bools, bool]:
        """The ready events that are no search and concern no free man; and whether all are such."""
        self._counted_on, apart = _NO_TURNS, claims.ready.copy()
        return apart, _set_apart(agenda.traits, *claims.concerned, self._people[LISTED], apart)

    def reserve(self, agenda: Agenda, claims: Claims, *, wary: bool, in_turn: bool) -> None:
        """Let the searches make their claims, which leaves fewer events ready."""
        ready, husbands = claims.ready, self._husbands
        due = self._due_searches(agenda, ready)
        seekers = due[0][1] if len(due) == 1 else np.concatenate([_NO_TURNS, *dict(due).values()])
        possible = self._possible_searches(agenda, claims, seekers, wary=wary)
        if not len(seekers) and not len(possible.rows):
            return
        turns, wishes, is_due = self._in_turn(agenda, due, _first_of_each(possible))
        # Women are served in turn only within a batch, and a batch has one timer.
        numbers = agenda.numbers.take(turns)
        sure = is_due & (numbers == numbers[is_due.argmax()])
        dying = np.where(ready & agenda.having(DEATH), agenda.people, NOBODY)
        pending = Pending(turns, claims.first, claims.base, dying)
        forecast = Choice(self._people, husbands.listed, wishes, husbands.may_marry, pending, sure)

        self._counted_on = forecast.counted_on.nonzero()[0]
        matched = (forecast.places != NOBODY).nonzero()[0]
        grooms = Links(turns.take(matched), husbands.listed.men.take(forecast.places.take(matched)))
        claims.add(self._reach.families(grooms) if self._reach.onlookers else grooms)
        if len(forecast.doubts[0]):
            claims.add(Links(*forecast.doubts), waiting=False)
        ready[turns[is_due > forecast.sure]] = False
        if self._habits.undeclared_searches:
            may_be_now = agenda.having(UNDECLARED)[turns]
            may_be_now &= self._people.spouse[wishes.women] == NOBODY
            ready[turns[may_be_now & forecast.contested]] = False
        going = ready.take(turns)
        if not (going >= is_due).all():
            forecast.hold_back_followers(going)
            ready[turns[~going]] = False
            if in_turn:
                keep_in_turn(ready, seekers, len(ready))
        if in_turn and len(possible.rows):
            # For the couples' ids; weddings at childbirth keep the order of the births.
            others = ~agenda.having(BIRTH)
            barrier = possible.rows[others[possible.rows]].min(initial=len(ready))
            keep_in_turn(ready, seekers[others[seekers]], barrier)
        if not self._reach.onlookers:
            going &= forecast.sure
            husbands.foreseen = wishes.women[going], forecast.places[going]

    def forecast_holds_until(self, agenda: Agenda) -> int:
        """Once the deaths are fired: the first turn at which a man who was to die has not."""
        turns = self._counted_on
        if not len(turns):
            return NEVER
        return int(turns[self._husbands.listed.include(agenda.people[turns])].min(initial=NEVER))

    def _due_searches(self, agenda: Agenda, ready: Bools) -> list[tuple[HusbandSearch, Ints]]:
        """Of the events that are next for their women, those that will be searches."""
        people, due = self._people, []
        for search in self._husbands.acting:
            named = np.zeros(len(self._habits.traits), dtype=bool)
            for source in agenda.sources:
                named[source.number] = source.event == search.event
            known = named, people.spouse, people[SEARCHED], self._husbands.register.year
            turns = np.empty(len(ready), np.intp)
            turns = turns[: _single(agenda.people, agenda.numbers, ready, *known, turns)]
            if len(turns):
                seeking = search.seeking(agenda.people.take(turns), agenda.times.take(turns))
                due.append((search, turns := turns[seeking]))
                if search is not self._husbands.acting[-1]:
                    ready = ready.copy()
                    ready[turns] = False
        return due

    def _possible_searches(
        self, agenda: Agenda, claims: Claims, seekers: Ints, *, wary: bool
    ) -> Links:
        """The women whom an event could send searching later."""
        people, born_after = self._people, -np.inf
        if self._reach.onlookers and not self._habits.undeclared_searches:
            ages = people.age(agenda.people[seekers], agenda.times[seekers])
            self._oldest_bride = ages.max(initial=self._oldest_bride)
            if not wary:
                born_after = agenda.times[0] - self._oldest_bride - _OLDER
        links, near = claims.near, len(claims.near.rows)
        if wary:
            links = joined(links, claims.concerned)
        seeking = np.zeros(len(agenda.people), dtype=bool)
        seeking[seekers] = True
        rows, year = np.empty(len(links.rows), np.intp), self._husbands.register.year
        count = _could_search(
            *(*links, near, wary, agenda.people, agenda.traits, seeking, claims.first, claims.base),
            *(people.female, people.born, people.died, people.spouse, people[SEARCHED]),
            *(year, born_after, rows),
        )
        return Links(links.rows.take(rows[:count]), links.people.take(rows[:count]))

    def _in_turn(
        self, agenda: Agenda, due: list[tuple[HusbandSearch, Ints]], possible: Links
    ) -> tuple[Ints, Wishes, Bools]:
        """All the searches in order: their turns, their wishes, and which of them are due."""
        parts, count = [], 0
        for search, turns in due:
            women, times = agenda.people.take(turns), agenda.times.take(turns)
            parts.append((turns, *search.wishes(women, times, self._people.stratum(women))))
            count += len(turns)
        if len(possible.rows):
            # She could move first, so she is taken to search in every region and group.
            strata = len(self._husbands.register.strata)
            turns, women = (column.repeat(strata) for column in possible)
            everywhere, times = np.arange(len(turns)) % strata, agenda.times.take(turns)
            for search in self._husbands.acting:
                parts.append((turns, *search.wishes(women, times, everywhere)))
        if len(parts) == 1 and count:
            return parts[0][0], Wishes(*parts[0][1:]), np.ones(count, dtype=bool)
        turns, *columns = map(np.concatenate, zip(*parts, strict=True))
        order = turns.argsort(kind="stable")
        return turns.take(order), Wishes(*(one.take(order, 0) for one in columns)), order < count


def _first_of_each(links: Links) -> Links:
    if len(links.rows) < 8:  # a repeat only widens the doubt a little
        return links
    order = np.lexsort(links)
    people = links.people.take(order)
    firsts = order[np.append(True, people[1:] != people[:-1])]
    return Links(links.rows[firsts], links.people[firsts])


@unchecked_kernel
def _set_apart(traits: Rows, turns: Rows, people: Rows, listed: Bools, apart: Out[Bools]) -> bool:
    all_apart = True
    for row in range(len(turns)):
        prefetch(ahead(people, row, 48), (listed,))
        turn, person = turns[row], people[row]
        entangled = (traits[turn] & SEARCHING > 0) | (listed[person] & (person != NOBODY))
        apart[turn] &= not entangled
        all_apart &= not entangled
    return all_apart


@unchecked_kernel
def _single(
    subjects: Rows,
    numbers: Rows,
    ready: Bools,
    named: Bools,
    spouses: Int32s,
    searched: Int32s,
    year: int,
    turns: Out[Rows],
) -> int:
    """Find the ready events of `named` sources whose people are single, and have yet to search."""
    count = 0
    for turn in range(len(subjects)):
        prefetch(ahead(subjects, turn), (searched, spouses))
        person, turns[count] = subjects[turn], turn
        free = (spouses[person] == NOBODY) & (searched[person] != year)
        count += free & ready[turn] & named[numbers[turn]]
    return count


@kernel
def _could_search(
    turns: Rows,
    people: Rows,
    near: int,
    wary: bool,
    subjects: Rows,
    traits: Rows,
    seeking: Bools,
    first: Int32s,
    base: int,
    female: Bools,
    born: Floats,
    died: Floats,
    spouses: Int32s,
    searched: Int32s,
    year: int,
    born_after: float,
    rows: Out[Rows],
) -> int:
    """Find the `rows` of such links. Those from `near` on are to further kin."""
    count = 0
    for row in range(len(turns)):
        turn, woman = turns[row], people[row]
        own, could, second = woman == subjects[turn], True, False
        if row < near:
            could = wary | (traits[turn] & UNSETTLING > 0)
            could &= not (own & (traits[turn] & DEATH > 0))
            if own & (traits[turn] & SEARCHING > 0) & (not seeking[turn]):
                second = (spouses[woman] == NOBODY) & (traits[turn] & DEATH == 0)
                could |= second
        else:
            could = (spouses[woman] == NOBODY) & (not own)
        if could and woman != NOBODY and female[woman]:
            next_turn = first[woman] - base
            # A search that is due uses up her one for the year, unless its event comes to nothing.
            busy = seeking[next_turn] and subjects[next_turn] == woman and not second
            able = np.isnan(died[woman]) and searched[woman] != year and born[woman] > born_after
            rows[count] = row
            count += able and not busy
    return count
