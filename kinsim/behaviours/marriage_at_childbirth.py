"""Fathers for children, without rates of marriage."""

from kinsim.arrays import Floats, Ids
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

    keeps_to_couple = True

    def setup(self) -> None:
        super().setup()
        self._search_at_childbirth()
        self._search = self._for_mothers

    def before_births(self, mothers: Ids, times: Floats) -> None:
        self._marry_mothers(mothers, times)
