"""Mortality split into causes of death, which compete."""

from __future__ import annotations

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from kinsim.arrays import Floats, Sex
from kinsim.demography.cohorts import SEXES
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.errors import InputError, suggest

OTHER = "other"
"""The cause of every death that has no named one."""

Share: TypeAlias = float | AgeSchedule | ByYear[float | AgeSchedule]

# Published shares are rounded, so a complete list may add up to a little over 1.
_ROUNDING = 0.005
_NONE = AgeSchedule([0], [0])


class Causes:
    """Each named cause's share of the deaths at an age. The rest are from "other".

    A share is a number, an `AgeSchedule` or a `ByYear` of either; or one of those for each of
    "female" and "male": `Causes({"injury": 0.1, "childbirth": {"female": by_age, "male": 0}})`.
    """

    def __init__(self, shares: Mapping[str, Share | Mapping[str, Share]]) -> None:
        if not isinstance(shares, Mapping):
            raise InputError(f"Give causes by name, as in {{'cancer': 0.2}}, not {shares!r:.60}.")
        self.shares: dict[str, dict[str, ByYear[AgeSchedule]]] = {}
        for name, share in shares.items():
            check_cause_name(name)
            by_sex = share if isinstance(share, Mapping) else dict.fromkeys(SEXES, share)
            if set(by_sex) != set(SEXES):
                raise InputError(
                    f"The share of '{name}' is a mapping, so it needs just 'female' and 'male'. "
                    "For ages use AgeSchedule.from_groups({...}), and for years ByYear({...})."
                )
            self.shares[name] = {sex: _schedules(name, by_sex[sex]) for sex in SEXES}
        for sex in SEXES:
            years = {year for by_sex in self.shares.values() for year in by_sex[sex].years}
            for year in years:
                self._check_sum(sex, year, dated=len(years - {0}) > 0)

    @property
    def names(self) -> tuple[str, ...]:
        """The named causes, without "other"."""
        return tuple(self.shares)

    def at(self, sex: Sex, year: int = 0) -> dict[str, AgeSchedule]:
        """Every cause's share by age, "other" included. They add up to 1."""
        ages, named = self._table(sex, year)
        named /= np.maximum(named.sum(axis=0), 1)
        rest = np.maximum(np.round(1 - named.sum(axis=0), 12), 0)
        rows = zip((*self.names, OTHER), (*named, rest), strict=True)
        return {name: AgeSchedule(ages, row) for name, row in rows}

    def scaled(
        self, table: LifeTable, factors: Mapping[str, float], *, sex: Sex, year: int = 0
    ) -> LifeTable:
        """`table` with some causes' hazards multiplied. With 0 it is the cause-deleted table."""
        shares = self.at(sex, year)
        for name in factors.keys() - shares.keys():
            raise InputError(f"There is no cause '{name}'. {suggest(str(name), shares)}")
        left = sum(share.values * factors.get(name, 1) for name, share in shares.items())
        hazard = table.hazard.times(AgeSchedule(shares[OTHER].ages, left))
        return LifeTable.from_hazard(hazard, table.sex)

    def _table(self, sex: Sex, year: int) -> tuple[Floats, Floats]:
        shares = [by_sex[sex].at(year) for by_sex in self.shares.values()]
        ages = np.unique(np.concatenate([share.ages for share in (_NONE, *shares)]))
        return ages, np.array([share.at(ages) for share in shares]).reshape(-1, len(ages))

    def _check_sum(self, sex: Sex, year: int, dated: bool) -> None:
        ages, named = self._table(sex, year)
        sums = named.sum(axis=0)
        if sums.max() > 1 + _ROUNDING:
            when = f" in {year}" if dated and year else ""
            raise InputError(
                f"The causes' shares of {sex} deaths at age {ages[sums.argmax()]:g}{when} add up "
                f"to {sums.max():.4g}. Give shares of 1, not per cents or rates."
            )

    def _key(self) -> tuple[object, ...]:
        return tuple(
            (name, own.years, own.values)
            for name, by_sex in self.shares.items()
            for own in by_sex.values()
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Causes) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return f"<Causes: {', '.join((*self.names, OTHER))}>"


def check_cause_name(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w -]{0,39}(?<! )", name):
        raise InputError(
            f"A cause of death cannot be called {name!r}. Use up to 40 letters, digits, spaces, "
            "hyphens and underscores."
        )
    if name.lower() in (OTHER, "all"):
        raise InputError(
            f"A cause of death cannot be called '{name}': 'other' is the deaths with no named "
            "cause, and 'all' is every death. Leave it out, or give it another name."
        )


def _schedules(name: str, share: Any) -> ByYear[AgeSchedule]:
    def schedule(value: object) -> AgeSchedule:
        if isinstance(value, AgeSchedule):
            return value
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
            raise InputError(
                f"The share of '{name}' must be a number from 0 to 1, or a schedule by age, "
                f"not {value!r:.60}."
            )
        return AgeSchedule([0], [float(value)])

    return ByYear.of(share).map(schedule)
