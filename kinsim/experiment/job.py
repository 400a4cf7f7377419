"""Some arms of one replicate: the work that a worker is given."""

from __future__ import annotations

import gc
import pickle
import tempfile
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from threadpoolctl import ThreadpoolController

from kinsim.errors import BehaviourError, KinsimError, KinsimWarning
from kinsim.experiment.manifest import installed_versions
from kinsim.experiment.measuring import measure_run
from kinsim.experiment.outcome import PILOT, Outcome, Task, Values, kind_of_warning
from kinsim.experiment.own_measures import Function
from kinsim.experiment.sharing import SharedPasts
from kinsim.measures.questions import Questions
from kinsim.model.class_state import own_class_state
from kinsim.model.family_model import FamilyModel
from kinsim.population.parquet import write_register
from kinsim.scenario.forks import Forks
from kinsim.scenario.own_code import fresh_copy, pack

if TYPE_CHECKING:
    from kinsim.behaviours.alignment import Alignment
    from kinsim.model.behaviour import Behaviour
    from kinsim.scenario.pilots import Pilot
    from kinsim.scenario.scenario import Scenario

Tables: TypeAlias = Path | bool
"""A folder to write a run's tables in; or True to have them sent back, and False for neither."""

_MOST_WARNINGS = 20
_LIVES_BETWEEN_COLLECTIONS = 50_000
_FOR_DEVELOPERS = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)
# Warning filters and thread limits belong to the process, which a cluster's threads share.
_ONE_AT_A_TIME = threading.RLock()


@dataclass
class Delivery:
    outcome: Outcome
    files: dict[str, bytes] = field(default_factory=dict)
    alignment: Alignment | None = None
    """All that a pilot delivers."""


@dataclass
class Job:
    scenario: Scenario
    behaviours: Sequence[Behaviour]
    measures: Mapping[str, Function]
    alignments: dict[Pilot, Alignment] = field(default_factory=dict)
    """Those that are missing are worked out when they are first needed."""
    _uncollected_lives: int = 0

    @property
    def questions(self) -> Questions:
        return self.scenario._questions

    @cached_property
    def forks(self) -> Forks:
        return Forks(self.scenario._plans, self.scenario._pilots)

    def families(self) -> list[list[str]]:
        """The arms, in groups that share some past."""
        arms = self.scenario.arms
        return self.forks.families() if len(arms) > 1 else [arms]

    def simulate(self, task: Task) -> FamilyModel:
        """The finished model. Its warnings are dropped: the results hold them already."""
        self._align(task.arm)
        with _running(task), self._own_state():
            return self._model(task).run()

    def perform(self, bundle: Mapping[Task, Tables]) -> Iterator[tuple[Task, Delivery]]:
        """The tasks are of one replicate, and are done in an order that lets them share most."""
        tasks, pasts = {task.arm: task for task in bundle}, None
        arms = list(tasks)
        if len(arms) > 1:
            arms = self.forks.in_turn(arms)
            pasts = SharedPasts(self.forks, arms)
        for arm in arms:
            yield tasks[arm], self._perform(tasks[arm], bundle[tasks[arm]], pasts)
            if self._uncollected_lives > _LIVES_BETWEEN_COLLECTIONS:
                # A model is a cycle of few objects, so the collector cannot tell how much it holds.
                gc.collect()
                self._uncollected_lives = 0

    def _perform(self, task: Task, tables: Tables, pasts: SharedPasts | None) -> Delivery:
        alignment = self._align(task.arm)
        if task.replicate == PILOT:
            return Delivery(Outcome(Values.of([])), alignment=alignment)
        with _running(task) as caught, self._own_state():
            if pasts is None:
                model = self._model(task).run()
            else:
                set_up = partial(self._model, task, FamilyModel._empty)
                model = pasts.run(task.arm, set_up, self.scenario._plans[task.arm], caught)
            # Before users' measures are called, since they could change the model.
            files = _write_tables(model, tables)
            outcome = measure_run(model, self.questions, self.measures)
        self._uncollected_lives += len(model.people)
        outcome.warnings = tuple(caught.values())[:_MOST_WARNINGS]
        return Delivery(outcome, files)

    def pack(self) -> bytes:
        return pack(self, [*self.behaviours, *self.measures.values()])

    def _own_state(self) -> AbstractContextManager[None]:
        added = [*map(type, self.behaviours), *self.measures.values()]
        return own_class_state([*self.scenario._own_classes(), *added])

    def _align(self, arm: str) -> Alignment | None:
        if (pilot := self.scenario._pilots.get(arm)) is None:
            return None
        if pilot not in self.alignments:
            with _running(Task(pilot.arm, PILOT)), self._own_state():
                self.alignments[pilot] = self.scenario._fly(pilot, self.behaviours)
        return self.alignments[pilot]

    def _model(self, task: Task, make: Callable[..., FamilyModel] = FamilyModel) -> FamilyModel:
        behaviours = [fresh_copy(behaviour) for behaviour in self.behaviours]
        return self.scenario._model(*task, behaviours, self._align(task.arm), make)


