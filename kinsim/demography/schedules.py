"""Rates by age, and anything that changes with the calendar year."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import pairwise
from numbers import Real
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from kinsim.arrays import Floats
from kinsim.errors import InputError

T = TypeVar("T", covariant=True)
U = TypeVar("U")

# Where an open age group is cut for interpolation; no event is this far away.
_FAR = 1e9


def parse_age_group(label: str | int) -> tuple[float, float]:
    """The exact ages that a label spans: '15-19' is (15, 20), '7' (7, 8), '85+' (85, inf)."""
    text = str(label).replace(" ", "")
    if match := re.fullmatch(r"(\d+)(?:[-–](\d+))?", text):
        first, last = int(match[1]), int(match[2] or match[1])
        if first <= last:
            return first, last + 1
    elif match := re.fullmatch(r"(\d+)\+", text):
        return int(match[1]), np.inf
    elif match := re.fullmatch(r"<([1-9]\d*)", text):
        return 0, int(match[1])
    raise InputError(f"'{label}' is not an age group. Write one as '15', '15-19', '<1' or '85+'.")


class AgeSchedule:
    """A yearly rate that is constant within age groups, or a density over age.

    `ages` are the groups' lower bounds. The last group is open, and the rate is zero before the
    first. "Age" may be any duration, such as years since marriage.
    """

    def __init__(self, ages: ArrayLike, values: ArrayLike) -> None:
        self.ages: Floats
        self.values: Floats
        self.ages, self.values = _checked(ages, values, axes=1)

    @staticmethod
    def _of_rows(ages: ArrayLike, rows: ArrayLike) -> list[AgeSchedule]:
        """A schedule for each row of rates, all checked at once."""
        bounds, table = _checked(ages, rows, axes=2)
        schedules = [AgeSchedule.__new__(AgeSchedule) for _ in table]
        far = np.append(bounds, _FAR)
        for schedule, rates, sums in zip(schedules, table, _sums(far, table), strict=True):
            schedule.ages, schedule.values, schedule._knots = bounds, rates, (far, sums)
        return schedules

    @classmethod
    def from_groups(cls, rates: Mapping[str, float] | Mapping[int, float]) -> AgeSchedule:
        """From `{"15-19": 0.03, "20-24": 0.11}`. Groups must adjoin; outside them it is zero."""
        groups = sorted((*parse_age_group(label), rate, label) for label, rate in rates.items())
        if not groups:
            raise InputError("No age groups were given.")
        for (_, stop, _, label), (start, _, _, following) in pairwise(groups):
            if stop != start:
                fault = "overlap" if stop > start else "leave a gap; give 0 for the ages between"
                raise InputError(f"The age groups '{label}' and '{following}' {fault}.")
        ages, values = [group[0] for group in groups], [group[2] for group in groups]
        if np.isfinite(groups[-1][1]):
            ages, values = [*ages, groups[-1][1]], [*values, 0.0]
        return cls(ages, values)

    @classmethod
    def from_counts(cls, counts: Mapping[str, float] | Mapping[int, float]) -> AgeSchedule:
        """People, or shares of people, by age group, as a number per year of age.

        An open last group is taken to be five years wide.
        """
        totals = cls.from_groups(counts)
        ages, values = totals.ages, totals.values
        if values[-1] > 0:
            ages, values = np.append(ages, ages[-1] + 5), np.append(values, 0.0)
        return cls(ages, values / np.append(np.diff(ages), 1.0))

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        ages = np.concatenate([self.ages, [_FAR]])
        return ages, _sums(ages, self.values)

    @property
    def total(self) -> float:
        """The sum over all ages: for fertility, the TFR. Infinite if the open group has a rate."""
        return np.inf if self.values[-1] > 0 else float(self._knots[1][-1])

    def at(self, age: ArrayLike) -> Floats:
        """The rate at exact ages."""
        group = np.searchsorted(self.ages, np.maximum(age, 0), side="right") - 1
        return np.asarray(self.values[group])

    def cumulative(self, age: ArrayLike) -> Floats:
        """The rate summed from birth to exact ages."""
        ages, sums = self._knots
        return np.asarray(np.interp(np.asarray(age, dtype=float), ages, sums))

    def age_at(self, cumulative: ArrayLike) -> Floats:
        """The age at which the summed rate reaches a value, or infinity if it never does."""
        ages, sums = self._knots
        return np.asarray(np.interp(np.asarray(cumulative, dtype=float), sums, ages, right=np.inf))

    def scaled(self, factor: float, ages: tuple[float, float] = (0, np.inf)) -> AgeSchedule:
        """A copy multiplied by `factor` from exact age `ages[0]` up to `ages[1]`."""
        if factor == 1:
            return self
        if tuple(ages) == (0, np.inf):
            return AgeSchedule(self.ages, self.values * factor)
        bounds = np.union1d(self.ages, [age for age in ages if np.isfinite(age)])
        inside = (bounds >= ages[0]) & (bounds < ages[1])
        return AgeSchedule(bounds, self.at(bounds) * np.where(inside, factor, 1.0))

    def times(self, other: AgeSchedule) -> AgeSchedule:
        """The product of two schedules, age by age."""
        ages = np.union1d(self.ages, other.ages)
        return AgeSchedule(ages, self.at(ages) * other.at(ages))

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, AgeSchedule)
            and self.values.tobytes() == other.values.tobytes()
            and self.ages.tobytes() == other.ages.tobytes()
        )

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(self.values.tobytes())

    def __getstate__(self) -> dict[str, object]:
        # Bytes have another hash in a worker's process, and use must not change a plugin's digest.
        return {name: item for name, item in vars(self).items() if name not in ("_hash", "_knots")}

    def __repr__(self) -> str:
        return f"<AgeSchedule of {len(self.ages)} age groups, total {self.total:.4g}>"


def _checked(ages: ArrayLike, values: ArrayLike, axes: int) -> tuple[Floats, Floats]:
    """Read-only copies from age 0. Adding 0 makes -0 into 0, so that bytes can be compared."""
    bounds, rates = np.asarray(ages, dtype=float) + 0.0, np.asarray(values, dtype=float) + 0.0
    if rates.ndim != axes or bounds.shape != rates.shape[-1:] or not bounds.size:
        raise InputError(f"Got {bounds.size} ages and {rates.size} rates; give one rate an age.")
    if not (bounds[0] >= 0 and bounds[-1] < np.inf and (bounds[1:] > bounds[:-1]).all()):
        raise InputError("Ages must be finite, not negative, and rising.")
    if not (rates.min() >= 0 and rates.max() < np.inf):
        bad = ~np.isfinite(rates) | (rates < 0)
        raise InputError(
            f"The value at age {bounds[bad.nonzero()[-1][0]]:g} is {rates[bad][0]:g}; "
            "it must be a finite number, zero or more."
        )
    if bounds[0] > 0:
        bounds, rates = _after_zero(bounds), _after_zero(rates)
    bounds.flags.writeable = rates.flags.writeable = False
    return bounds, rates


def _after_zero(values: Floats) -> Floats:
    return np.concatenate([np.zeros((*values.shape[:-1], 1)), values], axis=-1)


def _sums(edges: Floats, rates: Floats) -> Floats:
    return _after_zero((rates * (edges[1:] - edges[:-1])).cumsum(axis=-1))


class ByYear(Generic[T]):
    """A value for every calendar year, from `{1976: a, 1981: b}`.

    Each holds from 1 January of its year until the next; the first also holds before its year.
    """

    def __init__(self, values: Mapping[int, T]) -> None:
        if not values:
            raise InputError("Give a value for at least one year.")
        for year in values:
            if not (isinstance(year, (int, Real)) and year % 1 == 0):
                raise InputError(f"Values change on 1 January: give a whole year, not {year!r}.")
        self.years: tuple[int, ...] = tuple(sorted(values))
        self.values: tuple[T, ...] = tuple(values[year] for year in self.years)

    @classmethod
    def of(cls, value: U | ByYear[U]) -> ByYear[U]:
        """`value` itself if it is by year already, or else that value in every year."""
        return value if isinstance(value, ByYear) else ByYear({0: value})

    def at(self, year: float) -> T:
        return self.values[bisect_right(self.years, year, 1) - 1]

    def map(self, change: Callable[[T], U]) -> ByYear[U]:
        return ByYear(dict(zip(self.years, map(change, self.values), strict=True)))

    def __repr__(self) -> str:
        return f"ByYear({dict(zip(self.years, self.values, strict=True))})"
