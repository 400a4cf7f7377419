"""Who is there to support the aged (Wolf 1986)."""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from math import ceil
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.behaviours.settings import check_choice, check_range
from kinsim.errors import InputError, KinsimWarning
from kinsim.measures.census import Census
from kinsim.measures.definition import WHOLE_POPULATION, Definition
from kinsim.measures.study import (
    AGED_FROM,
    MOST_IN_A_GROUP,
    WORKING_FROM,
    check_whole,
    checked_date,
    founding_year,
    has_fathers,
    residents,
)
from kinsim.measures.tally import Tally, count, to_frame
from kinsim.measures.truths import Truth
from kinsim.model.family_model import FamilyModel
from kinsim.population.kin_gaps import has_kinless_founders, years_needed

Supported: TypeAlias = Literal["mothers", "parents"]

# With fewer unknown mothers than this among the workers, no share can be a point out.
_FEW_UNKNOWN = 0.01


class _Living:
    """The living at one date. The flags are by id, and end with one for nobody (-1)."""

    def __init__(
        self,
        model: FamilyModel,
        at: float | None = None,
        region: str | None = None,
        working_from: float = WORKING_FROM,
        aged_from: float = AGED_FROM,
    ) -> None:
        if not 0 <= working_from < aged_from < np.inf:
            raise InputError(
                f"working_from ({working_from}) and aged_from ({aged_from}) must be ages, "
                "in that order."
            )
        people, date = model.people, checked_date(model, at)
        self.model = model
        self.living = people.living(date)
        ages = people.age(self.living, date)
        self.female = self._flags(self.living[people.female[self.living]])
        self.aged = self._flags(self.living[ages >= aged_from])
        self.here = self._flags(self.living[residents(model, self.living, date, region)])
        self.workers = self.living[(ages >= working_from) & (ages < aged_from)]
        if count(people.mother[self.workers] == NOBODY) > _FEW_UNKNOWN * len(self.workers):
            burn_in = ceil(aged_from - (date - model.start))
            remedy = f"start a run at least {aged_from:g} years before it is measured"
            if has_kinless_founders(model.register) and burn_in > model.start - founding_year(
                model
            ):
                remedy += f", as burn_in = {burn_in} does"
            warnings.warn(
                f"Some people of working age in {date:g} have no known mother, so ties between "
                "workers and the aged are undercounted. Founders and newcomers have no known "
                f"parents: {remedy}.",
                KinsimWarning,
                stacklevel=3,
            )

    def among(self, group: str) -> Bools:
        """The people here of the sexes that a group supports."""
        return self.here & self.female if group == "mothers" else self.here

    def parents(self, group: str) -> list[Ids]:
        """Each worker's mother, and for the group `parents` their father too."""
        people = self.model.people
        links = [people.mother] if group == "mothers" else [people.mother, people.father]
        return [link[self.workers] for link in links]

    def family_burden(self, group: str) -> Floats:
        """The aged people that each worker here supports, when siblings share a parent equally."""
        burden = np.zeros(len(self.workers))
        for parent in self.parents(group):
            aged = self.aged[parent]
            _, sibship, sizes = np.unique(parent[aged], return_inverse=True, return_counts=True)
            burden[aged] += 1 / sizes[sibship]
        return burden[self.here[self.workers]]

    def _flags(self, ids: Ids) -> Bools:
        flags = np.zeros(len(self.model.people) + 1, dtype=bool)
        flags[ids] = True
        flags[NOBODY] = False
        return flags


def _tallies(census: Census, here: Truth, working_from: float, aged_from: float) -> Iterator[Tally]:
    """`here` is the living who count. Their kin may live anywhere."""
    old, working = census.aged(aged_from), census.aged(working_from, aged_from)
    has_worker, here = census.has_child(working), census.counted(here)
    working &= here
    workers = census.total(working, working)
    groups = {
        "mothers": (here & census.female, census.has_mother(old)),
        "parents": (here, census.has_parent(old)),
    }
    for group, (among, has_aged) in groups.items():
        aged, supported = census.total(among, old), census.total(among & old, has_worker)
        supporting = census.total(working, has_aged)
        yield Tally("aged_share", group, aged, census.count(among))
        yield Tally("working_without_aged_parent", group, workers - supporting, workers)
        yield Tally("aged_without_working_child", group, aged - supported, aged)
        yield Tally("dependency_ratio", group, aged, workers)
        yield Tally("family_dependency_ratio", group, supported, supporting)


def _at_dates(census: Census) -> Iterator[Tally]:
    if not has_kinless_founders(census.model.register):
        _Living(census.model)  # it warns of unknown mothers, whom no burn-in would supply
    return _tallies(census, census.alive, WORKING_FROM, AGED_FROM)


def dependency(
    model: FamilyModel,
    *,
    at: float | None = None,
    region: str | None = None,
    working_from: float = WORKING_FROM,
    aged_from: float = AGED_FROM,
) -> pd.DataFrame:
    """Wolf's five measures, for aged women (`mothers`) and for both sexes (`parents`).

    Those that need fathers are NaN in a model that has none. Kin count wherever they live.
    """
    living = _Living(model, at, region, working_from, aged_from)
    census = Census(model, [checked_date(model, at)])
    tallies = list(_tallies(census, census.always(living.here[:-1]), working_from, aged_from))
    known = {one[:2] for measure in DEFINITIONS for one in measure.wanted(tallies, model)}
    return to_frame(one if one[:2] in known else one._replace(total=0, n=0) for one in tallies)


