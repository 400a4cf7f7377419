"""Reversible methods, which women take up and give up, and which may fail."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.behaviours.declarations import declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.policy import Policy
from kinsim.demography.schedules import AgeSchedule
from kinsim.engine.hooks import Group
from kinsim.errors import InputError
from kinsim.population.events import EventKind

_NEVER = AgeSchedule([0], [0.0])


def _factors(of: str) -> Any:
    meaning = f"Factors on `{of}` after 0, 1, 2... births; the last is open."
    return parameter(meaning, default=(1.0,), low=0, plausible=1000)


@declare(
    "contraception",
    needs={"births": "there are no births to prevent"},
    rules=["uptake"],
    position=76,
)
class Contraception(Policy):
    """A reversible method. A woman uses one at a time, until she gives it up or gives birth.

    It owns the risks "uptake" and "discontinuation". Nobody is using it when it starts.
    """

    uptake: AgeSchedule = parameter("Starts per year of women who use no method, by age.")
    discontinuation: AgeSchedule = parameter("Stops per year of its users, by age.", default=_NEVER)
    failure: AgeSchedule = parameter(
        "The share of her hazard of birth that is left to a user, by age.", default=_NEVER
    )
    uptake_by_parity: Sequence[float] = _factors("uptake")
    discontinuation_by_parity: Sequence[float] = _factors("discontinuation")
    failure_by_parity: Sequence[float] = _factors("failure")
    of: Literal["all-women", "married-women"] = parameter(
        "Who takes it up.",
        default="all-women",
        needs={"married-women": ("couples", "nobody ever marries")},
    )
    from_age: float = parameter("No younger woman takes it up.", default=15.0, low=0, high=70)
    until_age: float = parameter("No woman this old takes it up.", default=50.0, low=0, high=70)

    keeps_to_couple = True
    adjusts_at_events = ("birth",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.from_age >= self.until_age:
            raise InputError(f"from_age must be under until_age, which is {self.until_age:g}.")
        for name in "uptake", "discontinuation", "failure":
            if not len(getattr(self, f"{name}_by_parity")):
                raise InputError(
                    f"{name}_by_parity needs a factor for 0 births, then 1, and so on."
                )
        if (worst := self.failure.values.max() * max(self.failure_by_parity)) > 1:
            raise InputError(
                f"failure is a share of the hazard of birth, from 0 to 1, and reaches {worst:g}."
            )

    def describe(self) -> str:
        def span(rates: AgeSchedule) -> str:
            low, high = rates.values.min(), rates.values.max()
            return f"{high:g}" if low == high else f"up to {high:g}"

        return (
            f"taken up at {span(self.uptake)} and given up at {span(self.discontinuation)} a year, "
            f"leaving {span(self.failure)} of the hazard of birth"
        )

    def setup(self) -> None:
        super().setup()
        name = self.own_name()
        method = name if name and not name.isdigit() else "contraception"
        self._began = EventKind(f"began_{method}", story=f"began to use {method}")
        self._stopped = EventKind(f"stopped_{method}", story=f"stopped using {method}")
        self._uptake = self.add_risk("uptake", self._starts, self._take_up, level=self._parity)
        self._use = self.add_risk("discontinuation", self._stops, self._stop, level=self._parity)

    def using(self, women: Ids) -> Bools:
        """Whether each is using this method."""
        return self._use.at_risk(women)

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        female = self.people.female[people]
        self._uptake.start(people[female], times[female])

    def on_change(self, before: Mapping[str, Any]) -> None:
        """Its users carry on, at the new rates."""

    def on_year(self, year: int) -> None:
        if len(self.failure.ages) > 1:
            living = self.people.living(year)
            users = living[self.using(living)]
            self._review_on_birthdays(users, np.full(len(users), float(year)))

    def on_births(self, children: Ids, times: Floats) -> None:
        mothers = self.people.mother[children]
        if (failed := self.using(mothers)).any():
            self._stop(mothers[failed], times[failed])

    def adjust_hazard(self, event: str, people: Ids, times: Floats) -> Floats | None:
        if event != "birth":
            return None
        # On a birthday, rounding must not leave her in the age group before.
        left = self.failure.at(self.people.age(people, times) + 1e-9)
        left = left * np.take(self.failure_by_parity, self.people.parity[people], mode="clip")
        return np.where(self.using(people), left, 1.0)

    def _take_up(self, women: Ids, times: Floats) -> None:
        husbands = self.couples.spouse(women, times)
        open_to_it = self.reaches(women) & ((husbands != NOBODY) | (self.of == "all-women"))
        for spouses in women, husbands:
            open_to_it &= ~(self.people.lookup("sterilised", spouses) <= times)
        for method in self.model.behaviours:
            if isinstance(method, Contraception):
                open_to_it &= ~method.using(women)
        self._uptake.start(women[~open_to_it], times[~open_to_it])
        women, times = women[open_to_it], times[open_to_it]
        self._use.start(women, times)
        self.model.events.record(self._began, women, times)
        self._review_on_birthdays(women, times)

    def _stop(self, women: Ids, times: Floats) -> None:
        self._use.stop(women)
        self._uptake.start(women, times)
        self.model.events.record(self._stopped, women, times)

    def _review_on_birthdays(self, users: Ids, times: Floats) -> None:
        """Where the rest of this year takes them into another age group of `failure`."""
        dates = self.people.born[users, None] + self.failure.ages[1:]
        rows, ages = ((dates > times[:, None]) & (dates < self.model.year + 1)).nonzero()
        self.model.review_hazards(users[rows], dates[rows, ages])

    def _parity(self, women: Ids) -> Ints:
        highest = max(len(self.uptake_by_parity), len(self.discontinuation_by_parity)) - 1
        return np.minimum(self.people.parity[women], highest)

    def _starts(self, group: Group) -> AgeSchedule:
        factor = np.take(self.uptake_by_parity, group.level, mode="clip")
        return self.uptake.times(AgeSchedule([self.from_age, self.until_age], [factor, 0]))

    def _stops(self, group: Group) -> AgeSchedule:
        factor = np.take(self.discontinuation_by_parity, group.level, mode="clip")
        return self.discontinuation.scaled(float(factor))
