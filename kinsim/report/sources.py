"""What a plot of one run accepts: a model, its measure's table, or several of either by name."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from kinsim.errors import InputError
from kinsim.model.family_model import FamilyModel

One: TypeAlias = FamilyModel | pd.DataFrame
Source: TypeAlias = One | Mapping[str, One]


def tables_of(
    measure: Callable[..., pd.DataFrame], source: Source, options: Mapping[str, Any]
) -> dict[str, pd.DataFrame]:
    runs = dict(source) if isinstance(source, Mapping) else {"": source}
    if not runs or not all(isinstance(run, One) for run in runs.values()):
        raise InputError("Plot a model, such as results.model(), or a dict of models by name.")
    if options and any(isinstance(run, pd.DataFrame) for run in runs.values()):
        raise InputError(f"A table is drawn as it is. Give {min(options)} when making it.")
    return {
        name: run if isinstance(run, pd.DataFrame) else measure(run, **options)
        for name, run in runs.items()
    }
