"""A calibration from end to end: checks, the search, and a test on fresh seeds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kinsim.errors import InputError
from kinsim.experiment.calibration.progress import Display, displayed
from kinsim.experiment.calibration.result import Calibration
from kinsim.experiment.calibration.search import Figures, Point, Search
from kinsim.experiment.calibration.space import Space
from kinsim.experiment.calibration.trials import Trials, quietly
from kinsim.experiment.calibration.verdicts import Verdicts
from kinsim.experiment.own_measures import Measures, name_measures
from kinsim.experiment.results import Results
from kinsim.experiment.workers import connected
from kinsim.scenario.calibrate_table import Target
from kinsim.scenario.scenario import Scenario


class Fitting:
    """Making one checks the scenario's `[calibrate]`, and runs nothing."""

    def __init__(self, scenario: Scenario, *, compare: bool = False) -> None:
        if (table := scenario._calibrate_table()) is None:
            raise InputError(
                f"{scenario._sources[0].name} has no [calibrate]. Add [calibrate.keys], with "
                "bounds such as fertility.tfr = [1.5, 3], and a [[calibrate.targets]] with a "
                "measure and its value."
            )
        if compare:
            table = replace(
                table, keys=[], targets=[replace(one, fit=False) for one in table.targets]
            )
        elif not (table.keys and any(one.fit for one in table.targets)):
            lack = (
                "every target has fit = false" if table.keys else "[calibrate.keys] gives no bounds"
            )
            raise InputError(
                f"There is nothing to fit, since {lack}. To set the scenario beside its targets as "
                "it is, use --compare (compare=True in Python)."
            )
        self._table = table
        with quietly():
            self.space = Space(scenario, table)

    def run(
        self, *, workers: int | None, scheduler: Any, measures: Measures, progress: bool
    ) -> Calibration:
        effort, space = self._table.effort, self.space
        fresh = effort.check_replicates or max(2 * effort.replicates, space.original.replicates)
        named = name_measures(measures, [])
        cluster = nullcontext() if scheduler is None else connected(scheduler)
        with cluster as client, displayed(progress) as display:
            trials = Trials(space, self._table, named, workers, client, display.tick)
            search = self._search(trials, display)
            if best := space.start:
                best = search.run(space.start)
                self._check_measured(search, best, trials.targets)
            display.begin("Comparing with the targets", fresh * self._arms(trials.targets))
            results = trials.checking(best, fresh)
        return self._result(search, best, trials, results)

    def _arms(self, targets: Sequence[Target]) -> int:
        scenario = self.space.original
        return len(scenario._with_baselines([one.arm or scenario.baseline() for one in targets]))

    def _search(self, trials: Trials, display: Display) -> Search:
        fitted, effort = [one for one in self._table.targets if one.fit], self._table.effort

        def simulate(points: Sequence[Point]) -> list[Figures]:
            text = "Trying each key at its bounds"
            if search.trials:
                worst = np.abs(search.misses(search.best)).max()
                text = f"After {len(search.trials)} trials, worst miss {worst:,.1f} × tolerance"
            display.begin(text, len(points) * effort.replicates * self._arms(fitted))
            return trials.fitting(points)

        goals, tolerances = np.reshape([(one.value, one.near_enough) for one in fitted], (-1, 2)).T
        search = Search(self.space.axes, goals, tolerances, simulate, effort.max_trials)
        return search

    def _check_measured(self, search: Search, best: Point, targets: Sequence[Target]) -> None:
        if math.isfinite(search.cost(best)):
            return
        fitted = [one for one in targets if one.fit]
        empty = [
            str(one)
            for one, miss in zip(fitted, search.misses(best), strict=True)
            if np.isnan(miss)
        ]
        raise InputError(
            f"With {self.space.in_words(best)}, there is nobody to measure for {'; '.join(empty)}, "
            "and no key at its bounds mends that. Try a larger population or another year."
        )

    def _result(self, search: Search, best: Point, trials: Trials, results: Results) -> Calibration:
        space, targets, count = self.space, trials.targets, results.manifest["replicates"]
        checked = trials.rows(results, targets)
        more = count / self._table.effort.replicates
        verdicts = Verdicts(search, best, space.keys, targets, checked, more)
        names = list(map(str, space.keys))
        keys = {
            "key": names,
            "low": [k.low for k in space.keys],
            "high": [k.high for k in space.keys],
        }
        found = {"start": space.start, "value": best, "margin": verdicts.margins}
        wanted = pd.DataFrame(
            {
                "arm": [one.arm or space.original.baseline() for one in targets],
                "measure": [one.measure for one in targets],
                "group": [one.group for one in targets],
                "year": pd.array([one.year for one in targets], dtype="Int64"),
                "age": pd.array([one.age for one in targets], dtype="Int64"),
                "fit": [one.fit for one in targets],
                "target": [one.value for one in targets],
                "tolerance": [one.near_enough for one in targets],
            }
        )
        figures = [*(str(one) for one in targets if one.fit), "cost"]
        tried = [(*at, *one.estimate, search.cost(at)) for at, one in search.trials.items()]
        notes = list(verdicts.notes())
        if trials.too_large:
            notes.append(
                f"With {space.in_words(trials.too_large[0])}, the lives would pass max_people, "
                "so the search kept away from there."
            )
        with quietly():
            scenario = space.scenario(best)
        return Calibration(
            scenario=scenario,
            values=dict(zip(names, best, strict=True)),
            keys=pd.DataFrame({**keys, **found, "verdict": verdicts.of_keys}),
            targets=pd.concat([wanted, checked], axis=1).assign(
                miss=checked["estimate"] - wanted["target"], verdict=verdicts.of_targets
            ),
            trials=pd.DataFrame(tried, columns=[*names, *figures]),
            notes=[*notes, *results.notes],
            replicates=count,
        )
