"""The hazard in a table's last age group: extended by Coale and Guo (1989), or closed."""

import numpy as np

from kinsim.arrays import Floats
from kinsim.demography.graduation import years_at_constant_hazard, years_in_all
from kinsim.demography.solve import bisect, crossing
from kinsim.errors import InputError

OLDEST = 110
"""The hazard is constant from this age, unless the source goes further."""

_YOUNGEST_EXTENDED = 50
_USUAL_RISE = 0.45  # in the log death rate over five years of old age


def expectancy(ages: Floats, hazard: Floats) -> Floats:
    """Life expectancy at `ages[0]` under each row of stepped hazards. The last step is open."""
    widths = ages[1:] - ages[:-1]
    risks = widths * hazard[..., :-1]
    return years_in_all(risks, years_at_constant_hazard(widths, risks), 1 / hazard[..., -1])


def _coale_guo(ages: Floats, risks: Floats, at: Floats, m105: float | None) -> Floats:
    """Death rates at ages `at`: the five-yearly rise in their log shrinks evenly up to m105."""
    summed = np.append(0.0, np.cumsum(risks))

    def rate_from(age: float) -> float:
        return float(np.diff(np.interp([age, age + 5], ages, summed))[0] / 5)

    # From 100 there are too few steps left to fix a curve, and observed rates are mostly noise.
    end = min(ages[-1], 100)
    earlier, later = rate_from(end - 10), max(rate_from(end - 5), 1e-4)
    rise = min(np.log(later / earlier), 1.0) if 0 < earlier < later * 0.99 else _USUAL_RISE
    if m105 is None:
        m105 = 0.66 + (rate_from(75) if end >= 80 else later * np.exp(rise * (80 - end) / 5))
    steps, to_105 = (at - end + 2.5) / 5, (110 - end) / 5
    shrink = (rise * to_105 - np.log(max(m105 / later, 1))) / (to_105 * (to_105 + 1) / 2)
    rates = later * np.exp(rise * steps - shrink * steps * (steps + 1) / 2)
    return np.maximum.accumulate(np.maximum(rates, later))


def extend(
    ages: Floats, risks: Floats, ex: float | None = None, *, m105: float | None = None
) -> tuple[Floats, Floats]:
    """Single ages and their hazard from `ages[-1]` on, given the closed groups' risks.

    If the open group's life expectancy `ex` is known, the curve is bent to keep it.
    """
    start = ages[-1]
    if ex is not None and not _YOUNGEST_EXTENDED <= start < OLDEST:
        return ages[-1:], np.array([1 / ex])
    if start < _YOUNGEST_EXTENDED:
        raise InputError(
            f"The table stops at age {start:g}, too young to extend to old age. Give ages up to "
            f"{_YOUNGEST_EXTENDED} at least, or the death rate of the open group."
        )
    single = np.union1d([start], np.arange(np.ceil(start), OLDEST + 1))
    curve = _coale_guo(ages, risks, np.minimum(single, OLDEST) + 0.5, m105)
    if ex is None:
        return single, curve

    def bent(power: Floats | float) -> Floats:
        return np.asarray(curve[0] * (curve / curve[0]) ** power)

    def shortfall(power: Floats | float) -> Floats:
        return ex - expectancy(single, bent(power))

    ends = shortfall(0.5), shortfall(2)
    if ends[0] < 0 < ends[1]:
        return single, bent(crossing(shortfall, 0.5, 2, within=1e-12, ends=ends))
    if ex >= 1 / curve[0]:  # The open group's rate leaves no room for a rise with age.
        return ages[-1:], np.array([1 / ex])
    shift = bisect(lambda shift: ex - expectancy(single, curve * np.exp(shift)), -20, 20, steps=50)
    return single, curve * np.exp(shift)


def close(age: float, width: float = 1) -> tuple[Floats, Floats]:
    """Ages and a finite hazard under which deaths fall evenly from `age`, for `width` years."""
    elapsed = np.array([0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.99])
    hazard = -np.diff(np.log1p(-elapsed)) / np.diff(elapsed)
    return age + width * elapsed, np.append(hazard, 10_000) / width
