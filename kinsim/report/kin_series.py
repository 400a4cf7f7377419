"""The saved means of living kin, cut by year or by cohort."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from kinsim.arrays import Bools
from kinsim.errors import InputError, suggest
from kinsim.experiment.results import Results
from kinsim.population.kin_gaps import OLDEST, years_needed
from kinsim.report.history import NO_SERIES, landmarks, span_of_years, undercount

AGE_WIDTH = 5
FEWEST = 30
"""People in an age group, over all replicates, for its mean to be drawn."""
PEOPLE = {"female": "women and girls", "male": "men and boys"}
_USUAL_KINDS = ("children", "siblings", "grandchildren", "cousins", "parents", "grandparents")
_MOST_EMPTIED, _MOST_KNOWN = 0.7, 0.8
_WITHOUT_FATHERS = {"parents": "mother"}


class Cohort(NamedTuple):
    """Five years of births, and their rows in each year that finds them in one age group."""

    first_born: int
    rows: pd.DataFrame

    @property
    def name(self) -> str:
        return span_of_years(self.first_born, self.first_born + AGE_WIDTH - 1)


class KinSeries:
    """The rows of `kin.csv` for one arm and sex.

    Unless `whole` is set, figures are emptied where they rest on very few people, and where too
    short a burn-in undercounts kin, if that leaves enough to show.
    """

    def __init__(
        self, results: Results, arm: str | None = None, sex: str = "female", *, whole: bool = False
    ) -> None:
        if not isinstance(results, Results):
            raise InputError("Give the results of an experiment, from kinsim.run or kinsim.load.")
        if results.kin is None or results.kin.empty:
            raise InputError(NO_SERIES if results.series is None else _NO_KIN)
        self.arm, self.sex = results.arms[0] if arm is None else arm, sex
        self.baseline = results.baseline(self.arm)
        if sex not in PEOPLE:
            raise InputError(f"sex is 'female' or 'male', not {sex!r}.")
        table = results.kin
        self.rows = table[(table["arm"] == self.arm) & (table["sex"] == sex)]
        self.kinds: list[str] = list(dict.fromkeys(self.rows["kind"]))
        self.years: list[int] = sorted(set(self.rows["year"].tolist()))
        self.open_age = int(table["age"].max())
        self._complete_from = {
            kind: year
            for kind in self.kinds
            if (year := results.complete_from(kind, self.arm, kin=True)) > self.years[0]
        }
        doubts = self._undercounted(self.rows), self.rows["n"].between(1, FEWEST - 1).to_numpy()
        short, thin = (mask & (not whole and mask.mean() <= _MOST_EMPTIED) for mask in doubts)
        self._well_founded = self.rows[~short]
        self.rows = self.rows.copy()
        self.rows.loc[short | thin, "estimate":"difference_high"] = np.nan

    def late_starts(self, rows: pd.DataFrame) -> list[str]:
        """A sentence, if kin are undercounted in some of these rows."""
        short = rows[self._undercounted(rows)]
        until = max((self._complete_from[kind] for kind in set(short["kind"])), default=None)
        return [] if until is None else [undercount(until, bool(short["estimate"].notna().any()))]

    def _undercounted(self, rows: pd.DataFrame) -> Bools:
        """The kin of the young are known sooner than those of the oldest."""
        short = np.zeros(len(rows), dtype=bool)
        for kind, year in self._complete_from.items():
            needed = partial(years_needed, kind)
            oldest = {age: age + AGE_WIDTH for age in set(rows["age"])} | {self.open_age: OLDEST}
            since = {age: year - needed(OLDEST) + needed(top) for age, top in oldest.items()}
            short |= ((rows["kind"] == kind) & (rows["year"] < rows["age"].map(since))).to_numpy()
        return short

    def usual_years(self, kinds: Iterable[str], most: int) -> list[int]:
        """Well spread over those in which most of these kin are known."""
        by_year = self._well_founded[self._well_founded["kind"].isin(kinds)].groupby("year")
        known = by_year.size()[by_year["n"].sum() > 0]
        return landmarks(known.index[known >= _MOST_KNOWN * known.max()].tolist(), most)

    def chosen_kinds(self, kinds: str | Iterable[str] | None) -> list[str]:
        """Those asked for, or else the usual ones that anybody has."""
        if kinds is None:
            had = set(self.rows.loc[self.rows["estimate"] > 0, "kind"])
            usual = [
                kind if kind in had else _WITHOUT_FATHERS.get(kind, kind) for kind in _USUAL_KINDS
            ]
            found = [kind for kind in usual if kind in had]
            return found or self.kinds[: len(_USUAL_KINDS)]
        names = [kinds] if isinstance(kinds, str) else list(kinds)
        if not names:
            raise InputError("Name at least one kind of kin, such as 'siblings'.")
        for name in names:
            if name not in self.kinds:
                raise InputError(
                    f"The series has no kin of the kind '{name}'. {suggest(name, self.kinds)} "
                    "The scenario's series.kin chooses the kinds."
                )
        return names

    def chosen_years(self, years: int | Iterable[int]) -> list[int]:
        wanted = list(years) if isinstance(years, Iterable) else [years]
        for year in wanted:
            if year not in self.years:
                raise InputError(
                    f"The series has no year {year!r}. Its years are {listed_years(self.years)}."
                )
        if not wanted:
            raise InputError("Name at least one year.")
        return wanted

    def in_year(self, year: int) -> pd.DataFrame:
        return self.rows[self.rows["year"] == year]

    def cohort(self, born: int) -> Cohort:
        """The five years of births that hold `born` and that the series can follow best."""
        closed = self.rows[self.rows["age"] < self.open_age]
        # On 1 January, those aged 0 to 4 were born in the five years before.
        first_born = closed["year"] - closed["age"] - AGE_WIDTH
        holding = first_born[(first_born <= born) & (born < first_born + AGE_WIDTH)]
        if holding.empty:
            raise InputError(
                f"The series cannot follow those born in {born}. Its years are "
                f"{listed_years(self.years)}, and its last age group is {self.open_age} and over."
            )
        seen = Counter(holding.tolist())
        first = max(seen, key=lambda year: (seen[year], -abs(year + AGE_WIDTH // 2 - born)))
        return Cohort(first, closed[first_born == first])

    def usual_cohorts(self) -> list[Cohort]:
        """Up to four that the series sees for much of their lives."""
        years = self.usual_years(self.chosen_kinds(None), 2) or self.years
        first, last = years[0], years[-1]
        if last - first >= 100:
            births = landmarks(range(-(-first // 5) * 5, last - 74, 5), 4)
        else:
            births = [(first + last) // 10 * 5 - age for age in (60, 40, 20)]
        cohorts = []
        for born in births:
            with suppress(InputError):
                cohorts.append(self.cohort(born))
        return [cohort for cohort in cohorts if cohort.rows["year"].nunique() > 2]

    def age_label(self, age: int) -> str:
        return f"{age}+" if age == self.open_age else f"{age}-{age + AGE_WIDTH - 1}"


def listed_years(years: list[int]) -> str:
    if len(years) <= 6:
        return ", ".join(map(str, years))
    return f"{years[0]}, {years[1]}, {years[2]} ... {years[-1]}"


def kind_name(kind: object) -> str:
    """A kind of kin in words: "aunts and uncles"."""
    words = str(kind).replace("aunts_uncles", "aunts and uncles")
    words = words.replace("nieces_nephews", "nieces and nephews").replace("_in_law", "-in-law")
    for prefix in "great", "step", "half", "in":
        words = words.replace(f"{prefix}_", f"{prefix}-")
    return words.replace("_", " ")


_NO_KIN = "The series of these results counts no kin. Name the kinds in the scenario's series.kin."
