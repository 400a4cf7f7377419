"""The measures that every experiment reports in its summary."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import Any

import pandas as pd

from kinsim.arrays import reuse_freed_memory
from kinsim.measures.burn_in import warn_of_short_history
from kinsim.measures.catalogue import definitions
from kinsim.measures.census import Census
from kinsim.measures.definition import Definition, applying
from kinsim.measures.tally import Tally, added_up, to_frame
from kinsim.model.family_model import FamilyModel


def standard_measures(model: FamilyModel) -> pd.DataFrame:
    """The columns `measure`, `group`, `value` and `n`, the units behind the value.

    A value is NaN where `n` is 0, and a total for the whole run has an `n` of 1. Which rows there
    are depends on the kind of model, and not on chance or on policies.
    """
    wanted = [one for one in definitions().values() if one.in_summary]
    warn_of_short_history(model, wanted, model.register.census_date)
    return to_frame(summary_tallies(model, wanted))


def summary_tallies(model: FamilyModel, wanted: Sequence[Definition]) -> Iterator[Tally]:
    reuse_freed_memory()
    census, counted = cache(lambda: Census(model, [model.register.census_date])), counting_once()
    for one in applying(model, [one for one in wanted if one.in_summary]):
        function, subject = (one.over_run, model) if one.over_run else (one.at_dates, census())
        yield from one.wanted(counted(function, subject), model)


def counting_once() -> Callable[[Any, Any], list[Tally]]:
    """Calls a counting function, once for all the measures that share it."""

    def counted(function: Callable[[Any], Iterable[Tally]], subject: Any) -> list[Tally]:
        return added_up(function(subject))

    return cache(counted)
