"""Couples who stop having children once they have those they want."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any, Literal

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.behaviours.declarations import declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.policy import Policy, mothers_of_age
from kinsim.behaviours.settings import check_range
from kinsim.demography.parity import OLDEST
from kinsim.errors import InputError


@declare(
    "stopping",
    needs={"births": "there are no births to prevent"},
    rules=["children", "sons", "ceiling"],
    position=72,
)
class Stopping(Policy):
    """Each couple wants some number of children and of sons, and stops when it has them.

    The wishes go with the wife. She keeps her rank in each distribution, so that when one changes,
    those who wanted the most still do.
    """

    children: int | Sequence[float] | None = parameter(
        "How many children they want; or the shares who want 0, 1, 2...", default=None
    )
    sons: int | Sequence[float] | None = parameter(
        "How many sons they want; or the shares who want 0, 1, 2...", default=None
    )
    ceiling: int | None = parameter(
        "They stop at this many children, whatever they lack.", default=None, low=1, plausible=30
    )
    replace: float = parameter(
        "The share who count only living children, and so try to replace one who dies.",
        default=1.0,
        low=0,
        high=1,
    )
    sterilised: float = parameter(
        "The share who stop by being sterilised, once they have a child.",
        default=0.0,
        low=0,
        high=1,
    )
    failure: float = parameter(
        "The share of the hazard of birth that is left to the others who stop.",
        default=0.0,
        low=0,
        high=1,
    )
    of: Literal["wife", "husband"] = parameter(
        "Who is sterilised. An unmarried woman counts as a wife.",
        default="wife",
        needs={"husband": ("couples", "there are no husbands")},
    )
    until_age: float = parameter(
        "Nobody is sterilised once the woman is this old.", default=50.0, low=0, plausible=120
    )

    keeps_to_couple = True
    adjusts_at_events = ("birth",)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, wish in ("children", self.children), ("sons", self.sons):
            for number in np.ravel(np.array(wish, dtype=object)):
                check_range(name, number, varying=False)
            if wish is not None and np.ndim(wish) and abs(np.sum(wish) - 1) > 0.011:
                raise InputError(
                    f"{name} lists the shares of couples who want 0, 1, 2 and so on, which must "
                    f"add up to 1, not {np.sum(wish):g}. If all want two, write {name} = 2."
                )
            if wish is not None and not np.ndim(wish) and np.mod(wish, 1):
                raise InputError(f"{name} must be a whole number or a list of shares, not {wish}.")

    def describe(self) -> str:
        wishes = [
            f"a mean of {np.average(range(np.size(wish)), weights=wish):.2f} {name}"
            if np.ndim(wish)
            else f"{wish} {name if wish != 1 else singular}"
            for wish, name, singular in (
                (self.children, "children", "child"),
                (self.sons, "sons", "son"),
            )
            if wish is not None
        ]
        parts = ["couples want " + " and ".join(wishes)] if wishes else []
        parts += [f"they stop at {self.ceiling} in any case"] if self.ceiling else []
        parts += [f"{self.sterilised:.0%} are then sterilised"] if self.sterilised else []
        return "; ".join(parts)

    def wanted(self, women: Ids) -> tuple[Ints, Ints]:
        """How many children and how many sons each wants now."""
        return self._wish("children", self.children, women), self._wish("sons", self.sons, women)

    def satisfied(self, women: Ids, times: Floats) -> Bools:
        """Whether each has the children that she wants, or has reached the ceiling."""
        people, (children, sons) = self.people, self.wanted(women)
        mothers, born = people.children_of(women)
        when = times[mothers]
        replaced = ~people.alive(born, when)
        if self.replace < 1:
            replaced &= self.chance("replace", women, self.replace)[mothers]
        counted = (people.born[born] <= when) & ~replaced
        have = np.bincount(mothers[counted], minlength=len(women))
        boys = np.bincount(mothers[counted & ~people.female[born]], minlength=len(women))
        has_wishes = self.children is not None or self.sons is not None
        content = has_wishes & (have >= children) & (boys >= sons)
        return np.asarray((content | (have >= (self.ceiling or inf))) & self.reaches(women))

    def adjust_hazard(self, event: str, people: Ids, times: Floats) -> Floats | None:
        if event != "birth":
            return None
        factors = np.ones(len(people))
        # Most of those who are asked about are girls or old women, who need no counting.
        may_stop = (self.people.parity[people] > 0) | self._some_want_none
        rows = (may_stop & (self.people.age(people, times) < OLDEST)).nonzero()[0]
        factors[rows[self.satisfied(people[rows], times[rows])]] = self.failure
        return factors

    def involves(self, people: Ids) -> tuple[Ints, Ids]:
        return mothers_of_age(self, people)

    def on_start(self) -> None:
        living = self.people.living(self.model.year)
        self._sterilise(living, np.full(len(living), float(self.model.year)))

    def on_change(self, before: Mapping[str, Any]) -> None:
        Stopping.on_start(self)

    def on_births(self, children: Ids, times: Floats) -> None:
        self._sterilise(self.people.mother[children], times)

    def on_moves(self, people: Ids, times: Floats) -> None:
        self._sterilise(people, times)

    @property
    def _some_want_none(self) -> bool:
        wishes = [one for one in (self.children, self.sons) if one is not None]
        return all(np.ravel(one)[0] > 0 if np.ndim(one) else one == 0 for one in wishes)

    def _sterilise(self, women: Ids, times: Floats) -> None:
        if not self.sterilised:
            return
        people = self.people
        willing = people.female[women] & (people.age(women, times) < self.until_age)
        willing &= (people.parity[women] > 0) & self.chance("sterilised", women, self.sterilised)
        women, times = women[willing], times[willing]
        husbands = self.couples.spouse(women, times)
        already = np.fmin(people.sterilised[women], people.lookup("sterilised", husbands)) <= times
        done = self.satisfied(women, times) & ~already
        chosen = np.where((self.of == "husband") & (husbands != NOBODY), husbands, women)
        self.model.sterilise(chosen[done], times[done])

    def _wish(self, name: str, wish: int | Sequence[float] | None, women: Ids) -> Ints:
        if wish is None or not np.ndim(wish):
            return np.full(len(women), wish or 0)
        summed = np.cumsum(wish)
        return np.asarray(summed.searchsorted(self.uniform(name, women) * summed[-1], "right"))
