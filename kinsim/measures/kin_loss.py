"""Orphanhood, and the ages at which people lose their kin."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Sex, Times
from kinsim.errors import InputError, suggest
from kinsim.measures.kin_by_age import AgeGroups, living_people, of_sex, ratio
from kinsim.measures.study import checked_date
from kinsim.model.family_model import FamilyModel
from kinsim.population.kin_kinds import Kind
from kinsim.population.kin_walk import Links, Walk

USUAL_LOSSES = ("mother", "father", "siblings", "children")
_USUAL_YEARS = 10


def orphanhood(
    model: FamilyModel,
    *,
    at: float | None = None,
    sex: Sex | None = None,
    region: str | None = None,
    width: int = 5,
    open_age: int = 90,
    cause: str | None = None,
) -> pd.DataFrame:
    """The shares of the living, by `age` group, whose parents have died.

    `mother_dead` is a share of the `mother_known`, `father_dead` of the `father_known`, and
    `either_dead` and `both_dead` of the `both_known`; so founders bias nothing. With a `cause`,
    only deaths from it count, and `both_dead` is those with at least one of the two dead from it.
    """
    groups, date, people = AgeGroups(width, open_age), checked_date(model, at), model.people
    ids = living_people(model, date, sex, region)
    group = groups.of(people.age(ids, date))
    parents = {"mother": people.mother[ids], "father": people.father[ids]}
    known = {role: parent != NOBODY for role, parent in parents.items()}
    gone = {role: people.lookup("died", parent) <= date for role, parent in parents.items()}
    dead = {role: gone[role] & _died_of(model, parent, cause) for role, parent in parents.items()}
    known["both"] = known["mother"] & known["father"]
    dead["either"] = (dead["mother"] | dead["father"]) & known["both"]
    dead["both"] = gone["mother"] & gone["father"] & dead["either"]
    bases = {role: groups.total(group[flags]) for role, flags in known.items()}
    table = {"age": groups.starts, "people": groups.total(group)}
    for role, flags in dead.items():
        table[f"{role}_dead"] = ratio(groups.total(group[flags]), bases.get(role, bases["both"]))
    return pd.DataFrame(table | {f"{role}_known": base for role, base in bases.items()})


def kin_losses(
    model: FamilyModel,
    kinds: str | Iterable[str] = USUAL_LOSSES,
    *,
    since: float | None = None,
    until: float | None = None,
    sex: Sex | None = None,
    line: Sex | None = None,
    warn: bool = True,
    cause: str | None = None,
) -> pd.DataFrame:
    """Each death of a living person's relative in a period, by default the last ten years.

    The columns are `person`, `relative`, `time`, `person_age`, `relative_age` and `kind`. A tie by
    marriage counts if it stood at the death. `sex` is that of the bereaved. Where deaths have
    causes there is a column `cause` too, and the argument keeps the deaths from one.
    """
    first, last = loss_period(model, since, until)
    people = model.people
    ids = _alive_within(model, first, last, sex)
    counted = _died_of(model, np.arange(len(people)), cause)
    counted &= (people.died > first) & (people.died <= last)
    question = model.kin.question(kinds, ids, last, {"line": line}, warn=warn)

    def died_in_period(relatives: Ids, _: Times) -> Bools:
        return counted[relatives]

    found: dict[str, list[Links]] = {name: [] for name in question.kinds}
    for part in question.parts():
        walk = question.walk(part)
        ever = replace(walk, any_marriage=True)
        for name, kind in question.kinds.items():
            links = ever.kin(kind, died_in_period)
            pairs = Links(walk.origins[links.rows], links.ids)
            pairs = pairs.where(people.alive(pairs.rows, people.died[pairs.ids]))
            found[name].append(pairs.where(_kin_at_death(walk, kind, pairs)))

    tables = []
    for name, parts in found.items():
        bereaved, dead = Links.join(parts)
        times = people.died[dead]
        table: dict[str, Any] = {"person": bereaved, "relative": dead, "time": times}
        table["person_age"] = people.age(bereaved, times)
        table["relative_age"] = people.age(dead, times)
        table["kind"] = name
        if people.causes:
            table["cause"] = pd.Categorical.from_codes(
                people["cause"][dead], pd.Index(people.causes)
            )
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True).astype({"kind": pd.CategoricalDtype(list(found))})


def kin_loss_by_age(
    model: FamilyModel,
    kinds: str | Iterable[str] = USUAL_LOSSES,
    *,
    since: float | None = None,
    until: float | None = None,
    sex: Sex | None = None,
    line: Sex | None = None,
    width: int = 5,
    open_age: int = 90,
    warn: bool = True,
    cause: str | None = None,
) -> pd.DataFrame:
    """`kin_losses` with a row for each `kind` and `age` group of the bereaved.

    `rate` is `losses` over `person_years`, and `share` the group's part of the kind's losses.
    `lost_by_end` is the mean number lost by the end of the group, at these rates, by someone who
    lives that long. `mean_age` is the mean age at the losses in the group.
    """
    groups = AgeGroups(width, open_age)
    first, last = loss_period(model, since, until)
    losses = kin_losses(
        model, kinds, since=first, until=last, sex=sex, line=line, warn=warn, cause=cause
    )
    years = _person_years(model, _alive_within(model, first, last, sex), first, last, groups)
    widths = np.append(np.diff(groups.starts), np.nan)
    tables = []
    for name in losses["kind"].cat.categories:
        ages = losses["person_age"][losses["kind"] == name].to_numpy()
        group = groups.of(ages)
        count = groups.total(group)
        table = {
            "kind": name,
            "age": groups.starts,
            "person_years": years,
            "losses": count,
            "rate": ratio(count, years),
            "share": ratio(count, count.sum()),
            "lost_by_end": np.cumsum(ratio(count, years) * widths),
            "mean_age": ratio(groups.total(group, ages), count),
        }
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)


def loss_period(
    model: FamilyModel, since: float | None, until: float | None
) -> tuple[float, float]:
    last = checked_date(model, until, "until")
    first = checked_date(
        model, max(model.start, last - _USUAL_YEARS) if since is None else since, "since"
    )
    if not first < last:
        raise InputError(
            f"Losses are counted over a period, and {first:g} to {last:g} is none. "
            "Run the model first, and put since before until."
        )
    return first, last


def _died_of(model: FamilyModel, ids: Ids, cause: str | None) -> Bools:
    """Whether each ever dies of a cause; with none named, true of all."""
    causes = model.people.causes
    if cause is None:
        return np.ones(len(ids), dtype=bool)
    if not causes:
        raise InputError("The deaths of this run have no causes. Name some in [mortality.causes].")
    if cause not in causes:
        raise InputError(f"There is no cause of death {cause!r}. {suggest(str(cause), causes)}")
    return np.asarray(model.people.lookup("cause", ids) == causes.index(cause))


def _alive_within(model: FamilyModel, first: float, last: float, sex: Sex | None) -> Ids:
    people = model.people
    return of_sex(model, np.flatnonzero((people.entered <= last) & ~(people.died <= first)), sex)


def _kin_at_death(walk: Walk, kind: Kind, pairs: Links) -> Bools:
    """Whether each pair of a person and a dead relative were such kin when the relative died."""
    died = walk.register.people.died[pairs.ids]
    held = np.zeros(len(died), dtype=bool)
    # With rough dates, a birth or a widow's next wedding can share the date of the death.
    for dates in np.nextafter(died, -np.inf), died:
        open_ = np.flatnonzero(~held)
        then = replace(walk, origins=pairs.rows[open_], at=dates[open_]).kin(kind)
        rows = open_[then.rows]
        held[rows[then.ids == pairs.ids[rows]]] = True
    return held


def _person_years(
    model: FamilyModel, ids: Ids, first: float, last: float, groups: AgeGroups
) -> Floats:
    people = model.people
    entry = people.age(ids, np.maximum(people.entered[ids], first))
    leaving = people.age(ids, np.fmin(people.died[ids], last))
    below = [
        (np.minimum(leaving, age) - np.minimum(entry, age)).sum()
        for age in (*groups.starts, np.inf)
    ]
    return np.diff(below)
