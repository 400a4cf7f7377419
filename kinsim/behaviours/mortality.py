"""Death, at the rates of a life table."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any, Literal, cast

import numpy as np

from kinsim.arrays import NOBODY, Floats, Ids, Sex
from kinsim.behaviours.causes_of_death import CompetingCauses
from kinsim.behaviours.declarations import InputRates, Keys, check_regions, declaration_of, declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.settings import (
    SEXES,
    Varying,
    cases,
    every_value,
    of_sex,
    statuses_of,
    value_at,
)
from kinsim.demography.causes import Causes
from kinsim.demography.coale_demeny import solve_together
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.engine.hooks import Group
from kinsim.errors import InputError
from kinsim.model.behaviour import Behaviour
from kinsim.population.strata import Where


def _life_tables(keys: Keys) -> Keys:
    """A table for each sex, in place of the keys that lead to it."""
    tables: Keys = {sex: _table_of(sex, keys) for sex in SEXES}
    return tables | {"causes": keys["causes"]}


def _table_of(sex: Sex, keys: Keys) -> ByYear[LifeTable]:
    imr, e0, level = (of_sex(keys[key], sex) for key in ("imr", "e0", "level"))
    if imr is not None:
        table = LifeTable.from_imr(imr, region=keys["region"], sex=sex)
    elif e0 is not None or level is not None:
        table = LifeTable.coale_demeny(keys["model"], e0=e0, level=level, sex=sex)
    else:
        table = of_sex(keys["rates"] or keys[sex], sex)
    tables, scale = ByYear.of(table), keys["scale"]
    return tables if scale == 1 else tables.map(lambda one: one.scaled(scale))


def solve_model_tables(years: Iterable[Keys]) -> None:
    """Solve together all the Coale-Demeny tables that these years' keys will ask for."""
    solve_together(
        (
            keys.get("model", "west"),
            sex,
            of_sex(keys.get("level"), sex),
            of_sex(keys.get("e0"), sex),
        )
        for keys in years
        if keys.get("e0") is not None or keys.get("level") is not None
        for sex in SEXES
    )


@lru_cache(maxsize=1024)
def _life_table(sex: Sex, keys: tuple[tuple[str, Any], ...]) -> LifeTable:
    return _table_of(sex, dict(keys)).values[0]


@declare(
    "mortality",
    provides=["deaths"],
    alternatives=[("e0", "model"), ("level", "model"), ("imr", "region"), "rates", SEXES],
    alternatives_give="death rates",
    regional=True,
    by_status=["e0", "level", "model", "imr", "region", "rates", *SEXES, "scale"],
    position=10,
    resolve=_life_tables,
)
class Mortality(Behaviour):
    """Death, at the rates of a life table for each sex.

    It owns the risk "death". `e0`, `level` and `imr` take one number for both sexes, or
    `{"female": ..., "male": ...}`.
    """

    e0: Varying[float | None] = parameter(
        "A Coale-Demeny table, by life expectancy at birth.",
        default=None,
        low=17,
        high=88,
        hint="Beyond that, give a life table.",
        sex="each",
    )
    level: Varying[float | None] = parameter(
        "A Coale-Demeny table, by its level.", default=None, low=1, high=25, sex="each"
    )
    family: Varying[Literal["west", "north", "east", "south"]] = parameter(
        "The family of the Coale-Demeny table.", default="west", key="model"
    )
    imr: Varying[float | None] = parameter(
        "A Kesarwani table, from infant deaths per birth.",
        default=None,
        low=0,
        high=1,
        hint="It is per birth: 45 per 1,000 is 0.045.",
        sex="each",
    )
    region: Varying[str] = parameter("The Indian state of the Kesarwani table.", default="India")
    rates: Varying[LifeTable | None] = parameter(
        "Deaths per person-year, from age 0 to an open group: for both sexes, or a file with each.",
        default=None,
        sex="each",
    )
    female: Varying[LifeTable | None] = parameter("The same for women and girls.", default=None)
    male: Varying[LifeTable | None] = parameter("The same for men and boys.", default=None)
    scale: Varying[float] = parameter(
        "It multiplies death rates at every age.", default=1.0, low=0.001, high=1000
    )

    causes: Varying[Causes | None] = parameter(
        "Each named cause's share of deaths: a number, or by age, by sex or from a file.",
        default=None,
    )

    acts_in_history = True
    keeps_to_couple = True

    def __post_init__(self) -> None:
        if isinstance(self.causes, Mapping) and not all(
            isinstance(one, Causes | ByYear | None) for one in self.causes.values()
        ):
            raise InputError("causes is a mapping, which is read as regions. Use Causes({...}).")
        for sex, other in ("female", "male"), ("male", "female"):
            tables = every_value(getattr(self, sex))
            if self.female is not self.male and any(one and one.sex == other for one in tables):
                raise InputError(f"The life table given as {sex} is a {other} one.")
        for sex in SEXES if (self.e0, self.level) != (None, None) else ():
            family, level, e0 = (of_sex(one, sex) for one in (self.family, self.level, self.e0))
            # A region that one of them lacks is told of once the model's regions are known.
            with suppress(InputError):
                solve_together(
                    (value_at(family, *case), sex, value_at(level, *case), value_at(e0, *case))
                    for case in cases(family, level, e0)
                )

    def _causes_named(self) -> tuple[str, ...]:
        given = [causes for causes in every_value(self.causes) if causes is not None]
        return (*super()._causes_named(), *(name for causes in given for name in causes.names))

    def table(self, sex: Sex, year: int, region: Where = None) -> LifeTable:
        """The life table in force."""
        if self.female is not None and self.scale == 1:
            return cast(LifeTable, value_at(getattr(self, sex), year, region))
        keys = (
            (one.key, value_at(of_sex(getattr(self, one.attribute), sex), year, region))
            for one in declaration_of(Mortality).parameters.values()
            if one.key != "causes"
        )
        return _life_table(sex, tuple(keys))

    @property
    def differs_by_status(self) -> bool:
        keys = declaration_of(Mortality).parameters.values()
        return any(statuses_of(*(getattr(self, one.attribute) for one in keys)))

    def input_rates(self) -> InputRates:
        def hazard(sex: Sex, year: int, region: Where) -> AgeSchedule:
            return self.table(sex, year, region).hazard

        return {("death", sex): partial(hazard, sex) for sex in SEXES}

    def setup(self) -> None:
        check_regions(self)
        by_status = self.differs_by_status
        if self.people.causes:
            self._death, *self._added = CompetingCauses(
                self, self._hazard, self.causes, by_status
            ).risks
        else:
            self._death = self.add_risk(
                "death", self._hazard, then=self.model.kill, by_status=by_status
            )
            self._added = []

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        if self.model.year < self.model.start and not self.model.burn_in:
            # In a simulated past, founders are known to reach the start; their children are not.
            times = np.where(self.people.mother[people] == NOBODY, self.model.start, times)
        for risk in self._death, *self._added:
            risk.start(people, times)

    def _hazard(self, group: Group) -> AgeSchedule:
        return self.table(group.sex, group.year, group.where).hazard
