"""The kin that a scenario's rates imply, to hold beside those of its runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kinsim.arrays import Floats, Sex
from kinsim.behaviours.causes_of_death import changed_table
from kinsim.behaviours.divorce import Divorce
from kinsim.behaviours.fertility import Fertility
from kinsim.behaviours.marriage_at_childbirth import MarriageAtChildbirth
from kinsim.behaviours.migration import Migration
from kinsim.behaviours.mortality import Mortality
from kinsim.behaviours.mortality_change import MortalityChange
from kinsim.behaviours.settings import value_at
from kinsim.demography.changing_kin import COLLATERALS, Spacing
from kinsim.demography.cohorts import SEXES, VitalRates
from kinsim.demography.expected_kin import BY_SEX, KinRates, every_kind
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import ByYear
from kinsim.engine.hooks import Group
from kinsim.errors import InputError
from kinsim.population.strata import Where, stratum
from kinsim.scenario.plan import Plan
from kinsim.scenario.scenario import Scenario
from kinsim.scenario.schema import LAST_YEAR

T = TypeVar("T")

_KNOWN = (Mortality, MortalityChange, Fertility, MarriageAtChildbirth, Divorce, Migration)
_OLDEST = 110
_COLLATERALS = {name for kind in COLLATERALS for name in (kind, *BY_SEX[kind])}


@dataclass(frozen=True)
class ExactKin:
    table: pd.DataFrame
    """`year`, `kind`, `sex`, `age`, the mean living kin `expected`, and whether that is `exact`."""
    notes: list[str]
    """Why some figures are only approximate."""


def exact_kin(
    scenario: Scenario,
    arm: str | None = None,
    *,
    years: ArrayLike,
    width: int = 5,
    open_age: int = 90,
) -> ExactKin:
    """Mean living kin on 1 January of `years`, by sex and age group, as a run would count them.

    Raises an InputError that says why, for an arm whose kin do not follow from rates alone.
    """
    dates = np.atleast_1d(np.asarray(years, dtype=float))
    rates = kin_rates(scenario._plan(arm), dates.max())
    kinship, starts = rates.kinship(dates, _OLDEST), np.arange(0, open_age + 1, width)
    groups = np.searchsorted(starts, dates - kinship.cohorts.dates[:, None], side="right") - 1
    in_group = groups == np.arange(len(starts))[:, None, None]

    def totals(sex: Sex, kin: Floats | float) -> Floats:
        return np.asarray((in_group * (kinship.people(sex) * kin)).sum(axis=1).T)

    people = {sex: totals(sex, 1) for sex in SEXES}
    sums = {
        sex: {kind: totals(sex, kin) for kind, kin in every_kind(kinship, "living", sex)}
        for sex in SEXES
    }
    cells = pd.MultiIndex.from_product([np.atleast_1d(years), starts], names=["year", "age"])
    spaced = rates.spacing is not None and any(one.min_interval for one in rates.spacing.values)
    # Half siblings through fathers, whom rates alone do not give, add a tenth where many remarry.
    kinds = [kind for kind in sums["female"] if rates.fathers is None or kind not in _COLLATERALS]
    frames = []
    for group, sexes in ("all", SEXES), ("female", SEXES[:1]), ("male", SEXES[1:]):
        everyone = np.sum([people[sex] for sex in sexes], axis=0)
        for kind in kinds:
            kin = np.sum([sums[sex][kind] for sex in sexes], axis=0)
            through_women = kind == "mother" or (
                group == "female" and kind in ("children", *BY_SEX["children"])
            )
            columns = {
                "kind": kind,
                "sex": group,
                "expected": (kin / np.where(everyone > 0, everyone, np.nan)).ravel(),
                "exact": (through_women or rates.fathers is None)
                and not (spaced and kind in _COLLATERALS),
            }
            frames.append(pd.DataFrame(columns, cells).reset_index())
    table = pd.concat(frames, ignore_index=True)
    notes = []
    if rates.fathers is not None:
        notes.append(
            "Kin through fathers are approximate, as a father's age is taken from the age gap; "
            "runs may differ by a few per cent, and by more where men are scarce. "
            "Siblings and the kin through them have no exact figure, since fathers remarry."
        )
    elif spaced:
        notes.append(
            "Siblings and the kin through them are approximate, because of the least time "
            "between births."
        )
    return ExactKin(table[["year", "kind", "sex", "age", "expected", "exact"]], notes)


def rates_and_years(
    source: object, arm: str | None, dates: Floats | None
) -> tuple[KinRates, range]:
    """For `expected_kin`: those of a scenario, or of the country that `source` names."""
    scenario = Scenario.for_country(source) if isinstance(source, str) else source
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"Begin with a female LifeTable, a Scenario or a country's name, not {source!r:.60}."
        )
    plan = scenario._plan(arm)
    last = plan.end if dates is None else dates.max()
    return kin_rates(plan, last), range(plan.start, plan.end + 1)


def kin_rates(plan: Plan, last: float) -> KinRates:
    """Up to the year `last`, with the burn-in's own births and a stable population before it."""
    if (reason := _why_not(plan)) is not None:
        raise InputError(f"Kin cannot be worked out exactly here, as {reason}.")
    years = range(plan.start - plan.burn_in, int(np.clip(last, plan.start, LAST_YEAR)) + 2)
    first, *others = (_rates_in(plan, region, years) for region in plan.strata)
    if any(_values(other) != _values(first) for other in others):
        whose = "groups' or " * bool(plan.groups) + "regions'"
        raise InputError(f"Kin cannot be worked out exactly here, as the {whose} rates differ.")
    if not plan.burn_in:
        return first
    past = max(plan.pasts, key=lambda one: one.births[plan.start - 1]).rates

    def spliced(before: ByYear[T], after: ByYear[T]) -> ByYear[T]:
        years = {*before.years, *after.years}
        return ByYear({year: (before if year < plan.start else after).at(year) for year in years})

    vital = replace(
        first.vital,
        fertility=spliced(past.fertility, first.vital.fertility),
        sex_ratio=spliced(past.sex_ratio, first.vital.sex_ratio),
    )
    return replace(first, vital=vital)


