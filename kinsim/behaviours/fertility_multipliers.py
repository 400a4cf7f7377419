"""Lifelong differences between women's hazards of birth, as SOCSIM draws them."""

import numpy as np

from kinsim.arrays import Floats, Ids
from kinsim.behaviours.declarations import check_regions, declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.settings import Varying, value_at, values_for
from kinsim.model.behaviour import Behaviour, Column

# A cubic in a uniform draw, near to a beta distribution: SOCSIM's `fmult`.
_CUBIC = 1.995, -1.764, 2.178, 0.0
_CEILING = 2.5


@declare(
    "fertility_multipliers", needs=["births"], regional=True, when_off={"apply": False}, position=19
)
class FertilityMultipliers(Behaviour):
    """Each woman's hazard of birth has a multiplier, from 0 to 2.4 with mean 1, as in SOCSIM.

    Unlike with `fertility.variation`, nothing corrects the hazards for it. The fertile rest after
    more births, so a population realises somewhat less than its rates. Listed women keep the
    `fmult` that they come with.
    """

    apply: Varying[bool] = parameter("If not, they are only drawn and handed down.", default=True)
    alpha: Varying[float] = parameter(
        "The weight of the mother's multiplier in a daughter's.", default=0.0, low=0, high=1
    )
    beta: Varying[float] = parameter(
        "A daughter's multiplier x then becomes 2.5 (x / 2.5)^beta.", default=1.0, low=0, high=100
    )

    fmult = Column(float, default=np.nan)
    acts_in_history = True
    keeps_to_couple = True

    def setup(self) -> None:
        check_regions(self)

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        self._draw(people[self.people.female[people]])

    def on_year(self, year: int) -> None:
        then, now = (
            [value_at(self.apply, one, where) for where in self.model.strata]
            for one in (year - 1, year)
        )
        if then != now:
            self.model.review_hazards(self.people.living(year), year)

    def weights(self, women: Ids) -> Floats:
        """`Fertility` asks for these."""
        self._draw(women)
        return np.where(values_for(self.apply, women, self.model), self.fmult[women], 1.0)

    def _draw(self, women: Ids) -> None:
        people, women = self.people, women[np.isnan(self.fmult[women])]
        if not len(women):
            return
        own = np.polyval(_CUBIC, self.uniform("multiplier", women))
        mothers = people.lookup("fmult", people.mother[women])
        alpha, beta = (values_for(one, women, self.model) for one in (self.alpha, self.beta))
        inherited = _CEILING * ((alpha * mothers + (1 - alpha) * own) / _CEILING) ** beta
        # A list's women who lack one are founders, whoever their mothers are.
        listed = people.lookup("listed_id", women) != -1 if "listed_id" in people.fields else False
        self.fmult[women] = np.where(np.isnan(mothers) | listed, own, inherited)
