"""Mortality within age groups: who lives how long in each, and the hazard by single years.

Here a group is described by two numbers. Its `risk` is the hazard summed over it, -ln(1 - q), and
its `years` are the person-years lived in it by one who enters it, L / l. Neither depends on how
many reach the group, so both stay exact at ages that almost nobody does.

Age is the last axis. An axis before it holds several tables, each worked out as if it were alone.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from kinsim.arrays import Floats, Ints
from kinsim.demography.solve import crossing

FIRST_MONTH = 1 / 12
_STEEPEST_TILT = 24.0

# Andreev and Kingkade (2015), as in the Human Mortality Database: a0 at the bends of m0.
INFANT_AX = {
    "female": ([0, 0.01724, 0.06891], [0.14903, 0.11359, 0.31411]),
    "male": ([0, 0.023, 0.08307], [0.14929, 0.10335, 0.29915]),
}
# Coale and Demeny's West: the years lived at ages 1-4 by those who die there, as q0 goes to 0.1.
_CHILD_AX = {"female": ([0, 0.1], [1.524, 1.361]), "male": ([0, 0.1], [1.653, 1.352])}


def summed(risks: Floats) -> Floats:
    """The hazard summed up to the start of each group, and to the end of the last."""
    sums = np.zeros((*risks.shape[:-1], risks.shape[-1] + 1))
    risks.cumsum(axis=-1, out=sums[..., 1:])
    return sums


def alive(risks: Floats) -> Floats:
    """The share who reach the start of each group, and the end of the last."""
    return np.asarray(np.exp(-summed(risks)))


def years_in_all(risks: Floats, years: Floats, in_last: Floats) -> Floats:
    """Life expectancy at the start of closed groups that are followed by an open one."""
    reaching = alive(risks)
    return np.asarray((reaching[..., :-1] * years).sum(axis=-1) + reaching[..., -1] * in_last)


def years_at_constant_hazard(widths: Floats, risks: Floats) -> Floats:
    """Years lived per entrant in steps within which the hazard does not change."""
    positive = np.maximum(risks, 1e-300)
    return widths * (-np.expm1(-positive) / positive)


def years_given_ax(widths: Floats, risks: Floats, ax: Floats) -> Floats:
    """Years lived per entrant, if those who die in a group live `ax` years of it."""
    return widths * np.exp(-risks) - ax * np.expm1(-risks)


def merge(risks: Floats, years: Floats, starts: Ints) -> Floats:
    """Years lived per entrant in groups of steps, each beginning at an index in `starts`."""
    before = summed(risks[..., :-1])
    own_start = starts[starts.searchsorted(np.arange(risks.shape[-1]), side="right") - 1]
    surviving = np.exp(before.take(own_start, axis=-1) - before)
    return np.add.reduceat(surviving * years, starts, axis=-1)


class Steps:
    """The closed groups between `ages`, cut at every birthday and after the first month."""

    def __init__(self, ages: Floats) -> None:
        cuts = np.append(np.arange(ages[-1]), FIRST_MONTH)
        self.group_ages, self.group_widths = ages, np.diff(ages)
        self.ages = np.union1d(ages, cuts[cuts < ages[-1]])
        self.widths = np.diff(self.ages)
        self.middles = self.ages[:-1] + self.widths / 2
        self.starts = np.searchsorted(self.ages, ages[:-1])
        self.group = np.searchsorted(ages, self.middles) - 1

    def years(self, step_risks: Floats) -> Floats:
        """Years lived per entrant in each group."""
        return merge(step_risks, years_at_constant_hazard(self.widths, step_risks), self.starts)

    def _in_groups(self, of_steps: Floats) -> Floats:
        return np.add.reduceat(of_steps, self.starts, axis=-1)

    def _share_out(self, risks: Floats, weights: Floats) -> Floats:
        return weights * (risks / self._in_groups(weights)).take(self.group, axis=-1)

    def smooth(self, risks: Floats) -> Floats:
        """Each group's risk shared among its steps, with the log hazard close to a broken line.

        Tables that are smoothed together must have no deaths in the same groups, if in any.
        """
        known = np.atleast_2d(risks).min(axis=0) > 0
        # The infant rate says little about the ages next to it, which have their own rule for ax.
        known[0] &= self.group_widths[0] > 15
        if known.sum() > 1:
            weights = self._along_line(risks, np.flatnonzero(known))
        else:
            weights = np.tile(self.widths, (*risks.shape[:-1], 1))
        if self.group_widths[0] <= 15:
            # Early deaths pile up like age ** 0.2: some 70% of those under five are of infants.
            early = (self.group == 0) | (self.group_ages[self.group + 1] <= 5)
            weights[..., early] = np.diff(self.ages**0.2)[early]
        return self._share_out(risks, weights)

    def _along_line(self, risks: Floats, known: Ints) -> Floats:
        """Weights for the steps, from the log rates of the `known` groups."""
        nodes = (self.group_ages[:-1] + self.group_widths / 2)[known]
        at_middles, of_own_group = (
            _broken_line(self.middles, nodes),
            _broken_line(self.group, known),
        )
        beyond = np.maximum(self.middles - nodes[-1], 0)
        leeway = self.group_widths[self.group] / 10
        risks = risks.take(known, axis=-1)
        log_rates = np.log(risks / self.group_widths[known])
        for _ in range(3):
            last_slope = (log_rates[..., -1:] - log_rates[..., -2:-1]) / (nodes[-1] - nodes[-2])
            line = at_middles(log_rates) + np.minimum(np.maximum(last_slope, 0), 0.15) * beyond
            # A freak rate next door must not push all of a group's deaths to one end of it.
            own = of_own_group(log_rates)
            weights = self.widths * np.exp(np.minimum(np.maximum(line, own - leeway), own + leeway))
            log_rates += np.log(risks / self._in_groups(weights).take(known, axis=-1))
        return np.asarray(weights)

    def hazard(self, risks: Floats, years: Floats) -> Floats:
        """The smooth hazard, tilted within each group until the years lived there are `years`."""
        weights = np.maximum(self.smooth(risks), 1e-200)
        position = (self.middles - self.group_ages[self.group]) / self.group_widths[self.group]

        def tilted(tilts: Floats) -> Floats:
            factors = np.exp(tilts.take(self.group, axis=-1) * position)
            return self._share_out(risks, weights * factors)

        def excess(tilts: Floats) -> Floats:
            return self.years(tilted(tilts)) - years

        level = np.zeros_like(risks)
        at_level = excess(level)
        limit = np.where(at_level > 0, -_STEEPEST_TILT, _STEEPEST_TILT)
        at_limit = excess(limit)
        ends = np.minimum(at_level, at_limit), np.maximum(at_level, at_limit)
        low, high = np.minimum(level, limit), np.maximum(level, limit)
        return tilted(crossing(excess, low, high, within=1e-13, ends=ends)) / self.widths


def _broken_line(at: ArrayLike, nodes: ArrayLike) -> Callable[[Floats], Floats]:
    """`np.interp` at fixed places, from rows of values at the nodes."""
    last = np.size(nodes) - 1
    place = np.interp(np.asarray(at), np.asarray(nodes), np.arange(last + 1))
    left = place.astype(int)
    right, share = np.minimum(left + 1, last), place - left
    rest = 1 - share
    return lambda values: values.take(left, axis=-1) * rest + values.take(right, axis=-1) * share


def _by_sex(
    rule: dict[str, tuple[list[float], list[float]]], level: Floats, sex: str | None
) -> Floats:
    sexes = [sex] if sex in rule else list(rule)
    return np.asarray(sum(np.interp(level, *rule[str(each)]) for each in sexes) / len(sexes))


def usual_years(steps: Steps, risks: Floats, sex: str | None) -> Floats:
    """Years lived per entrant in each closed group, where the source does not give ax."""
    ages, widths = steps.group_ages, steps.group_widths
    # Within a single year deaths fall evenly, as in official tables. That cannot give a rate above
    # 2, so from a rate of 1 (a risk of ln 3) the rate rises in step with the risk instead.
    years = np.where(
        risks <= np.log(3),
        years_given_ax(widths, risks, widths / 2),
        years_at_constant_hazard(widths, risks) * np.log(3),
    )
    if (widths > 1).any():
        years = np.where(widths > 1, steps.years(steps.smooth(risks)), years)
    if ages[1] == 1:
        q0, usual = -np.expm1(-risks[..., 0]), risks[..., 0] < 1
        infants = 1 - q0 + q0 * _by_sex(INFANT_AX, q0 / (1 - 0.7 * q0), sex)
        years[..., 0] = np.where(usual, infants, years[..., 0])
        if len(ages) > 2 and ages[2] == 5:
            q1 = -np.expm1(-risks[..., 1])
            children = 4 * (1 - q1) + q1 * _by_sex(_CHILD_AX, q0, sex)
            years[..., 1] = np.where(usual & (risks[..., 1] < 1), children, years[..., 1])
    return years


def risks_from_rates(steps: Steps, rates: Floats, ax: Floats, sex: str | None) -> Floats:
    """The risks at which deaths per person-year are `rates`. `ax` is NaN where it is not given."""
    widths = steps.group_widths
    free = np.isnan(ax) & (rates > 0)
    exact = np.log1p(widths * rates / (1 - ax * rates))
    risks = np.where(np.isnan(ax), widths * rates, exact)
    gain, previous = np.ones(free.sum()), np.zeros(free.sum())
    for _ in range(200):
        reached = -np.expm1(-risks[free]) / usual_years(steps, risks, sex)[free]
        shortfall = np.log(rates[free] / reached)
        if np.abs(shortfall).max(initial=0) < 1e-10:
            break
        # Very high rates in wide groups overshoot, and would swing for ever at a full step.
        gain = np.where(
            shortfall * previous < -(previous**2) / 2, gain / 2, np.minimum(1.2 * gain, 1)
        )
        risks[free] *= np.exp(gain * shortfall)
        previous = shortfall
    return risks
