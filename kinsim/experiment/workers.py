"""Handing tasks to a `concurrent.futures` executor: local processes, or a Dask cluster."""

from __future__ import annotations

import gc
import logging
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Future,
    wait,
)
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any, NamedTuple, TypeAlias

from kinsim.compiled import load_kernels
from kinsim.errors import InputError, KinsimError, KinsimWarning
from kinsim.experiment.bundles import Bundle, Waiting
from kinsim.experiment.job import Delivery, Job, Tables, perform_packed, release, take_spooled
from kinsim.experiment.outcome import Task
from kinsim.experiment.processes import Processes

_MOST_CRASHES = 3
_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_TICKS = 0.5
_SECONDS_BETWEEN_COUNTS = 2

_Running: TypeAlias = dict[Future[list[tuple[Task, Delivery]]], Bundle]


class _Room(NamedTuple):
    workers: int
    places: int
    """How many bundles to have out."""


@dataclass
class Dispatch:
    """Runs tasks, and calls `finished` in this thread as each one ends."""

    job: Job
    tables: Callable[[Task, bool], Tables]
    """Where a task's tables go, given whether its worker shares this disk."""
    finished: Callable[[Task, Delivery], None]
    tick: Callable[[], None]

    def locally(self, waiting: Waiting, workers: int) -> None:
        if (workers := min(workers, waiting.runs)) > 1:
            load_kernels()
        with _imports_frozen():
            if workers > 1:
                self._in_processes(waiting, workers)
            while waiting.runs:
                bundle = {task: self.tables(task, True) for task in waiting.take(1)}
                for done in self.job.perform(bundle):
                    self.finished(*done)

    def on_cluster(self, waiting: Waiting, client: Any) -> None:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        running: _Running = {}
        executor = client.get_executor(pure=False)
        try:
            watch = _ClusterWatch(client, lambda: waiting.runs + sum(map(len, running.values())))
            # Sent once, since Dask keeps its latest thousand messages.
            packed = client.submit(bytes, self.job.pack(), pure=False)
            submit = partial(executor.submit, _entry_point(), release(), packed)
            self._feed(submit, waiting, running, watch.room, None, shared_disk=False)
        except ImportError as error:
            raise InputError(
                f"A worker cannot import kinsim ({error}). Install {release()} on every worker."
            ) from None
        except KilledWorker as error:
            raise _workers_died(*next(tasks for f, tasks in running.items() if f.done())) from error
        except Exception as error:
            # Dask has many errors for a lost scheduler, depending on what it was doing.
            lost = isinstance(error, CancelledError | ConnectionError | CommClosedError)
            if isinstance(error, KinsimError) or not (lost or client.status != "running"):
                raise
            raise KinsimError(
                "The Dask scheduler went away, or cancelled the work. Runs that were saved are "
                "safe, and the same command carries on from them."
            ) from error
        finally:
            executor.shutdown(wait=False)

    def _in_processes(self, waiting: Waiting, workers: int) -> None:
        crashes: Counter[Task] = Counter()
        packed = self.job.pack()
        # One more than can run, so that no worker waits while a result is saved.
        room = _Room(workers, places=workers + 1)
        while waiting.runs:
            running: _Running = {}
            try:
                with _spool() as spool, Processes(workers) as executor:
                    submit = partial(executor.submit, perform_packed, release(), packed)
                    self._feed(submit, waiting, running, lambda: room, spool, shared_disk=True)
            except BrokenExecutor:
                lost = list(running.values()) or [waiting.take(1)]
                crashes.update(bundle[0] for bundle in lost)
                if crashes[lost[0][0]] >= _MOST_CRASHES:
                    raise _workers_died(*(bundle[0] for bundle in lost[:workers])) from None
                waiting.put_back(lost)

    def _feed(
        self,
        submit: Callable[..., Future[Any]],
        waiting: Waiting,
        running: _Running,
        room: Callable[[], _Room],
        spool: Path | None,
        *,
        shared_disk: bool,
    ) -> None:
        """Only a few bundles are out at a time, so results cannot pile up in memory."""
        while waiting.runs or running:
            workers, places = room()
            while waiting.runs and len(running) < places:
                bundle = waiting.take(workers)
                orders = [(*task, self.tables(task, shared_disk)) for task in bundle]
                try:
                    running[submit(orders, spool)] = bundle
                except BrokenExecutor:
                    waiting.put_back([bundle])
                    raise
            wait(running, _SECONDS_BETWEEN_TICKS, FIRST_COMPLETED)
            done = [future for future in running if future.done()]
            for task, delivery in take_spooled(spool) if spool else ():
                self.finished(task, delivery)
                next(bundle for bundle in running.values() if task in bundle).remove(task)
            for future in sorted(done, key=lambda future: future.exception() is not None):
                for task, delivery in future.result():
                    self.finished(task, delivery)
                del running[future]
            self.tick()


