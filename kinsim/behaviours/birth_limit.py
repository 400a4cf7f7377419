"""A legal limit on the number of children."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.behaviours.declarations import declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.policy import Policy, mothers_of_age
from kinsim.behaviours.settings import check_choice
from kinsim.demography.parity import OLDEST
from kinsim.errors import InputError

_EXEMPTIONS = {
    "no-son": "they have no son",
    "both-only-children": "both parents are only children",
    "either-only-child": "either parent is an only child",
}


@declare(
    "birth_limit",
    needs={"births": "there are no births to prevent"},
    rules=["children"],
    position=74,
)
class BirthLimit(Policy):
    """A woman who complies has no birth while she has as many children as the law allows.

    Nobody is sterilised, so births resume when the limit is raised or ends.
    """

    children: int = parameter("The most children allowed.", low=1, plausible=30)
    one_more_if: Sequence[Literal["no-son", "both-only-children", "either-only-child"]] = parameter(
        "Exemptions, of which any allows one more child.", default=()
    )
    counting: Literal["living", "ever-born"] = parameter(
        "Which of her children count.", default="living"
    )

    keeps_to_couple = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.one_more_if, str):
            raise InputError(f"one_more_if is a list, as in [{self.one_more_if!r}].")
        for exemption in self.one_more_if:
            check_choice("Each of one_more_if", exemption, list(_EXEMPTIONS))

    def describe(self) -> str:
        limit = f"at most {self.children} {'child' if self.children == 1 else 'children'}"
        reasons = " or ".join(_EXEMPTIONS[one] for one in self.one_more_if)
        return limit + f", or one more if {reasons}" * bool(reasons)

    def adjust_hazard(self, event: str, people: Ids, times: Floats) -> Floats | None:
        if event != "birth":
            return None
        may_be_bound = self.people.parity[people] >= self.children
        rows = (may_be_bound & (self.people.age(people, times) < OLDEST)).nonzero()[0]
        rows = rows[self.reaches(people[rows])]
        women, times = people[rows], times[rows]
        have = self.people.count_children(women, times, living=self.counting == "living")
        factors = np.ones(len(people))
        factors[rows] = have < self.children + self._exempt(women, times)
        return factors

    def involves(self, people: Ids) -> tuple[Ints, Ids]:
        return mothers_of_age(self, people)

    def _exempt(self, women: Ids, times: Floats) -> Bools:
        exempt = np.zeros(len(women), dtype=bool)
        if "no-son" in self.one_more_if:
            living = self.counting == "living"
            exempt |= self.people.count_children(women, times, sex="male", living=living) == 0
        if set(self.one_more_if) - {"no-son"}:
            hers, his = map(self._only_child, (women, self.couples.spouse(women, times)))
            exempt |= hers | his if "either-only-child" in self.one_more_if else hers & his
        return exempt

    def _only_child(self, people: Ids) -> Bools:
        """Of their mother, as of 1 January. Those whose mother is unknown are not."""
        mothers = self.people.lookup("mother", people)
        siblings = self.people.count_children(mothers, self.model.year, living=False) - 1
        return np.asarray((mothers != NOBODY) & (siblings == 0))
