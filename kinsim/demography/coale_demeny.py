"""Coale and Demeny's (1966, 1983) regional model life tables."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from functools import cache, cached_property

import numpy as np

from kinsim.arrays import Floats
from kinsim.demography.coefficients import published
from kinsim.demography.graduation import Steps, usual_years, years_given_ax, years_in_all
from kinsim.demography.old_age import OLDEST, expectancy
from kinsim.demography.schedules import AgeSchedule
from kinsim.demography.solve import Solutions, crossing
from kinsim.errors import InputError, KinsimWarning, suggest

FAMILIES = ("west", "north", "east", "south")
_AGES = np.array([0, 1, *range(5, 81, 5)], dtype=float)
_OLD_AGES = np.arange(80.0, OLDEST + 1)
_LOWEST_E0, _HIGHEST_PUBLISHED_E0, _HIGHEST_E0 = 17, 80, 88
_INDICES = np.array([*np.arange(15.0, 90, 2), 100, 115, 130])  # between which a search begins

# Years lived at ages 0 and 1-4 by those who die there: where q0 is 0.1 or more, and how much
# each changes per unit of q0 below that.
_EARLY_AX = {
    "west": {"female": (0.35, 1.361), "male": (0.33, 1.352)},
    "north": {"female": (0.35, 1.570), "male": (0.33, 1.558)},
    "east": {"female": (0.31, 1.324), "male": (0.29, 1.313)},
    "south": {"female": (0.35, 1.239), "male": (0.33, 1.240)},
}
_EARLY_AX_SLOPE = {"female": (3.0, -1.627), "male": (2.875, -3.013)}
_M105_CONSTANT = {"female": 0.613, "male": 0.551}


def model_hazard(family: str, sex: str, level: float | None, e0: float | None) -> AgeSchedule:
    """The hazard of the model table with a level or a life expectancy at birth."""
    tables, e0 = _chosen(family, sex, level, e0)
    if e0 > _HIGHEST_PUBLISHED_E0:
        warnings.warn(
            f"Coale and Demeny's tables end at an e0 of {_HIGHEST_PUBLISHED_E0}; {e0:g} is an "
            "extrapolation, with very few deaths at young ages. An observed table is safer.",
            KinsimWarning,
            stacklevel=3,
        )
    return tables.hazards[e0]


def solve_together(wanted: Iterable[tuple[str, str, float | None, float | None]]) -> None:
    """Prepare for these calls of `model_hazard`. Tables are far quicker to solve together."""
    e0s: dict[_Tables, list[float]] = {}
    for arguments in wanted:
        tables, e0 = _chosen(*arguments)
        e0s.setdefault(tables, []).append(e0)
    for tables, own in e0s.items():
        tables.hazards.prepare(own)


def _chosen(family: str, sex: str, level: float | None, e0: float | None) -> tuple[_Tables, float]:
    family = family.strip().lower()
    if family not in FAMILIES:
        raise InputError(f"'{family}' is not a Coale-Demeny family. {suggest(family, FAMILIES)}")
    if sex not in _M105_CONSTANT:
        raise InputError(f"Coale-Demeny tables are for 'female' or 'male', not {sex!r}.")
    tables = _tables(family, sex)
    if level is not None and e0 is None:
        e0 = tables.e0_of_level(level)
    elif level is not None or e0 is None:
        raise InputError("A Coale-Demeny table needs either a level (1 to 25) or an e0, not both.")
    if not _LOWEST_E0 <= e0 <= _HIGHEST_E0:
        raise InputError(
            f"e0 is {e0:g}; Coale-Demeny tables need one from {_LOWEST_E0} to {_HIGHEST_E0} years."
        )
    return tables, float(e0)


class _Tables:
    """Those of one family and sex. A table's index is its e10 in the published regressions."""

    def __init__(self, family: str, sex: str) -> None:
        self._family, self._sex, self._steps = family, sex, Steps(_AGES)
        rows = published("coale_demeny_coefficients.csv", family=family, sex=sex)
        names = ("linear_a", "linear_b", "log_a", "log_b")
        self._coefficients = np.array([[float(row[name]) for row in rows] for name in names])
        self._e0s_of_indices = self._e0s(_INDICES)
        self.hazards = Solutions(self._solve)

    @cached_property
    def _e0s_of_levels(self) -> Floats:
        rows = published("coale_demeny_levels.csv", family=self._family)
        return np.array([float(row[f"e0_{self._sex}"]) for row in rows])

    def e0_of_level(self, level: float) -> float:
        e0s = self._e0s_of_levels
        if not 1 <= level <= len(e0s):
            raise InputError(
                f"The level is {level:g}; Coale-Demeny levels run from 1 to {len(e0s)}. "
                "To choose by life expectancy, give e0 instead."
            )
        return float(np.interp(level, np.arange(1, len(e0s) + 1), e0s))

    def _solve(self, wanted: list[float]) -> list[AgeSchedule]:
        e0s = np.array(wanted)
        known = self._e0s_of_indices
        above = known.searchsorted(e0s).clip(1, len(known) - 1)
        indices = crossing(
            lambda indices: self._e0s(indices) - e0s,
            _INDICES[above - 1],
            _INDICES[above],
            ends=(known[above - 1] - e0s, known[above] - e0s),
        )
        risks, years, old = self._groups(indices)
        ages = np.append(self._steps.ages[:-1], _OLD_AGES)
        return AgeSchedule._of_rows(ages, np.hstack([self._steps.hazard(risks, years), old]))

    def _e0s(self, indices: Floats) -> Floats:
        risks, years, old = self._groups(indices)
        return years_in_all(risks, years, expectancy(_OLD_AGES, old))

    def _groups(self, indices: Floats) -> tuple[Floats, Floats, Floats]:
        """A row for each index: the closed groups' risks and years, and the hazard from 80."""
        sex, qx = self._sex, _probabilities(self._coefficients, indices[:, None])
        risks = -np.log1p(-qx)
        years = usual_years(self._steps, risks, sex)
        below = np.minimum(qx[:, :1] - 0.1, 0)
        ax = np.add(_EARLY_AX[self._family][sex], below * _EARLY_AX_SLOPE[sex])
        # A hazard that is constant over the first month cannot put infant deaths any earlier.
        ax = np.maximum(ax, 0.05)
        years[:, :2] = years_given_ax(self._steps.group_widths[:2], risks[:, :2], ax)
        return risks, years, _gompertz(qx[:, -1:], sex)


_tables = cache(_Tables)


def _probabilities(coefficients: Floats, index: Floats) -> Floats:
    """nqx at an index e10: the line at high mortality, the curve at low, their mean between."""
    linear_a, linear_b, log_a, log_b = coefficients
    line = linear_a + linear_b * index
    curve = 10 ** (log_a + log_b * index) / 10_000
    high_mortality = curve * log_b * np.log(10) < linear_b  # the curve is the steeper there
    outside = np.where(high_mortality, line, curve)
    return np.asarray(np.where(line > curve, (line + curve) / 2, outside))


def _gompertz(q75: Floats, sex: str) -> Floats:
    m77, m105 = q75 / (5 - 2.5 * q75), 1.75 * q75 + _M105_CONSTANT[sex]
    return np.asarray(m77 * (m105 / m77) ** ((_OLD_AGES + 0.5 - 77.5) / 27.5))
