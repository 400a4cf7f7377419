"""The measures year by year: the living on 1 January, and the events until the next such day."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import product
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kinsim.arrays import reuse_freed_memory
from kinsim.errors import InputError
from kinsim.measures.burn_in import kin_question, warn_of_short_history
from kinsim.measures.catalogue import definitions
from kinsim.measures.census import Census
from kinsim.measures.definition import IN_GROUP, Definition, applying
from kinsim.measures.kin_by_age import ratio
from kinsim.measures.kin_series import AGES, SEXES, count_kin
from kinsim.measures.periods import Periods
from kinsim.measures.standard import counting_once
from kinsim.measures.study import has_couples, has_fathers, is_sample_of_couples
from kinsim.measures.tally import Tally
from kinsim.measures.truths import MOST_DATES
from kinsim.model.family_model import FamilyModel

EVERY = 5
USUAL_KINDS = (
    *("spouse", "parents", "mother", "father", "children", "daughters", "sons", "siblings"),
    *("grandparents", "grandchildren", "aunts_uncles", "nieces_nephews", "cousins"),
)
# A sample of married women has no parents, and its children never marry.
_KNOWN_IN_A_SAMPLE = ("spouse", "children", "daughters", "sons")


class Point(NamedTuple):
    """One run's value of a measure in one year."""

    measure: str
    group: str
    year: int
    value: float
    n: float


def measures_by_year(
    model: FamilyModel, years: Iterable[int] | None = None, *, by_group: bool = False
) -> pd.DataFrame:
    """One run's series, with the columns `measure`, `group`, `year`, `value` and `n`.

    The living are counted on 1 January of each of `years`: by default every fifth from the start,
    and the end. Events are counted from that day to the next of the years, or to the end.
    `by_group` adds rows for each of the model's groups, such as "female in group literate".
    """
    dates = _checked_years(model, years)
    if by_group and not model.groups:
        raise InputError("The model has no groups to split the series by.")
    wanted = [one for one in definitions().values() if one.in_series]
    warn_of_short_history(model, wanted, dates[0])
    return pd.DataFrame(list(points(model, wanted, dates, by_group)), columns=list(Point._fields))


def kin_by_year(
    model: FamilyModel,
    kinds: str | Iterable[str] | None = None,
    years: Iterable[int] | None = None,
) -> pd.DataFrame:
    """Mean living kin, with the columns `year`, `kind`, `sex`, `age`, `mean` and `people`.

    `sex` and `age`, the lower bound of a five-year group, are those of the people whose kin are
    counted. `years` are as in `measures_by_year`.
    """
    dates = _checked_years(model, years)
    given = [kinds] if isinstance(kinds, str) else kinds
    names = usual_kinds(model) if given is None else list(dict.fromkeys(given))
    warn_of_short_history(model, map(kin_question, names), dates[0])
    counts = count_kin(model, names, dates)
    cells = product(dates, names, SEXES, AGES.starts.tolist())
    people = np.broadcast_to(counts.people[:, None], counts.kin.shape).ravel()
    table = pd.DataFrame(list(cells), columns=["year", "kind", "sex", "age"])
    return table.assign(mean=ratio(counts.kin.ravel(), people), people=people)


def regular_years(start: int, end: int, every: int = EVERY) -> list[int]:
    return [*range(start, end, every), end]


def usual_kinds(model: FamilyModel) -> list[str]:
    """Those that the model can know."""
    kinds = _KNOWN_IN_A_SAMPLE if is_sample_of_couples(model) else USUAL_KINDS
    unknown = {"spouse": not has_couples(model), "father": not has_fathers(model)}
    return [kind for kind in kinds if not unknown.get(kind)]


def period_bounds(model: FamilyModel, years: Sequence[int]) -> list[int]:
    """The years, with the end of the last one's period."""
    return sorted({*years, int(model.register.census_date)})


def points(
    model: FamilyModel, wanted: Sequence[Definition], years: Sequence[int], by_group: bool = False
) -> Iterator[Point]:
    """By measure, group and year. A period that would begin at the end has no point."""
    reuse_freed_memory()
    wanted = applying(model, [one for one in wanted if one.in_series])
    found: dict[str, dict[str, list[Point]]] = {one.name: {} for one in wanted}

    def take(subject: Census | Periods, dates: Sequence[int]) -> None:
        counted = counting_once()
        ending = "" if subject.group is None else IN_GROUP + model.groups[subject.group]
        of_group = cache(lambda function: partial(_of_the_group, function))
        for one in wanted:
            function = one.at_dates if isinstance(subject, Census) else one.in_periods
            for _, own, total, n in (
                one.wanted(counted(of_group(function), subject), model) if function else ()
            ):
                group = own + ending
                units = np.broadcast_to(n, len(dates))
                values = zip(dates, ratio(total, units).tolist(), units.tolist(), strict=True)
                found[one.name].setdefault(group, []).extend(
                    Point(one.name, group, *value) for value in values
                )

    codes = range(len(model.groups) * by_group)
    for first in range(0, len(years), MOST_DATES):
        dates = years[first : first + MOST_DATES]
        take(census := Census(model, dates), dates)
        for code in codes:
            take(census.within_group(code), dates)
    if len(bounds := period_bounds(model, years)) > 1:
        for among in None, *codes:
            take(Periods(model, bounds, among), bounds[:-1])
    return (point for groups in found.values() for line in groups.values() for point in line)


def _of_the_group(
    function: Callable[[Any], Iterable[Tally]], subject: Census | Periods
) -> list[Tally]:
    """Nothing, from a measure that would give everyone's figure when asked for a group's."""
    subject.heeded_group = False
    tallies = list(function(subject))
    return tallies if subject.group is None or subject.heeded_group else []


def _checked_years(model: FamilyModel, years: Iterable[int] | None) -> list[int]:
    start, end = model.start, int(model.register.census_date)
    if years is None:
        return regular_years(start, end)
    given = list(years) if isinstance(years, Iterable) else [years]
    if not given or not all(isinstance(y, Integral) and start <= int(y) <= end for y in given):
        raise InputError(f"years must be whole years from {start} to {end}, not {years!r}.")
    return sorted({int(year) for year in given})
