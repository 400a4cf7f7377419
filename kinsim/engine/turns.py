"""Keeping births in order of time, so that people's ids do not depend on the rounds.

It lets a behaviour that changes nothing leave the tables the same, row for row. The price is more
rounds, about as the square root of the year's births, so large populations go without.
"""

from __future__ import annotations

from kinsim.arrays import Bools, Ints
from kinsim.compiled import Out, Rows, kernel
from kinsim.engine.agenda import Agenda
from kinsim.engine.habits import BIRTH, DEATH, MOVE
from kinsim.engine.reach import Links
from kinsim.engine.risks import Risk
from kinsim.population.people import People

# Rows from the oldest living person on, which is about 25,000 living.
_MOST_ROWS = 40_000


def is_small(people: People) -> bool:
    return len(people) - people.first_living() <= _MOST_ROWS


def keep_in_turn(ready: Bools, chosen: Ints, barrier: int) -> None:
    """Hold back the `chosen` turns that follow `barrier`, or one of their own that must wait."""
    barrier = chosen[~ready[chosen]].min(initial=barrier)
    ready[chosen[chosen > barrier]] = False


def keep_births_in_turn(
    ready: Bools, agenda: Agenda, near: Links, people: People, *, adjusted: bool
) -> None:
    """A birth also waits for any event that could bring on an earlier one."""
    _hold_births(ready, agenda.traits, agenda.people, *near, people.female, adjusted)
    for source in agenda.sources:
        if source.event == "birth" and isinstance(source, Risk) and source.rest < 1:
            turns = (ready & (agenda.numbers == source.number)).nonzero()[0]
            again = source.soonest_repeat(agenda.people[turns], agenda.times[turns])
            ready &= ~agenda.having(BIRTH) | (agenda.times <= again)


@kernel
def _hold_births(
    ready: Out[Bools],
    traits: Rows,
    subjects: Rows,
    turns: Rows,
    near: Rows,
    female: Bools,
    adjusted: bool,
) -> None:
    barrier = len(ready)
    for row in range(len(turns) if adjusted else 0):
        turn, person = turns[row], near[row]
        dying = traits[turn] & DEATH and person == subjects[turn]
        if person >= 0 and female[person] and not dying and not traits[turn] & BIRTH:
            barrier = min(barrier, turn)
    for turn in range(len(ready)):
        if traits[turn] & BIRTH:
            ready[turn] &= turn <= barrier
            barrier = barrier if ready[turn] else min(barrier, turn)
        elif traits[turn] & MOVE and not adjusted:
            barrier = min(barrier, turn)


@kernel
def put_off_a_split_batch(ready: Out[Bools], traits: Rows) -> None:
    """If what holds up some births may be fired now, one batch next round is quicker than two."""
    others_first = False
    for turn in range(len(ready)):
        if not traits[turn] & BIRTH:
            others_first |= ready[turn]
        elif not ready[turn]:
            for birth in range(len(ready) if others_first else 0):
                ready[birth] &= not traits[birth] & BIRTH
            return
