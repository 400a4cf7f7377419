"""Everyone who ever lived in a model, a row each."""

from __future__ import annotations

from math import isnan

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints, Keys, Sex, Times
from kinsim.compiled import Int16s, Int32s, Out, Rows, ahead, kernel, prefetch
from kinsim.errors import InputError
from kinsim.population.arguments import as_ids, as_times
from kinsim.population.table import Table

PREVENTED = "births prevented since the last"
RESTS_UNTIL = "end of the rest after a prevented birth"


class People(Table):
    """Times are decimal years, NaN for "not yet". An unknown person is -1."""

    key: Keys
    """What identifies a person in every arm, as an id does not."""
    female: Bools
    """True for women and girls."""
    born: Floats
    """The date of birth."""
    died: Floats
    """The date of death."""
    mother: Ids
    """The mother's id."""
    father: Ids
    """The father's id."""
    sterilised: Floats
    """The date of a sterilisation that has not been reversed."""
    region: Ints
    """The position in `model.regions` of where the person lives, or last lived."""
    entered: Floats
    """When the person joined the population: at birth, at the start, or on marrying into it."""
    parity: Ints
    """Children ever born so far, to men as well as women."""
    youngest_child: Ids
    """The id of the child born last, living or dead."""
    older_by_mother: Ids
    older_by_father: Ids
    latest_couple: Ids
    spouse: Ids
    """The spouse after the latest event. For a given date, use `Couples.spouse`."""

    def __init__(self, regions: tuple[str, ...] = (), groups: tuple[str, ...] = ()) -> None:
        super().__init__()
        self.regions, self.groups = regions, groups
        self._first_living = 0
        self.declare("key", np.uint64, 0)
        self.declare("female", bool, False)
        self.declare("born", float, np.nan)
        self.declare("died", float, np.nan)
        self.declare("mother", np.int32, NOBODY)
        self.declare("father", np.int32, NOBODY)
        self.declare("sterilised", float, np.nan)
        self.declare("region", np.int16, 0, role="shown" if regions else "working", labels=regions)
        if groups:  # otherwise the name is free for a behaviour's column
            self.declare("group", np.int16, 0, labels=groups)
        self.declare("entered", float, np.nan, role="saved")
        # An index, kept as chains: a parent points to the youngest child, and each to the next.
        self.declare("parity", np.int16, 0, role="working")
        for link in "youngest_child", "older_by_mother", "older_by_father":
            self.declare(link, np.int32, NOBODY, role="working")
        self.declare(PREVENTED, np.int16, 0, role="working")
        self.declare("latest_couple", np.int32, NOBODY, role="working")
        self.declare("spouse", np.int32, NOBODY, role="working")

    @property
    def causes(self) -> tuple[str, ...]:
        """The causes of death that the column `cause` holds positions in. Most runs have none."""
        return (self.fields["cause"].labels or ()) if "cause" in self.fields else ()

    def declare_causes(self, names: tuple[str, ...]) -> None:
        """Add the column `cause`: -1 for the living, and for those dead before the run."""
        self.declare("cause", np.int16, -1, labels=names)

    def cause_of(self, person: int) -> str | None:
        code = self["cause"].item(person) if self.causes else -1
        return None if code < 0 else self.causes[code]

    def stratum(self, ids: Ids) -> Ints:
        """Each one's region and group, as a position in `model.strata`."""
        regions = self.region[ids]
        return regions * len(self.groups) + self["group"][ids] if self.groups else regions

    def index_children(self, children: Ids) -> None:
        """Make `children`, given oldest first, findable from their parents."""
        for links in (self.mother, self.older_by_mother), (self.father, self.older_by_father):
            _link(as_ids(children), *links, self.youngest_child, self.parity)

    def alive(self, ids: Ids, at: Times) -> Bools:
        """Whether each was in the population and not yet dead. Nobody (-1) is not alive."""
        return (self.lookup("entered", ids) <= at) & ~(self.lookup("died", ids) <= at)

    def age(self, ids: Ids, at: Times) -> Floats:
        """Years since birth, whether alive or not."""
        born: Floats = self.lookup("born", ids)
        return at - born

    def living(self, at: float) -> Ids:
        """The ids of everyone alive at a date."""
        return np.flatnonzero((self.entered <= at) & ~(self.died <= at))

    def first_living(self) -> int:
        """A row before which everyone has died, so that yearly scans can skip the long dead."""
        while self._first_living < len(self):
            if isnan(self.died.item(self._first_living)):
                break
            alive = np.isnan(self.died[self._first_living : self._first_living + 4096])
            if alive.any():
                self._first_living += int(alive.argmax())
                break
            self._first_living += len(alive)
        return self._first_living

    def children_of(self, parents: Ids) -> tuple[Ints, Ids]:
        """Every child ever born, as (position in `parents`, child): by position, oldest first."""
        parents = as_ids(parents)
        counts = self.lookup("parity", parents)
        rows, children = np.empty((2, int(counts.sum())), np.intp)
        chains = self.youngest_child, self.older_by_mother, self.older_by_father
        _list_children(parents, counts, self.female, *chains, rows, children)
        return rows, children

    def count_children(
        self, parents: Ids, at: Times, *, sex: Sex | None = None, living: bool = True
    ) -> Ints:
        """How many children each has alive at a date, or has had by then."""
        if sex not in (None, "female", "male"):
            raise InputError(f"sex must be 'female' or 'male', not {sex!r}.")
        parents = as_ids(parents)
        rows, children = self.children_of(parents)
        when = as_times(at, parents)[rows]
        counted = self.alive(children, when) if living else self.born[children] <= when
        if sex is not None:
            counted &= self.female[children] == (sex == "female")
        return np.bincount(rows[counted], minlength=len(parents))


@kernel
def _link(
    children: Rows, parents: Int32s, older: Out[Int32s], youngest: Out[Int32s], parity: Out[Int16s]
) -> None:
    for row in range(len(children)):
        prefetch(parents[ahead(children, row)], (youngest, parity))
        child, parent = children[row], parents[children[row]]
        if parent != NOBODY:
            older[child], youngest[parent] = youngest[parent], child
            parity[parent] += 1


@kernel
def _list_children(
    parents: Rows,
    counts: Int16s,
    female: Bools,
    youngest: Int32s,
    older_by_mother: Int32s,
    older_by_father: Int32s,
    rows: Out[Rows],
    children: Out[Rows],
) -> None:
    stop = 0
    for row in range(len(parents)):
        if counts[row]:
            first, stop, child = stop, stop + counts[row], youngest[parents[row]]
            for place in range(stop - 1, first - 1, -1):
                rows[place], children[place] = row, child
                child = older_by_mother[child] if female[parents[row]] else older_by_father[child]
