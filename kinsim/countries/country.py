"""One country's rates and population, in the forms that a model takes."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from kinsim.arrays import Floats, Sex
from kinsim.countries import archive, caveats, hazards, naming
from kinsim.countries.archive import SEXES, YEARS, Place
from kinsim.countries.store import TABLES, Store
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.errors import InputError, suggest

_GROUP_WIDTH = 5


def load(name: str) -> Country:
    """The country with this name, common alias or ISO code, in any letter case."""
    if not isinstance(name, str):
        raise InputError(f'A country is given by name, such as "India", and not as {name!r}.')
    store = Store.open()
    place = naming.find(name, store.known)
    if lacking := store.lacking(place):
        raise InputError(
            f"{naming.common_name(place)} is not in the bundled table, and needs the UN's own "
            f"{', '.join(TABLES[table] for table in lacking)} for {YEARS[0]}-{YEARS[-1]}. "
            "`kinsim data download` fetches them."
        )
    return Country(place, store)


def names() -> dict[str, str]:
    """Each country's name by its three-letter ISO code, in order of name."""
    store = Store.open()
    usable = (place for place in store.known if not store.lacking(place))
    return {p.iso3: naming.common_name(p) for p in sorted(usable, key=naming.common_name)}


class Country:
    """The UN's estimates and medium projection for a country. Get one from `load`.

    `name` is its usual name, `code` its three-letter ISO code, and `source` says which data were
    read. The rates of 1950 also hold before that year, and those of 2100 after it.
    """

    def __init__(self, place: Place, store: Store) -> None:
        self.name: str = naming.common_name(place)
        self.code: str = place.iso3
        self.source: dict[str, Any] = store.provenance(place)
        self._figures = store.figures(place)
        self._imported = {table: store.imported_years(place, table) for table in TABLES}
        self._tables: dict[str, ByYear[LifeTable]] = {}

    def mortality(self, sex: Sex) -> ByYear[LifeTable]:
        """A life table for each year."""
        if sex not in self._tables:
            schedules = _by_year(hazards.AGES, self._hazards[_position(sex)])
            self._tables[sex] = schedules.map(lambda one: LifeTable.from_hazard(one, sex))
        return self._tables[sex]

    @cached_property
    def fertility(self) -> ByYear[AgeSchedule]:
        """Births per woman-year, of all women, by five-year age group."""
        ages = [*archive.BIRTH_AGES, archive.BIRTH_AGES[-1] + _GROUP_WIDTH]
        return _by_year(np.array(ages), np.pad(self._figures.births, ((0, 0), (0, 1))))

    @cached_property
    def sex_ratio(self) -> ByYear[float]:
        """Boys born per girl."""
        return ByYear(dict(zip(YEARS, self._figures.sex_ratio.round(3).tolist(), strict=True)))

    def ages(self, sex: Sex, year: int) -> AgeSchedule:
        """People per year of age on 1 July. Centenarians are taken to be under 105."""
        counts = self._figures.people[self._row(year), _position(sex)]
        ages = [*archive.POPULATION_AGES, archive.POPULATION_AGES[-1] + _GROUP_WIDTH]
        return AgeSchedule(ages, np.append(counts / _GROUP_WIDTH, 0))

    def population(self, year: int) -> float:
        """The number of people on 1 July."""
        return float(self._figures.people[self._row(year)].sum().round())

    def closed_population(self, start: int = 1950) -> ByYear[float]:
        """The population of each year if nobody came or left after `start`.

        It is a cohort-component projection by single years, and what a simulation should give.
        """
        first, ages = self._row(start), np.arange(hazards.AGES[-1])
        summed = np.cumsum(self._hazards[..., :-1] * np.diff(hazards.AGES), axis=-1)[..., 1:]
        alive = np.exp(-np.pad(summed, ((0, 0), (0, 0), (1, 0))))
        lived = (alive[..., :-1] + alive[..., 1:]) / 2
        lived[..., 0] = 0.25 + 0.75 * alive[..., 1]  # infants who die do so early
        people = np.array([self.ages(sex, start).at(ages) for sex in SEXES])
        totals = {}
        for row, year in enumerate(YEARS[first:], first):
            totals[year] = float(people.sum())
            women = people[0].copy()
            people[:, 1:] = people[:, :-1] * lived[:, row, 1:] / (lived[:, row, :-1] + 1e-300)
            people[:, 0] = 0
            births = self.fertility.at(year).at(ages) @ (women + people[0]) / 2
            girls = 1 / (1 + self.sex_ratio.at(year))
            people[:, 0] = births * np.array([girls, 1 - girls]) * lived[:, row, 0]
        return ByYear(totals)

    def warnings(self, start: int = 1950, end: int = 2100) -> list[str]:
        """Where a simulation of these years departs far from the UN's own figures."""
        closed, years = self.closed_population(start), range(start, min(end, YEARS[-1]) + 1)
        sizes = {year: (closed.at(year), self.population(year)) for year in years}
        return [
            *caveats.data_errors(self.name, self.code, self._imported, end),
            *caveats.migration(self.name, sizes),
        ]

    @cached_property
    def _hazards(self) -> Floats:
        """By sex, year and age."""
        deaths = self._figures.deaths
        return np.array([hazards.graduate(deaths[:, _position(sex)], sex) for sex in SEXES])

    def _row(self, year: int) -> int:
        if year not in YEARS:
            raise InputError(
                f"The UN gives the population of {self.name} for each year from {YEARS[0]} to "
                f"{YEARS[-1]}, and not for {year!r}."
            )
        return YEARS.index(year)

    def __repr__(self) -> str:
        return f"<Country {self.name} ({self.code}), {self.source['data']} data>"


def _by_year(ages: Floats, rows: Floats) -> ByYear[AgeSchedule]:
    return ByYear(dict(zip(YEARS, AgeSchedule._of_rows(ages, rows), strict=True)))


def _position(sex: str) -> int:
    if sex not in SEXES:
        raise InputError(f"{sex!r} is not a sex. {suggest(str(sex), SEXES)}")
    return SEXES.index(sex)
