"""A country's series as people in the nation.

Each replicate, or batch of parts, is scaled by itself, so that the national figures are pooled and
paired like any.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from kinsim.experiment.measuring import defined
from kinsim.experiment.outcome import Outcome, Task, Values
from kinsim.experiment.own_measures import timing_of
from kinsim.measures.definition import Applies, Definition

if TYPE_CHECKING:
    from kinsim.experiment.job import Job
    from kinsim.scenario.scenario import Scenario

NATIONAL_POPULATION = Definition(
    name="national_population",
    label="National population",
    unit="people",
    meaning="The UN's population of the country; in another arm, that times the arm's share of "
    "the baseline's people.",
    wording="the population of the nation",
    groups={"all": "people"},
    topic="population",
    headline=True,
    rank=2,
    is_total=True,
    applies=Applies("with a country", lambda _: False),  # no one model has it
    at_dates=lambda _: (),
)
_POPULATION = "population", "all"
# The first has a national measure of its own, and a ratio's total would mean nothing.
_NOT_OF_PEOPLE = {"population", "dependency_ratio", "family_dependency_ratio"}


def with_national_figures(job: Job, outcomes: Mapping[Task, Outcome]) -> dict[Task, Outcome]:
    """The outcomes, with `national` and the national population where an arm has a country."""
    scenario, scaled = job.scenario, dict(outcomes)
    measures = defined(job.questions, job.measures)
    counted = {one.name for one in measures if one.is_total or one.timing == "date"}
    counted -= _NOT_OF_PEOPLE
    shares = {name for outcome in outcomes.values() for name in outcome.shares}
    counted |= {n for n, one in job.measures.items() if n in shares and timing_of(one) == "date"}
    name_is_free = NATIONAL_POPULATION.name not in (*job.measures, *counted)
    references = _references(scenario)
    for task, outcome in outcomes.items():
        nation = scenario.country(task.arm)
        if nation is None or outcome.series is None:
            continue
        reference = references[task.arm]
        sizes = [scenario._plan(arm).population.prototype.size for arm in (reference, task.arm)]
        simulated = _population(outcomes[Task(reference, task.replicate)].series)
        factors = {
            year: nation.population[year] / people * sizes[0] / sizes[1]
            for year, (people, _) in simulated.items()
            if people and year in nation.population
        }
        population = [
            (NATIONAL_POPULATION.name, "all", year, round(people * factors[year]), runs)
            for year, (people, runs) in _population(outcome.series).items()
            if year in factors and name_is_free
        ]
        scaled[task] = replace(
            outcome,
            series=Values.of([*population, *_rows(outcome.series)]),
            national=_in_people(outcome.series, counted, factors),
        ).compact()
    return scaled


def _references(scenario: Scenario) -> dict[str, str]:
    """For each arm with a country, the arm that stands for the UN's population."""
    worlds = {
        arm: (nation.code, scenario._plan(arm).start)
        for arm in scenario.arms
        if (nation := scenario.country(arm))
    }
    first: dict[tuple[str, int], str] = {}
    for arm in sorted(worlds, key=lambda arm: scenario.baseline(arm) != arm):
        first.setdefault(worlds[arm], arm)
    return {arm: first[world] for arm, world in worlds.items()}


def _rows(series: Values) -> list[tuple[str, str, int, float, float]]:
    figures = zip(series.labels, series.values.tolist(), series.n.tolist(), strict=True)
    return [(measure, group, year, value, n) for (measure, group, year), value, n in figures]


def _population(series: Values | None) -> dict[int, tuple[float, float]]:
    """By year: the people of a run on average, and how many runs there are."""
    rows = _rows(series) if series else []
    return {
        year: (value, n) for *label, year, value, n in rows if tuple(label) == _POPULATION and n
    }


def _in_people(series: Values, wanted: Collection[str], factors: Mapping[int, float]) -> Values:
    """A figure with nobody behind it is a count of nobody."""
    runs = {year: count for year, (_, count) in _population(series).items()}
    return Values.of(
        [
            (measure, group, year, value * n / runs[year] * factors[year] if n else 0, runs[year])
            for measure, group, year, value, n in _rows(series)
            if measure in wanted and year in factors and year in runs
        ]
    )
