"""Fathers for children, without rates of marriage."""

from kinsim.arrays import Bools, Floats, Ids
from kinsim.behaviours.declarations import declare
from kinsim.behaviours.husbands import FindsHusbands


@declare(
    "marriage",
    kind="at-childbirth",
    needs={"unmarried births": "needs births to unmarried women"},
    regional=True,
    position=31,
)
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
