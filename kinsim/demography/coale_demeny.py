"""Coale and Demeny's (1966, 1983) regional model life tables."""

import warnings
from functools import lru_cache

import numpy as np

from kinsim.arrays import Floats
from kinsim.demography.coefficients import published
from kinsim.demography.graduation import Steps, alive, usual_years, years_given_ax
from kinsim.demography.old_age import OLDEST, expectancy
from kinsim.demography.schedules import AgeSchedule
from kinsim.demography.solve import crossing
from kinsim.errors import InputError, KinsimWarning, suggest

FAMILIES = ("west", "north", "east", "south")
_AGES = np.array([0, 1, *range(5, 81, 5)], dtype=float)
_OLD_AGES = np.arange(80.0, OLDEST + 1)
_LOWEST_E0, _HIGHEST_PUBLISHED_E0, _HIGHEST_E0 = 17, 80, 88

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
    family = family.strip().lower()
    if family not in FAMILIES:
        raise InputError(f"'{family}' is not a Coale-Demeny family. {suggest(family, FAMILIES)}")
    if sex not in _M105_CONSTANT:
        raise InputError(f"Coale-Demeny tables are for 'female' or 'male', not {sex!r}.")
    if level is not None and e0 is None:
        e0 = _e0_of_level(family, sex, level)
    elif level is not None or e0 is None:
        raise InputError("A Coale-Demeny table needs either a level (1 to 25) or an e0, not both.")
    if not _LOWEST_E0 <= e0 <= _HIGHEST_E0:
        raise InputError(
            f"e0 is {e0:g}; Coale-Demeny tables need one from {_LOWEST_E0} to {_HIGHEST_E0} years."
        )
    if e0 > _HIGHEST_PUBLISHED_E0:
        warnings.warn(
            f"Coale and Demeny's tables end at an e0 of {_HIGHEST_PUBLISHED_E0}; {e0:g} is an "
            "extrapolation, with very few deaths at young ages. An observed table is safer.",
            KinsimWarning,
            stacklevel=3,
        )
    return _solve(family, sex, float(e0))


def _e0_of_level(family: str, sex: str, level: float) -> float:
    rows = published("coale_demeny_levels.csv", family=family)
    if not 1 <= level <= len(rows):
        raise InputError(
            f"The level is {level:g}; Coale-Demeny levels run from 1 to {len(rows)}. "
            "To choose by life expectancy, give e0 instead."
        )
    e0s = [float(row[f"e0_{sex}"]) for row in rows]
    return float(np.interp(level, np.arange(1, len(rows) + 1), e0s))


def _probabilities(coefficients: Floats, index: float) -> Floats:
    """nqx at an index e10: the line at high mortality, the curve at low, their mean between."""
    linear_a, linear_b, log_a, log_b = coefficients
    line = linear_a + linear_b * index
    curve = 10 ** (log_a + log_b * index) / 10_000
    high_mortality = curve * log_b * np.log(10) < linear_b  # the curve is the steeper there
    outside = np.where(high_mortality, line, curve)
    return np.asarray(np.where(line > curve, (line + curve) / 2, outside))


def _gompertz(q75: float, sex: str) -> Floats:
    m77, m105 = q75 / (5 - 2.5 * q75), 1.75 * q75 + _M105_CONSTANT[sex]
    return np.asarray(m77 * (m105 / m77) ** ((_OLD_AGES + 0.5 - 77.5) / 27.5))


@lru_cache(maxsize=1024)
def _solve(family: str, sex: str, e0: float) -> AgeSchedule:
    rows = published("coale_demeny_coefficients.csv", family=family, sex=sex)
    names = ("linear_a", "linear_b", "log_a", "log_b")
    coefficients = np.array([[float(row[name]) for row in rows] for name in names])
    steps = Steps(_AGES)

    def table(index: float) -> tuple[Floats, Floats, Floats]:
        qx = _probabilities(coefficients, index)
        risks = -np.log1p(-qx)
        years = usual_years(steps, risks, sex)
        ax = np.add(_EARLY_AX[family][sex], np.multiply(_EARLY_AX_SLOPE[sex], min(qx[0] - 0.1, 0)))
        # A hazard that is constant over the first month cannot put infant deaths any earlier.
        years[:2] = years_given_ax(np.diff(_AGES[:3]), risks[:2], np.maximum(ax, 0.05))
        return risks, years, _gompertz(qx[-1], sex)

    def excess(index: float) -> float:
        risks, years, old = table(index)
        return float(alive(risks) @ np.append(years, expectancy(_OLD_AGES, old)) - e0)

    risks, years, old = table(crossing(excess, 15, 130))
    return AgeSchedule(
        np.append(steps.ages[:-1], _OLD_AGES), np.append(steps.hazard(risks, years), old)
    )
