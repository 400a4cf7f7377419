"""Users' measures: plain functions of a finished model, and perhaps of a date or a period."""

from __future__ import annotations

import functools
import inspect
import math
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from kinsim.errors import InputError, KinsimError
from kinsim.experiment.outcome import Outcome, Task
from kinsim.measures.catalogue import definitions

if TYPE_CHECKING:
    from kinsim.model.family_model import FamilyModel

Function: TypeAlias = Callable[..., Any]
Measures: TypeAlias = Function | Iterable[Function] | Mapping[str, Function]

_MOST_GROUPS = 1000
_FORMS = (
    "Return a number, a pair (value, n), an array with a value for each person or couple, "
    "or a dict of these by group."
)


class MeasureError(KinsimError):
    """A user's measure raised an exception, or returned something that is no measure."""


class Answer(NamedTuple):
    """What a function gave for one group."""

    group: str
    value: float
    n: float
    is_share: bool


def name_measures(measures: Measures, taken: Iterable[str]) -> dict[str, Function]:
    """By name. One named as a built-in measure takes its place, unless that is reserved."""
    if isinstance(measures, Mapping):
        pairs = list(measures.items())
    else:
        several = isinstance(measures, Iterable) and not isinstance(measures, str)
        functions: Any = measures if several else [measures]
        pairs = [(_name_of(function), function) for function in functions]
    used = {*taken, *(name for name, one in definitions().items() if one.reserved)}
    for name, function in pairs:
        if not callable(function):
            raise InputError(f"A measure is a function of the model; {function!r} is not one.")
        if not isinstance(name, str) or name in ("", "<lambda>"):
            raise InputError('Give the measure a name, as in measures={"my_name": function}.')
        if name in used:
            raise InputError(
                f"There is already a measure called {name!r}. Give yours another name."
            )
        if len(_dates_wanted(function)) > 2:
            raise InputError(
                f"The measure {name!r} has too many parameters. A measure takes (model), "
                "(model, year) or (model, since, until); give any others a default."
            )
        used.add(name)
    return dict(pairs)


def timing_of(function: Function) -> Literal["run", "date", "period"]:
    """What it must be given beside the model: nothing, a year, or the two that bound a period."""
    return ("run", "date", "period")[len(_dates_wanted(function))]


def ask(name: str, function: Function, model: FamilyModel, *years: int) -> list[Answer]:
    given = list(zip(_dates_wanted(function), years, strict=True))
    when = f" for {years[0]}" if years else ""
    by_name = {one.name: year for one, year in given if one.kind == one.KEYWORD_ONLY}
    try:
        answer = function(model, *(y for one, y in given if one.name not in by_name), **by_name)
    except MemoryError:
        raise
    except Exception as error:
        frames = error.__traceback__ and error.__traceback__.tb_next
        lines = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
        raise MeasureError(f"The measure {name!r} failed{when}.\n{lines}") from error
    try:
        return [Answer(group, *_read(value)) for group, value in _groups(answer).items()]
    except ValueError as error:
        raise MeasureError(f"The measure {name!r} returned {error}{when}. {_FORMS}") from None


def uneven_groups(names: Iterable[str], outcomes: Mapping[Task, Outcome]) -> list[str]:
    """Notes on groups that some replicates left out, as `value_counts` does with a zero."""
    own, notes = set(names), {}
    runs = Counter(task.arm for task in outcomes)
    seen = Counter(
        (task.arm, *label)
        for task, run in outcomes.items()
        for label in run.summary.labels
        if label[0] in own
    )
    for (arm, measure, group), count in seen.items():
        if count < runs[arm] and measure not in notes:
            notes[measure] = (
                f"The measure {measure!r} gave the group {group!r} in only {count} of the "
                f"{runs[arm]} replicates of arm {arm!r}. The others count as empty, not as zero; "
                "if they are zeros, return every group each time."
            )
    return list(notes.values())


def _dates_wanted(function: Function) -> list[inspect.Parameter]:
    """The parameters after the model that have no default."""
    try:
        # A decorator may supply some of those of the function that it wraps.
        parameters = list(inspect.signature(function, follow_wrapped=False).parameters.values())
    except (TypeError, ValueError):
        return []
    named = (one for one in parameters[1:] if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD))
    return [one for one in named if one.default is one.empty]


def _name_of(function: object) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__))


def _groups(answer: Any) -> dict[str, Any]:
    if isinstance(answer, pd.DataFrame):
        if "value" not in answer or set(answer) - {"group", "value", "n"}:
            raise ValueError("a table with columns other than 'group', 'value' and 'n'")
        weights = answer["n"] if "n" in answer else np.ones(len(answer))
        cells = zip(answer["value"], weights, strict=True)
        pairs = list(zip(answer.get("group", answer.index), cells, strict=True))
    elif isinstance(answer, Mapping) or (
        isinstance(answer, pd.Series) and answer.index.name != "id"
    ):
        pairs = list(answer.items())
    else:
        pairs = [("all", answer)]
    if len(pairs) > _MOST_GROUPS:
        raise ValueError(f"{len(pairs):,} groups, and the most allowed is {_MOST_GROUPS:,}")
    groups = {str(group): value for group, value in pairs}
    if len(groups) < len(pairs):
        raise ValueError("the same group twice")
    return groups


def _read(answer: Any) -> tuple[float, float, bool]:
    """The value, the units behind it, and whether it is a share of them."""
    if isinstance(answer, tuple):
        if len(answer) != 2:
            raise ValueError(f"a tuple of {len(answer)} items")
        value, n = map(_number, answer)
        if not n >= 0:
            raise ValueError(f"n = {n}, which must be zero or more")
        return value, n, False
    if isinstance(answer, np.ndarray | pd.Series | list):
        units = pd.Series(answer).dropna().infer_objects() if np.ndim(answer) == 1 else None
        if units is None or (len(units) and units.dtype.kind not in "biuf"):
            raise ValueError("an array that is not one column of numbers")
        mean = _number(units.to_numpy(float).mean()) if len(units) else math.nan
        return mean, len(units), units.dtype.kind == "b"
    value = _number(answer)
    return value, int(not math.isnan(value)), isinstance(answer, bool | np.bool_)


def _number(value: Any) -> float:
    if value is None or value is pd.NA:
        return math.nan
    if not isinstance(value, Real | np.bool_):
        raise ValueError(f"a {type(value).__name__}")
    if math.isinf(value):
        raise ValueError("infinity (for no value, return NaN)")
    return float(value)
