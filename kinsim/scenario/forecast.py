"""How many lives a run will hold, by a cohort-component projection of its women."""

from __future__ import annotations

from dataclasses import dataclass
from math import exp, sqrt

import numpy as np

from kinsim.arrays import Floats
from kinsim.behaviours.already_sterilised import AlreadySterilised
from kinsim.behaviours.divorce import Divorce
from kinsim.behaviours.fertility import Fertility
from kinsim.behaviours.marriage_age import MarriageAge
from kinsim.behaviours.marriage_entry import MarriageEntry
from kinsim.behaviours.marriage_market import MarriageMarket
from kinsim.behaviours.migration import Migration
from kinsim.behaviours.mortality import Mortality
from kinsim.behaviours.mortality_change import MortalityChange
from kinsim.behaviours.settings import value_at
from kinsim.behaviours.spacing import Spacing
from kinsim.behaviours.sterilisation import Sterilisation
from kinsim.demography.schedules import AgeSchedule, parse_age_group
from kinsim.scenario.birth_floor import share_left
from kinsim.scenario.plan import Plan
from kinsim.scenario.stable_start import share_married

_AGES = np.arange(111.0)
_COUNTLESS = 1e15
_BYTES_A_LIFE = 200
_CHILDBEARING_YEARS = 35
_YEARS_FELT = 70  # after a policy ends, by those it reached


@dataclass(frozen=True)
class Forecast:
    lives: float
    """The founders and everyone born or arriving."""
    passes_limit_in: int | None


def forecast(plan: Plan) -> Forecast:
    """As if there were no policy, no plugin, no migration and no shortage of husbands."""
    return _Projection(plan, cautious=False).run()


def is_too_large(plan: Plan) -> bool:
    """Whether it passes `max_people` even with whatever may lower its births."""
    poolings = (True, False) if plan.every(Migration) else (False,)
    floors = (_Projection(plan, cautious=True, pooled=pooled).run() for pooled in poolings)
    return any(floor.passes_limit_in is not None for floor in floors)


