"""Fathers for children, without rates of marriage."""

from dataclasses import dataclass

from kinsim.arrays import Bools, Floats, Ids
from kinsim.behaviours.husbands import FindsHusbands


@dataclass(kw_only=True, eq=False)
class MarriageAtChildbirth(FindsHusbands):
    """A woman with no husband marries as she gives birth; failing that, there is no father."""

    def before_births(self, mothers: Ids, times: Floats) -> None:
        seeking = self.couples.free_to_marry(mothers, times)
        seeking &= self.model.earliest("marriage", mothers, times) <= times
        if seeking.any():
            self.find_husbands(mothers[seeking], times[seeking])

    def _acceptable(self, men: Ids, times: Floats) -> Bools:
        sterilised: Bools = self.people.lookup("sterilised", men) <= times
        return super()._acceptable(men, times) & ~sterilised