def _why_not(plan: Plan) -> str | None:
    fertility = plan.first(Fertility)
    gives = plan.population.prototype.burn_in_gives
    if gives is None or (gives == "ages" and not plan.burn_in):
        return "the rates do not say how the first people came to be"
    if fertility is None:
        return "nobody is born"
    if fertility.of != "all-women":
        return "births depend on marriage"
    if any(fertility.statuses) or plan.every(Mortality)[0].differs_by_status:
        return "the rates differ by marital status"
    if fertility.by_parity is not None or fertility.sterility or fertility.variation:
        return "women differ in their birth rates"
    for recipe in plan.recipes:
        if not recipe.built_in or type(recipe.prototype) not in _KNOWN:
            return f"the arm has the behaviour '{recipe.kind.removeprefix('behaviours.')}'"
    return None


def _rates_in(plan: Plan, region: Where, years: range) -> KinRates:
    (mortality,), (fertility,) = plan.every(Mortality), plan.every(Fertility)
    changes, marriage = plan.every(MortalityChange), plan.first(MarriageAtChildbirth)

    def each_year(rate: Callable[[int], T]) -> ByYear[T]:
        return ByYear({year: rate(year) for year in years})

    def table(sex: Sex, year: int) -> LifeTable:
        given, causes = mortality.table(sex, year, region), value_at(mortality.causes, year, region)
        return changed_table(
            given, causes, changes, Group(year, sex, stratum(region).region, 0), plan.start
        )

    vital = VitalRates(
        each_year(partial(table, "female")),
        each_year(partial(table, "male")),
        each_year(lambda year: fertility.expected_rates(year, region)),
        each_year(lambda year: value_at(fertility.sex_ratio, year, region)),
    )
    gaps = each_year(lambda year: value_at(marriage.age_gap, year, region)) if marriage else None
    settings = fertility.min_interval, fertility.twins
    spacing = each_year(lambda year: Spacing(*(value_at(one, year, region) for one in settings)))
    return KinRates(vital, gaps, spacing)


def _values(rates: KinRates) -> list[object]:
    by_year = *vars(rates.vital).values(), rates.fathers, rates.spacing
    return [one and one.values for one in by_year]
