"""What the manifest says of the measures and the series, and the definitions read back from it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from kinsim.experiment.manifest import Measure, Series
from kinsim.experiment.measuring import defined
from kinsim.experiment.national import NATIONAL_POPULATION
from kinsim.experiment.outcome import Outcome, Task
from kinsim.experiment.own_measures import Function, timing_of
from kinsim.experiment.summary import BIRTHS, BIRTHS_AVERTED
from kinsim.measures.catalogue import definitions
from kinsim.measures.definition import Definition

if TYPE_CHECKING:
    from kinsim.experiment.job import Job


def describe_measures(job: Job, outcomes: Mapping[Task, Outcome]) -> dict[str, Measure]:
    runs = outcomes.values()
    labels = {part.labels for run in runs for part in (run.summary, run.series) if part}
    names = {label[0] for some in labels for label in some}
    if BIRTHS in names and len({task.arm for task in outcomes}) > 1:
        names.add(BIRTHS_AVERTED)
    shares = {name for run in runs for name in run.shares}
    functions = [_of_function(name, one, name in shares) for name, one in job.measures.items()]
    return {
        one.name: Measure(**{field: getattr(one, field) for field in Measure.model_fields})
        for one in (NATIONAL_POPULATION, *defined(job.questions, job.measures), *functions)
        if one.name in names
    }


def describe_series(outcomes: Mapping[Task, Outcome]) -> dict[str, Series]:
    """By arm, as in its longest run: a behaviour may have stopped the others early."""
    runs = sorted(outcomes.items(), key=lambda item: item[1].end)
    found = {
        task.arm: Series(years=list(run.kin.years), end=run.end, complete_from=run.complete_from)
        for task, run in runs
        if run.kin
    }
    return {task.arm: found[task.arm] for task in outcomes if task.arm in found}


def saved_definitions(measures: Mapping[str, Measure]) -> dict[str, Definition]:
    built_in = definitions() | {NATIONAL_POPULATION.name: NATIONAL_POPULATION}
    return {
        name: built_in[name] if name in built_in and not saved.is_own else _rebuilt(name, saved)
        for name, saved in measures.items()
    }


def _of_function(name: str, function: Function, is_share: bool) -> Definition:
    timing = timing_of(function)
    about = Measure(
        label=name,
        is_share=is_share,
        is_own=True,
        timing="date" if timing == "date" else "period",
        in_series=timing != "run",
    )
    return _rebuilt(name, about)


def _rebuilt(name: str, saved: Measure) -> Definition:
    """It describes the measure, and counts nothing."""
    return Definition(
        name=name,
        label=saved.label,
        unit="share" if saved.is_share else saved.unit,
        meaning=saved.meaning or "A measure of your own, written in Python.",
        wording=saved.wording or f"{saved.label} ({{whom}})",
        groups=saved.groups or {"all": "all", "*": "{group}"},
        topic=saved.topic,
        headline=True,
        is_total=saved.is_total,
        at_dates=_nothing if saved.timing == "date" else None,
        in_periods=_nothing if saved.timing == "period" and saved.in_series else None,
        over_run=_nothing if saved.in_summary else None,
    )


def _nothing(_: Any) -> tuple[()]:
    return ()
