"""A mortality improvement or shock."""

from dataclasses import dataclass

from kinsim.arrays import Sex
from kinsim.behaviours.policy import Policy
from kinsim.behaviours.settings import check_choice, check_range
from kinsim.demography.schedules import AgeSchedule, parse_age_group
from kinsim.errors import InputError
from kinsim.model.timers import Group


@dataclass(kw_only=True, eq=False)
class MortalityChange(Policy):
    """Multiplies death rates from `start` until `end`, after which they are as they were."""

    factor: float = 1.0
    yearly_decline: float = 0.0
    """A further fall by this share in each year, the first included."""
    ages: str = "0+"
    """An age group, such as "0-4" or "65+"."""
    sex: Sex | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("factor", self.factor, 0, 1000)
        check_range("yearly_decline", self.yearly_decline, 0, 0.5)
        check_choice("sex", self.sex, ("female", "male", None))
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
