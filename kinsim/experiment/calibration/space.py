"""The scenarios that a calibration can try: one for each point within the keys' bounds."""

from __future__ import annotations

import math
from dataclasses import replace

from kinsim.errors import InputError, PopulationLimitError, suggest
from kinsim.experiment.calibration.search import Axis, Point
from kinsim.experiment.national import NATIONAL_POPULATION
from kinsim.measures.catalogue import definitions
from kinsim.population.kin_kinds import parse_kind
from kinsim.scenario.calibrate_table import CalibrateTable, FreeKey, Target
from kinsim.scenario.document import Document, folded, get, put, with_paths
from kinsim.scenario.scenario import Scenario


class Space:
    """Making one checks all that can be checked without a run.

    A trial is made from the very keys that would be written to the fitted file.
    """

    def __init__(self, scenario: Scenario, table: CalibrateTable) -> None:
        self.original, self.keys = scenario, table.keys
        self.source, self._document = scenario._sources[0], folded(scenario._sources)
        built_in = [*definitions().values(), NATIONAL_POPULATION]
        asked = [one.name for one in scenario._questions.measures]
        self.known_measures = [*(one.name for one in built_in), *asked, *scenario.measures]
        self.by_year_only = {
            one.name for one in built_in if not one.in_summary or one is NATIONAL_POPULATION
        }
        self._check_folding()
        for target, place in zip(table.targets, table.places, strict=True):
            if fault := self._fault(target):
                raise InputError(f"{place}: the target {target}: {fault}")
        self.axes = self._axes()
        self.start = tuple(map(_start, map(self._given, self.keys), self.axes))
        if self.keys and (error := self._refusal(self.start)):
            raise InputError(
                f"{self.keys[0].place}: the scenario does not take these [calibrate.keys], "
                f"starting from {self.in_words(self.start)}.\n  {error}"
            )
        for number, (key, axis) in enumerate(zip(self.keys, self.axes, strict=True)):
            for bound in axis.value(0), axis.value(1):
                point = (*self.start[:number], bound, *self.start[number + 1 :])
                if error := self._refusal(point):
                    raise InputError(
                        f"{key.place}: the bound {bound:g} of {key} is refused. {error}"
                    )

    def document(self, point: Point) -> Document:
        document = with_paths(self._document, str)
        lists = {key.path: list(key.items) for key in self.keys}
        for key, value in zip(self.keys, point, strict=True):
            if key.item is not None:
                lists[key.path][key.item] = value
            put(document, key.path, value if key.item is None else lists[key.path])
        return document

    def scenario(self, point: Point) -> Scenario:
        if not self.keys:
            return self.original
        try:
            return self._resolved(self.document(point))
        except InputError as error:
            error.args = (f"With {self.in_words(point)}: {error}",)
            raise

    def in_words(self, point: Point) -> str:
        return ", ".join(f"{key} = {value:g}" for key, value in zip(self.keys, point, strict=True))

    def _resolved(self, document: Document) -> Scenario:
        settings = [((key,), value) for key, value in document.items()]
        return self.original._from_other([replace(self.source, settings=list(settings))])

    def _refusal(self, point: Point) -> InputError | None:
        try:
            self._resolved(self.document(point))
        except PopulationLimitError:  # the search keeps away from it
            return None
        except InputError as error:
            return error
        return None

    def _check_folding(self) -> None:
        if len(self.original._sources) == 1 or not self.keys:
            return
        try:
            same = self._resolved(self._document).fingerprint == self.original.fingerprint
        except InputError:
            same = False
        if not same:
            raise InputError(
                f"The settings made beside {self.source.name} cannot be written into one file "
                "with it. Make those changes in the file, and calibrate that."
            )

    def _fault(self, target: Target) -> str:
        scenario, series = self.original, self.original._questions.series
        if target.arm is not None and target.arm not in scenario.arms:
            return f"there is no such arm. {suggest(target.arm, scenario.arms)}"
        if target.age is not None:
            try:
                parse_kind(target.measure)
            except InputError as error:
                return f"with an age, the measure is a kind of kin. {error}"
        if target.year is None:
            return ""
        if series is None:
            return 'it has a year, but the scenario has series = "off".'
        plan = scenario._plan(target.arm or scenario.baseline())
        if not plan.start <= target.year <= plan.end:
            return f"that is outside the run. Give a year from {plan.start} to {plan.end}."
        if target.year not in (years := series.years_within(plan.start, plan.end)):
            nearest = min(years, key=lambda year: abs(year - (target.year or 0)))
            return f"the series has no such year; the nearest is {nearest}. Put it in series.years."
        return ""

    def _given(self, key: FreeKey) -> object:
        value = get(self._document, key.path)
        if key.item is None:
            return value
        return value[key.item] if isinstance(value, list) and key.item < len(value) else None

    def _axes(self) -> list[Axis]:
        """A key with whole bounds takes only whole numbers if the scenario refuses any other."""
        cautious = [
            Axis(key.low, key.high, isinstance(key.low, int) and isinstance(key.high, int))
            for key in self.keys
        ]
        start = tuple(map(_start, map(self._given, self.keys), cautious))
        axes = []
        for number, axis in enumerate(cautious):
            between = start[number] + (0.5 if start[number] < axis.high else -0.5)
            point = (*start[:number], between, *start[number + 1 :])
            axes.append(replace(axis, whole=axis.whole and self._refusal(point) is not None))
        return axes


def _start(given: object, axis: Axis) -> float:
    """The scenario's own value, brought within the bounds; or else their middle."""
    if isinstance(given, bool) or not isinstance(given, int | float) or not math.isfinite(given):
        return axis.value(0.5)
    value = min(max(given, axis.low), axis.high)
    return round(value) if axis.whole else float(value)
