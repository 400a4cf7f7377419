"""Keeping the search for husbands in order, within rounds."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import NOBODY, Bools, Ids, Ints
from kinsim.engine.agenda import Agenda
from kinsim.engine.claims import Claims
from kinsim.engine.habits import Habits
from kinsim.engine.husbands.choice import Wishes
from kinsim.engine.husbands.forecast import NEVER, Forecast
from kinsim.engine.husbands.search import Husbands, HusbandSearch
from kinsim.engine.reach import OF_THE_COUPLE, Links, Reach, joined
from kinsim.engine.turns import keep_in_turn

# While nothing surprises, no bride is expected this many years older than the oldest so far.
_OLDER = 10


class Reservations:
    """An event that is a search, or could lead to one, also claims the men who could be taken."""

    def __init__(self, husbands: Husbands, reach: Reach, habits: Habits) -> None:
        self._husbands, self._reach, self._habits = husbands, reach, habits
        self._people = husbands.register.people
        self._counted_on: list[int] = []
        self._oldest_bride = 40.0

    def apart(self, agenda: Agenda, claims: Claims) -> Bools:
        """The events that are no search and concern no free man."""
        self._counted_on, (turns, people) = [], claims.concerned
        apart = ~self._searching(agenda)
        apart[turns[self._husbands.listed.include(people)]] = False
        return apart

    def ready(self, agenda: Agenda, claims: Claims, *, wary: bool, in_turn: bool) -> Bools:
        """The events that no earlier one holds up, once the searches have made their claims."""
        ready = claims.unopposed()
        if self.apart(agenda, claims).all():
            return ready
        due = self._due_searches(agenda, ready)
        seekers = np.concatenate([turns for _, turns in due] or [agenda.numbers[:0]])
        possible = self._possible_searches(agenda, claims, seekers, wary=wary)
        if not len(seekers) and not len(possible.rows):
            return ready
        turns, wishes, is_due = self._in_turn(agenda, due, _first_of_each(possible))
        # Women are served in turn only within a batch, and a batch has one timer.
        first_timer = agenda.numbers[seekers.min(initial=len(ready) - 1)]
        sure = is_due & (agenda.numbers[turns] == first_timer)
        husbands, listed = self._husbands, self._husbands.listed
        dying = np.where(ready & agenda.named("death"), agenda.people, NOBODY)
        known = turns, sure, claims.first, claims.near.people, dying
        forecast = Forecast(self._people, listed, wishes, husbands.may_marry, *known)

        self._counted_on = forecast.counted_on
        matched = (forecast.chosen != NOBODY).nonzero()[0]
        grooms = Links(turns[matched], listed.men[forecast.chosen[matched]])
        claims.add(self._reach.families(grooms) if self._reach.onlookers else grooms)
        claims.hold(Links(*forecast.doubts()))
        ready = claims.unopposed()
        ready[turns[is_due & ~forecast.sure]] = False
        if self._habits.searching:
            may_be_now = agenda.of(list(self._habits.searching))[turns]
            may_be_now &= self._people.spouse[wishes.women] == NOBODY
            ready[turns[may_be_now & forecast.contested]] = False
        if self._reach.onlookers and not in_turn:  # many must wait, so the rest go ahead
            going = ready[turns]
            forecast.hold_back_followers(going)
            ready[turns[~going]] = False
            return ready
        # A woman who looks past a taken man must follow the woman who takes him.
        weddings = np.zeros(len(ready), dtype=bool)
        weddings[seekers] = True
        keep_in_turn(ready, weddings)
        if in_turn:  # for the couples' ids; weddings at childbirth keep the order of the births
            births = agenda.named("birth")
            keep_in_turn(ready, weddings & ~births, possible.rows[~births[possible.rows]])
        if not self._reach.onlookers:
            husbands.foreseen = wishes.women[forecast.sure], forecast.chosen[forecast.sure]
        return ready

    def forecast_holds_until(self, agenda: Agenda) -> int:
        """Once the deaths are fired: the first turn at which a man who was to die has not."""
        listed = self._husbands.listed.include
        return min(
            (turn for turn in self._counted_on if listed(agenda.people[turn])), default=NEVER
        )

    def _due_searches(self, agenda: Agenda, ready: Bools) -> list[tuple[HusbandSearch, Ints]]:
        """Of the events that are next for their women, those that will be searches."""
        due, unsorted = [], ready & self._husbands.may_search(agenda.people)
        for search in self._husbands.acting:
            turns = (unsorted & agenda.named(search.event)).nonzero()[0]
            turns = turns[self._people.spouse[agenda.people[turns]] == NOBODY]
            if len(turns):
                turns = turns[search.seeking(agenda.people[turns], agenda.times[turns])]
                unsorted[turns] = False
                due.append((search, turns))
        return due

    def _possible_searches(
        self, agenda: Agenda, claims: Claims, seekers: Ints, *, wary: bool
    ) -> Links:
        """The women whom an event could send searching later."""
        people, (turns, women) = self._people, claims.near
        own = women == agenda.people.take(turns)
        single = people.lookup("spouse", women) == NOBODY
        possible = own & single & self._searching(agenda).take(turns)
        possible |= self._unsettling(agenda, wary=wary).take(turns)
        possible &= people.lookup("female", women) & ~(own & agenda.named("death").take(turns))
        if self._reach.onlookers and not self._habits.searching:
            ages = people.age(agenda.people[seekers], agenda.times[seekers])
            self._oldest_bride = ages.max(initial=self._oldest_bride)
            if not wary:
                possible &= people.age(women, agenda.times[0]) < self._oldest_bride + _OLDER
        links = Links(turns[possible], women[possible])
        if wary:
            turns, women = claims.concerned
            single = people.lookup("female", women) & (people.lookup("spouse", women) == NOBODY)
            single &= women != agenda.people.take(turns)
            links = joined(links, Links(turns[single], women[single]))
        turns, women = links
        able = np.isnan(people.died[women]) & self._husbands.may_search(women)
        # A search that is due uses up her one for the year.
        seeker = np.full(len(agenda.people), NOBODY)
        seeker[seekers] = agenda.people[seekers]
        able &= seeker.take(claims.first.take(women)) != women
        return Links(turns[able], women[able])

    def _searching(self, agenda: Agenda) -> Bools:
        return agenda.of([one for one in agenda.sources if self._habits.searches(one)])

    def _unsettling(self, agenda: Agenda, *, wary: bool) -> Bools:
        if not self._reach.onlookers:
            return ~agenda.named(*OF_THE_COUPLE)  # those end no marriage
        return agenda.of([one for one in agenda.sources if wary or self._habits.unsettles(one)])

    def _in_turn(
        self, agenda: Agenda, due: list[tuple[HusbandSearch, Ints]], possible: Links
    ) -> tuple[Ints, Wishes, Bools]:
        """All the searches in order: their turns, their wishes, and which of them are due."""
        parts = []
        for search, turns in due:
            women = agenda.people[turns]
            parts.append(self._part(agenda, search, turns, women, self._people.stratum(women)))
        count = sum(len(turns) for _, turns in due)
        if len(possible.rows):
            # She could move first, so she is taken to search in every region and group.
            strata = np.arange(len(self._husbands.register.strata))
            turns, women = (np.tile(column, len(strata)) for column in possible)
            everywhere = strata.repeat(len(possible.rows))
            for search in self._husbands.acting:
                parts.append(self._part(agenda, search, turns, women, everywhere))
        if len(parts) == 1 and count:
            return parts[0][0], Wishes(*parts[0][1:]), np.ones(count, dtype=bool)
        turns, *columns = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(turns, kind="stable")
        return turns[order], Wishes(*columns).take(order), order < count

    @staticmethod
    def _part(
        agenda: Agenda, search: HusbandSearch, turns: Ints, women: Ids, strata: Ints
    ) -> tuple[np.ndarray, ...]:
        return turns, *search.wishes(women, agenda.times[turns], strata)


def _first_of_each(links: Links) -> Links:
    if len(links.rows) < 2:
        return links
    order = np.argsort(links.rows, kind="stable")
    firsts = order[np.unique(links.people[order], return_index=True)[1]]
    return Links(links.rows[firsts], links.people[firsts])
