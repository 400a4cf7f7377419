"""Yearly death rates from those of every tenth year.

Ordinary mortality is interpolated on the log scale, by a monotone cubic. A crisis is kept out of
that curve and added to its own years. Yearly populations show how many were lost, but not whether
they died or left, so they are read as deaths only in the years listed here.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import nnls
from wheels import Source

from kinsim.arrays import Floats
from kinsim.countries.archive import DEATH_AGES, YEARS

CRISES = {
    "BGD": [(1970, 1971)],  # cyclone, war
    "CHN": [(1959, 1961)],  # famine
    "ETH": [(1983, 1985)],  # famine
    "HTI": [(2010, 2010)],  # earthquake
    "IRN": [(1990, 1990)],  # earthquake
    "KHM": [(1975, 1978)],  # the Khmer Rouge
    "KOR": [(1950, 1953)],  # war
    "MAR": [(1960, 1960)],  # earthquake
    "MMR": [(2008, 2008)],  # cyclone
    "NGA": [(1967, 1969)],  # war and famine
    "PER": [(1970, 1970)],  # earthquake
    "PRK": [(1950, 1953)],  # war
    "RWA": [(1994, 1994)],  # genocide
}
# The share of 2020's excess at ages 45 and over that is assumed in the years after it.
PANDEMIC = {2021: 1.0, 2022: 0.5}

_AGES = np.array(DEATH_AGES)
_FIVE_YEAR_GROUP = _AGES // 5
_OLDEST_FOLLOWED = 13  # the group aged 65-69; older cohorts are too small for rounded counts


def yearly_rates(code: str, source: Source, people: Floats) -> Floats:
    """By year, sex and age. `people` are by year, sex and five-year group."""
    crises = [range(first - YEARS[0], last - YEARS[0] + 1) for first, last in CRISES.get(code, [])]
    ordinary = _ordinary(source.deaths, crises)
    known_excess = source.deaths - ordinary[::10]
    rates = ordinary.copy()
    for year, share in PANDEMIC.items():
        rates[YEARS.index(year)] += share * known_excess[YEARS.index(2020) // 10] * (_AGES >= 45)
    for years in crises:
        if tenth := [year for year in years if year % 10 == 0]:
            excess = known_excess[tenth[0] // 10]
            crude = _crude(excess, people[tenth[0]])
            strength = _yearly_losses(source, ordinary, people, years) / crude
        else:
            excess = _cohort_losses(source, ordinary, people, years)
            losses = _yearly_losses(source, ordinary, people, years)
            strength = losses / losses.sum() if losses.any() else np.ones(len(years)) / len(years)
        rates[years] += strength[:, None, None] * np.maximum(excess, 0)
    rates[::10] = source.deaths
    return rates


def _ordinary(tenths: Floats, crises: list[range]) -> Floats:
    """A tenth year in a crisis is lowered, where it is higher, to the line of its neighbours."""
    logs = np.log(tenths)
    pandemic = YEARS.index(2020) // 10
    struck = [(year // 10, _AGES >= 0) for years in crises for year in years if year % 10 == 0]
    for tenth, ages in [*struck, (pandemic, _AGES >= 15)]:
        line = (logs[tenth - 1] + logs[tenth + 1]) / 2 if tenth else 2 * logs[1] - logs[2]
        logs[tenth] = np.where(ages, np.minimum(logs[tenth], line), logs[tenth])
    return np.exp(PchipInterpolator(YEARS[::10], logs)(YEARS))


def _by_five_years(rates: Floats) -> Floats:
    under_five = 0.22 * rates[..., :1] + 0.78 * rates[..., 1:2]
    return np.concatenate([under_five, rates[..., 2:]], axis=-1)


def _crude(rates: Floats, people: Floats) -> Floats:
    return (_by_five_years(rates) * people).sum(axis=(-2, -1)) / people.sum(axis=(-2, -1))


def _yearly_losses(source: Source, ordinary: Floats, people: Floats, years: range) -> Floats:
    """The share of the people lost in each of `years`, beyond the losses of the years around."""
    women = people[:, 0, 2:11]
    births = (source.yearly_births * women).sum(axis=1) / people.sum(axis=(1, 2))
    natural = births - _crude(ordinary, people)
    # Populations are of 1 July, so each change from one to the next holds half of two years.
    lost = (natural[:-1] + natural[1:]) / 2 - np.diff(np.log(source.yearly_people.sum(axis=1)))
    steps = np.arange(max(years[0] - 1, 0), years[-1] + 1)
    around = np.setdiff1d(np.arange(max(years[0] - 5, 0), years[-1] + 5), steps)
    halves = 0.5 * np.isin(np.array(years) - steps[:, None], [0, 1])
    return nnls(halves, lost[steps] - np.median(lost[around]))[0]


def _cohort_losses(source: Source, ordinary: Floats, people: Floats, years: range) -> Floats:
    """The excess hazard by age, summed over a crisis, from cohorts' sizes before and after it.

    They are five years apart, so that refugees who soon came home are not counted.
    """
    counts = source.yearly_people
    rates = (_by_five_years(ordinary) * people).sum(axis=1) / people.sum(axis=1)

    def lost(year: int) -> Floats:
        usual = rates[year : year + 6].mean(axis=0)
        groups = np.arange(_OLDEST_FOLLOWED + 1)
        # Those under five have mostly passed infancy.
        usual[0] = ordinary[year : year + 6, :, 1].mean()
        observed = np.log(counts[year, groups] / counts[year + 5, groups + 1])
        return observed - 2.5 * (usual[groups] + usual[groups + 1])

    first = years[0] - 1
    around = np.median([lost(first + shift) for shift in (-10, -5, 5, 10)], axis=0)
    excess = lost(first) - around
    return excess[np.minimum(_FIVE_YEAR_GROUP, _OLDEST_FOLLOWED)]
