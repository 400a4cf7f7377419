"""One population run as independent parts, which are added up as they arrive.

Part p is replicate p. It joins batch p mod `BATCHES`, and the batches are then pooled and paired
as replicates are: the method of random groups of survey sampling.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from kinsim.errors import DamageError, InputError
from kinsim.experiment.batches import pooled
from kinsim.experiment.folder import Folder
from kinsim.experiment.manifest import Arm, Measure
from kinsim.experiment.national import NATIONAL_POPULATION
from kinsim.experiment.outcome import Outcome, Task, Values, kind_of_warning
from kinsim.experiment.summary import summarise
from kinsim.scenario import schema
from kinsim.scenario.scenario import Scenario

BATCHES = 100
"""With 99 degrees of freedom, a standard error is itself known to about 7%."""


class Parts:
    """Takes the place of a dict of outcomes by task, but holds only their batches.

    A batch takes its parts in order, so that rounding cannot depend on which came first. One that
    comes early is held until its turn, or let go if the folder can give it back.
    """

    def __init__(
        self, arms: Sequence[str], count: int, functions: Collection[str], folder: Folder | None
    ) -> None:
        self._arms, self._count, self._folder = arms, count, folder
        self._batches: dict[Task, Outcome] = {}
        self._next = {Task(arm, b): b for b in range(min(count, BATCHES)) for arm in arms}
        """The part that each batch is waiting for."""
        self._early: dict[Task, Outcome | None] = {}
        self._done = 0
        self._warned: Counter[str] = Counter()
        self._first_warning: dict[str, tuple[int, int, int, str]] = {}
        self._own_groups: Counter[tuple[str, ...]] = Counter()
        self._most_units = dict.fromkeys(functions, 0.0)
        """Behind any one figure of each of the users' functions."""

    def __setitem__(self, task: Task, outcome: Outcome) -> None:
        self._done += 1
        self._take_note(task, outcome)
        batch = self._batch_of(task)
        self._early[task] = None if self._folder and task.replicate > self._next[batch] else outcome
        while (due := Task(task.arm, self._next[batch])) in self._early:
            held, before = self._early.pop(due) or self._read_back(due), self._batches.get(batch)
            self._batches[batch] = held if before is None else pooled(before, held)
            self._next[batch] += BATCHES

    def __contains__(self, task: Task) -> bool:
        return task.replicate < self._next[self._batch_of(task)] or task in self._early

    def __iter__(self) -> Iterator[Task]:
        for (arm, first), stop in self._next.items():
            yield from (Task(arm, part) for part in range(first, stop, BATCHES))
        yield from self._early

    def __len__(self) -> int:
        return self._done

    def batches(self) -> dict[Task, Outcome]:
        """In the order of replicates. A total is still the mean of a batch's parts."""
        return {batch: self._batches[batch] for batch in self._next}

    def summarise(
        self, arms: Sequence[Arm], batches: Mapping[Task, Outcome], measures: Mapping[str, Measure]
    ) -> dict[str, bytes]:
        """The CSV files. A batch's totals are first made its estimate of the sum of all parts."""
        totals = {name for name, measure in measures.items() if measure.is_total}
        totals.discard(NATIONAL_POPULATION.name)  # it is the UN's, however many are simulated

        def scaled(figures: Values) -> Values:
            factors = np.array([self._count if one[0] in totals else 1 for one in figures.labels])
            return figures._replace(values=figures.values * factors)

        whole = {
            task: replace(
                one, summary=scaled(one.summary), series=one.series and scaled(one.series)
            )
            for task, one in batches.items()
        }
        own = [name for name, measure in measures.items() if measure.is_own]
        files = summarise(arms, len(whole) // len(arms), whole, signed=own)
        # So that a table which is passed on alone still says what it is of.
        return {name: _with_column(table, "parts", self._count) for name, table in files.items()}

    def notes(self) -> list[str]:
        return [*self._warnings(), *self._uneven_groups(), *self._not_summed()]

    def _batch_of(self, task: Task) -> Task:
        return Task(task.arm, task.replicate % BATCHES)

    def _read_back(self, task: Task) -> Outcome:
        assert self._folder is not None
        if (record := self._folder.saved(task)) is None:
            raise DamageError(
                f"Part {task.replicate} of arm {task.arm!r} was saved in {self._folder.path}, and "
                "is now missing or damaged. The same command runs it again."
            )
        return record.outcome

    def _take_note(self, task: Task, outcome: Outcome) -> None:
        for place, warning in enumerate(outcome.warnings):
            kind = kind_of_warning(warning)
            found = task.replicate, self._arms.index(task.arm), place, warning
            self._first_warning[kind] = min(self._first_warning.get(kind, found), found)
            self._warned[kind] += 1
        for label, n in zip(outcome.summary.labels, outcome.summary.n.tolist(), strict=True):
            if label[0] in self._most_units:
                self._own_groups[task.arm, *label] += 1
                self._most_units[label[0]] = max(self._most_units[label[0]], n)

    def _warnings(self) -> Iterator[str]:
        for kind, first in sorted(self._first_warning.items(), key=lambda item: item[1]):
            (part, arm, _, warning), count = first, self._warned[kind]
            others = f"; {count:,} of the {self._done:,} runs gave such a warning" * (count > 1)
            yield f"{warning} (In arm {self._arms[arm]!r}, part {part}{others}.)"

    def _uneven_groups(self) -> Iterator[str]:
        uneven = sorted(key for key, count in self._own_groups.items() if count < self._count)
        for arm, measure, group in {key[1]: key for key in reversed(uneven)}.values():
            yield (
                f"The measure {measure!r} gave the group {group!r} in only "
                f"{self._own_groups[arm, measure, group]:,} of the {self._count:,} parts of arm "
                f"{arm!r}. The others count as empty, not as zero; if they are zeros, return every "
                "group each time."
            )

    def _not_summed(self) -> Iterator[str]:
        """One number could be a count, a ratio or a maximum, and only a count may be summed."""
        for name, units in self._most_units.items():
            if units == 1:
                yield (
                    f"The measure {name!r} gives one number for each part, so its figures are the "
                    f"mean of the {self._count:,} parts, and not their sum. If it is a count, "
                    f"multiply them and their intervals by {self._count:,}."
                )


def check_parts(scenario: Scenario, parts: int, replicates: int | None) -> None:
    if replicates is not None:
        raise InputError(
            "Give parts or replicates, not both. Parts are summed and replicates are averaged; "
            "the differences between parts already give the intervals."
        )
    if parts > (most := schema.EXPERIMENT.parameters["replicates"].high or parts):
        raise InputError(
            f"{parts:,} parts are too many; the most is {most:,.0f}. Raise population.size instead."
        )
    if scenario._experiment.socsim:
        raise InputError(
            "SOCSIM's result.opop and result.omar hold one whole population, and a run in parts "
            "has none. To do without them, set socsim=off."
        )


def _with_column(table: bytes, name: str, value: int) -> bytes:
    # Every other piece lies within quotes, where a line break is part of the text.
    pieces, cell = table.split(b'"'), f",{value}\n".encode()
    pieces[::2] = [piece.replace(b"\n", cell) for piece in pieces[::2]]
    header_end = next(place for place in range(0, len(pieces), 2) if cell in pieces[place])
    pieces[header_end] = pieces[header_end].replace(cell, f",{name}\n".encode(), 1)
    return b'"'.join(pieces)
