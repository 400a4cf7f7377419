"""Every pair of near blood relatives of a run, whenever they lived, a batch at a time.

Such ties never change, so finding each once serves all the dates of a series. The kinds mean what
they do in `model.kin`, which answers for one date at a time and for any kind.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array, triu

from kinsim.arrays import NOBODY, Ids
from kinsim.population.people import People

Pairs: TypeAlias = Iterator[tuple[Ids, Ids]]
_Ties: TypeAlias = "csr_array[Any, Any]"

# Bounds the memory that the pairs take, however large the run.
_PEOPLE_AT_ONCE = 65_536


class BloodKin:
    """Each method gives people and such a relative of each. Siblings and cousins come one way."""

    def __init__(self, people: People) -> None:
        self.people = people

    def parents(self) -> Pairs:
        for ids in self._batches():
            for column in self.people.mother, self.people.father:
                yield _known(ids, column.take(ids))

    def grandparents(self) -> Pairs:
        people = self.people
        for ids in self._batches():
            mothers, fathers = people.mother.take(ids), people.father.take(ids)
            for role in "mother", "father":
                maternal, paternal = people.lookup(role, mothers), people.lookup(role, fathers)
                yield _known(ids, maternal)
                yield _known(ids, np.where(paternal == maternal, NOBODY, paternal))

    def siblings(self) -> Pairs:
        """Nobody comes twice on one side of a batch."""
        people = self.people
        for next_older in people.older_by_mother, people.older_by_father:
            younger, older = _known(np.arange(len(people)), next_older)
            while len(younger):
                if next_older is people.older_by_mother:
                    yield younger, older
                else:
                    mothers = people.mother.take(younger)
                    half = (mothers != people.mother.take(older)) | (mothers == NOBODY)
                    yield younger[half], older[half]
                younger, older = _known(younger, next_older.take(older))

    def aunts_uncles(self) -> Pairs:
        people = self.people
        for ids, relatives in self._members(self._sibships.aunts_uncles):
            others = (relatives != people.mother.take(ids)) & (relatives != people.father.take(ids))
            kept = np.flatnonzero(others & (relatives != ids))
            yield ids.take(kept), relatives.take(kept)

    def cousins(self) -> Pairs:
        sibships = self._sibships
        cousins = (sibships.aunts_uncles @ sibships.of_parents.T) > sibships.share_a_parent
        return self._members(csr_array(triu(cousins, format="csr")))

    @cached_property
    def _sibships(self) -> _Sibships:
        return _Sibships(self.people)

    def _members(self, ties: _Ties) -> Pairs:
        """From ties between sibships to those between their members."""
        sibships = self._sibships
        relatives = ties @ sibships.members
        for ids in self._batches():
            ids, own = _known(ids, sibships.of_person.take(ids))
            theirs = relatives[own]
            yield ids.repeat(np.diff(theirs.indptr)), theirs.indices.astype(np.intp)

    def _batches(self) -> Iterator[Ids]:
        for first in range(0, len(self.people), _PEOPLE_AT_ONCE):
            yield np.arange(first, min(first + _PEOPLE_AT_ONCE, len(self.people)))


class _Sibships:
    """Those born in turn to the same two parents have the same aunts and cousins, found once.

    The ties are boolean sparse matrices, in whose products a relative reached twice counts once.
    """

    def __init__(self, people: People) -> None:
        older, everyone = people.older_by_mother, np.arange(len(people))
        follows = (older != NOBODY) & (people.lookup("father", older) == people.father)
        eldest = np.where(follows, older, everyone)
        while not np.array_equal(eldest, further := eldest.take(eldest)):
            eldest = further
        heads = np.flatnonzero(~follows & ((people.mother != NOBODY) | (people.father != NOBODY)))
        numbers = np.full(len(people), NOBODY)
        numbers[heads] = np.arange(len(heads))
        self.of_person = numbers.take(eldest)
        belongs = _ties(self.of_person[:, None], len(heads))
        self.members = belongs.T.tocsr()
        parents = _ties(np.stack([people.mother[heads], people.father[heads]], axis=1), len(people))
        self.share_a_parent = parents @ parents.T
        self.of_parents = parents @ belongs
        self.aunts_uncles = self.of_parents @ self.share_a_parent
        """With the parents themselves."""


def _known(ids: Ids, relatives: Ids) -> tuple[Ids, Ids]:
    kept = np.flatnonzero(relatives != NOBODY)
    return ids.take(kept), relatives.take(kept).astype(np.intp, copy=False)


def _ties(links: Ids, columns: int) -> _Ties:
    """A row for each row of `links`, which holds the columns that it is tied to."""
    known = links != NOBODY
    starts = np.append(0, np.cumsum(known.ravel())[links.shape[1] - 1 :: links.shape[1]])
    layout = np.ones(starts[-1], dtype=bool), links[known].astype(np.int32), starts.astype(np.int32)
    return csr_array(layout, shape=(len(links), columns))
