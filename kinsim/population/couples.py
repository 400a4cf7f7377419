"""Every marriage in a model, a row each."""

from __future__ import annotations

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints, Times
from kinsim.compiled import Int32s, Out, Rows, ahead, kernel, prefetch
from kinsim.population.arguments import as_ids, as_times
from kinsim.population.people import People
from kinsim.population.table import Table

END_REASONS = ("death", "divorce")
DEATH, DIVORCE = range(2)


class Couples(Table):
    """A marriage lasts from `start` up to `end`, which is NaN while it is intact."""

    wife: Ids
    """The wife's id."""
    husband: Ids
    """The husband's id."""
    start: Floats
    """The date of the wedding."""
    end: Floats
    """The date of the divorce, or of the first death."""
    end_reason: Ints
    wifes_previous: Ids
    husbands_previous: Ids

    def __init__(self, people: People) -> None:
        super().__init__()
        self.people = people
        self.declare("wife", np.int32, NOBODY)
        self.declare("husband", np.int32, NOBODY)
        self.declare("start", float, np.nan)
        self.declare("end", float, np.nan)
        self.declare("end_reason", np.int8, -1, labels=END_REASONS)
        self.declare("wifes_previous", np.int32, NOBODY, role="working")
        self.declare("husbands_previous", np.int32, NOBODY, role="working")

    def index_spouses(self, couples: Ids) -> None:
        """Make `couples`, given earliest first, findable from their spouses."""
        index = self.end, self.people.latest_couple, self.people.spouse
        _link(as_ids(couples), self.wife, self.husband, self.wifes_previous, *index)
        _link(as_ids(couples), self.husband, self.wife, self.husbands_previous, *index)

    def close(self, couples: Ids, times: Floats, reason: int) -> Ids:
        """Returns the wives, and then the husbands."""
        self.end[couples] = times
        self.end_reason[couples] = reason
        both = self.wife.take(couples), self.husband.take(couples)
        spouses = np.concatenate(both, dtype=np.intp)
        self.people.spouse[spouses] = NOBODY
        return spouses

    def intact(self, couples: Ids, at: Times) -> Bools:
        """Whether each marriage had begun and not ended."""
        return (self.lookup("start", couples) <= at) & ~(self.lookup("end", couples) <= at)

    def latest(self, ids: Ids, at: Times) -> Ids:
        """Each person's last marriage begun by a date, intact or not; -1 if never married."""
        ids = as_ids(ids)
        couples = self.people.lookup("latest_couple", ids)
        while (later := self.lookup("start", couples) > np.asarray(at)).any():
            couples[later] = self._previous(couples[later], ids[later])
        return couples

    def current(self, ids: Ids, at: Times) -> Ids:
        """Each person's marriage at a date, or -1."""
        couples = self.latest(ids, at)
        return np.where(self.lookup("end", couples) <= at, NOBODY, couples)

    def spouse(self, ids: Ids, at: Times) -> Ids:
        """Each person's spouse at a date, or -1."""
        ids = as_ids(ids)
        if isinstance(at, np.ndarray):  # a hook's dates, after which nothing has usually happened
            couples, dates = self.people.or_default("latest_couple"), as_times(at, ids)
            if _all_settled(ids, dates, couples, self.or_default("start"), self.or_default("end")):
                return self.people.lookup("spouse", ids)
        return self.partner(self.current(ids, at), ids)

    def partner(self, couples: Ids, ids: Ids) -> Ids:
        """The other member of each couple."""
        wives = self.lookup("wife", couples)
        return np.where(wives == ids, self.lookup("husband", couples), wives)

    def free_to_marry(self, ids: Ids, at: Times) -> Bools:
        """Whether each is alive, and in no marriage at that date or after it."""
        ids, column = as_ids(ids), self.people.or_default
        free, lives = np.empty(len(ids), dtype=bool), (column("entered"), column("died"))
        _free(ids, as_times(at, ids), *lives, column("latest_couple"), self.or_default("end"), free)
        return free

    def status(self, ids: Ids, at: Times | None = None) -> Ints:
        """Marital status as a position in `STATUSES`: at a date, or after the latest event."""
        couples = self.people.latest_couple[ids] if at is None else self.latest(ids, at)
        parted = self.lookup("end", couples) <= (np.inf if at is None else at)
        ever = (couples != NOBODY).astype(np.int32)
        return np.asarray(ever + parted * (1 + self.lookup("end_reason", couples)))

    def marriages_of(self, ids: Ids) -> tuple[Ints, Ids]:
        """Every marriage, as (position in `ids`, couple). Later come before earlier."""
        rows, couples = np.arange(len(ids)), self.people.lookup("latest_couple", ids)
        all_rows, all_couples = [rows[:0]], [couples[:0]]
        while (found := couples != NOBODY).any():
            rows, couples = rows[found], couples[found]
            all_rows.append(rows)
            all_couples.append(couples)
            couples = self._previous(couples, ids[rows])
        return np.concatenate(all_rows), np.concatenate(all_couples)

    def of_parents(self, children: Ids) -> Ids:
        """The marriage between each child's parents, or -1.

        Of several, it is the last begun by the birth, or else the first.
        """
        fathers, born = self.people.father[children], self.people.born[children]
        couples = self.people.lookup("latest_couple", self.people.mother[children])
        found = np.full(len(children), NOBODY, dtype=np.int32)
        while (couples != NOBODY).any():
            unsettled = (found == NOBODY) | (self.lookup("start", found) > born)
            theirs = (couples != NOBODY) & (self.lookup("husband", couples) == fathers)
            found = np.where(theirs & unsettled, couples, found)
            couples = self.lookup("wifes_previous", couples)
        return found

    def _previous(self, couples: Ids, ids: Ids) -> Ids:
        return np.where(
            self.people.female[ids], self.wifes_previous[couples], self.husbands_previous[couples]
        )


@kernel
def _link(
    couples: Rows,
    own: Int32s,
    other: Int32s,
    previous: Out[Int32s],
    end: Floats,
    latest: Out[Int32s],
    spouses: Out[Int32s],
) -> None:
    for row in range(len(couples)):
        prefetch(own[ahead(couples, row)], (latest, spouses))
        couple, person = couples[row], own[couples[row]]
        previous[couple], latest[person] = latest[person], couple
        spouses[person] = other[couple] if np.isnan(end[couple]) else NOBODY


@kernel
def _all_settled(ids: Rows, at: Floats, latest: Int32s, start: Floats, end: Floats) -> bool:
    """Whether nobody has married or parted since their date."""
    since = False
    for row in range(len(ids)):
        prefetch(ahead(ids, row, 48), (latest,))
        prefetch(latest[ahead(ids, row)], (start, end))
        couple = latest[ids[row]]
        since |= (start[couple] > at[row]) | (end[couple] > at[row])
    return not since


@kernel
def _free(
    ids: Rows,
    at: Floats,
    entered: Floats,
    died: Floats,
    latest: Int32s,
    end: Floats,
    free: Out[Bools],
) -> None:
    for row in range(len(ids)):
        prefetch(ahead(ids, row), (entered, died, latest))
        person, time, couple = ids[row], at[row], latest[ids[row]]
        alive = (entered[person] <= time) & (not died[person] <= time)
        free[row] = alive & ((couple == NOBODY) | (end[couple] <= time))
