"""Fathers for children, without rates of marriage."""

from kinsim.arrays import Bools, Floats, Ids
from kinsim.behaviours.declarations import declare
from kinsim.behaviours.husbands import FindsHusbands
from kinsim.engine.husbands.search import HusbandRules


@declare(
    "marriage",
    kind="at-childbirth",
    needs={"unmarried births": "needs births to unmarried women"},
    regional=True,
    position=31,
)
class MarriageAtChildbirth(FindsHusbands):
    """A woman with no husband marries as she gives birth; failing that, there is no father."""

    keeps_to_couple = True
    _event = "birth"

    def before_births(self, mothers: Ids, times: Floats) -> None:
        seeking = self.couples.free_to_marry(mothers, times) & self._seeking(mothers, times)
        if seeking.any():
            self.find_husbands(mothers[seeking], times[seeking])

    def _seeking(self, women: Ids, times: Floats) -> Bools:
        sterilised: Bools = self.people.sterilised[women] <= times
        return super()._seeking(women, times) & ~sterilised

    def _rules(self, region: str | None) -> HusbandRules:
        return super()._rules(region)._replace(fertile=True)
