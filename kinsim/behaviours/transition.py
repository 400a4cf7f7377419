"""Changes from one group to another."""

from kinsim.arrays import Floats, Ids
from kinsim.behaviours.declarations import declare
from kinsim.behaviours.migration import by_sex
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.policy import Timed
from kinsim.behaviours.settings import Varying, of_sex, value_at
from kinsim.demography.schedules import AgeSchedule
from kinsim.engine.hooks import Group
from kinsim.errors import InputError
from kinsim.population.strata import Status


@declare("transition", alternatives=["rates", ("female", "male")], position=51, resolve=by_sex)
class Transition(Timed):
    """One flow from a group to another. Each person changes group alone.

    It owns a risk "transition".
    """

    origin: str = parameter("The group that people leave.", holds="group", fixed=True)
    destination: str = parameter("The group that they join.", holds="group", fixed=True)
    rates: Varying[AgeSchedule | None] = parameter(
        "Changes per year of those in `origin`.", default=None, sex="each"
    )
    female: Varying[AgeSchedule | None] = parameter("The same for women and girls.", default=None)
    male: Varying[AgeSchedule | None] = parameter("The same for men and boys.", default=None)
    status: Status | None = parameter(
        "Only those of this marital status change; by default anyone.", default=None, fixed=True
    )

    keeps_to_couple = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.origin == self.destination:
            raise InputError(f"A transition from '{self.origin}' needs another destination.")

    def setup(self) -> None:
        super().setup()
        flow = f"from {self.origin} to {self.destination}"
        self._change = self.add_risk(
            "transition", self._hazard, self._leave, decision=flow, by_status=bool(self.status)
        )

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        self._change.start(people, times)

    def _leave(self, people: Ids, times: Floats) -> None:
        self.model.change_group(people, times, self.destination)
        self._change.start(people, times)

    def _hazard(self, group: Group) -> AgeSchedule | float:
        if (group.group, group.status) != (self.origin, self.status):
            return 0.0
        rates: Varying[AgeSchedule] = getattr(self, group.sex) or of_sex(self.rates, group.sex)
        return value_at(rates, group.year, group.where)
