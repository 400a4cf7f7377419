"""The living by age and sex in each year of the series, pooled over the replicates."""

from __future__ import annotations

from itertools import product

import numpy as np
import pandas as pd

from kinsim.errors import DamageError, InputError
from kinsim.experiment.intervals import Pooled
from kinsim.experiment.manifest import REPAIR
from kinsim.experiment.outcome import Task
from kinsim.experiment.records import RECORD, place_of, read_record
from kinsim.experiment.results import Results
from kinsim.measures.kin_by_age import ratio
from kinsim.measures.kin_series import AGES, SEXES
from kinsim.measures.pyramid import age_pyramid

_GROUPS = "year", "sex", "age"


def pooled_ages(results: Results, arm: str) -> pd.DataFrame:
    """Shares of everyone alive: `year`, `sex`, `age`, `estimate`, `low`, `high` and `n`.

    Saved results with no series give the first kept replicate at its end, with no intervals.
    """
    by_replicate = _from_records(results, arm) if results.series is not None else []
    by_replicate = by_replicate or [_from_tables(results, arm)]
    years = sorted({year for counts in by_replicate for year in counts})
    nobody = np.zeros((len(SEXES), len(AGES.starts)))
    people = np.array([[counts.get(year, nobody) for counts in by_replicate] for year in years])
    people = np.moveaxis(people, 1, -1).astype(float)
    everyone = np.broadcast_to(people.sum(axis=(1, 2), keepdims=True), people.shape)
    shares = Pooled(ratio(people, everyone), everyone, is_share=True).interval()
    table = pd.DataFrame(list(product(years, SEXES, AGES.starts.tolist())), columns=list(_GROUPS))
    figures = dict(zip(("estimate", "low", "high"), map(np.ravel, shares), strict=True))
    return table.assign(**figures, n=people.sum(axis=-1).ravel())


def _from_records(results: Results, arm: str) -> list[dict[int, np.ndarray]]:
    manifest, found = results._manifest, []
    results.baseline(arm)  # refuses an unknown arm
    for task in (Task(arm, r) for r in range(manifest.replicates) if results._home):
        assert results._home is not None
        place = place_of(results._home, manifest, task)
        if (record := read_record(place, manifest, task)) is None:
            raise DamageError(f"{place / RECORD} is missing or damaged. {REPAIR}")
        if kin := record.outcome.kin:
            found.append(dict(zip(kin.years, kin.people, strict=True)))
    return found


def _from_tables(results: Results, arm: str) -> dict[int, np.ndarray]:
    if not results.kept:
        raise InputError("These results have neither a series nor a kept replicate to count ages.")
    model = results.model(arm, results.kept[0])
    table = age_pyramid(model, open_age=int(AGES.starts[-1]))
    return {int(model.register.census_date): table[list(SEXES)].to_numpy().T}
