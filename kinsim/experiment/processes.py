"""Worker processes on this machine, which need no `__main__` guard and never outlive it."""

from __future__ import annotations

import gc
import math
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

T = TypeVar("T")

_MOST_ON_WINDOWS = 61
_JOB_MODULE = "kinsim.experiment.runner"


class Processes(ProcessPoolExecutor):
    """A pool whose `shutdown` does not wait for the tasks in hand."""

    def __init__(self, count: int) -> None:
        context = multiprocessing.get_context(_start_method())
        if context.get_start_method() == "forkserver":
            context.set_forkserver_preload([_JOB_MODULE])
        count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        super().__init__(
            count, mp_context=context, initializer=_prepare, initargs=(dict(os.environ),)
        )
        self._forking = context.get_start_method() == "fork"
        self._started: set[multiprocessing.process.BaseProcess] = set()

    def submit(self, function: Callable[..., T], /, *arguments: Any, **named: Any) -> Future[T]:
        with ExitStack() as stack:  # any call may start a worker
            stack.enter_context(_interrupts_held())
            stack.enter_context(_fork_warning_ignored() if self._forking else _script_hidden())
            before = set(multiprocessing.active_children())
            stack.callback(
                lambda: self._started.update({*multiprocessing.active_children()} - before)
            )
            return super().submit(function, *arguments, **named)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for process in self._started:
            process.kill()
        super().shutdown(wait, cancel_futures=cancel_futures)


def available_cores() -> int:
    """The cores that this process may use, which in a container can be few of those it sees."""
    if multiprocessing.current_process().daemon:  # such a process may not start others
        return 1
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


@contextmanager
def meanwhile(work: Callable[[], T], *, fork: bool) -> Iterator[Callable[[], T]]:
    """Gives a function for the result of `work`, which with `fork` a spare core begins at once.

    Where that cannot be, or fails, the function does the work itself and so raises its errors.
    """
    if not fork or available_cores() < 2 or _start_method() != "fork":
        yield work
        return
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def send() -> None:
        receiver.close()  # or it would wait for ever on a parent that has gone
        with suppress(Exception):
            sender.send(work())

    def result() -> T:
        with suppress(EOFError, OSError):
            return cast(T, receiver.recv())
        return work()

    child = multiprocessing.get_context("fork").Process(target=send, daemon=True)
    try:
        with sender, suppress(OSError), _interrupts_held(), _fork_warning_ignored():
            child.start()
        yield result
    finally:
        receiver.close()
        if child.pid is not None:
            child.kill()
            child.join()


def _start_method() -> str:
    """A fork starts at once, where a new interpreter spends seconds on imports.

    It is safe only on Linux, and only while no other Python thread could be holding a lock. A
    notebook has such threads, so there a server imports kinsim once and is forked instead.
    """
    if sys.platform != "linux":
        return "spawn"
    return "fork" if threading.active_count() == 1 else "forkserver"


def _prepare(environment: dict[str, str]) -> None:
    os.environ.update(environment)  # a server's is that of the day it started
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to deal with
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    import_module(_JOB_MODULE)
    gc.freeze()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _script_hidden() -> Iterator[None]:
    """Keeps a new interpreter from running the user's script again; a job brings its own code."""
    script = sys.modules["__main__"]
    blank = ModuleType("__main__")
    vars(blank).update(vars(script), __file__=None, __spec__=None)
    sys.modules["__main__"] = blank
    try:
        yield
    finally:
        sys.modules["__main__"] = script


@contextmanager
def _fork_warning_ignored() -> Iterator[None]:
    """Python 3.12 warns of the idle threads of BLAS and Arrow, both of which allow for forks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
        yield


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker inherits the mask, so Ctrl-C cannot reach it while it starts."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
