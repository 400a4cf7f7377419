"""New couples who arrive from outside the population."""

import numpy as np

from kinsim.arrays import NOBODY, Floats, Ids, Ints
from kinsim.behaviours.declarations import check_regions, declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.settings import (
    Varying,
    every_value,
    value_at,
)
from kinsim.demography.schedules import AgeSchedule
from kinsim.model.age_gap import AgeGap
from kinsim.model.behaviour import Behaviour, Column
from kinsim.model.starting import check_distribution, groom_born
from kinsim.population.strata import Where


@declare(
    "marriage",
    kind="entry",
    needs={
        "couples at its start": "couples enter as a share of the married, and none is at the start"
    },
    provides=["marriages"],
    regional=True,
    position=30,
)
class MarriageEntry(Behaviour):
    """Childless couples enter through each year (Mukhopadhyay 1979)."""

    share: Varying[float] = parameter(
        "New couples in a year, per couple intact on 1 January.", low=0, high=1
    )
    bride_ages: Varying[AgeSchedule] = parameter(
        "The brides' shares by age.", holds="counts", sex="female"
    )
    age_gap: Varying[AgeGap] = parameter("The husband's age less the wife's.", default=AgeGap())

    betrothed = Column(np.int32, default=-1, saved=False)
    keeps_to_couple = True

    def __post_init__(self) -> None:
        for ages in every_value(self.bride_ages):
            check_distribution(ages, "The brides' ages")

    def setup(self) -> None:
        check_regions(self)
        self._wedding = self.add_timer(then=self._wed)

    def on_year(self, year: int) -> None:
        if self.model.following_up:
            return
        wives = self.couples.wife[np.isnan(self.couples.end)]
        intact = np.bincount(self.people.stratum(wives), minlength=len(self.model.strata))
        for code, region in enumerate(self.model.strata):
            origin = f"entry {year} {region}"
            expected = value_at(self.share, year, region) * intact[code]
            rounding = self.model.draws.uniform("couples entering", self.model.new_keys(origin, 1))[
                0
            ]
            if count := int(expected + rounding):
                self._bring_in(count, origin, code, region)

    def involves(self, people: Ids) -> tuple[Ints, Ids]:
        grooms = self.betrothed[people]
        rows = ((grooms != NOBODY) & (self.people.latest_couple[people] == NOBODY)).nonzero()[0]
        return rows, grooms[rows]

    def _bring_in(self, count: int, origin: str, code: int, region: Where) -> None:
        model, draws = self.model, self.model.draws
        bride_ages = value_at(self.bride_ages, model.year, region)
        gap = value_at(self.age_gap, model.year, region)
        keys = model.new_keys(f"{origin} bride", count)
        times = model.year + draws.uniform("date of entry", keys)
        born = times - bride_ages.age_at(draws.uniform("bride's age", keys) * bride_ages.total)
        gaps = gap.mean + gap.sd * draws.normal("age gap", keys)
        people = model.add_people(
            np.concatenate([keys, model.new_keys(f"{origin} groom", count)]),
            np.concatenate([times, times]),
            female=np.arange(2 * count) < count,
            born=np.concatenate([born, groom_born(born, gaps, times)]),
            region=code // (groups := len(model.groups) or 1),
            group=code % groups,
        )
        brides, grooms = people[:count], people[count:]
        self.betrothed[brides] = grooms
        allowed = self._earliest(brides, times)
        # Nothing can befall newcomers before they arrive, so those on time need no timer.
        on_time = allowed == times
        model.marry(brides[on_time], grooms[on_time], times[on_time])
        self._wedding.set(brides[~on_time], allowed[~on_time])

    def _wed(self, brides: Ids, times: Floats) -> None:
        if self.model.following_up:
            return
        grooms = self.betrothed[brides]
        allowed = self._earliest(brides, times)  # the law may have changed
        waiting = allowed > times
        self._wedding.set(brides[waiting], allowed[waiting])
        able = self.couples.free_to_marry(brides, times) & self.couples.free_to_marry(grooms, times)
        able &= ~waiting
        self.model.marry(brides[able], grooms[able], times[able])

    def _earliest(self, brides: Ids, times: Floats) -> Floats:
        for spouses in brides, self.betrothed[brides]:
            times = self.model.earliest("marriage", spouses, times)
        return times
