"""Showing how far a calibration has got, on standard error."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

_SECONDS_BETWEEN_LINES = 10


class Display:
    """A bar for each batch of runs in a terminal, and a line now and then in a log.

    There is no bar for the whole, since nobody knows how many trials a search will take.
    """

    def __init__(self, bar: progress.Progress | None, *, silent: bool = False) -> None:
        self._bar, self._silent = bar, silent
        self._task = bar.add_task("", total=None) if bar else None
        self._text, self._last_line = "", time.monotonic()

    def begin(self, text: str, runs: int) -> None:
        self._text = text
        if self._bar and self._task is not None:
            self._bar.update(self._task, description=text, total=runs, completed=0, refresh=True)

    def tick(self) -> None:
        if self._bar and self._task is not None:
            self._bar.update(self._task, advance=1, refresh=True)
        elif not self._silent and time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            print(f"{self._text}.", file=sys.stderr, flush=True)


@contextmanager
def displayed(wanted: bool) -> Iterator[Display]:
    if not (wanted and sys.stderr.isatty()):
        yield Display(None, silent=not wanted)
        return
    # It draws only when told to: a thread of its own would rule out forking the workers.
    with progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(bar_width=16),
        progress.MofNCompleteColumn(),
        progress.TextColumn("runs"),
        console=Console(stderr=True, force_jupyter=False),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        yield Display(bar)
