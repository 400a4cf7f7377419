"""Life expectancy, total fertility and the sex ratio at birth, period by period."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from kinsim.measures.definition import WHOLE_POPULATION, Definition
from kinsim.measures.periods import Periods
from kinsim.measures.rates import e0_and_tfr
from kinsim.measures.tally import Tally


def _rates(periods: Periods) -> Iterator[Tally]:
    figures = e0_and_tfr(periods.model, periods.bounds.tolist(), periods.group)
    periods.heeded_group = True
    for (measure, group), values in figures.items():
        known = np.isfinite(values)
        yield Tally(measure, group, np.where(known, values, 0), known.astype(int))


def _sex_ratio(periods: Periods) -> Iterator[Tally]:
    boys, girls = periods.count_by(periods.births, periods.people.female.view(np.uint8), 2)
    yield Tally("sex_ratio_at_birth", "all", boys, girls)


_vital = partial(Definition, topic="population")

DEFINITIONS = (
    _vital(
        name="e0",
        label="Life expectancy",
        unit="years",
        meaning="Life expectancy at birth, at the death rates that the period realised.",
        wording="the life expectancy of {whom}",
        groups={"female": "women", "male": "men"},
        headline=True,
        applies=WHOLE_POPULATION,
        in_periods=_rates,
    ),
    _vital(
        name="tfr",
        label="Total fertility",
        unit="children per woman",
        meaning="The sum of the period's birth rates of all women, married or not, over ages.",
        wording="the total fertility rate",
        groups={"all": "all women"},
        headline=True,
        applies=WHOLE_POPULATION,
        in_periods=_rates,
    ),
    _vital(
        name="sex_ratio_at_birth",
        label="Sex ratio at birth",
        unit="boys per girl",
        meaning="Boys born in the period, per girl.",
        wording="the sex ratio at birth",
        groups={"all": "newborns"},
        in_periods=_sex_ratio,
    ),
)
