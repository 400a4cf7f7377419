"""Sterilisation once a couple has enough children, or the wife reaches an age."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.behaviours.policy import Policy
from kinsim.behaviours.settings import check_choice, check_range
from kinsim.errors import InputError


@dataclass(kw_only=True, eq=False)
class Sterilisation(Policy):
    """A woman is eligible once any rule that is set holds. The children counted are hers."""

    after_children: int | None = None
    including_son: bool = False
    """`after_children` holds only if a son is among them."""
    after_sons: int | None = None
    at_age: float | None = None
    counting: Literal["living", "ever-born"] = "living"
    of: Literal["wife", "husband"] = "wife"
    """An unmarried woman counts as a wife."""
    until_age: float = 50.0
    """Nobody is sterilised once the woman is this old."""
    yearly_rate: float | None = None
    """Sterilisations per year of eligible, complying couples. By default it happens at once."""
    reversal_success: float | None = None
    """If set, reversal is tried when a child's death leaves too few living to meet any rule."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.after_children is None and self.after_sons is None and self.at_age is None:
            raise InputError("Sterilisation needs a rule: after_children, after_sons or at_age.")
        if self.including_son and self.after_children is None:
            raise InputError("including_son qualifies after_children; set that too.")
        for name in "after_children", "after_sons", "at_age", "until_age", "yearly_rate":
            check_range(name, getattr(self, name))
        if self.at_age is not None and self.at_age >= self.until_age:
            raise InputError(f"at_age must be under until_age, which is {self.until_age:g}.")
        if self.after_children == 0 or self.after_sons == 0:
            raise InputError("after_children and after_sons must be 1 or more; or use at_age.")
        check_range("reversal_success", self.reversal_success, 0, 1)
        check_choice("counting", self.counting, ("living", "ever-born"))
        check_choice("of", self.of, ("wife", "husband"))

    def setup(self) -> None:
        super().setup()
        if self.at_age is not None:
            self._birthday = self.add_timer(then=self._consider)
        if self.yearly_rate is not None:
            self._take_up = self.add_risk("sterilisation", self.yearly_rate, then=self._taken_up)

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        if self.at_age is not None:
            due = self.people.born[people] + self.at_age
            ahead = self.people.female[people] & (due > times)
            self._birthday.set(people[ahead], due[ahead])

    def on_start(self) -> None:
        living = self.people.living(self.model.year)
        women = living[self.people.female[living]]
        self._consider(women, np.full(len(women), float(self.model.year)))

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
        if eligible.any():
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
