"""The life table, from whatever is known about mortality."""

from __future__ import annotations

from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from kinsim import supplied
from kinsim.arrays import Floats
from kinsim.demography import old_age, table_input
from kinsim.demography.coale_demeny import model_hazard
from kinsim.demography.graduation import Steps, alive, merge, years_at_constant_hazard
from kinsim.demography.schedules import AgeSchedule
from kinsim.demography.table_input import Groups, checked_ages, numbers
from kinsim.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd

RADIX = 100_000
SEXES = ("female", "male", "both")
_CERTAIN_DEATH = 50  # a summed hazard that nobody survives


class LifeTable:
    """Mortality by age for one sex. Build one with a class method; it never changes.

    `ages` are the lower bounds of the age groups, from 0, and the last group is open. `ax` is the
    years lived in a group by those who die in it.
    """

    def __init__(
        self, groups: Groups | None, sex: str | None, hazard: AgeSchedule | None = None
    ) -> None:
        if sex is not None and sex not in SEXES:
            raise InputError(f"'{sex}' is not a life table's sex. {suggest(str(sex), SEXES)}")
        self._given, self._sex, self._known_hazard = groups, sex, hazard

    @classmethod
    def from_mx(
        cls, ages: ArrayLike, mx: ArrayLike, *, sex: str | None = None, ax: ArrayLike | None = None
    ) -> LifeTable:
        """From deaths per person-year.

        The first missing rate from age 80 opens the last group. If that group's rate is missing,
        zero, or for centenarians lower than any at 85-94, it comes from Coale and Guo's extension.
        """
        bounds = checked_ages(ages)
        return cls(table_input.from_rates(bounds, numbers("mx", mx, bounds), ax, sex), sex)

    @classmethod
    def from_qx(
        cls,
        ages: ArrayLike,
        qx: ArrayLike,
        *,
        sex: str | None = None,
        ax: ArrayLike | None = None,
        open_mx: float | None = None,
    ) -> LifeTable:
        """From probabilities of dying. The table ends at the first that is 1.

        `open_mx` is the last group's death rate, 1 / ex. Without it that comes from Coale and Guo's
        extension, and a last qx below 1 is taken to span as many years as the one before.
        """
        bounds = checked_ages(ages)
        column = numbers("qx", qx, bounds)
        return cls(table_input.from_probabilities(bounds, column, ax, sex, open_mx), sex)

    @classmethod
    def from_lx(
        cls,
        ages: ArrayLike,
        lx: ArrayLike,
        *,
        sex: str | None = None,
        ax: ArrayLike | None = None,
        open_mx: float | None = None,
    ) -> LifeTable:
        """From survivors to exact ages, on any radix. `open_mx` is as in `from_qx`."""
        bounds = checked_ages(ages)
        qx = table_input.probabilities_from_survivors(bounds, numbers("lx", lx, bounds))
        return cls.from_qx(bounds, qx, sex=sex, ax=ax, open_mx=open_mx)

    @classmethod
    def from_counts(
        cls, ages: ArrayLike, deaths: ArrayLike, exposures: ArrayLike, *, sex: str | None = None
    ) -> LifeTable:
        """From deaths and the person-years in which they happened."""
        bounds = checked_ages(ages)
        counts = numbers("deaths", deaths, bounds), numbers("exposures", exposures, bounds)
        return cls.from_mx(bounds, table_input.rates_from_counts(bounds, *counts), sex=sex)

    @classmethod
    def from_hazard(cls, schedule: AgeSchedule, sex: str | None = None) -> LifeTable:
        """The single-year table whose `hazard` is exactly `schedule`."""
        if schedule.values[-1] <= 0:
            raise InputError(
                f"The hazard is zero from age {schedule.ages[-1]:g}, so some would never die. "
                "Give the open group a rate above zero."
            )
        return cls(None, sex, schedule)

    @classmethod
    def coale_demeny(
        cls, family: str = "west", *, level: float | None = None, e0: float | None = None, sex: str
    ) -> LifeTable:
        """A model table of the west, north, east or south family, by level (1 to 25) or by e0."""
        return cls.from_hazard(model_hazard(family, sex, level, e0), sex)

    @classmethod
    def from_imr(cls, imr: float, *, region: str = "India", sex: str = "both") -> LifeTable:
        """Kesarwani's (2015) table for India or a state, from infant deaths per live birth."""
        from kinsim.demography.kesarwani import table_from_imr

        return table_from_imr(imr, region, sex)

    @classmethod
    def read(
        cls,
        path: str | PathLike[str],
        *,
        year: int | None = None,
        sex: str | None = None,
        **options: Any,
    ) -> LifeTable:
        """From a CSV, text or Excel file, such as an HMD, WHO or UN download."""
        return supplied.read_life_table(path, year=year, sex=sex, **options)

    @property
    def sex(self) -> str | None:
        return self._sex

    @property
    def ages(self) -> Floats:
        return self._groups.ages.copy()

    @property
    def e0(self) -> float:
        """Life expectancy at birth."""
        return float(self._alive() @ self._groups.years)

    @cached_property
    def hazard(self) -> AgeSchedule:
        """The force of mortality by single years, with the first month apart."""
        if self._known_hazard is not None:
            return self._known_hazard
        ages, risks, years, tail = self._groups
        old_ages, old = tail or old_age.extend(ages, risks, years[-1])
        if not risks.size:
            return AgeSchedule(old_ages, old)
        steps = Steps(ages)
        return AgeSchedule(
            np.append(steps.ages[:-1], old_ages), np.append(steps.hazard(risks, years[:-1]), old)
        )

    def survival(self, exact_ages: ArrayLike) -> Floats:
        """The share of those born who are alive at exact ages."""
        return np.exp(-self.hazard.cumulative(exact_ages))

    def expectancy(self, age: float) -> float:
        """The years left, on average, to someone of an exact age."""
        if not 0 <= age < np.inf:
            raise InputError(f"The age is {age:g}; it must be zero or more.")
        groups = self._regroup(np.union1d([0.0], [age]))
        return float(groups.years[-1]) if groups.ages[-1] == age else 0.0

    def single_years(self) -> LifeTable:
        """The same mortality by single years, with the open group extended to 110."""
        return LifeTable(self._regroup(_single_ages(self.hazard)), self.sex, self.hazard)

    def abridged(self, ages: ArrayLike | None = None) -> LifeTable:
        """The same mortality in groups that start at `ages`: by default 0, 1, 5, 10, ..., 85."""
        bounds = checked_ages([0, 1, *range(5, 86, 5)] if ages is None else ages)
        return LifeTable(self._regroup(bounds), self.sex, self.hazard)

    def closed_at(self, age: float) -> LifeTable:
        """The table in which all who reach `age` die before their next birthday."""
        if not 0 < age <= table_input.MOST_AGE:
            raise InputError(f"Cannot close a table at {age:g}; give an age such as 80 or 100.")
        own = self._groups.ages
        # Keep the table's own spacing where it is closed beyond its open age.
        spacing = own[-1] - own[-2] if len(own) > 1 else 1
        ages = np.union1d(own, np.arange(own[-1], age, spacing))
        groups = self._regroup(np.append(ages[ages < age], age))
        if groups.ages[-1] < age:
            return self
        kept = self.hazard.ages < age
        last_ages, last = old_age.close(age)
        hazard = AgeSchedule(
            np.append(self.hazard.ages[kept], last_ages), np.append(self.hazard.values[kept], last)
        )
        return LifeTable(groups._replace(years=np.append(groups.years[:-1], 0.5)), self.sex, hazard)

    def scaled(self, factor: float) -> LifeTable:
        """The table with the hazard at every age multiplied by `factor`."""
        if not 0 < factor < np.inf:
            raise InputError(f"Cannot scale mortality by {factor:g}; give a factor above zero.")
        if factor == 1:
            return self
        hazard = self.hazard.scaled(factor)
        return LifeTable(_tabulate(hazard, self._groups.ages), self.sex, hazard)

    def to_frame(self) -> pd.DataFrame:
        """The columns age, mx, qx, lx, dx, Lx, Tx and ex, for 100,000 births."""
        import pandas as pd

        ages, risks, years, _ = self._groups
        qx, lx = np.append(-np.expm1(-risks), 1.0), RADIX * self._alive()
        ex = years.copy()
        for group in reversed(range(len(risks))):
            ex[group] += np.exp(-risks[group]) * ex[group + 1]
        age = ages.astype(int) if (ages % 1 == 0).all() else ages
        columns = {"mx": qx / years, "qx": qx, "lx": lx, "dx": lx * qx, "Lx": lx * years}
        return pd.DataFrame({"age": age, **columns, "Tx": lx * ex, "ex": ex})

    @cached_property
    def _groups(self) -> Groups:
        """A simulation needs only the hazard, so a table made from one is tabulated on demand."""
        return self._given or _tabulate(self.hazard, _single_ages(self.hazard))

    def _alive(self) -> Floats:
        return alive(self._groups.risks)

    def _regroup(self, ages: Floats) -> Groups:
        """Other age groups, keeping the person-years of this table's own."""
        own = self._groups
        parts = _tabulate(self.hazard, np.union1d(own.ages, ages))
        starts = np.searchsorted(parts.ages, own.ages[own.ages <= parts.ages[-1]])
        risks = np.append(parts.risks, 0.0)
        correction = own.years[: len(starts)] / merge(risks, parts.years, starts)
        years = parts.years * np.repeat(correction, np.diff(starts, append=len(risks)))
        return _joined(parts._replace(years=years), ages[ages <= parts.ages[-1]])

    def _columns(self) -> list[bytes]:
        return [column.tobytes() for column in self._groups[:3]]

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, LifeTable)
            and self.sex == other.sex
            and self.hazard == other.hazard
            and (self._given is other._given or self._columns() == other._columns())
        )

    def __hash__(self) -> int:
        return hash(self.hazard)

    def __getstate__(self) -> dict[str, object]:
        # Use must not change the digest of a plugin that holds the table.
        used = ("_groups",) if self._known_hazard is None else ("_groups", "hazard")
        return {name: item for name, item in vars(self).items() if name not in used}

    def __repr__(self) -> str:
        ages, sex = self._groups.ages, f"{self.sex}, " if self.sex else ""
        return f"<LifeTable: {sex}e0 {self.e0:.2f}, {len(ages)} age groups to {ages[-1]:g}+>"


def _single_ages(hazard: AgeSchedule) -> Floats:
    return np.arange(min(max(old_age.OLDEST, hazard.ages[-1] // 1), table_input.MOST_AGE) + 1.0)


def _joined(parts: Groups, ages: Floats) -> Groups:
    """`parts` gathered into wider groups, whose bounds are among their own."""
    starts, risks = np.searchsorted(parts.ages, ages), np.append(parts.risks, 0.0)
    return Groups(ages, np.add.reduceat(risks, starts)[:-1], merge(risks, parts.years, starts))


def _tabulate(hazard: AgeSchedule, ages: Floats) -> Groups:
    """A hazard's age groups, without those after a step in which everyone dies."""
    cuts = np.union1d(hazard.ages, ages)
    widths, rates = np.diff(cuts), hazard.at(cuts)
    risks = widths * rates[:-1]
    years = np.append(years_at_constant_hazard(widths, risks), 1 / rates[-1])
    if (fatal := (risks > _CERTAIN_DEATH) & (rates[:-1] > _CERTAIN_DEATH)).any():
        ages = ages[ages <= cuts[fatal.argmax()]]
    return _joined(Groups(cuts, risks, years), ages)