class _ClusterWatch:
    """Follows the size of a cluster, and speaks up whenever the work can make no progress."""

    def __init__(self, client: Any, runs_left: Callable[[], int]) -> None:
        self._client, self._runs_left = client, runs_left
        self._workers, self._threads, self._had_workers = 0, 0, False
        self._next_count = monotonic()
        self._hindrance = ""

    def room(self) -> _Room:
        """Each count is a round trip, so it is not made every time."""
        if monotonic() >= self._next_count:
            self._count()
            self._next_count = monotonic() + _SECONDS_BETWEEN_COUNTS
        return _Room(max(self._workers, 1), 2 * max(self._threads, 4))

    def _count(self) -> None:
        client = self._client
        if client.status != "running":
            raise ConnectionError(f"The Dask client is {client.status}.")
        try:
            counts = client.sync(client.scheduler.ncores, callback_timeout=_SECONDS_TO_CONNECT)
        except TimeoutError:
            self._stall("The Dask scheduler does not answer; waiting for it")
            return
        self._workers, self._threads = len(counts), sum(counts.values())
        if self._threads:
            self._hindrance, self._had_workers = "", True
        else:
            when = "left" if self._had_workers else "yet"
            self._stall(f"The cluster has no workers {when}; waiting for one")

    def _stall(self, cause: str) -> None:
        if cause != self._hindrance:
            message = f"{cause}. Runs still to do: {self._runs_left():,}."
            warnings.warn(message, KinsimWarning, stacklevel=1)
        self._hindrance = cause


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client for an address or a cluster. A client of the user's is left open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A cluster needs Dask. Install it with: pip install "kinsim[cluster]"'
        ) from None
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, Client):
            address = getattr(scheduler, "scheduler_address", scheduler)
            remedy = "Give a Dask client, or the address that `dask scheduler` prints."
            if not isinstance(address, str) or not address.strip():
                raise InputError(f"{scheduler!r} is not a scheduler. {remedy}")
            stack.enter_context(_client_log_silenced())
            try:
                client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {address!r} ({error}). {remedy}"
                ) from None
            stack.callback(client.close)
        elif client.status != "running":
            raise InputError(f"The Dask client is {client.status}. Connect a new one.")
        yield client


def _entry_point() -> Callable[..., Any]:
    """Dask waits for ever on a task that a worker cannot unpickle.

    A nested function is pickled whole, so even a worker without kinsim can run it, and say so.
    """

    def perform(*arguments: Any) -> Any:
        from kinsim.experiment.job import perform_packed

        return perform_packed(*arguments)

    return perform


@contextmanager
def _client_log_silenced() -> Iterator[None]:
    """A client logs a traceback on losing its scheduler, which kinsim reports in a sentence."""

    def is_no_error(record: logging.LogRecord) -> bool:
        return record.levelno < logging.ERROR

    log = logging.getLogger("distributed.client")
    log.addFilter(is_no_error)
    try:
        yield
    finally:
        log.removeFilter(is_no_error)


def _workers_died(*tasks: Task) -> KinsimError:
    return KinsimError(
        f"Workers died again and again while running {' or '.join(map(str, tasks))}. The usual "
        "cause is too little memory: use fewer workers or a smaller population."
    )


@contextmanager
def _spool() -> Iterator[Path | None]:
    """A folder through which runs come back before the rest of their bundle, if one can be had."""
    with ExitStack() as stack:
        spool = None
        with suppress(OSError):
            folder = TemporaryDirectory(prefix="kinsim-", ignore_cleanup_errors=True)
            spool = Path(stack.enter_context(folder))
        yield spool


@contextmanager
def _imports_frozen() -> Iterator[None]:
    """Hides what exists so far from the collector, which then frees a model in a millisecond."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
