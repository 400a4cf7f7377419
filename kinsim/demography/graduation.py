"""Mortality within age groups: who lives how long in each, and the hazard by single years.

Here a group is described by two numbers. Its `risk` is the hazard summed over it, -ln(1 - q), and
its `years` are the person-years lived in it by one who enters it, L / l. Neither depends on how
many reach the group, so both stay exact at ages that almost nobody does.
"""

import numpy as np

from kinsim.arrays import Floats, Ints
from kinsim.demography.solve import bisect

FIRST_MONTH = 1 / 12

# Andreev and Kingkade (2015), as in the Human Mortality Database: a0 at the bends of m0.
INFANT_AX = {
    "female": ([0, 0.01724, 0.06891], [0.14903, 0.11359, 0.31411]),
    "male": ([0, 0.023, 0.08307], [0.14929, 0.10335, 0.29915]),
}
# Coale and Demeny's West: the years lived at ages 1-4 by those who die there, as q0 goes to 0.1.
_CHILD_AX = {"female": ([0, 0.1], [1.524, 1.361]), "male": ([0, 0.1], [1.653, 1.352])}


def alive(risks: Floats) -> Floats:
    """The share who reach the start of each group, and the end of the last."""
    return np.asarray(np.exp(-np.append(0.0, np.cumsum(risks))))


def years_at_constant_hazard(widths: Floats, risks: Floats) -> Floats:
    """Years lived per entrant in steps within which the hazard does not change."""
    positive = np.maximum(risks, 1e-300)
    return widths * (-np.expm1(-positive) / positive)


def years_given_ax(widths: Floats, risks: Floats, ax: Floats) -> Floats:
    """Years lived per entrant, if those who die in a group live `ax` years of it."""
    return widths * np.exp(-risks) - ax * np.expm1(-risks)


def merge(risks: Floats, years: Floats, starts: Ints) -> Floats:
    """Years lived per entrant in groups of steps, each beginning at an index in `starts`."""
    before = np.append(0.0, np.cumsum(risks[:-1]))
    since_start = before - np.repeat(before[starts], np.diff(starts, append=len(risks)))
    return np.add.reduceat(np.exp(-since_start) * years, starts)


class Steps:
    """The closed groups between `ages`, cut at every birthday and after the first month."""

    def __init__(self, ages: Floats) -> None:
        cuts = np.append(np.arange(ages[-1]), FIRST_MONTH)
        self.group_ages = ages
        self.ages = np.union1d(ages, cuts[cuts < ages[-1]])
        self.widths = np.diff(self.ages)
        self.middles = self.ages[:-1] + self.widths / 2
        self.starts = np.searchsorted(self.ages, ages[:-1])
        self.group = np.searchsorted(ages, self.middles) - 1

    def years(self, step_risks: Floats) -> Floats:
        """Years lived per entrant in each group."""
        return merge(step_risks, years_at_constant_hazard(self.widths, step_risks), self.starts)

    def _share_out(self, risks: Floats, weights: Floats) -> Floats:
        return weights * (risks / np.add.reduceat(weights, self.starts))[self.group]

    def smooth(self, risks: Floats) -> Floats:
        """Each group's risk shared among its steps, with the log hazard close to a broken line."""
        group_widths = np.diff(self.group_ages)
        weights = self.widths.copy()
        known = risks > 0
        # The infant rate says little about the ages next to it, which have their own rule for ax.
        known[0] &= group_widths[0] > 15
        if known.sum() > 1:
            nodes = (self.group_ages[:-1] + group_widths / 2)[known]
            log_rates = np.log(risks[known] / group_widths[known])
            beyond = np.maximum(self.middles - nodes[-1], 0)
            leeway = group_widths[self.group] / 10
            for _ in range(3):
                last_slope = (log_rates[-1] - log_rates[-2]) / (nodes[-1] - nodes[-2])
                line = np.interp(self.middles, nodes, log_rates)
                line += min(max(last_slope, 0), 0.15) * beyond
                # A freak rate next door must not push all of a group's deaths to one end of it.
                own = np.interp(self.group, np.flatnonzero(known), log_rates)
                weights = self.widths * np.exp(np.clip(line, own - leeway, own + leeway))
                log_rates += np.log(risks[known] / np.add.reduceat(weights, self.starts)[known])
        if group_widths[0] <= 15:
            # Early deaths pile up like age ** 0.2: some 70% of those under five are of infants.
            early = (self.group == 0) | (self.group_ages[self.group + 1] <= 5)
            weights[early] = np.diff(self.ages**0.2)[early]
        return self._share_out(risks, weights)

    def hazard(self, risks: Floats, years: Floats) -> Floats:
        """The smooth hazard, tilted within each group until the years lived there are `years`."""
        weights = np.maximum(self.smooth(risks), 1e-200)
        position = (self.middles - self.group_ages[self.group]) / np.diff(self.group_ages)[
            self.group
        ]

        def tilted(tilts: Floats) -> Floats:
            return self._share_out(risks, weights * np.exp(tilts[self.group] * position))

        limit = np.full(len(risks), 24.0)
        tilts = bisect(lambda tilts: self.years(tilted(tilts)) - years, -limit, limit, steps=32)
        return tilted(tilts) / self.widths


def _by_sex(
    rule: dict[str, tuple[list[float], list[float]]], level: float, sex: str | None
) -> float:
    sexes = [sex] if sex in rule else list(rule)
    return float(sum(np.interp(level, *rule[str(each)]) for each in sexes) / len(sexes))


def usual_years(steps: Steps, risks: Floats, sex: str | None) -> Floats:
    """Years lived per entrant in each closed group, where the source does not give ax."""
    ages = steps.group_ages
    widths = np.diff(ages)
    # Within a single year deaths fall evenly, as in official tables. That cannot give a rate above
    # 2, so from a rate of 1 (a risk of ln 3) the rate rises in step with the risk instead.
    years = np.where(
        risks <= np.log(3),
        years_given_ax(widths, risks, widths / 2),
        years_at_constant_hazard(widths, risks) * np.log(3),
    )
    if (widths > 1).any():
        years = np.where(widths > 1, steps.years(steps.smooth(risks)), years)
    if ages[1] == 1 and risks[0] < 1:
        q0 = -np.expm1(-risks[0])
        years[0] = 1 - q0 + q0 * _by_sex(INFANT_AX, q0 / (1 - 0.7 * q0), sex)
        if len(ages) > 2 and ages[2] == 5 and risks[1] < 1:
            q1 = -np.expm1(-risks[1])
            years[1] = 4 * (1 - q1) + q1 * _by_sex(_CHILD_AX, q0, sex)
    return years


def risks_from_rates(steps: Steps, rates: Floats, ax: Floats, sex: str | None) -> Floats:
    """The risks at which deaths per person-year are `rates`. `ax` is NaN where it is not given."""
    widths = np.diff(steps.group_ages)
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
