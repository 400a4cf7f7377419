"""Couples with their children, in batches, and the groups they are reported in."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.compiled import Int32s, Out, kernel, prefetch
from kinsim.measures.study import checked_date
from kinsim.model.family_model import FamilyModel
from kinsim.population.couples import DIVORCE

# Bounds the memory that measuring takes, however large the run.
BATCH = 200_000
_AHEAD = 24

COUPLES = {
    "all": "couples",
    "entrants": "couples married during the run",
    "all_followed": "couples, followed past the end",
    "entrants_followed": "couples married during the run, followed past the end",
}
"""Whom each group of `Families.groups` is of."""


class Horizon(NamedTuple):
    """Events count up to `until`, and are reported under groups that end in `suffix`."""

    until: float
    suffix: str = ""


def horizons(model: FamilyModel, until: float | None = None) -> list[Horizon]:
    study = Horizon(checked_date(model, until, "until"))
    return [study, Horizon(np.inf, "_followed")] if model.follow_up else [study]


class Families:
    """Some couples, a row each. What has not happened is dated infinity."""

    def __init__(self, model: FamilyModel, rows: slice, *, stepchildren: bool = False) -> None:
        couples = model.couples
        self.model, self.rows, self._stepchildren = model, rows, stepchildren
        self.wife, self.husband = couples.wife[rows], couples.husband[rows]
        self.start, self.end = couples.start[rows], _or_never(couples.end[rows])
        self.divorced = couples.end_reason[rows] == DIVORCE

    def __len__(self) -> int:
        return len(self.wife)

    def groups(self, horizon: Horizon) -> dict[str, Bools]:
        married = self.start < horizon.until
        return {
            f"all{horizon.suffix}": married,
            f"entrants{horizon.suffix}": married & (self.start > self.model.start),
        }

    def death(self, parents: str) -> Floats:
        """When the "father" or "mother" died, or the "first" or "last" of them."""
        died = self.model.people.died
        his, hers = _or_never(died.take(self.husband)), _or_never(died.take(self.wife))
        if parents in ("father", "mother"):
            return his if parents == "father" else hers
        return np.minimum(his, hers) if parents == "first" else np.maximum(his, hers)

    def living_children(self, at: Floats) -> tuple[Ints, Ints]:
        """Each couple's sons and daughters alive at its own date."""
        return self._count(
            np.broadcast_to(-np.inf, len(self)), np.where(at < np.inf, at, -np.inf), True
        )

    def births(self, since: Floats, until: Floats) -> Ints:
        """Each couple's children born from one date to another, both included."""
        sons, daughters = self._count(since, until, False)
        return sons + daughters

    def children_of(self, rows: Ints) -> tuple[Ints, Ids]:
        """The children that some of the couples had together, each with its couple's row."""
        if not len(rows):
            return rows, rows
        places, hers = self.model.people.children_of(self.wife.take(rows))
        rows = rows.take(places)
        shared = self.model.people.father.take(hers) == self.husband.take(rows)
        return rows.compress(shared), hers.compress(shared)

    def _count(self, since: Floats, until: Floats, living: bool) -> tuple[Ints, Ints]:
        people, couples = self.model.people, self.model.couples
        counts = np.zeros(2 * len(self), dtype=np.int32)
        hers = people.mother, people.father, couples.wifes_previous, self.husband, True
        his = people.father, people.mother, couples.husbands_previous, self.wife, False
        sides = (
            [(self.wife, hers), (self.husband, his)] if self._stepchildren else [(self.wife, hers)]
        )
        asked = self._stepchildren, self.rows.start, since, until, living
        columns = people.latest_couple, people.female, people.born, people.died
        for own, side in sides if len(self) else ():
            _count_children(own.min(), own.max(), *side, *asked, *columns, counts)
        return counts[0::2], counts[1::2]


@kernel
def _count_children(
    lowest: int,
    highest: int,
    parent: Int32s,
    other_parent: Int32s,
    previous: Int32s,
    spouses: Int32s,
    together: bool,
    apart: bool,
    first: int,
    since: Floats,
    until: Floats,
    living: bool,
    latest: Int32s,
    female: Bools,
    born: Floats,
    died: Floats,
    counts: Out[Int32s],
) -> None:
    """Adds the sons and daughters born between two dates, and perhaps living at the second.

    The couples are those from `first` on, and `spouses` are the parents' partners in them. Going
    child by child reads the columns in order, which is three times as quick as couple by couple.
    """
    for child in range(len(parent)):
        if child + 2 * _AHEAD < len(parent) and lowest <= parent[child + _AHEAD] <= highest:
            prefetch(parent[child + 2 * _AHEAD], (latest,))
            soon = latest[parent[child + _AHEAD]]
            prefetch(soon, (previous,))
            prefetch(soon - first, (spouses, since, until))
            prefetch(2 * (soon - first), (counts,))
        couple = latest[parent[child]] if lowest <= parent[child] <= highest else NOBODY
        while couple != NOBODY:
            row = couple - first
            if 0 <= row < len(spouses):
                shared = other_parent[child] == spouses[row]
                counted = (together & shared) | (apart & (not shared))
                counted &= (since[row] <= born[child]) & (born[child] <= until[row])
                counted &= not (living & (died[child] <= until[row]))
                counts[2 * row + female[child]] += counted
            couple = previous[couple]


def in_batches(model: FamilyModel, *, stepchildren: bool = False) -> Iterator[Families]:
    """Every couple. There is always a batch, if only an empty one."""
    for first in range(0, max(len(model.couples), 1), BATCH):
        yield Families(model, slice(first, first + BATCH), stepchildren=stepchildren)


def _or_never(times: Floats) -> Floats:
    return np.fmin(times, np.inf)
