"""The inputs of fertility, and the hazards they imply."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

from kinsim.behaviours.declarations import InputRates, Keys, declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.settings import (
    Varying,
    cases,
    every_value,
    statuses_of,
    value_at,
)
from kinsim.demography.fertility import (
    BirthHazard,
    Case,
    Fecundity,
    birth_hazard,
    birth_hazards,
    check_birth_rates,
    rates_from_parity,
    scale_parity_to_tfr,
    years_looked_back,
)
from kinsim.demography.phases import Phased, on_common_ages
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.errors import InputError
from kinsim.population.strata import Status, Where, of_status, stratum


def _parities_by_year(keys: Keys) -> Keys:
    """Each parity's file may have years of its own."""
    if not keys["by_parity"]:
        return keys
    parities = [ByYear.of(rates) for rates in keys["by_parity"]]
    years = {year for rates in parities for year in rates.years}
    return keys | {"by_parity": ByYear({y: tuple(one.at(y) for one in parities) for y in years})}


@declare(
    alternatives=["rates", "by_parity"],
    by_status=["rates", "by_parity", "tfr"],
    resolve=_parities_by_year,
)
class BirthRates:
    rates: Varying[AgeSchedule | None] = parameter(
        "Births per year of the women named by `of`, the sterile and recent mothers included.",
        default=None,
        holds="births",
    )
    by_parity: Varying[Sequence[AgeSchedule] | None] = parameter(
        "Hazards for women with 0, 1, 2... children who are able to bear one; the last is open.",
        default=None,
        holds="births",
    )
    of: Literal["all-women", "married-women"] = parameter(
        "Who gives birth.",
        default="all-women",
        needs={"married-women": ("couples", "nobody ever marries, so nobody would be born")},
    )
    tfr: Varying[float | None] = parameter(
        "The total of the rates, which then give only the shape.", default=None, low=0, high=30
    )
    parity_factors: Varying[Sequence[float] | None] = parameter(
        "Relative hazards after 0, 1, 2... births; the last is open. The `rates` still hold.",
        default=None,
        low=0,
        plausible=1000,
    )
    align: bool = parameter(
        "The baseline realises the `rates`, whatever acts on births. Other arms keep its hazards.",
        default=False,
    )
    pilot_size: int | None = parameter(
        "With `align`, the founders of a pilot run; by default enough for 4,000 births a year.",
        default=None,
        low=1,
        high=10**9,
    )
    min_interval: Varying[float] = parameter(
        "The least years between two births. With 0, births are a Poisson process.",
        default=1.0,
        low=0,
        high=20,
    )
    whole_months: bool = parameter(
        "Whether that interval counts from the start of the month of birth, as in SOCSIM.",
        default=False,
    )
    sex_ratio: Varying[float] = parameter("Boys born per girl.", default=1.05, low=0, high=10)
    twins: Varying[float] = parameter(
        "The share of deliveries that bring twins. The rates still count children.",
        default=0.0,
        low=0,
        high=1,
    )
    sterility: float = parameter(
        "The share of women who can never give birth.", default=0.0, low=0, high=0.99
    )
    variation: float = parameter(
        "The coefficient of variation of the other women's fecundity.", default=0.0, low=0, high=2
    )
    inheritance: float = parameter(
        "The slope of a daughter's log fecundity on her mother's.", default=0.0, low=0, high=1
    )

    def __post_init__(self) -> None:
        if self.inheritance and not self.variation:
            raise InputError("With variation = 0 there is nothing to inherit; set variation too.")
        self._check_ways_to_keep_rates()
        if self.whole_months and self.by_parity is None:
            raise InputError("whole_months goes with hazards by_parity, and not with rates.")
        self._scaled: dict[object, tuple[AgeSchedule, ...]] = {}
        self._solved: dict[Case, BirthHazard] = {}
        changes = list(cases(self.rates, self.by_parity, self.tfr, self.min_interval, self.twins))
        if self.by_parity is not None:
            for year, region in changes:
                self._schedules(year, region)
            return
        # A change is felt for as long as the interval reaches back across it.
        felt = {
            (year + later, of_status(region, None)): None
            for year, region in changes
            for later in range(self._years_looked_back)
        }
        # Kept here, so that they go to the workers with the scenario.
        self._solved = birth_hazards([self._recent(*case) for case in felt], self.fecundity)

    @cached_property
    def statuses(self) -> Sequence[Status | None]:
        """Every marital status if the rates differ by it, or else just None."""
        return statuses_of(self.rates, self.by_parity, self.tfr)

    @cached_property
    def fecundity(self) -> Fecundity:
        return Fecundity(self.sterility, self.variation)

    @cached_property
    def _years_looked_back(self) -> int:
        return years_looked_back(max(every_value(self.min_interval)))

    @cached_property
    def highest_parity(self) -> int:
        """The open parity group."""
        lists = *every_value(self.by_parity), *every_value(self.parity_factors)
        return max(1 if one is None else len(one) for one in lists) - 1

    @property
    def _needs_alignment(self) -> bool:
        """Whether parities depend on marriages, so that only a run can tell the hazards."""
        by_marriage = self.of == "married-women" or any(self.statuses)
        return self.parity_factors is not None and by_marriage

    def expected_rates(self, year: int, region: Where = None) -> AgeSchedule:
        """Births per year of the women named by `of`, by age, before any policy."""
        schedules = self._schedules(year, region)
        if self.by_parity is None:
            return schedules[0]
        interval = value_at(self.min_interval, year, region)
        return rates_from_parity(schedules, interval, self.fecundity, self._twins(year, region))

    def input_rates(self) -> InputRates:
        return {("birth", self.of): self.expected_rates}

    def hazard(self, year: int, region: Where = None, parity: int = 0) -> BirthHazard:
        """Of a delivery, for the women who are able to give birth."""
        if self.by_parity is not None:
            hazards = self._deliveries(year, region)
            return BirthHazard(hazards[min(parity, len(hazards) - 1)], self.fecundity.sigma, 1.0)
        case = self._recent(year, region)
        return self._solved.get(case) or birth_hazard(*case, self.fecundity)

    def _recent(self, year: int, region: Where) -> Case:
        """The rates of deliveries and the least intervals, from this year back."""
        years = range(year, year - self._years_looked_back, -1)
        rates = [self._deliveries(then, region)[0] for then in years]
        return tuple(rates), tuple([value_at(self.min_interval, then, region) for then in years])

    def _check_ways_to_keep_rates(self) -> None:
        if self.by_parity is not None and (self.align or self.parity_factors is not None):
            key = "align" if self.align else "parity_factors"
            raise InputError(f"{key} keeps to birth rates by age. Give rates, and not by_parity.")
        if self.pilot_size is not None and not (self.align or self._needs_alignment):
            raise InputError("pilot_size is that of the run that aligns births; set align too.")
        for factors in every_value(self.parity_factors):
            if factors is not None and not (len(factors) and factors[0] > 0):
                raise InputError(
                    "parity_factors begins with the factor of childless women, which must be above "
                    "0, as in [1, 1.6, 0.4, 0.3]."
                )

    def _twins(self, year: int, region: Where) -> float:
        return value_at(self.twins, year, region)

    def _deliveries(self, year: int, region: Where) -> tuple[AgeSchedule, ...]:
        children, twins = self._schedules(year, region), self._twins(year, region)
        if not twins:
            return children
        if (children, twins) not in self._scaled:
            self._scaled[children, twins] = tuple(one.scaled(1 / (1 + twins)) for one in children)
        return self._scaled[children, twins]

    def _schedules(self, year: int, region: Where) -> tuple[AgeSchedule, ...]:
        """The schedules in force, scaled to the TFR. With no marital status, the highest rates."""
        if self.by_parity is None and any(self.statuses) and not stratum(region).status:
            each = [self._schedules(year, of_status(region, one))[0] for one in self.statuses]
            ages, table = on_common_ages(each)
            return (AgeSchedule(ages, table.max(axis=0)),)
        rates, tfr = value_at(self.rates, year, region), value_at(self.tfr, year, region)
        by_parity: Sequence[AgeSchedule] | None = value_at(self.by_parity, year, region)
        given = (rates,) if rates else tuple(by_parity or ())
        case = given, tfr, value_at(self.min_interval, year, region), self._twins(year, region)
        return self._scaled.get(case) or self._scaled.setdefault(case, self._scale(*case))

    def _scale(
        self, given: tuple[AgeSchedule, ...], tfr: float | None, interval: float, twins: float
    ) -> tuple[AgeSchedule, ...]:
        if not given or not all(isinstance(schedule, AgeSchedule) for schedule in given):
            raise InputError("by_parity must hold an AgeSchedule for each parity from 0.")
        for schedule in given:
            check_birth_rates(schedule)
            if isinstance(schedule, Phased) and self.by_parity is None:
                raise InputError("Only hazards by_parity can change within a year, and not rates.")
        if tfr is None:
            return given
        if not given[0].total:
            raise InputError(f"Birth rates that are all 0 cannot be scaled to a TFR of {tfr:g}.")
        if self.by_parity is None:
            return (given[0].scaled(tfr / given[0].total),)
        return scale_parity_to_tfr(given, tfr, interval, self.fecundity, twins)