def sibships(
    model: FamilyModel,
    *,
    at: float | None = None,
    region: str | None = None,
    working_from: float = WORKING_FROM,
    aged_from: float = AGED_FROM,
    largest: int = 5,
) -> pd.DataFrame:
    """Wolf's table 2: aged women and their children, by the woman's number of living children.

    `largest` is the open group. A cell that cannot hold anyone is missing.
    """
    check_whole("largest", largest, MOST_IN_A_GROUP)
    census, mother = _Living(model, at, region, working_from, aged_from), model.people.mother
    mothers = mother[census.living]
    sibship = np.bincount(mothers[census.aged[mothers]], minlength=len(census.aged))
    sibship = np.minimum(sibship, largest)

    def by_size(women: Ids) -> list[int]:
        return [int(n) for n in np.bincount(sibship[women], minlength=largest + 1)[::-1]]

    aged = census.aged & census.here
    *workers, unburdened = by_size(mother[census.workers[census.here[census.workers]]])
    columns = {
        "working_children": [unburdened, *workers, None],
        "aged_children": [None, *by_size(mother[aged[:-1]])[:-1], None],
        "aged_mothers": [None, *by_size(np.flatnonzero(aged & census.female))],
    }
    sizes = [f"{largest}+", *map(str, range(largest - 1, 0, -1))]
    index = pd.Index(["no aged mother", *sizes, "no living child"], name="sibship")
    return pd.DataFrame(columns, index=index, dtype="Int64")


def lorenz_curve(
    model: FamilyModel,
    *,
    state_share: float | Sequence[float] = (1.0, 0.5, 0.0),
    group: Supported = "mothers",
    at: float | None = None,
    region: str | None = None,
    working_from: float = WORKING_FROM,
    aged_from: float = AGED_FROM,
) -> pd.DataFrame:
    """How the support of the aged is spread over people of working age, for each `state_share`.

    That share of each aged person's support falls on all workers alike, and the rest on the
    person's own working-age children, if any. Each row is a corner of a curve: the share of
    `workers`, least burdened first, and the share of `support` they bear, with the curve's `gini`.
    """
    check_choice("group", group, get_args(Supported))
    shares = np.ravel(state_share).tolist()
    if not shares or None in shares:
        raise InputError("Give at least one state_share, from 0 to 1.")
    for state in shares:
        check_range("state_share", state, 0, 1)
    if group == "parents" and not has_fathers(model):
        raise InputError("Nobody in this model has a known father. Use group='mothers'.")
    census = _Living(model, at, region, working_from, aged_from)
    # Rounded so that sums such as 1/2 + 1/3 and 1/3 + 1/2 make one corner.
    burdens, workers = np.unique(census.family_burden(group).round(12), return_counts=True)
    tax = count(census.aged & census.among(group)) / max(workers.sum(), 1)
    curves = []
    for state in shares:
        borne = workers * (state * tax + (1 - state) * burdens)
        x, y = (_cumulative_shares(amounts) for amounts in (workers.astype(float), borne))
        gini = np.round(1 - 2 * np.trapezoid(y, x), 12) + 0.0 if borne.any() else np.nan
        columns = {"state_share": float(state), "workers": x, "support": y, "gini": gini}
        curves.append(pd.DataFrame(columns))
    return pd.concat(curves, ignore_index=True)


def _cumulative_shares(amounts: Floats) -> Floats:
    running = np.append(0.0, np.cumsum(amounts))
    return np.asarray(running / (running[-1] or np.nan))


_support = partial(
    Definition,
    topic="support",
    headline=True,
    applies=WHOLE_POPULATION,
    at_dates=_at_dates,
    reserved=True,
)
_of_ties = partial(_support, need_fathers=("parents",), history=years_needed("parents", AGED_FROM))
_AGED = {"parents": "people aged 65 and over", "mothers": "women aged 65 and over"}

DEFINITIONS = (
    _support(
        name="aged_share",
        label="Aged share",
        unit="share",
        meaning="The share who are 65 or over.",
        wording="the share of {whom} aged 65 or over",
        groups={"parents": "people", "mothers": "women and girls"},
        rank=1,
    ),
    _of_ties(
        name="working_without_aged_parent",
        label="Working age, no aged parent",
        unit="share",
        meaning="Of people aged 20-64, the share with no living parent of 65 or over.",
        wording="the share with no aged parent, of {whom}",
        groups={"parents": "people aged 20-64", "mothers": "people aged 20-64, counting mothers"},
    ),
    _of_ties(
        name="aged_without_working_child",
        label="Aged, no working-age child",
        unit="share",
        meaning="Of those aged 65 or over, the share with no living child aged 20-64.",
        wording="the share of {whom} with no child of working age",
        groups=_AGED,
    ),
    _support(
        name="dependency_ratio",
        label="Dependency ratio",
        unit="aged per worker",
        meaning="Those aged 65 or over, per person aged 20-64.",
        wording="the number of {whom} per person aged 20-64",
        groups=_AGED,
    ),
    _of_ties(
        name="family_dependency_ratio",
        label="Family dependency ratio",
        unit="aged per worker",
        meaning="The aged who have a working-age child, per working-age person who has an aged "
        "parent.",
        wording="the family dependency ratio of {whom}",
        groups=_AGED,
    ),
)
