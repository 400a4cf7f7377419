"""Checking the columns that a life table is built from, and turning them into age groups."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kinsim.arrays import Bools, Floats
from kinsim.demography import old_age
from kinsim.demography.graduation import Steps, risks_from_rates, usual_years, years_given_ax
from kinsim.errors import InputError

MOST_AGE = 200
SPARSE_FROM = 80  # Above this age a missing rate means that nobody was there to die.


class Groups(NamedTuple):
    """A table's age groups, in the terms of `graduation`. The last has years but no risk."""

    ages: Floats
    risks: Floats
    years: Floats
    tail: tuple[Floats, Floats] | None = None
    """Ages and hazard within the last group, if they are settled already."""


def refuse(bad: Bools, ages: Floats, name: str, values: Floats, rule: str) -> None:
    """Raise an InputError about the first value that is `bad`."""
    if bad.any():
        value = values[bad][0]
        shown = "missing" if np.isnan(value) else f"{value:g}"
        raise InputError(f"{name} at age {ages[bad][0]:g} is {shown}; {rule}.")


def numbers(name: str, values: ArrayLike, ages: Floats | None = None) -> Floats:
    """`values` as a new array of floats, with one for each of `ages`."""
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers: {error}.") from None
    if column.ndim != 1 or not column.size:
        raise InputError(f"{name} must be a list of numbers, one for each age group.")
    if ages is not None and column.size != ages.size:
        raise InputError(
            f"Got {ages.size} ages and {column.size} values of {name}; they must match."
        )
    return column


def checked_ages(values: ArrayLike) -> Floats:
    ages = numbers("Ages", values)
    if ages[0] != 0:
        raise InputError(f"The ages start at {ages[0]:g}; a life table must start at 0.")
    if (stuck := ~(np.diff(ages) > 0)).any():
        raise InputError(
            f"Age {ages[1:][stuck][0]:g} follows {ages[:-1][stuck][0]:g}; ages must rise."
        )
    if ages[-1] > MOST_AGE:
        raise InputError(f"The ages run to {ages[-1]:g}; give them in years, up to {MOST_AGE}.")
    return ages


def _checked_ax(ages: Floats, ax: ArrayLike | None) -> Floats:
    """ax for the closed groups, NaN where it is left to the usual rules."""
    if ax is None:
        return np.full(len(ages) - 1, np.nan)
    closed = numbers("ax", ax, ages)[:-1]
    outside = (closed < 0) | (closed > np.diff(ages))
    refuse(outside, ages[:-1], "ax", closed, "it must be from 0 to the group's width in years")
    return closed


def _groups(
    ages: Floats, risks: Floats, ax: Floats, sex: str | None, open_mx: float | None
) -> Groups:
    years = risks
    if risks.size:
        given = years_given_ax(np.diff(ages), risks, ax)
        years = np.where(np.isnan(ax), usual_years(Steps(ages), risks, sex), given)
    if open_mx is None:
        tail = old_age.extend(ages, risks)
        return Groups(ages, risks, np.append(years, old_age.expectancy(*tail)), tail)
    if not 0 < open_mx < np.inf:
        raise InputError(f"The open group's death rate is {open_mx:g}; it must be above zero.")
    return Groups(ages, risks, np.append(years, 1 / open_mx))


def from_rates(ages: Floats, mx: Floats, ax: ArrayLike | None, sex: str | None) -> Groups:
    closed_ax = _checked_ax(ages, ax)
    if (sparse := np.isnan(mx) & (ages >= SPARSE_FROM)).any():
        last = sparse.argmax()
        ages, mx, closed_ax = ages[: last + 1], np.append(mx[:last], 0.0), closed_ax[:last]
    refuse(~np.isfinite(mx) | (mx < 0), ages, "mx", mx, "it must be a number, zero or more")
    risks = mx[:-1]
    if risks.size:
        # Nobody would survive such a rate with such an ax, though the table goes on.
        closed_ax[closed_ax * mx[:-1] > 0.999] = np.nan
        risks = risks_from_rates(Steps(ages), mx[:-1], closed_ax, sex)
    # Among centenarians one death can give a rate of 0.02, which would add 50 years to a life.
    near_90 = mx[:-1][(ages[:-1] >= 85) & (ages[:-1] < 95)]
    freak = ages[-1] >= 100 and near_90.size and mx[-1] < near_90.min()
    return _groups(ages, risks, closed_ax, sex, None if freak else mx[-1] or None)


def from_probabilities(
    ages: Floats, qx: Floats, ax: ArrayLike | None, sex: str | None, open_mx: float | None
) -> Groups:
    closed_ax = _checked_ax(ages, ax)
    if np.isnan(qx[-1]) or (open_mx is not None and 0 <= qx[-1] < 1):
        qx[-1] = 1
    elif qx[-1] < 1 and len(ages) > 1:  # Some outlive the last group, so it is not the open one.
        ages = np.append(ages, 2 * ages[-1] - ages[-2])
        qx, closed_ax = np.append(qx, 1.0), np.append(closed_ax, np.nan)
    last = int((qx == 1).argmax()) if (qx == 1).any() else len(qx) - 1
    bad = ~((qx >= 0) & (qx <= 1)) & ((ages <= ages[last]) | (qx > 1))
    refuse(bad, ages, "qx", qx, "it must be a probability, from 0 to 1")
    risks = -np.log1p(-qx[:last])
    if last == len(ages) - 1:
        return _groups(ages, risks, closed_ax, sex, open_mx)
    width = ages[last + 1] - ages[last]
    groups = _groups(ages[: last + 1], risks, closed_ax[:last], sex, 2 / width)
    return groups._replace(tail=old_age.close(ages[last], width))


def probabilities_from_survivors(ages: Floats, lx: Floats) -> Floats:
    refuse(~np.isfinite(lx) | (lx < 0), ages, "lx", lx, "it must be a number, zero or more")
    refuse(lx[:1] == 0, ages[:1], "lx", lx[:1], "somebody must be born")
    refuse(np.diff(lx) > 0, ages[1:], "lx", lx[1:], "survivors cannot rise with age")
    return np.append(1 - lx[1:] / np.where(lx[:-1] > 0, lx[:-1], 1), 1.0)


def rates_from_counts(ages: Floats, deaths: Floats, exposures: Floats) -> Floats:
    for name, counts in (("Deaths", deaths), ("Exposure", exposures)):
        bad = ~np.isfinite(counts) | (counts < 0)
        refuse(bad, ages, name, counts, "it must be a number, zero or more")
    empty = (exposures == 0) & (ages < SPARSE_FROM)
    refuse(empty, ages, "Exposure", exposures, "join this age group to its neighbour")
    return deaths / np.where(exposures > 0, exposures, np.nan)
