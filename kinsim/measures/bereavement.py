"""How many people a death bereaves."""

from collections.abc import Iterator

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats
from kinsim.compiled import Int32s, Out, kernel, prefetch
from kinsim.measures.definition import WHOLE_POPULATION, Definition
from kinsim.measures.periods import Periods
from kinsim.measures.study import OLDEST_SIBLING
from kinsim.measures.tally import Tally
from kinsim.population.couples import DEATH
from kinsim.population.kin_gaps import years_needed
from kinsim.population.people import People

_AT_ONCE, _AHEAD = 32_768, 24


def _count(periods: Periods) -> Iterator[Tally]:
    people, couples = periods.people, periods.model.couples
    bereaved = np.zeros(len(people), dtype=np.int32)
    for first in range(0, len(people), _AT_ONCE):
        ids = np.arange(first, min(first + _AT_ONCE, len(people)), dtype=np.int32)
        for ties in _ties(people, ids):
            _count_mourners(*ties, people.entered, people.died, bereaved)
    widowed = np.flatnonzero(couples.end_reason == DEATH)
    wives, husbands, ended = (couples[name].take(widowed) for name in ("wife", "husband", "end"))
    for spouses, others in (wives, husbands), (husbands, wives):
        bereaved[spouses.compress(people.alive(others, ended))] += 1
    deaths, sizes = periods.deaths, np.arange(bereaved.max(initial=0) + 1)
    groups: dict[str, Bools | slice] = {"all": slice(None)}
    groups |= {cause: people["cause"] == code for code, cause in enumerate(people.causes)}
    for group, dead in groups.items():
        by_size = periods.count_by(deaths[dead], bereaved[dead], len(sizes))
        yield Tally("bereaved_per_death", group, sizes @ by_size, by_size.sum(axis=0))


def _ties(people: People, ids: Int32s) -> Iterator[tuple[Int32s, Int32s, bool]]:
    """People, an older relative by blood or nobody, and whether the elder mourns them too."""
    mothers, fathers = people.mother.take(ids), people.father.take(ids)
    yield from ((ids, mothers, True), (ids, fathers, True))
    for role in "mother", "father":
        maternal, paternal = people.lookup(role, mothers), people.lookup(role, fathers)
        yield ids, maternal, False
        yield ids, np.where(paternal == maternal, NOBODY, paternal), False
    for next_older in people.older_by_mother, people.older_by_father:
        younger, older = ids, next_older.take(ids)
        while len(known := np.flatnonzero(older != NOBODY)):
            younger, older = younger.take(known), older.take(known)
            if next_older is people.older_by_mother:
                yield younger, older, True
            else:
                mothers = people.mother.take(younger)
                half = (mothers != people.mother.take(older)) | (mothers == NOBODY)
                yield younger.compress(half), older.compress(half), True
            older = next_older.take(older)


@kernel
def _count_mourners(
    ids: Int32s, elders: Int32s, mutual: bool, entered: Floats, died: Floats, bereaved: Out[Int32s]
) -> None:
    for row in range(len(ids)):
        prefetch(elders[min(row + _AHEAD, len(ids) - 1)], (entered, died, bereaved))
        one, elder = ids[row], elders[row]
        if elder != NOBODY:
            bereaved[elder] += (entered[one] <= died[elder]) & (not died[one] <= died[elder])
            if mutual:
                bereaved[one] += (entered[elder] <= died[one]) & (not died[elder] <= died[one])


DEFINITIONS = (
    Definition(
        name="bereaved_per_death",
        label="Bereaved per death",
        unit="people per death",
        meaning="People who lose a grandparent, parent, sibling, spouse or child, per death.",
        wording="the number of close relatives bereaved, on average, by {whom}",
        groups={"all": "deaths of any cause", "*": "deaths from {group}"},
        topic="loss",
        applies=WHOLE_POPULATION,
        history=max(years_needed("grandchildren"), years_needed("siblings", OLDEST_SIBLING)),
        in_periods=_count,
    ),
)
