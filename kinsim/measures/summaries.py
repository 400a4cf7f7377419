"""From events and exposure by age to one figure, with its standard error and its input."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kinsim.arrays import Bools, Floats
from kinsim.demography.graduation import years_at_constant_hazard

# The open age group is made wide enough to hold this many person-years, and a death.
_LEAST_OPEN_EXPOSURE = 20
# An e0 is given only if no more than this share of births would outlive the oldest age seen.
_FEW_LEFT = 0.05


class Estimate(NamedTuple):
    realised: float = np.nan
    standard_error: float = np.nan
    input: float = np.nan


class Cells(NamedTuple):
    """By age group. `expected` is the events that the input rates give on the same exposure."""

    ages: Floats
    events: Floats
    exposure: Floats
    expected: Floats

    def between(self, youngest: float, limit: float = np.inf) -> Cells:
        chosen = (self.ages >= youngest) & (self.ages < limit)
        return Cells(*(column[chosen] for column in self))

    def grouped(self, bounds: Floats) -> Iterator[Cells]:
        return (self.between(*ages) for ages in pairwise([*bounds, np.inf]))


def crude_rate(cells: Cells) -> Estimate:
    events, exposure = cells.events.sum(), cells.exposure.sum()
    if not exposure:
        return Estimate()
    return Estimate(events / exposure, events**0.5 / exposure, cells.expected.sum() / exposure)


def total_fertility(cells: Cells, needed: Bools) -> Estimate:
    """The sum of single-year rates; empty unless women were seen at every `needed` age."""
    seen = cells.exposure > 0
    if not seen.any() or not seen[needed].all():
        return Estimate()
    _, births, exposure, expected = (column[seen] for column in cells)
    error = (births / exposure**2).sum() ** 0.5
    return Estimate((births / exposure).sum(), error, (expected / exposure).sum())


def life_expectancy(cells: Cells) -> Estimate:
    """Empty unless people were seen at every age from birth to old age."""
    deaths, exposure, expected = (np.cumsum(column[::-1])[::-1] for column in cells[1:])
    no_gap_below = np.append(True, np.logical_and.accumulate(cells.exposure > 0)[:-1])
    can_open = no_gap_below & (exposure >= _LEAST_OPEN_EXPOSURE) & (deaths > 0)
    if not can_open.any():
        return Estimate()
    last = int(np.flatnonzero(can_open)[-1])
    ages = cells.ages[: last + 1]
    years_seen = np.append(cells.exposure[:last], exposure[last])
    rates = np.append(cells.events[:last], deaths[last]) / years_seen
    alive, lived = _life_table(ages, rates)
    oldest = cells.ages[no_gap_below][-1]
    if alive[-1] * np.exp(-rates[-1] * (oldest - ages[-1])) > _FEW_LEFT:
        return Estimate()
    # The delta method, with Poisson deaths: the years of e0 lost per unit of each death rate.
    ahead = np.cumsum(lived[::-1])[::-1] - lived / 2
    slopes = np.append(np.diff(ages) * ahead[:-1], lived[-1] / rates[-1])
    error = (slopes**2 * rates / years_seen).sum() ** 0.5
    given = np.append(cells.expected[:last], expected[last]) / years_seen
    return Estimate(lived.sum(), error, _life_table(ages, given)[1].sum())


def _life_table(ages: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """Survivors and person-years per birth, at a constant hazard within each group."""
    widths = np.diff(ages)
    risks = widths * rates[:-1]
    alive = np.exp(-np.append(0.0, np.cumsum(risks)))
    years = np.append(years_at_constant_hazard(widths, risks), 1 / (rates[-1] or np.nan))
    return alive, alive * years
