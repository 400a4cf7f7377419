"""A mortality improvement or shock."""

from kinsim.arrays import Sex
from kinsim.behaviours.declarations import Keys, declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.policy import Policy
from kinsim.demography.schedules import AgeSchedule, parse_age_group
from kinsim.engine.hooks import Group
from kinsim.errors import InputError


def _declined(spell: Keys, before: Keys, years: int) -> Keys:
    """A decline goes on from where the spell before left it."""
    return spell | {"factor": spell["factor"] * (1 - before["yearly_decline"]) ** years}


@declare(
    "mortality_change",
    rules=["factor", "yearly_decline"],
    without=["compliance"],
    position=90,
    carry=_declined,
)
class MortalityChange(Policy):
    """Multiplies death rates from `start` until `end`, after which they are as they were."""

    factor: float = parameter("It multiplies death rates.", default=1.0, low=0, high=1000)
    yearly_decline: float = parameter(
        "A further fall by this share in each year, the first included.",
        default=0.0,
        low=0,
        high=0.5,
    )
    ages: str = parameter('An age group, such as "0-4" or "65+".', default="0+")
    sex: Sex | None = parameter("By default both.", default=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._ages = parse_age_group(self.ages)
        if self.compliance != 1:
            raise InputError("A mortality change has no compliance; set factor instead.")
        if self.factor == 0 and self._ages[1] == float("inf") and self.end is None:
            raise InputError("With factor = 0 at these ages nobody would ever die; give an end.")

    def adjust_rates(self, event: str, rates: AgeSchedule, group: Group) -> AgeSchedule:
        if event != "death" or self.sex not in (None, group.sex):
            return rates
        if self.region not in (None, group.region):
            return rates
        years = group.year + 1 - max(self.start or self.model.start, self.model.start)
        return rates.scaled(self.factor * (1 - self.yearly_decline) ** years, self._ages)
