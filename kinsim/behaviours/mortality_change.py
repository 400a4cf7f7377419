"""A mortality improvement or shock."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from kinsim.arrays import Sex
from kinsim.behaviours.declarations import Keys, declare, provides
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.policy import Policy
from kinsim.demography.causes import OTHER, check_cause_name
from kinsim.demography.schedules import AgeSchedule, parse_age_group
from kinsim.engine.hooks import Group
from kinsim.errors import InputError, suggest
from kinsim.model.attaching import causes_named

_UNCHANGED = AgeSchedule([0], [1])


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
    cause: str | None = parameter(
        "It multiplies only the death rate from this cause; 0 removes it.", default=None
    )
    adds_cause: str | None = parameter(
        'A name for the deaths that it adds, such as "war".', default=None
    )

    _changed_in = -sys.maxsize

    def __post_init__(self) -> None:
        super().__post_init__()
        self._ages = parse_age_group(self.ages)
        if self.compliance != 1:
            raise InputError("A mortality change has no compliance; set factor instead.")
        for_ever = self._ages[1] == float("inf") and self.end is None
        if self.factor == 0 and for_ever and self.cause is None:
            raise InputError("With factor = 0 at these ages nobody would ever die; give an end.")
        if self.adds_cause is not None:
            check_cause_name(self.adds_cause)
            if self.cause is not None:
                raise InputError("Give cause, to scale one, or adds_cause, to add one; not both.")
            if self.factor < 1 and not self.yearly_decline:
                raise InputError(
                    f"With factor = {self.factor:g} it adds no deaths. To lower the deaths from "
                    f"'{self.adds_cause}', write cause in place of adds_cause."
                )

    def setup(self) -> None:
        super().setup()
        mortality = [one for one in self.model.behaviours if provides([one], "deaths")]
        if self._is_by_cause and not mortality:
            raise InputError("A change to a cause of death needs kinsim.Mortality.")
        # The deaths that other behaviours bring about have no rate here to scale.
        others = [one for one in self.model.behaviours if not isinstance(one, MortalityChange)]
        beyond = set(causes_named(others)) - {*causes_named(mortality), OTHER}
        names = [name for name in self.people.causes if name not in beyond]
        if self.cause is not None and self.cause not in names:
            raise InputError(unknown_cause(self.cause, names))

    def on_change(self, before: Mapping[str, Any]) -> None:
        # The new factor holds the decline so far.
        self._changed_in = self.model.year

    def adjust_rates(self, event: str, rates: AgeSchedule, group: Group) -> AgeSchedule:
        # Mortality itself takes up a change by cause.
        if event != "death" or self._is_by_cause:
            return rates
        return rates.scaled(self._factor_for(group, self.model.start), self._ages)

    @property
    def _is_by_cause(self) -> bool:
        return self.cause is not None or self.adds_cause is not None

    def _causes_named(self) -> tuple[str, ...]:
        return super()._causes_named() + (() if self.adds_cause is None else (self.adds_cause,))

    def _factor_for(self, group: Group, run_start: int) -> float:
        first = max(self.start or run_start, run_start, self._changed_in)
        if group.year < first or (self.end is not None and group.year >= self.end):
            return 1.0
        if self.sex not in (None, group.sex) or self.region not in (None, group.region):
            return 1.0
        return self.factor * (1 - self.yearly_decline) ** (group.year + 1 - first)

    def _multiplier(self, group: Group, run_start: int) -> AgeSchedule:
        return _UNCHANGED.scaled(self._factor_for(group, run_start), self._ages)


def unknown_cause(cause: str, names: Sequence[str]) -> str:
    remedy = suggest(cause, names) if names else "Give mortality its causes."
    return (
        f"'{cause}' is not among the causes that the death rates are split into. {remedy} "
        "To name the deaths that a change adds, use adds_cause."
    )
