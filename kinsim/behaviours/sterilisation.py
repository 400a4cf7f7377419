"""Sterilisation once a couple has enough children, or the wife reaches an age."""

import copy
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.behaviours.declarations import declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.policy import Policy
from kinsim.behaviours.settings import Varying, every_value, value_at
from kinsim.engine.hooks import Group
from kinsim.errors import InputError


@declare(
    "sterilisation",
    needs={"births": "there are no births to prevent"},
    rules=["after_children", "after_sons", "at_age"],
    position=70,
)
class Sterilisation(Policy):
    """Sterilisation once a woman has enough children or sons, or reaches an age.

    She is eligible once any rule that is set holds.
    """

    after_children: int | None = parameter(
        "She is eligible with this many children.", default=None, low=1, plausible=10**6
    )
    including_son: bool = parameter(
        "`after_children` holds only if a son is among them.", default=False
    )
    after_sons: int | None = parameter(
        "She is eligible with this many sons.", default=None, low=1, plausible=10**6
    )
    at_age: float | None = parameter(
        "She is eligible from this age.", default=None, low=0, plausible=120
    )
    counting: Literal["living", "ever-born"] = parameter(
        "Which of her children count.", default="living"
    )
    of: Literal["wife", "husband"] = parameter(
        "Who is sterilised. An unmarried woman counts as a wife.",
        default="wife",
        needs={"husband": ("couples", "there are no husbands")},
    )
    until_age: float = parameter(
        "Nobody is sterilised once the woman is this old.", default=50.0, low=0, plausible=120
    )
    yearly_rate: Varying[float | None] = parameter(
        "Sterilisations per year of eligible, complying couples; by default it happens at once.",
        default=None,
        low=0,
        plausible=1000,
    )
    reversal_success: float | None = parameter(
        "If set, the chance that reversal works when a child's death leaves too few for any rule.",
        default=None,
        low=0,
        high=1,
    )

    keeps_to_couple = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.including_son and self.after_children is None:
            raise InputError("including_son qualifies after_children; set that too.")
        if self.at_age is not None and self.at_age >= self.until_age:
            raise InputError(f"at_age must be under until_age, which is {self.until_age:g}.")
        if len({rate is None for rate in every_value(self.yearly_rate)}) > 1:
            raise InputError("yearly_rate needs a number for every year and region, or for none.")

    def describe(self) -> str:
        kind, rules = "living " * (self.counting == "living"), []
        if (children := self.after_children) is not None:
            rule = f"after {children} {kind}{'child' if children == 1 else 'children'}"
            rules.append(rule + " including a son" * self.including_son)
        if (sons := self.after_sons) is not None:
            rules.append(f"after {sons} {kind}{'son' if sons == 1 else 'sons'}")
        if self.at_age is not None:
            rules.append(f"when the woman is {self.at_age:g}")
        parts = [f"of the {self.of} " + " or ".join(rules)]
        if self.until_age != Sterilisation.until_age:
            parts.append(f"until the woman is {self.until_age:g}")
        if rates := sorted({rate for rate in every_value(self.yearly_rate) if rate is not None}):
            span = f"{rates[0]:g}" + f" to {rates[-1]:g}" * (len(rates) > 1)
            parts.append(f"at a rate of {span} a year")
        if self.reversal_success is not None:
            parts.append(f"reversed after a child's death with {self.reversal_success:.0%} success")
        return "; ".join(parts)

    def setup(self) -> None:
        super().setup()
        if self.at_age is not None:
            self._birthday = self.add_timer(then=self._consider)
        if self.yearly_rate is not None:
            self._take_up = self.add_risk("sterilisation", self._rate, then=self._taken_up)

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        if self.at_age is not None:
            due = self.people.born[people] + self.at_age
            ahead = self.people.female[people] & (due > times)
            self._birthday.set(people[ahead], due[ahead])

    def on_start(self) -> None:
        living = self.people.living(self.model.year)
        women = living[self.people.female[living]]
        self._consider(women, np.full(len(women), float(self.model.year)))

    def on_change(self, before: Mapping[str, Any]) -> None:
        living = self.people.living(self.model.year)
        women = living[self.people.female[living]]
        times = np.full(len(women), float(self.model.year))
        if "at_age" in before and self.at_age is not None:
            due = self.people.born[women] + self.at_age
            self._birthday.set(women, np.where(due > times, due, np.inf))
        earlier = copy.copy(self)
        vars(earlier).update(before)
        # Those who were eligible already have had their turn, unless they were waiting for it.
        wait_is_over = earlier.yearly_rate is not None and self.yearly_rate is None
        new = ~earlier._eligible(women, times) | wait_is_over
        new |= self.people.born[women] + (earlier.at_age or np.inf) == times  # today's birthdays
        self._consider(women[new], times[new])

    def on_moves(self, people: Ids, times: Floats) -> None:
        female = self.people.female[people]
        self._consider(people[female], times[female])

    def on_births(self, children: Ids, times: Floats) -> None:
        self._consider(self.people.mother[children], times)

    def on_marriages(self, couples: Ids, times: Floats) -> None:
        self._consider(self.couples.wife[couples], times)

    def on_deaths(self, people: Ids, times: Floats) -> None:
        if self.reversal_success is None:
            return
        mothers = self.people.mother[people]
        bereaved = self.people.alive(mothers, times)
        mothers, times = mothers[bereaved], times[bereaved]
        wanted = self._in_scope(mothers, times) & ~self._meets_rule(mothers, times, living=True)
        # One draw for each size of family, so an operation that failed is not tried until it works.
        wanted &= self.chance(
            "reversal", mothers, self.reversal_success, self.people.parity[mothers]
        )
        for spouses in mothers, self.couples.spouse(mothers, times):
            self.model.reverse_sterilisation(spouses[wanted], times[wanted])

    def involves(self, people: Ids) -> tuple[Ints, Ids]:
        """A child's death changes the count of a mother who is young enough."""
        mothers = self.people.mother[people]
        rows = (self.people.age(mothers, self.model.year) < self.until_age).nonzero()[0]
        return rows, mothers[rows]

    def _rate(self, group: Group) -> float:
        return value_at(self.yearly_rate, group.year, group.region) or 0.0

    def _consider(self, women: Ids, times: Floats) -> None:
        eligible = self._eligible(women, times)
        if self.yearly_rate is None:
            self._sterilise(women[eligible], times[eligible])
        else:
            eligible &= ~self._take_up.at_risk(women)
            self._take_up.start(women[eligible], times[eligible])

    def _taken_up(self, women: Ids, times: Floats) -> None:
        still = self._eligible(women, times)
        self._sterilise(women[still], times[still])

    def _sterilise(self, women: Ids, times: Floats) -> None:
        if len(women):
            chosen = women if self.of == "wife" else self.couples.spouse(women, times)
            self.model.sterilise(chosen, times)

    def _eligible(self, women: Ids, times: Floats) -> Bools:
        eligible = self._meets_rule(women, times, living=self.counting == "living")
        if np.count_nonzero(eligible):
            husbands = self.couples.spouse(women, times)
            eligible &= self._in_scope(women, times)
            for spouses in women, husbands:
                eligible &= ~(self.people.lookup("sterilised", spouses) <= times)
            if self.of == "husband":
                eligible &= husbands != NOBODY
        return eligible

    def _in_scope(self, women: Ids, times: Floats) -> Bools:
        return self.reaches(women) & (self.people.age(women, times) < self.until_age)

    def _meets_rule(self, women: Ids, times: Floats, *, living: bool) -> Bools:
        people = self.people
        met = np.zeros(len(women), dtype=bool)
        if self.after_children is not None:
            met = people.count_children(women, times, living=living) >= self.after_children
        if self.including_son or self.after_sons is not None:
            sons = people.count_children(women, times, sex="male", living=living)
            if self.including_son:
                met &= sons > 0
            if self.after_sons is not None:
                met |= sons >= self.after_sons
        if self.at_age is not None:
            met |= people.born[women] + self.at_age <= times
        return met
