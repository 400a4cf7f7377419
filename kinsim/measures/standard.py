"""The measures that every experiment reports."""

from typing import get_args

import pandas as pd

from kinsim.measures.descriptions import DESCRIPTIONS, GROUPS, LATER_DEATHS, Description
from kinsim.measures.families import horizons, in_batches
from kinsim.measures.policy import Sterilisations, per_couple, totals
from kinsim.measures.rows import Row, to_frame
from kinsim.measures.study import has_couples, has_fathers, is_sample_of_couples
from kinsim.measures.support import Census, Supported, needs_fathers
from kinsim.measures.survivors import survivors_of
from kinsim.model.family_model import FamilyModel

__all__ = ["DESCRIPTIONS", "GROUPS", "Description", "standard_measures"]

_PLACE = {measure: place for place, measure in enumerate(DESCRIPTIONS)}


def standard_measures(model: FamilyModel) -> pd.DataFrame:
    """The columns `measure`, `group`, `value` and `n`, the units behind the value.

    A value is NaN where `n` is 0, and a total for the whole run has an `n` of 1. Which rows there
    are depends on the kind of model, and not on chance or on policies.
    """
    spans, sterilisations = horizons(model), Sterilisations(model)
    rows: list[Row] = list(totals(model, sterilisations, spans))
    if has_couples(model):
        sterilised = sterilisations.by_couple()
        for families in in_batches(model):
            rows.extend(survivors_of(families, "first", spans).rows())
            for parents, suffix in LATER_DEATHS.items() if model.follow_up else ():
                rows.extend(survivors_of(families, parents, spans[1:]).rows(suffix))
            rows.extend(per_couple(families, sterilised[families.rows], spans))
    if not is_sample_of_couples(model):
        census, fathers = Census(model), has_fathers(model)
        for group in get_args(Supported):
            rows.extend(row for row in census.rows(group) if fathers or not needs_fathers(row))
    return to_frame(sorted(rows, key=lambda row: _PLACE[row.measure]))
