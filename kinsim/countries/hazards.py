"""Hazards by single years of age from the UN's abridged death rates, for all years at once.

`LifeTable.from_mx` takes any ages and mends faulty rates, at ten milliseconds a table. A country
has 302 tables with the same ages and no faults, so they are graduated together here.
"""

import numpy as np

from kinsim.arrays import Floats
from kinsim.countries.archive import DEATH_AGES
from kinsim.demography.graduation import FIRST_MONTH, INFANT_AX, years_at_constant_hazard
from kinsim.demography.old_age import OLDEST

AGES = np.insert(np.arange(OLDEST + 1.0), 1, FIRST_MONTH)
"""Where the hazard's steps begin. The last is open."""

_WIDTHS = np.append(np.diff(AGES), 100)  # nobody outlives the last step
_STARTS = np.searchsorted(AGES, DEATH_AGES)
_GROUP = np.searchsorted(DEATH_AGES, AGES, side="right") - 1
# The mean age of those in each group from age 5; centenarians are mostly 100 or 101.
_NODES = np.append(np.array(DEATH_AGES[2:-1]) + 2.5, 101.7)
_LEAST_RATE = 1e-7


def graduate(rates: Floats, sex: str) -> Floats:
    """From a row of death rates a year, hazards at `AGES` that give back exactly those rates."""
    rates = np.maximum(rates, _LEAST_RATE)
    hazards = _shape(rates, sex)
    for _ in range(50):
        risks = hazards * _WIDTHS
        before = np.cumsum(risks, axis=1) - risks
        lived = np.exp(before[:, _STARTS][:, _GROUP] - before)
        lived *= years_at_constant_hazard(_WIDTHS, risks)
        deaths, exposure = (np.add.reduceat(x, _STARTS, axis=1) for x in (lived * hazards, lived))
        correction = rates * exposure / deaths
        hazards *= correction[:, _GROUP]
        if np.abs(correction - 1).max() < 1e-7:
            break
    return hazards


def _shape(rates: Floats, sex: str) -> Floats:
    """How the hazard runs within each group; its level is left to `graduate`."""
    log_rates = np.log(rates[:, 2:])
    lines = np.array([np.interp(AGES + 0.5, _NODES, node) for node in np.eye(len(_NODES))])
    last_slope = np.clip(np.diff(log_rates[:, -2:]) / np.diff(_NODES[-2:]), 0, 0.1)
    shape = np.exp(log_rates @ lines + last_slope * np.maximum(AGES + 0.5 - _NODES[-1], 0))
    shape[:, _GROUP == 1] = rates[:, 1:2] * np.diff(np.arange(1, 6) ** 0.2)
    # The share of infants' deaths in the first month that gives their usual mean age at death.
    early = (1 + FIRST_MONTH) - 2 * np.interp(rates[:, 0], *INFANT_AX[sex])
    shape[:, 0] = rates[:, 0] * early / FIRST_MONTH
    shape[:, 1] = rates[:, 0] * (1 - early) / (1 - FIRST_MONTH)
    return np.asarray(shape)
