"""Telling the user why the first run after installing is slow to start."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


@contextmanager
def on_compiling(tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell` once, if this process has to compile a kernel because none was kept on disk."""
    process, told = os.getpid(), False

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, begun: event.Event) -> None:
            nonlocal told
            ours = begun.data["dispatcher"].py_func.__module__.startswith("kinsim.")
            if ours and not told and os.getpid() == process:
                told = True
                tell()

        def on_end(self, ended: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
