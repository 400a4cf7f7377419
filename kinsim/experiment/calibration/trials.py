"""Running a scenario with some values for its keys, and reading off the targets' figures."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from kinsim.arrays import Floats
from kinsim.errors import InputError, KinsimError, KinsimWarning, PopulationLimitError, suggest
from kinsim.experiment.calibration.search import Figures, Point
from kinsim.experiment.calibration.space import Space
from kinsim.experiment.own_measures import Function
from kinsim.experiment.results import Results
from kinsim.experiment.runner import run_experiment
from kinsim.measures.burn_in import kin_question
from kinsim.measures.questions import FewQuestions
from kinsim.scenario.calibrate_table import CalibrateTable, Target
from kinsim.scenario.scenario import Scenario

_FITTING_SEEDS = 1_000_003
"""Added to the seeds while fitting, so that the scenario's own are fresh for the check."""
_MOST_AT_ONCE = 16


class Trials:
    """`tick` is told of each run that ends."""

    def __init__(
        self,
        space: Space,
        table: CalibrateTable,
        measures: Mapping[str, Function],
        workers: int | None,
        client: Any,
        tick: Callable[[], None],
    ) -> None:
        self._space, self._measures, self._tick = space, measures, tick
        self._workers, self._client = workers, client
        self._replicates, self._places = table.effort.replicates, table.places
        self.targets = list(table.targets)
        """Once a trial has been run, each has its group."""
        self._has_run = False
        self.too_large: list[Point] = []

    def fitting(self, points: Sequence[Point]) -> list[Figures]:
        """The figures of the targets that are fitted, always on the same seeds."""
        fitted = [target for target in self.targets if target.fit]
        if not self._has_run and points:
            # The first trial measures every target, so that a fault in any shows at once.
            with quietly():
                results = self._run(points[0], self._narrowed(points[0], self.targets))
            self._understand(results)
            first = self._figures(results, [target for target in self.targets if target.fit])
            return [first, *self.fitting(points[1:])]

        def trial(point: Point, scenario: Scenario | None) -> Figures:
            try:
                if scenario is not None:
                    return self._figures(self._run(point, scenario), fitted)
            except PopulationLimitError:
                pass
            self.too_large.append(point)
            return Figures(*np.full((2, len(fitted)), np.nan))

        with quietly():
            scenarios = [self._unless_too_large(point, fitted) for point in points]
            if self._client is None:
                return list(map(trial, points, scenarios))
            # A cluster may well have more workers than one trial has runs.
            threads = ThreadPoolExecutor(_MOST_AT_ONCE)
            try:
                return list(threads.map(trial, points, scenarios))
            finally:
                threads.shutdown(wait=False, cancel_futures=True)

    def checking(self, point: Point, replicates: int) -> Results:
        """Every target, on the scenario's own seeds."""
        with quietly():
            results = self._run(point, self._narrowed(point, self.targets, 0), replicates)
        self._understand(results)
        return results

    def rows(self, results: Results, targets: Sequence[Target]) -> pd.DataFrame:
        """The `estimate`, `low` and `high` of each."""
        found = [
            self._of_measure(results, target).query("group == @target.group") for target in targets
        ]
        columns = ["estimate", "low", "high"]
        figures = [rows[columns].to_numpy()[0] if len(rows) else [np.nan] * 3 for rows in found]
        return pd.DataFrame(figures, columns=columns)

    def _figures(self, results: Results, targets: Sequence[Target]) -> Figures:
        rows = self.rows(results, targets)
        error = margins(rows) / stdtrit(self._replicates - 1, 0.975)
        return Figures(rows["estimate"].to_numpy(), error)

    def _unless_too_large(self, point: Point, targets: Sequence[Target]) -> Scenario | None:
        try:
            return self._narrowed(point, targets)
        except PopulationLimitError:
            return None

    def _narrowed(
        self, point: Point, targets: Sequence[Target], reseed: int = _FITTING_SEEDS
    ) -> Scenario:
        """With only the arms and the questions that the targets need."""
        scenario = self._space.scenario(point)
        questions, names = scenario._questions, {target.measure for target in targets}
        by_year = questions.series and any(target.year is not None for target in targets)
        kin = list(dict.fromkeys(target.measure for target in targets if target.age is not None))
        questions = FewQuestions(
            only=tuple(sorted(names)),
            series_is_asked=questions.series_is_asked,
            series=replace(questions.series, kin=kin) if questions.series and by_year else None,
            measures=tuple(one for one in questions.measures if one.name in names),
        )
        arms = [target.arm or scenario.baseline() for target in targets]
        return scenario._narrowed(arms, questions, reseed)

    def _run(self, point: Point, scenario: Scenario, replicates: int | None = None) -> Results:
        try:
            return run_experiment(
                scenario,
                out=None,
                workers=self._workers,
                scheduler=self._client,
                replicates=replicates or self._replicates,
                seed=None,
                behaviours=(),
                measures=self._measures,
                keep="none",
                write_report=None,
                progress=lambda *_: self._tick(),
            )
        except KinsimError as error:
            error.args = (f"With {self._space.in_words(point)}: " * bool(point) + str(error),)
            raise

    def _of_measure(self, results: Results, target: Target) -> pd.DataFrame:
        table = results.summary if target.year is None else results.series
        arm = target.arm or self._space.original.baseline()
        assert table is not None
        if target.age is not None and results.kin is not None:
            cell = "arm == @arm and year == @target.year and age == @target.age"
            return _with_both_sexes(results.kin.query(f"{cell} and kind == @target.measure"))
        rows = table[(table["arm"] == arm) & (table["measure"] == target.measure)]
        return rows if target.year is None else rows[rows["year"] == target.year]

    def _understand(self, results: Results) -> None:
        """Only a run can say which measures and groups there are."""
        self._has_run = True
        for number, target in enumerate(self.targets):
            try:
                self.targets[number] = replace(target, group=self._group(results, target))
            except InputError as error:
                raise InputError(f"{self._places[number]}: the target {target}: {error}") from None

    def _group(self, results: Results, target: Target) -> str:
        name, groups = target.measure, list(self._of_measure(results, target)["group"])
        if not groups:
            raise InputError(self._absence(results, target))
        about = results.definitions[name] if target.age is None else kin_question(name)
        if about.is_share and not 0 <= target.value <= 1:
            hint = f" For {target.value:g}%, write {target.value / 100:g}." * (
                0 < target.value <= 100
            )
            raise InputError(f"it is a share, from 0 to 1.{hint}")
        usual = [group for group in about.groups if group in groups]
        if (
            target.group is None
            and (usual or len(groups) == 1)
            and not (about.is_own and groups[1:])
        ):
            return str([*usual, *groups][0])
        if target.group not in groups:
            fault = f"it has no group '{target.group}'" if target.group else "give its `group`"
            raise InputError(f"{fault}. {suggest(target.group or '', groups)}")
        return str(target.group)

    def _absence(self, results: Results, target: Target) -> str:
        name, in_summary = target.measure, set(results.summary["measure"])
        if target.year is not None and results.series is not None:
            if years := sorted(set(results.series.query("measure == @name")["year"])):
                return (
                    f"it counts the events from one year of the series to the next, and has the "
                    f"years {', '.join(map(str, years))}."
                )
            if name in in_summary:
                return "it is only in the summary. Leave out `year`."
        elif name in self._space.by_year_only:
            return "it is only in the series. Give a `year`."
        if name in self._space.known_measures:
            return "the runs of that arm do not have it. See where it applies in the reference."
        known = dict.fromkeys([*results.definitions, *self._space.known_measures])
        return f"there is no such measure. {suggest(name, known)}"


def _with_both_sexes(kin: pd.DataFrame) -> pd.DataFrame:
    """The interval of both is the mean of theirs: too wide, but they are not independent."""
    columns = ["estimate", "low", "high"]
    weights = kin["n"] / (kin["n"].sum() or np.nan)
    both = kin[columns].mul(weights, axis=0).sum(min_count=1).to_frame().T
    return pd.concat([both.assign(group="all"), kin[columns].assign(group=kin["sex"])])


def margins(rows: pd.DataFrame) -> Floats:
    """Half of each 95% interval, by the side that no bound has cut."""
    estimate, low, high = rows[["estimate", "low", "high"]].to_numpy(dtype=float).T
    return np.asarray(np.fmax(high - estimate, estimate - low))


@contextmanager
def quietly() -> Iterator[None]:
    """Only the warnings of the fitted scenario matter, and its results hold them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", KinsimWarning)
        warnings.filterwarnings("always", ".*(scheduler|cluster).*; waiting", KinsimWarning)
        yield
