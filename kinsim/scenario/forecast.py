"""How many lives a run will hold, by a cohort-component projection of its women."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, sqrt
from weakref import WeakKeyDictionary

import numpy as np

from kinsim.arrays import Floats
from kinsim.behaviours.divorce import Divorce
from kinsim.behaviours.fertility import Fertility
from kinsim.behaviours.marriage_entry import MarriageEntry
from kinsim.behaviours.marriage_market import MarriageMarket
from kinsim.behaviours.mortality import Mortality
from kinsim.behaviours.settings import cases, value_at
from kinsim.behaviours.share_married import births_of_all_women
from kinsim.demography.schedules import AgeSchedule
from kinsim.population.strata import Where, stratum
from kinsim.scenario.plan import BEHAVIOURS, Plan

_AGES = np.arange(111.0)
_COUNTLESS = 1e15
_BYTES_A_LIFE = 200
_CHILDBEARING_YEARS = 35
# The least share of the forecast births that a run has, where the projection is close or rough.
_CLOSE, _ROUGH = 0.98, 0.7


@dataclass(frozen=True)
class Forecast:
    lives: float
    """The founders and everyone born or arriving."""
    passes_limit_in: int | None


_FORECASTS: WeakKeyDictionary[Plan, Forecast] = WeakKeyDictionary()


def forecast(plan: Plan) -> Forecast:
    """As if there were no policy, no plugin, no migration and no shortage of husbands."""
    if plan not in _FORECASTS:
        _FORECASTS[plan] = _Projection(plan).run()
    return _FORECASTS[plan]


def is_too_large(plan: Plan) -> bool:
    """Whether it is sure to pass `max_people` before anything might hold it down."""
    projection = _Projection(plan)
    fertility, market = projection.fertility, projection.market
    husbands_matter = projection.of_wives and (market or projection.divorce)
    timed = [one for one in plan.recipes if not one.built_in or BEHAVIOURS[one.kind].several]
    until = min([plan.end, *(one.start or plan.start for one in timed)])
    rough = projection.of_wives or projection.entry or (fertility and fertility.by_parity)
    mixing = plan.groups or (fertility and any(fertility.statuses))
    share = _ROUGH if rough or mixing else _CLOSE
    return projection.passes_limit(plan.start if husbands_matter else until, share)


def refusal(plan: Plan) -> str:
    expected = forecast(plan)
    year, lives = expected.passes_limit_in or plan.end, expected.lives
    remedy = "Lower population.size" + ", shorten the run or lower fertility" * (year > plan.start)
    remedy += ", or shorten burn_in" * bool(plan.burn_in)
    if lives < 2e9:
        remedy += f"; or raise max_people, which would take about {memory(lives)} a worker"
    return (
        f"is forecast to hold {roughly(lives)} lives at its given rates, passing "
        f"the limit of {plan.max_people:,} in {year}. {remedy}."
    )


def roughly(lives: float) -> str:
    if lives >= _COUNTLESS:
        return "over 1e15"
    if lives >= 1e12:
        return f"about {lives:.1e}".replace("e+", "e")
    return f"about {float(f'{lives:.2g}'):,.0f}"


def memory(lives: float) -> str:
    size = lives * _BYTES_A_LIFE
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"


class _Projection:
    """Women by stratum and age."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.regions: Sequence[Where] = plan.strata
        (self.mortality,) = plan.every(Mortality)
        self.fertility = plan.first(Fertility)
        self.market, self.entry = plan.first(MarriageMarket), plan.first(MarriageEntry)
        self.divorce = plan.first(Divorce)
        self.of_wives = self.fertility is not None and self.fertility.of == "married-women"
        self.only_wives_bear = self.of_wives and not self.market
        self.counts_wives = self.only_wives_bear or self.entry is not None
        rates = (one for one in plan.recipes if one.built_in and BEHAVIOURS[one.kind].regional)
        settings = (value for recipe in rates for value in recipe.parameters.values())
        self._years_of_change = {year for value in settings for year, _ in cases(value)}
        self._current_rates: tuple[Floats, ...] | None = None

    def run(self) -> Forecast:
        plan = self.plan
        founders, women, wives = self._founders()
        lives = (self._lives_in_burn_in() or founders) + self._past_births(wives)
        passed = plan.start if lives > plan.max_people else None
        goes_on = plan.follow_up and self.only_wives_bear
        for year in range(plan.start, plan.end + _CHILDBEARING_YEARS * goes_on):
            lives += self._year(year, women, wives)
            if passed is None and lives > plan.max_people:
                passed = year
            if lives >= _COUNTLESS:
                break
        return Forecast(lives, passed)

    def passes_limit(self, until: int, share: float) -> bool:
        """Whether it does so by `until` with bad luck, and only a `share` of the new lives."""
        lives, women, wives = self._founders()
        lives = max(lives, _ROUGH * self._lives_in_burn_in())
        fertile = max(float(women[:, :40].sum()) / len(self.regions), 1.0)
        # Chance in the first generations scales all that follow, and counts most when they are few.
        luck = exp(-6 / sqrt(fertile)) * (_ROUGH if self.plan.population.kind == "cohort" else 1)
        for year in range(self.plan.start, until):
            if lives > self.plan.max_people:
                break
            lives += luck * self._year(year, women, wives, share)
        return lives > self.plan.max_people

    def _year(self, year: int, women: Floats, wives: Floats, share: float = 1.0) -> float:
        """Move both a year on, and count the new lives."""
        if self._current_rates is None or year in self._years_of_change:
            rates = [self._rates(year, region) for region in self.regions]
            self._current_rates = tuple(map(np.array, zip(*rates, strict=True)))
        births, surviving, wives_surviving, newborn_girls = self._current_rates
        mothers = wives if self.only_wives_bear else women
        entrants = self._entrants(year, wives, share)
        born = (mothers * births).sum(axis=1)
        _grow_older(women, surviving)
        if self.counts_wives:
            _grow_older(wives, wives_surviving)
        if entrants is not None:
            women += entrants
            wives += entrants
        born = (born + (mothers * births).sum(axis=1)) * (share / 2)
        women[:, 0] += born * newborn_girls
        return float(sum(born.tolist()) + (0 if entrants is None else 2 * entrants.sum()))

    def _entrants(self, year: int, wives: Floats, share: float) -> Floats | None:
        if not self.entry or year >= self.plan.end:
            return None
        entrants = np.zeros_like(wives)
        for code, region in enumerate(self.regions):
            ages = value_at(self.entry.bride_ages, year, region)
            couples = share * value_at(self.entry.share, year, region) * wives[code].sum()
            entrants[code] = couples * _by_age(ages) / ages.total
        return entrants

    def _rates(self, year: int, region: Where) -> tuple[Floats, Floats, Floats, float]:
        """By age: births, and a woman's and a wife's survival; and the girls left by a birth."""
        female = self.mortality.table("female", year, region).hazard
        by_half_past = female.cumulative(_AGES + 0.5)
        surviving = wives_surviving = np.exp(by_half_past[:-1] - by_half_past[1:])
        if self.counts_wives:
            ending = _by_age(self.mortality.table("male", year, region).hazard, 5.5)
            if self.divorce:
                ending = ending + value_at(self.divorce.rates, year, region).cumulative(20) / 20
            wives_surviving = surviving * np.exp(-ending)
        if not self.fertility:
            return np.zeros(len(surviving)), surviving, wives_surviving, 0.0
        rates = [self.mortality, self.fertility, *filter(None, [self.market, self.divorce])]
        births = _by_age(births_of_all_women(rates, year, region))
        girls = exp(-by_half_past[0]) / (1 + value_at(self.fertility.sex_ratio, year, region))
        return births, surviving, wives_surviving, girls

    def _founders(self) -> tuple[float, Floats, Floats]:
        """How many there are, and the women and the wives among them."""
        recipe, made = self.plan.population, self.plan.population.prototype
        if recipe.kind == "listed-people":
            return self._listed()
        shares = np.array(list(made.shares.values()))
        sizes = made.size * shares[:, None] / shares.sum()
        if recipe.kind == "married-women":
            wives = sizes * _by_age(made.ages) / made.ages.total
            return 2 * made.size, wives.copy(), wives
        if recipe.kind == "cohort":
            women = sizes * (_AGES[:-1] == 0) / (1 + made.sex_ratio)
        else:
            parts = made.parts if recipe.kind == "stable" else [made]
            women = sizes * [_by_age(p.female) / (p.female.total + p.male.total) for p in parts]
        return made.size, women, np.zeros_like(women)

    def _listed(self) -> tuple[float, Floats, Floats]:
        people, couples = (self.plan.population.parameters[key] for key in ("people", "couples"))
        able = people["sex"] == "female"
        for column in "died", "sterilised":
            able &= people[column].isna() if column in people else True
        wed = couples[couples["end"].isna()] if "end" in couples else couples
        living = people["id"][people["died"].isna()] if "died" in people else people["id"]
        married = able & people["id"].isin(wed["wife"][wed["husband"].isin(living)])
        counts = np.zeros((2, len(self.regions), len(_AGES) - 1))
        for code, (region, group, _) in enumerate(map(stratum, self.regions)):
            here = people["region"].astype(str) == region if region else True
            here &= people["group"].astype(str) == group if group else True
            for row, chosen in enumerate((able & here, married & here)):
                counts[row, code] = np.histogram(self.plan.start - people["born"][chosen], _AGES)[0]
        return len(people), counts[0], counts[1]

    def _lives_in_burn_in(self) -> float:
        years = range(self.plan.start - self.plan.burn_in, self.plan.start)
        return sum(
            sum(ages.total for ages in past.founders) + sum(past.births[year] for year in years)
            for past in self.plan.pasts
        )

    def _past_births(self, wives: Floats) -> float:
        if self.plan.population.kind != "married-women" or not self.fertility:
            return 0.0
        brides = self.plan.population.prototype.bride_ages.cumulative(_AGES[:-1] + 0.5)
        total = 0.0
        for code, region in enumerate(self.regions):
            rates = _by_age(self.fertility.expected_rates(self.plan.start - 1, region))
            each = (np.cumsum(rates * brides) - rates * brides / 2) / np.maximum(brides, 1e-12)
            total += float(wives[code] @ each)
        return total


def _by_age(schedule: AgeSchedule, shift: float = 0.0) -> Floats:
    sums = schedule.cumulative(_AGES + shift)
    return sums[1:] - sums[:-1]


def _grow_older(people: Floats, surviving: Floats) -> None:
    people[:, 1:], people[:, 0] = (people * surviving)[:, :-1], 0
