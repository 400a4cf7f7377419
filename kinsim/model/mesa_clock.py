"""Mesa's ways of running a model, in calendar years."""

from __future__ import annotations

import dataclasses
import inspect
import traceback
import warnings
from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any

import mesa

from kinsim.errors import InputError, KinsimError, KinsimWarning


class MesaClock:
    """Mesa's own `time` counts years from `start`, as its data collectors number steps by it."""

    if TYPE_CHECKING:
        time: float

        @property
        def year(self) -> int: ...
        @property
        def start(self) -> int: ...
        @property
        def end(self) -> int: ...
        def step(self) -> None: ...

    def run_for(self, duration: float) -> None:
        """Take this many yearly steps. Like `step`, it moves the end if it passes it."""
        if not isinstance(duration, Real) or duration < 0 or duration % 1 != 0:
            raise InputError(f"The model runs for whole years, 0 or more, and not {duration!r}.")
        for _ in range(int(duration)):
            self.step()

    def run_until(self, end_time: float) -> None:
        """Step to 1 January of a calendar year. Like `step`, it moves the end if it passes it."""
        year = self._calendar(end_time)
        if year < self.year or year % 1 != 0:
            raise InputError(
                f"run_until takes a whole calendar year from {self.year} on, not {end_time!r}."
            )
        self.run_for(year - self.year)

    def schedule_event(
        self,
        function: Callable[[], object],
        *,
        at: float | None = None,
        after: float | None = None,
        **options: Any,
    ) -> Any:
        """Call a function on 1 January of the calendar year `at`, or `after` so many years.

        It needs Mesa 3.5, which holds the function only weakly: keep a reference to it.
        """
        schedule = self._mesas("schedule_event")
        time = None if at is None else self._time_to_come(at)
        event = schedule(function, at=time, after=after, **options)
        self._warn_if_unreachable(self.start + event.time)
        return event

    def schedule_recurring(
        self, function: Callable[[], object], schedule: Any, *more: Any, **options: Any
    ) -> Any:
        """Call a function on a `mesa.time.Schedule` whose `start` and `end` are calendar years."""
        recur = self._mesas("schedule_recurring")
        years = {name: getattr(schedule, name) for name in ("start", "end")}
        times = {name: self._time_to_come(year) for name, year in years.items() if year is not None}
        generator = recur(function, dataclasses.replace(schedule, **times), *more, **options)
        if "start" in times:
            self._warn_if_unreachable(self.start + times["start"])
        return generator

    def _mesas(self, method: str) -> Any:
        if not hasattr(mesa.Model, method):
            raise KinsimError(
                f"{method} needs Mesa 3.5, and this is Mesa {mesa.__version__}. "
                "Use a kinsim.Behaviour's on_year(year), which works with both."
            )
        return getattr(super(), method)

    def _calendar(self, time: float) -> float:
        if not isinstance(time, Real):
            raise InputError(f"Give a calendar year, such as {self.end}, and not {time!r}.")
        # A number that can only be on Mesa's own scale, such as `model.time + 5`, stays so.
        counts_from_start = 0 <= time < self.start and time <= self.end - self.start
        return self.start + time if counts_from_start else time

    def _time_to_come(self, year: float) -> float:
        time = self._calendar(year) - self.start
        if time < self.time:
            raise InputError(
                f"The year {year:g} has passed: the first that is to come is "
                f"{self.start + self.time:g}."
            )
        return time

    def _warn_if_unreachable(self, year: float) -> None:
        if year > self.end and not getattr(self, "follow_up", False):
            problem = f"lies after the model's end in {self.end}, so run() will not reach it."
        elif year % 1 != 0:
            problem = (
                f"will happen on 1 January {int(year)}, since Mesa's events fall between the "
                "yearly steps. For an exact date, use a behaviour's add_timer."
            )
        else:
            return
        warnings.warn(f"The event in {year:g} {problem}", KinsimWarning, stacklevel=3)


def check_seed_was_not_dropped() -> None:
    """For a model with no seed. From 3.4, Mesa's `batch_run` overwrites `seed` with its `rng`."""
    frames = {
        frame.f_code.co_name: frame
        for frame, _ in traceback.walk_stack(inspect.currentframe())
        if frame.f_globals.get("__name__") == "mesa.batchrunner"
    }
    if not frames or "rng" not in inspect.signature(mesa.batch_run).parameters:
        return
    advice = "Give the seeds as mesa.batch_run(..., rng=[1, 2, 3])."
    if "batch_run" not in frames:  # in a worker, which cannot see the parameters
        warnings.warn(
            f"This run's seed is random: batch_run drops a `seed` among its parameters. {advice}",
            KinsimWarning,
            stacklevel=3,
        )
    elif "seed" in frames["batch_run"].f_locals.get("parameters", ()):
        raise InputError(f"Mesa's batch_run has dropped the parameter `seed`. {advice}")
