"""A starting population given person by person."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.errors import InputError
from kinsim.model.starting import StartingPopulation
from kinsim.population.couples import DEATH, DIVORCE
from kinsim.population.draws import new_keys
from kinsim.population.strata import check_group_names

if TYPE_CHECKING:
    from kinsim.model.family_model import FamilyModel

YOUNGEST_PARENT = 8
OLDEST_MOTHER = 70
_OLDEST_LIVING = 130
# A father may die before the birth; a year allows for dates known only to the year.
POSTHUMOUS = 1.0
_IDS_NAMED = 10


class ListedPeople(StartingPopulation):
    """People, living and dead, with their parents and marriages. They keep their order as ids.

    `people` has `id`, `sex` and `born`, and may have `died`, `mother`, `father`, `sterilised`,
    `region` and `key`. `couples` has `wife`, `husband` and may have `start`, `end`, `end_reason`.
    The given ids are kept in the column `listed_id`. Impossible links are refused.
    With `groups`, the column `group` names each person's. `fmult` is for `FertilityMultipliers`.
    """

    def __init__(
        self,
        people: pd.DataFrame,
        couples: pd.DataFrame | None = None,
        *,
        regions: Sequence[str] = (),
        groups: Sequence[str] = (),
    ) -> None:
        if "id" not in people and people.index.name == "id":
            people = people.reset_index()
        if couples is None:
            couples = pd.DataFrame({"wife": [], "husband": []})
        for frame, needed in (people, ("id", "sex", "born")), (couples, ("wife", "husband")):
            if missing := [name for name in needed if name not in frame]:
                raise InputError(f"The list lacks the column '{missing[0]}'.")
        if people.empty:
            raise InputError("The list of people is empty.")
        self._ids = pd.Index(people["id"])
        self._faults: list[str] = []
        self._note(self._ids.duplicated() | self._ids.isna(), "are listed twice, or have no id")
        self._note(~people["sex"].isin(["female", "male"]).to_numpy(), "are not 'female' or 'male'")
        self._raise_faults()
        self._female = (people["sex"] == "female").to_numpy(dtype=bool)
        self._born, self._died = _times(people, "born"), _times(people, "died")
        self._sterilised = _times(people, "sterilised")
        self._mother, self._father = self._rows(people, "mother"), self._rows(people, "father")
        self._wife, self._husband = self._rows(couples, "wife"), self._rows(couples, "husband")
        self._keys = people["key"].to_numpy(dtype=np.uint64) if "key" in people else None
        self._read_regions(people, regions)
        self._read_groups(people, groups)
        self._multipliers = people.get("fmult")
        if (self._wife == NOBODY).any() or (self._husband == NOBODY).any():
            self._faults.append("A marriage lacks its wife or its husband.")
        self._raise_faults()
        self._start, self._end = _times(couples, "start"), _times(couples, "end")
        reasons = couples.get("end_reason", pd.Series([None] * len(couples)))
        self._divorced = reasons.isin(["divorce"]).to_numpy()
        self._check_parents()
        self._check_marriages()
        self._raise_faults()

    @property
    def size(self) -> int:
        return len(self._ids)

    @property
    def region_names(self) -> tuple[str, ...]:
        return self._region_names

    @property
    def group_names(self) -> tuple[str, ...]:
        return self._group_names

    def check(self, start: int) -> None:
        """Refuse a list that cannot be the population at `start`."""
        latest = np.fmax(self._born, np.fmax(self._died, self._sterilised))
        self._note(latest > start, f"were born, died or were sterilised after the start, {start}")
        too_old = np.isnan(self._died) & (self._born < start - _OLDEST_LIVING)
        self._note(too_old, f"would be over {_OLDEST_LIVING} in {start}, with no date of death")
        late = np.fmax(self._start, self._end) > start
        self._note(late, f"have a marriage that begins or ends after {start}", self._wife)
        self._raise_faults()

    def populate(self, model: FamilyModel) -> None:
        self.check(model.start)
        model.make_room(self.size)
        people, couples = model.people, model.couples
        numeric = pd.api.types.is_integer_dtype(self._ids)
        people.declare("listed_id", np.int64 if numeric else object, NOBODY if numeric else "")
        ids = people.append(
            self.size,
            key=new_keys("founder", self.size) if self._keys is None else self._keys,
            female=self._female,
            born=self._born,
            entered=self._born,
            died=self._died,
            mother=self._mother,
            father=self._father,
            sterilised=self._sterilised,
            region=self._regions,
            listed_id=self._ids.to_numpy(np.int64) if numeric else self._ids.astype(str).to_numpy(),
        )
        if self._group_names:
            people["group"][ids] = self._groups
        if self._multipliers is not None and "fmult" in people.fields:
            people["fmult"][ids] = self._multipliers.to_numpy(dtype=float, na_value=np.nan)
        people.index_children(np.argsort(self._born, kind="stable"))
        sterilised = ids[~np.isnan(self._sterilised)]
        model.events.record("sterilised", sterilised, self._sterilised[sterilised])
        # A wedding of unknown date is put as late as it can be: at the start, or when it ended.
        start = np.where(np.isnan(self._start), np.fmin(self._end, model.start), self._start)
        reason = np.where(np.isnan(self._end), -1, np.where(self._divorced, DIVORCE, DEATH))
        order = np.lexsort((np.nan_to_num(self._end, nan=np.inf), start))
        couples.index_spouses(
            couples.append(
                len(order),
                wife=self._wife[order],
                husband=self._husband[order],
                start=start[order],
                end=self._end[order],
                end_reason=reason[order],
            )
        )

    def _read_regions(self, people: pd.DataFrame, regions: Sequence[str]) -> None:
        given = people.get("region", pd.Series([None] * len(people)))
        self._region_names = tuple(regions or given.dropna().astype(str).unique())
        self._regions = np.zeros(len(people), dtype=np.intp)
        if self._region_names:
            self._regions = pd.Index(self._region_names).get_indexer(pd.Index(given.astype(str)))
            self._note(self._regions < 0, f"are in none of: {', '.join(self._region_names)}")

    def _read_groups(self, people: pd.DataFrame, groups: Sequence[str]) -> None:
        self._group_names = tuple(groups)
        check_group_names(self._group_names)
        if groups and "group" not in people:
            raise InputError("There are groups, but the list lacks the column 'group'.")
        if groups:
            self._groups = pd.Index(groups).get_indexer(pd.Index(people["group"].astype(str)))
            self._note(self._groups < 0, f"are in none of the groups {', '.join(groups)}")

    def _rows(self, frame: pd.DataFrame, column: str) -> Ids:
        """The row of the person that each cell names, or -1 for an empty cell."""
        rows = np.full(len(frame), NOBODY)
        if column in frame:
            named = frame[column].notna().to_numpy()
            if NOBODY not in self._ids:
                named = named & ~frame[column].isin([NOBODY]).to_numpy()
            rows[named] = self._ids.get_indexer(pd.Index(frame[column][named]))
            if (unknown := named & (rows == NOBODY)).any():
                listed = _some(frame[column][unknown].unique())
                self._faults.append(f"These are named as a {column}, but not listed: {listed}.")
        return rows

    def _check_parents(self) -> None:
        born = self._born
        self._note(~np.isfinite(born), "have no date of birth")
        self._note(self._died < born, "died before they were born")
        self._note(self._sterilised < born, "were sterilised before they were born")
        if self._keys is not None:
            self._note(pd.Index(self._keys).duplicated(), "have another person's key")
        for role, parent in ("mother", self._mother), ("father", self._father):
            known, mother = parent != NOBODY, role == "mother"
            age = born - born[parent]
            self._note(known & (self._female[parent] != mother), f"have a {role} of the wrong sex")
            # This rules out cycles too, since every link then goes back in time.
            young = (
                f"have a {role} less than {YOUNGEST_PARENT} years older, or their own descendant"
            )
            self._note(known & (age < YOUNGEST_PARENT), young)
            gone = self._died[parent] + (0 if mother else POSTHUMOUS) < born
            self._note(known & gone, f"were born too long after their {role}'s death")
            if mother:
                self._note(
                    known & (age > OLDEST_MOTHER), f"have a mother then over {OLDEST_MOTHER}"
                )

    def _check_marriages(self) -> None:
        wife, husband, start = self._wife, self._husband, self._start
        first_death = np.fmin(self._died[wife], self._died[husband])
        self._note(~self._female[wife], "are men listed as wives", wife)
        self._note(self._female[husband], "are women listed as husbands", husband)
        unborn = start < np.maximum(self._born[wife], self._born[husband])
        self._note(unborn, "married before they or their husband were born", wife)
        dead = np.fmax(start, self._end) > first_death
        self._note(dead, "have a marriage that goes on after a spouse's death", wife)
        self._note(self._end < start, "have a marriage that ends before it begins", wife)
        self._note(self._divorced & np.isnan(self._end), "have a divorce with no date", wife)
        parent = (self._mother[husband] == wife) | (self._father[wife] == husband)
        self._note(parent, "are married to their own parent or child", wife)
        self._end = np.fmin(self._end, first_death)
        self._divorced = self._divorced | (~np.isnan(self._end) & ~(self._end >= first_death))
        end = np.nan_to_num(self._end, nan=np.inf)
        begin = np.where(np.isnan(start), end, start)
        for spouse in wife, husband:
            order = np.lexsort((end, begin, spouse))
            earlier, later = order[:-1], order[1:]
            overlap = (end[earlier] > begin[later]) | np.isinf(end[earlier])
            overlap &= spouse[earlier] == spouse[later]
            self._note(overlap, "are in two marriages at once", spouse[later])

    def _note(self, wrong: Bools, fault: str, rows: Ids | None = None) -> None:
        if wrong.any():
            ids = self._ids[wrong] if rows is None else self._ids[rows[wrong]]
            self._faults.append(f"These people {fault}: {_some(ids.unique())}.")

    def _raise_faults(self) -> None:
        faults, self._faults = self._faults, []
        if faults:
            raise InputError("\n  ".join(["The list of people is impossible.", *faults]))


def _times(frame: pd.DataFrame, column: str) -> Floats:
    if column not in frame:
        return np.full(len(frame), np.nan)
    if frame[column].dtype.kind not in "bMm":
        try:
            return pd.to_numeric(frame[column]).to_numpy(dtype=float, na_value=np.nan)
        except (ValueError, TypeError):
            pass
    raise InputError(f"The column '{column}' must hold decimal years, such as 1976.5.")


def _some(ids: Any) -> str:
    more = f" and {len(ids) - _IDS_NAMED:,} more" if len(ids) > _IDS_NAMED else ""
    return ", ".join(str(id) for id in ids[:_IDS_NAMED]) + more