def refusal(plan: Plan) -> str:
    expected = forecast(plan)
    year, lives = expected.passes_limit_in or plan.end, expected.lives
    remedy = "Lower population.size" + ", shorten the run or lower fertility" * (year > plan.start)
    if lives < 2e9:
        remedy += f"; or raise max_people, which would take about {memory(lives)} a worker"
    weak = any(plan.every(kind) for kind in (Sterilisation, Spacing, Migration))
    regardless = " Its policies or migration cannot keep it under the limit." * weak
    return (
        f"is forecast to hold {roughly(lives)} lives{' at its given rates' * weak}, passing "
        f"the limit of {plan.max_people:,} in {year}.{regardless} {remedy}."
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
    """Women by region and age. When `cautious`, every doubt is settled towards fewer lives.

    Migration then has two floors: everyone meets the lowest rates of any region (`pooled`), or
    those who leave a region are lost.
    """

    def __init__(self, plan: Plan, *, cautious: bool, pooled: bool = False) -> None:
        self.plan, self.cautious, self.pooled = plan, cautious, pooled
        self.regions: tuple[str | None, ...] = plan.regions or (None,)
        (self.mortality,) = plan.every(Mortality)
        self.fertility = plan.first(Fertility)
        self.market, self.entry = plan.first(MarriageMarket), plan.first(MarriageEntry)
        self.divorce = plan.first(Divorce)
        self.of_wives = self.fertility is not None and self.fertility.of == "married-women"
        self.shocks = plan.every(MortalityChange) if cautious else []
        self.flows = plan.every(Migration) if cautious and not pooled else []
        self.limits = [*plan.every(Sterilisation), *plan.every(Spacing)] if cautious else []
        self.brakes = self._brakes() if cautious else []
        self._sums: dict[tuple[int, float], tuple[AgeSchedule, Floats]] = {}

    def run(self) -> Forecast:
        plan = self.plan
        founders, women, wives = self._founders()
        fertile = max(float(women[:, :40].sum()) / len(self.regions), 1.0)
        # Chance in the first generations scales all that follow, and counts most when they are few.
        trust = exp(-6 / sqrt(fertile)) if self.cautious else 1.0
        lives = founders + (0 if self.cautious else self._past_births(wives))
        passed = plan.start if lives > plan.max_people else None
        goes_on = plan.follow_up and self.of_wives and not self.market and not self.cautious
        for year in range(plan.start, plan.end + _CHILDBEARING_YEARS * goes_on):
            lives += trust * self._year(year, women, wives)
            if passed is None and lives > plan.max_people:
                passed = year
            if lives >= _COUNTLESS or (passed is not None and self.cautious):
                break
        return Forecast(lives, passed)

    def _year(self, year: int, women: Floats, wives: Floats) -> float:
        """Move both a year on, and count the new lives."""
        rates = np.array([self._rates(year, region) for region in self.regions])
        if self.pooled:
            rates[:] = rates.min(axis=0)
        births, surviving, staying_wed, newborn_girls = rates.transpose(1, 0, 2)
        entrants = np.zeros_like(wives)
        if self.entry and year < self.plan.end:
            for code, region in enumerate(self.regions):
                ages = value_at(self.entry.bride_ages, year, region)
                share = value_at(self.entry.share, year, region) * self._brake(year)
                entrants[code] = share * wives[code].sum() * self._by_age(ages) / ages.total
        mothers = wives if self.of_wives and not self.market else women
        before = mothers.copy()
        for people, staying in (women, surviving), (wives, surviving * staying_wed):
            people[:, 1:], people[:, 0] = (people * staying)[:, :-1], 0
            people += entrants
        born = ((before + mothers) / 2 * births).sum(axis=1) * self._brake(year)
        women[:, 0] += born * newborn_girls[:, 0]
        return float(born.sum() + 2 * entrants.sum())

    def _rates(self, year: int, region: str | None) -> Floats:
        """By age: births, survival to the next age, that of a marriage, and girls left a birth."""
        female, male = (self.mortality.table(sex, year, region) for sex in ("female", "male"))
        deaths, widowing = self._by_age(female.hazard, 0.5), self._by_age(male.hazard, 5.5)
        infant = float(female.hazard.cumulative(0.5))
        for shock in self.shocks:
            if shock.factor > 1 and (shock.start or 0) <= year < (shock.end or np.inf):
                low, high = parse_age_group(shock.ages)
                factors = np.where((_AGES[:-1] + 1 >= low) & (_AGES[:-1] < high), shock.factor, 1)
                deaths, infant = deaths * factors, infant * factors[0]
                widowing = widowing * shock.factor
        for flow in self.flows:
            if flow.origin == region and (flow.start or 0) <= year < (flow.end or np.inf):
                leaving = self._by_age(value_at(flow.female, year, region))
                # A child may leave with a mother of any age, and a baby has half a year to.
                leaving = leaving + leaving.max() * (_AGES[:-1] < flow.with_mother_under)
                deaths, infant = deaths + leaving, infant + leaving[0] / 2
        if self.divorce:
            rates = value_at(self.divorce.rates, year, region)
            widowing = widowing + (
                rates.values.max() if self.cautious else rates.cumulative(20) / 20
            )
        births, girls = np.zeros(len(deaths)), 0.0
        if self.fertility:
            births = self._by_age(self.fertility.expected_rates(year, region))
            sex_ratio = value_at(self.fertility.sex_ratio, year, region)
            girls = exp(-infant) / (1 + sex_ratio)
            births = births * np.prod(
                [
                    share_left(policy, self.fertility, births, sex_ratio)
                    for policy in self.limits
                    if (policy.start or 0) <= year < (policy.end or np.inf) + _YEARS_FELT
                    and policy.region in (None, region)
                ],
                axis=0,
            )
        if self.of_wives and self.market:
            married = share_married(self.market, self.divorce, male, year, region)
            births = births * self._by_age(married) * self._husbands_found(year, region)
        return np.array([births, np.exp(-deaths), np.exp(-widowing), np.full(len(births), girls)])

    def _by_age(self, schedule: AgeSchedule, shift: float = 0.0) -> Floats:
        key = id(schedule), shift
        if key not in self._sums:  # the schedule is kept so that its id stays its own
            self._sums[key] = schedule, np.diff(schedule.cumulative(_AGES + shift))
        return self._sums[key][1]

    def _husbands_found(self, year: int, region: str | None) -> Floats | float:
        """The least share of the market's marriages that take place, by age."""
        assert self.market is not None
        assert self.fertility is not None
        if not self.cautious:
            return 1.0
        if self.flows:  # it may be the men who leave
            return 0.0
        gap = abs(value_at(self.market.age_gap, year, region).mean)
        if gap > 10 or self.market.youngest_husband > 25 or self.plan.population.kind != "stable":
            return 0.0
        # Founders start unmarried, and in a growing population older men are fewer.
        first_weddings = self.market.expected_rates(year, region).age_at(1e-9)
        in_time = _AGES[:-1] - (year - self.plan.start) < first_weddings
        men = min(value_at(self.fertility.sex_ratio, year, region), 1.0)
        return np.asarray(in_time * 0.85 * exp(-0.04 * gap) * men**3)

    def _brakes(self) -> list[tuple[int, float, float]]:
        """What may lower births: its first year, the year its effect ends, and the least left."""
        plan = self.plan
        brakes = [(0, np.inf, 0.8 if self.fertility and self.fertility.by_parity else 0.985)]
        if self.entry or (self.of_wives and not self.market):
            brakes.append((0, np.inf, 0.9))
        for policy in [*plan.every(AlreadySterilised), *plan.every(MarriageAge)]:
            if not isinstance(policy, MarriageAge) or self.of_wives or self.entry:
                last = policy.end or np.inf
                if isinstance(policy, AlreadySterilised):
                    last = max(policy.start or 0, plan.start)
                brakes.append((policy.start or 0, last + _YEARS_FELT, 1 - policy.compliance))
        return brakes + [(one.start or 0, np.inf, 0.0) for one in plan.recipes if not one.built_in]

    def _brake(self, year: int) -> float:
        left = 1.0
        for first, last, share in self.brakes:
            left *= share if first <= year < last else 1
        return left

    def _founders(self) -> tuple[float, Floats, Floats]:
        """How many there are, and the women and the wives among them."""
        recipe, made = self.plan.population, self.plan.population.prototype
        if recipe.kind == "listed-people":
            return self._listed()
        shares = np.array(list(made.regions.values()) or [1.0])
        sizes = made.size * shares[:, None] / shares.sum()
        if recipe.kind == "married-women":
            wives = sizes * self._by_age(made.ages) / made.ages.total
            return 2 * made.size, wives.copy(), wives
        if recipe.kind == "cohort":
            # Born on 1 January, they are half a year younger than the rest of their age group.
            women = sizes * (_AGES[:-1] == 0) / (1 + made.sex_ratio) * (1 - 0.3 * self.cautious)
        else:
            parts = made.parts if recipe.kind == "stable" else [made]
            women = sizes * [
                self._by_age(p.female) / (p.female.total + p.male.total) for p in parts
            ]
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
        for code, region in enumerate(self.regions):
            here = people["region"].astype(str) == region if region else True
            for row, chosen in enumerate((able & here, married & here)):
                counts[row, code] = np.histogram(self.plan.start - people["born"][chosen], _AGES)[0]
        return len(people), counts[0], counts[1]

    def _past_births(self, wives: Floats) -> float:
        if self.plan.population.kind != "married-women" or not self.fertility:
            return 0.0
        brides = self.plan.population.prototype.bride_ages.cumulative(_AGES[:-1] + 0.5)
        total = 0.0
        for code, region in enumerate(self.regions):
            rates = self._by_age(self.fertility.expected_rates(self.plan.start - 1, region))
            each = (np.cumsum(rates * brides) - rates * brides / 2) / np.maximum(brides, 1e-12)
            total += float(wives[code] @ each)
        return total