def release() -> str:
    """What a worker must have in common with the program that sends it a job."""
    versions = installed_versions()
    return f"kinsim {versions['kinsim']} on Python {versions['python'].rpartition('.')[0]}"


def perform_packed(
    sender: str, job: bytes, orders: list[tuple[str, int, Tables]], spool: Path | None
) -> list[tuple[Task, Delivery]]:
    """Given a `spool`, it leaves there each delivery but the last, as soon as that is ready."""
    if sender != release():
        raise KinsimError(
            f"A worker has {release()}, and this is {sender}. Install the same on every worker."
        )
    bundle, held = {Task(arm, replicate): tables for arm, replicate, tables in orders}, []
    with _ONE_AT_A_TIME:
        for count, done in enumerate(_unpack(job).perform(bundle), 1):
            if not (spool and count < len(bundle) and _spooled(done, spool)):
                held.append(done)
    return held


def take_spooled(spool: Path) -> Iterator[tuple[Task, Delivery]]:
    for path in sorted(spool.glob("*.done")):
        yield pickle.loads(path.read_bytes())
        path.unlink()


def _spooled(done: tuple[Task, Delivery], spool: Path) -> bool:
    with suppress(OSError):
        draft = spool / uuid.uuid4().hex
        draft.write_bytes(pickle.dumps(done))
        draft.rename(draft.with_suffix(".done"))
        return True
    return False


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Job:
    try:
        job: Job = pickle.loads(packed)
    except ImportError as error:
        raise KinsimError(
            f"A worker lacks a module that a behaviour or measure uses ({error}). "
            "Install it on every worker."
        ) from error
    return job


def _write_tables(model: FamilyModel, tables: Tables) -> dict[str, bytes]:
    if isinstance(tables, Path):
        write_register(model.register, tables)
    elif tables:
        with tempfile.TemporaryDirectory(prefix="kinsim-") as folder:
            write_register(model.register, Path(folder))
            return {path.name: path.read_bytes() for path in Path(folder).iterdir()}
    return {}


@contextmanager
def _running(task: Task) -> Iterator[dict[str, str]]:
    """Collects warnings, and adds the arm and replicate to errors."""
    caught: dict[str, str] = {}

    def collect(message: Warning | str, category: type[Warning], *_: Any) -> None:
        text = f"{category.__name__}: " * (not issubclass(category, KinsimWarning)) + str(message)
        if len(caught) < _MOST_WARNINGS:
            caught.setdefault(kind_of_warning(text), text)

    # One thread even with one worker: a sum split between threads can differ in its last digit.
    with _ONE_AT_A_TIME, _thread_pools().limit(limits=1), warnings.catch_warnings():
        warnings.simplefilter("always")
        for category in _FOR_DEVELOPERS:
            warnings.simplefilter("ignore", category)
        warnings.showwarning = collect  # type: ignore[assignment]
        try:
            yield caught
        except KinsimError as error:
            error.args = (f"In {task}: {error}",)
            raise
        except MemoryError:
            raise KinsimError(
                f"In {task}: memory ran out. Use fewer workers or a smaller population."
            ) from None
        except SystemExit as error:
            raise BehaviourError(f"In {task}: a behaviour or measure called exit().") from error
        except Exception as error:
            error.add_note(f"In {task}.")
            raise


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()
