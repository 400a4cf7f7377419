"""Birth cohorts followed through rates that change with the year, in a closed population."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinsim.arrays import Floats, Ints, Sex
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.demography.stable import lotka, share_of_girls

SEXES: tuple[Sex, Sex] = ("female", "male")
STEP = 0.5
"""The years that a cohort's births span."""


@dataclass(frozen=True)
class VitalRates:
    """`fertility` is births of both sexes a year per woman, and `sex_ratio` boys born per girl."""

    female: ByYear[LifeTable]
    male: ByYear[LifeTable]
    fertility: ByYear[AgeSchedule]
    sex_ratio: ByYear[float]

    @property
    def first_change(self) -> float:
        """The first year in which any rate differs from the year before, or infinity."""
        changes = (
            year
            for rates in (self.female, self.male, self.fertility, self.sex_ratio)
            for year, value in zip(rates.years, rates.values, strict=True)
            if value != rates.values[0]
        )
        return min(changes, default=np.inf)


class Cohorts:
    """Everyone born from 1 January of `first` to that of `last`, in steps.

    All of a step's births are put at its middle. A matrix has a row for each cohort and a column
    for each step. Until its rates first change, the population is stable.
    """

    def __init__(self, rates: VitalRates, first: int, last: int) -> None:
        self.rates, self.first, self.last = rates, first, last
        self.dates: Floats = np.arange(first + STEP / 2, last, STEP)
        self.years: Ints = np.floor(self.dates).astype(int)
        self.girls: Floats = np.array([share_of_girls(rates.sex_ratio.at(y)) for y in self.years])
        self._alive: dict[Sex, Floats] = {}

    def share(self, sex: Sex) -> Floats:
        """Of each cohort's births."""
        return self.girls if sex == "female" else 1 - self.girls

    def survival(self, sex: Sex) -> Floats:
        """The share of each cohort that is alive at the middle of each step."""
        return self._survival_by_half_steps(sex)[:, 1::2]

    def born_by(self, dates: Floats) -> Floats:
        """The share of each cohort that is born by each date."""
        return np.clip((dates - self.dates[:, None]) / STEP + 0.5, 0, 1)

    def alive_at(self, sex: Sex, dates: Floats) -> Floats:
        """The share of each cohort that is alive at each date."""
        edges = self._survival_by_half_steps(sex)[:, ::2]
        place = (dates - self.first) / STEP
        before = np.minimum(place.astype(int), len(self.dates) - 1)
        later = place - before
        return np.asarray(edges[:, before] * (1 - later) + edges[:, before + 1] * later)

    def per_step(self, rates: ByYear[AgeSchedule]) -> Floats:
        """The events in each step, per member of each cohort who is then alive."""
        halves = self._summed_by_half_steps(rates.at)
        return halves[:, ::2] + halves[:, 1::2]

    @cached_property
    def fertility(self) -> Floats:
        return self.per_step(self.rates.fertility)

    @cached_property
    def maternity(self) -> Floats:
        """The births in each step, per girl born in each cohort."""
        return self.survival("female") * self.fertility

    @cached_property
    def fertile_span(self) -> int:
        """The steps between a woman's own birth and the last in which she can give birth."""
        mothers, children = self.fertility.nonzero()
        return int((children - mothers).max(initial=0))

    @cached_property
    def births(self) -> Floats:
        """The size of each cohort, on an arbitrary scale (Lotka's renewal equation).

        The rates must not change before every mother belongs to one of the cohorts.
        """
        rates, first = self.rates, self.first
        growth, _ = lotka(
            rates.female.at(first), rates.fertility.at(first), rates.sex_ratio.at(first)
        )
        births = np.exp(growth * (self.dates - self.dates.mean()))
        for step in np.flatnonzero(self.dates > rates.first_change):
            births[step] = (births * self.girls)[:step] @ self.maternity[:step, step]
        return np.asarray(births)

    def _survival_by_half_steps(self, sex: Sex) -> Floats:
        if sex not in self._alive:
            tables = self.rates.female if sex == "female" else self.rates.male
            summed = self._summed_by_half_steps(lambda year: tables.at(year).hazard)
            alive = np.zeros((summed.shape[1] + 1, len(summed))).T
            np.cumsum(summed, axis=1, out=alive[:, 1:])
            np.exp(np.negative(alive, out=alive), out=alive)
            alive *= np.arange(alive.shape[1]) > 2 * np.arange(len(alive))[:, None]
            self._alive[sex] = alive
        return self._alive[sex]

    def _summed_by_half_steps(self, rates_in: Callable[[int], AgeSchedule]) -> Floats:
        """Half steps, so that birth, at the middle of a step, falls on a boundary."""
        halves = 2 * len(self.dates)
        ages, a_year = np.arange(halves + 1) * STEP / 2, round(2 / STEP)
        summed = np.zeros((halves, len(self.dates)))
        rates = None
        for year in range(self.first, self.last):
            until = (year + 1 - self.first) * a_year
            if rates_in(year) is not rates:
                rates = rates_in(year)
                by_age = np.diff(rates.cumulative(ages))
            for half in range(max(until - a_year, 1), until):
                oldest_first = by_age[half - 1 :: -2]
                summed[half, : len(oldest_first)] = oldest_first
        return summed.T
