"""The kin that people have at each age (Wolf 1986, table 1)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from kinsim.arrays import Floats, Ids, Ints, Sex
from kinsim.measures.study import MOST_IN_A_GROUP, check_whole, checked_date, residents
from kinsim.model.family_model import FamilyModel
from kinsim.population.kin_queries import Filters, age_reached, check_ages, check_choice

USUAL_KINDS = ("parents", "children", "siblings", "grandparents", "grandchildren", "cousins")
_HIGHEST_OPEN_AGE = 1000


class AgeGroups:
    """Groups of `width` years, the last from `open_age` up."""

    def __init__(self, width: int, open_age: int) -> None:
        check_whole("width", width, _HIGHEST_OPEN_AGE)
        check_whole("open_age", open_age, _HIGHEST_OPEN_AGE)
        self.starts = np.append(np.arange(0, open_age, width), open_age)

    def of(self, ages: Floats) -> Ints:
        return np.searchsorted(self.starts, ages, side="right") - 1

    def total(self, groups: Ints, weights: Any = None) -> Floats:
        return np.asarray(np.bincount(groups, weights, minlength=len(self.starts)))


def of_sex(model: FamilyModel, ids: Ids, sex: Sex | None) -> Ids:
    check_choice("sex", sex, ("female", "male", None))
    return ids if sex is None else ids[model.people.female[ids] == (sex == "female")]


def living_people(model: FamilyModel, at: float, sex: Sex | None, region: str | None) -> Ids:
    ids = of_sex(model, model.people.living(at), sex)
    return ids[residents(model, ids, at, region)]


def ratio(total: Any, units: Any) -> Floats:
    """NaN where there are no units."""
    return np.asarray(total / np.where(units == 0, np.nan, units))


def kin_by_age(
    model: FamilyModel,
    kinds: str | Iterable[str] = USUAL_KINDS,
    *,
    at: float | None = None,
    sex: Sex | None = None,
    region: str | None = None,
    kin_sex: Sex | None = None,
    kin_age: tuple[float | None, float | None] | None = None,
    line: Sex | None = None,
    width: int = 5,
    open_age: int = 90,
    largest: int | None = None,
    warn: bool = True,
) -> pd.DataFrame:
    """Living kin, with a row for each `kind` and `age` group (its lower bound) of the living.

    `people` is the group's size and `share` its part of all ages. `mean` is the mean number of
    kin, and `mean_age` their mean age. `with_0`, `with_1`... are the shares with that many, up to
    the most that anyone has or to `largest` and over. `sex` and `region` choose the people;
    `kin_sex`, `kin_age` and `line` choose their kin, who may live anywhere.
    """
    if largest is not None:
        check_whole("largest", largest, MOST_IN_A_GROUP)
    groups, date = AgeGroups(width, open_age), checked_date(model, at)
    ids = living_people(model, date, sex, region)
    check_choice("kin_sex", kin_sex, ("female", "male", None))
    if kin_age is not None:
        check_ages("kin_age", kin_age)
    filters = Filters(sex=kin_sex, age=kin_age, line=line)
    question = model.kin.question(kinds, ids, date, filters, warn=warn)
    group = groups.of(model.people.age(ids, date))
    counts = {name: np.empty(len(ids), dtype=np.int32) for name in question.kinds}
    years = {name: np.zeros(len(groups.starts)) for name in question.kinds}
    for name, part, links in question.answers():
        counts[name][part] = np.bincount(links.rows, minlength=len(ids[part]))
        ages = age_reached(model.people, links.ids, date)
        years[name] += groups.total(group[part][links.rows], ages)

    people = groups.total(group)
    top = largest or max(int(count.max(initial=0)) for count in counts.values())
    names = [f"with_{number}" for number in range(top + 1)]
    names[-1] += "_or_more" if largest else ""
    tables = []
    for name, count in counts.items():
        kin = groups.total(group, count)
        cells = np.bincount(
            group * len(names) + np.minimum(count, top), minlength=len(people) * len(names)
        )
        table = {
            "kind": name,
            "age": groups.starts,
            "people": people,
            "share": ratio(people, people.sum()),
            "mean": ratio(kin, people),
            "mean_age": ratio(years[name], kin),
        }
        shares = ratio(cells.reshape(len(people), -1).T, people)
        tables.append(pd.DataFrame(table | dict(zip(names, shares, strict=True))))
    return pd.concat(tables, ignore_index=True)


def kinless(
    model: FamilyModel,
    kinds: str | Iterable[str] = "close_kin",
    *,
    at: float | None = None,
    sex: Sex | None = None,
    region: str | None = None,
    width: int = 5,
    open_age: int = 90,
    warn: bool = True,
) -> pd.DataFrame:
    """People with no living relative of any of `kinds`: `age`, `people`, `kinless` and `share`.

    Close kin are a spouse, parents, children and siblings.
    """
    groups, date = AgeGroups(width, open_age), checked_date(model, at)
    ids = living_people(model, date, sex, region)
    question = model.kin.question(kinds, ids, date, {}, warn=warn)
    alone = np.ones(len(ids), dtype=bool)
    for _, part, links in question.answers():
        alone[part][links.rows] = False
    group = groups.of(model.people.age(ids, date))
    people, without = groups.total(group), groups.total(group[alone])
    table = {"people": people, "kinless": without, "share": ratio(without, people)}
    return pd.DataFrame({"age": groups.starts, **table})
