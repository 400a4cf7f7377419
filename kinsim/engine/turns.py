"""Keeping births in order of time, so that people's ids do not depend on the rounds.

It lets a behaviour that changes nothing leave the tables the same, row for row. The price is more
rounds, about as the square root of the year's births, so large populations go without.
"""

from __future__ import annotations

from kinsim.arrays import Bools, Ints
from kinsim.engine.agenda import Agenda
from kinsim.engine.reach import Links
from kinsim.engine.risks import Risk
from kinsim.population.people import People

# Rows from the oldest living person on, which is about 25,000 living.
_MOST_ROWS = 40_000


def is_small(people: People) -> bool:
    return len(people) - people.first_living() <= _MOST_ROWS


def keep_in_turn(ready: Bools, chosen: Bools, barriers: Ints | None = None) -> None:
    """Hold back the `chosen` events that follow a barrier, or one of their own that must wait."""
    stop = (chosen & ~ready).nonzero()[0].min(initial=len(ready))
    if barriers is not None:
        stop = barriers.min(initial=stop)
    ready[stop + 1 :] &= ~chosen[stop + 1 :]


def keep_births_in_turn(
    ready: Bools, agenda: Agenda, near: Links, people: People, *, adjusted: bool
) -> None:
    """A birth also waits for any event that could bring on an earlier one."""
    births = agenda.named("birth")
    if not births.any():
        return
    hastening = agenda.named("migration").nonzero()[0]
    if adjusted:
        turns, ids = near
        dying = agenda.named("death").take(turns) & (ids == agenda.people.take(turns))
        hastening = turns.compress(people.lookup("female", ids) & ~dying & ~births.take(turns))
    keep_in_turn(ready, births, hastening)
    for source in agenda.sources:
        if source.event == "birth" and isinstance(source, Risk) and source.rest < 1:
            turns = (ready & (agenda.numbers == source.number)).nonzero()[0]
            again = source.soonest_repeat(agenda.people[turns], agenda.times[turns])
            ready &= ~births | (agenda.times <= again)


def put_off_a_split_batch(ready: Bools, agenda: Agenda) -> None:
    """If what holds up some births may be fired now, one batch next round is quicker than two."""
    births = agenda.named("birth")
    waiting = (births & ~ready).nonzero()[0]
    if len(waiting) and (ready & ~births)[: waiting[0]].any():
        ready &= ~births
