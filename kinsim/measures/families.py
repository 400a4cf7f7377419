"""Couples with their children, in batches, and the groups they are reported in."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kinsim.arrays import Bools, Floats, Ids, Ints
from kinsim.measures.study import checked_date
from kinsim.model.family_model import FamilyModel
from kinsim.population.couples import DIVORCE

# Bounds the memory that measuring takes, however large the run.
BATCH = 50_000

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
    """Some couples, a row each, and their children. What has not happened is dated infinity."""

    def __init__(self, model: FamilyModel, rows: slice, *, stepchildren: bool = False) -> None:
        people, couples = model.people, model.couples
        self.model, self.rows = model, rows
        self.wife = couples.wife[rows].astype(np.intp)
        self.husband = couples.husband[rows].astype(np.intp)
        self.start, self.end = couples.start[rows], _or_never(couples.end[rows])
        self.divorced = couples.end_reason[rows] == DIVORCE
        self.couple_of_child, children = self._children(stepchildren)
        self.is_daughter = people.female[children]
        self.child_born = people.born[children]
        self.child_died = _or_never(people.died[children])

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
        his, hers = _or_never(died[self.husband]), _or_never(died[self.wife])
        if parents in ("father", "mother"):
            return his if parents == "father" else hers
        return np.minimum(his, hers) if parents == "first" else np.maximum(his, hers)

    def living_children(self, at: Floats) -> tuple[Ints, Ints]:
        """Each couple's sons and daughters alive at its own date."""
        when = at[self.couple_of_child]
        alive = (self.child_born <= when) & (when < self.child_died)
        cells = (2 * self.couple_of_child + self.is_daughter)[alive]
        counts = np.bincount(cells, minlength=2 * len(self))
        return counts[0::2], counts[1::2]

    def _children(self, stepchildren: bool) -> tuple[Ints, Ids]:
        people = self.model.people
        rows, hers = people.children_of(self.wife)
        if not stepchildren:
            shared = people.father[hers] == self.husband[rows]
            return (rows, hers) if shared.all() else (rows[shared], hers[shared])
        his_rows, his = people.children_of(self.husband)
        his_alone = people.mother[his] != self.wife[his_rows]
        return np.append(rows, his_rows[his_alone]), np.append(hers, his[his_alone])


def in_batches(model: FamilyModel, *, stepchildren: bool = False) -> Iterator[Families]:
    """Every couple. There is always a batch, if only an empty one."""
    for first in range(0, max(len(model.couples), 1), BATCH):
        yield Families(model, slice(first, first + BATCH), stepchildren=stepchildren)


def _or_never(times: Floats) -> Floats:
    return np.fmin(times, np.inf)
