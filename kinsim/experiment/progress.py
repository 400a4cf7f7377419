"""Showing how far an experiment has got, on standard error."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from rich import progress
from rich.console import Console

Listener: TypeAlias = Callable[[int, int], None]

_SECONDS_BETWEEN_DRAWS = 0.1
_SECONDS_BETWEEN_LINES = 10


@contextmanager
def shown(done: int, total: int) -> Iterator[Listener]:
    """A bar in a terminal, and a line now and then in a log or a notebook."""
    if done:
        left = "nothing to run" if done == total else f"running the other {total - done:,}"
        print(f"{done:,} of {total:,} runs are already saved; {left}.", file=sys.stderr)
    console = Console(stderr=True, force_jupyter=False)
    if done == total or not sys.stderr.isatty():
        yield _at_most_every(_SECONDS_BETWEEN_LINES, _print_line)
        return
    # It draws only when told to: a thread of its own would rule out forking the workers.
    with progress.Progress(
        progress.TextColumn("Simulating"),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("elapsed,"),
        progress.TimeRemainingColumn(),
        progress.TextColumn("to go"),
        console=console,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield _at_most_every(
            _SECONDS_BETWEEN_DRAWS,
            lambda done, _: bar.update(task, completed=done, refresh=True),
            to_the_end=True,
        )


def _print_line(done: int, total: int) -> None:
    print(f"{done:,} of {total:,} runs done.", file=sys.stderr, flush=True)


def _at_most_every(seconds: float, listener: Listener, *, to_the_end: bool = False) -> Listener:
    last = time.monotonic()

    def listen(done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= seconds or (to_the_end and done == total):
            last = time.monotonic()
            listener(done, total)

    return listen
