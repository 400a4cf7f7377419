"""From a finished model to its outcome: the summary's figures, the series and the kin by age."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from kinsim.experiment.outcome import Outcome, Values
from kinsim.experiment.own_measures import Answer, Function, ask, timing_of
from kinsim.measures.burn_in import complete_from, kin_question, warn_of_short_history
from kinsim.measures.catalogue import definitions
from kinsim.measures.definition import Definition
from kinsim.measures.kin_series import count_kin
from kinsim.measures.questions import Questions
from kinsim.measures.series import Point, period_bounds, points, usual_kinds
from kinsim.measures.standard import summary_tallies
from kinsim.measures.study import founding_year
from kinsim.measures.tally import to_rows
from kinsim.model.family_model import FamilyModel

# Their kernels must be imported to be made ready before workers are forked.
definitions()


def defined(questions: Questions, functions: Collection[str]) -> list[Definition]:
    """The built-in measures that no function replaces, and the scenario's."""
    built_in = [one for one in definitions().values() if one.name not in functions]
    built_in = [one for one in built_in if questions.wants(one.name)]
    return [*built_in, *(one.definition() for one in questions.measures)]


def measure_run(
    model: FamilyModel, questions: Questions, functions: Mapping[str, Function]
) -> Outcome:
    wanted, end = defined(questions, functions), int(model.register.census_date)
    years = questions.series.years_within(model.start, end) if questions.series else []
    by_group = bool(questions.series and questions.series.by_group)
    series: list[Any] = list(points(model, wanted, years, by_group)) if years else []
    rows = _summary(model, wanted, [point for point in series if point.year == end])
    measured = {row[0] for row in (*rows, *series)}
    wanted = [one for one in wanted if one.name in measured]
    outcome = Outcome(Values.of([]), end=end)
    at_end = [one for one in wanted if one.in_summary]
    if questions.series and years:
        kinds = usual_kinds(model) if questions.series.kin is None else questions.series.kin
        outcome.kin = count_kin(model, kinds, years)
        by_year = [*(one for one in wanted if one.in_series), *map(kin_question, kinds)]
        outcome.complete_from = complete_from(model, by_year)
        # A run that begins early to give people kin, and asks for no series, means its last year.
        if questions.series_is_asked or questions.measures or founding_year(model) < model.start:
            at_end, end = by_year, years[0]
    warn_of_short_history(model, at_end, end)

    # Users' functions come last, since they could change the model.
    shares = {one.name for one in wanted if one.is_share}
    for name, function in functions.items():
        answers = list(_answers(name, function, model, years))
        rows += [(name, one.group, one.value, one.n) for year, one in answers if year is None]
        lines = defaultdict(list)
        for year, one in answers:
            if year is not None:
                lines[one.group].append((name, one.group, year, one.value, one.n))
        series += [point for line in lines.values() for point in line]
        if (flags := [one.is_share for _, one in answers if one.n]) and all(flags):
            shares.add(name)
    outcome.summary, outcome.shares = Values.of(rows), tuple(sorted(shares))
    outcome.series = Values.of(series) if years else None
    return outcome


def _summary(model: FamilyModel, wanted: Sequence[Definition], last: Sequence[Point]) -> list[Any]:
    """What the series has counted at the end, in `last`, is not counted again."""
    places = {one.name: place for place, one in enumerate(wanted)}
    rows = [
        (p.measure, p.group, p.value, p.n) for p in last if not wanted[places[p.measure]].over_run
    ]
    known = {row[0] for row in rows}
    rows += to_rows(summary_tallies(model, [one for one in wanted if one.name not in known]))
    return sorted(rows, key=lambda row: places[row[0]])


def _answers(
    name: str, function: Function, model: FamilyModel, years: Sequence[int]
) -> Iterator[tuple[int | None, Answer]]:
    """Each with its year in the series, or None for the summary."""
    start, end, timing = model.start, int(model.register.census_date), timing_of(function)
    calls: dict[int | None, tuple[int, ...]] = {None: ()}
    if timing == "date":
        calls = {None: (end,)} | {year: (year,) for year in years}
    elif timing == "period":
        periods = pairwise(period_bounds(model, years))
        calls = {None: (start, end)} | {since: (since, until) for since, until in periods}
    for year, dates in calls.items():
        for answer in ask(name, function, model, *dates):
            yield year, answer
