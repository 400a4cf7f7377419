"""Writing a results folder: one writer, one experiment, and nothing ever half written."""

from __future__ import annotations

import os
import shutil
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from kinsim.errors import DamageError, InputError, KinsimError, KinsimWarning
from kinsim.experiment.job import Delivery
from kinsim.experiment.manifest import MANIFEST, Manifest, read_manifest
from kinsim.experiment.outcome import Task
from kinsim.experiment.records import RECORD, Record, place_of, read_record, write_record
from kinsim.files import DRAFT_PREFIX, first_bytes, write_files

REPORT = "report.html"

_REPORT_SIGNATURE = b'<meta name="generator" content="kinsim'
_STALE_REPORT = _REPORT_SIGNATURE + b'">This report is out of date. Run: kinsim report DIR\n'
_LOCK, _DRAFTS = ".kinsim-lock", ".kinsim-drafts"
_LITTER = {_LOCK, _DRAFTS, ".DS_Store", "Thumbs.db", "desktop.ini"}
# The workers of a run that was just killed hold its lock for a moment longer.
_SECONDS_FOR_LOCK = 1
_ELSEWHERE = "Choose another folder with --out"


class Folder:
    """A replicate is written among the drafts, and takes its place by a rename."""

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path, self.manifest = path, manifest
        self.is_new = False
        self._drafts: dict[Task, Path] = {}

    @contextmanager
    def claimed(self) -> Iterator[None]:
        self._previous()  # before the lock, so that not even that is left in a stranger's folder
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.path / _LOCK)
            lock.acquire(timeout=_SECONDS_FOR_LOCK)
        except Timeout:
            raise InputError(
                f"Another run is writing to {self.path}. Wait for it to end, or choose another "
                "folder with --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.path}: {_cause(error)}. {_ELSEWHERE}."
            ) from None
        try:
            with self.writing():
                self._begin()
            yield
        finally:
            self._clear_drafts()
            lock.release()

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise KinsimError(
                f"Could not save to {error.filename or self.path}: {_cause(error)}. The replicates "
                "finished so far are safe; once that is put right, the same command carries on "
                "from them."
            ) from error

    def saved(self, task: Task) -> Record | None:
        """A finished replicate, with no tables listed unless they are all there."""
        place = place_of(self.path, self.manifest, task)
        record = read_record(place, self.manifest, task)
        damaged = record and record.damaged_file(place)
        if record and damaged:
            return record._replace(tables={}) if damaged.name in record.tables else None
        return record

    def draft_for(self, task: Task) -> Path:
        """A new, empty folder; what a dead worker left in an earlier one is never used."""
        self._drafts[task] = self.path / _DRAFTS / uuid.uuid4().hex
        self._drafts[task].mkdir()
        return self._drafts[task]

    def save(self, task: Task, delivery: Delivery) -> None:
        draft = self._drafts.get(task) or self.draft_for(task)
        del self._drafts[task]
        for name, content in delivery.files.items():
            (draft / Path(name).name).write_bytes(content)
        write_record(draft, self.manifest, task, delivery.outcome)
        place = place_of(self.path, self.manifest, task)
        place.parent.mkdir(parents=True, exist_ok=True)
        if not place.exists():
            draft.rename(place)
            return
        for file in sorted(draft.iterdir(), key=lambda file: file.name == RECORD):
            file.replace(place / file.name)

    def finish(self, manifest: Manifest, files: Mapping[str, bytes]) -> None:
        content = manifest.to_json()
        outdates_report = content != (self.path / MANIFEST).read_bytes()
        # Blanked and not deleted, so that the next report keeps its permissions.
        stale = {REPORT: _STALE_REPORT} if outdates_report and is_report(self.path / REPORT) else {}
        self._put({**stale, **files, MANIFEST: content})

    def abandon(self) -> None:
        """Take back what this run began, leaving the folder free for a corrected scenario."""
        with suppress(OSError):
            shutil.rmtree(self.path / "runs", ignore_errors=True)
            (self.path / MANIFEST).unlink()

    def _begin(self) -> None:
        previous = self._previous()
        self._clear_drafts()
        (self.path / _DRAFTS).mkdir(exist_ok=True)
        if previous is None:
            self.is_new = not (self.path / "runs").exists()
            self._put({MANIFEST: self.manifest.to_json()})
            return
        then, now = previous.versions, self.manifest.versions
        if changed := [name for name in ("numpy", "scipy") if then.get(name) != now[name]]:
            warnings.warn(
                f"{self.path} was begun with another version of {' and '.join(changed)}. Its "
                "replicates are still valid, but a new run may not repeat them to the last digit.",
                KinsimWarning,
                stacklevel=1,
            )

    def _clear_drafts(self) -> None:
        shutil.rmtree(self.path / _DRAFTS, ignore_errors=True)
        with suppress(OSError):
            if is_report(self.path / REPORT) and first_bytes(self.path / REPORT) == _STALE_REPORT:
                (self.path / REPORT).resolve().unlink()

    def _holds_our_runs(self) -> bool:
        """Whether a saved run vouches for the folder, when its manifest cannot."""
        tasks = (Task(arm.name, 0) for arm in self.manifest.arms)
        return any(
            read_record(place_of(self.path, self.manifest, task), self.manifest, task)
            for task in tasks
        )

    def _previous(self) -> Manifest | None:
        """The manifest of the run to carry on, if any. Refuses a folder that is not ours to use."""
        path = self.path
        if not path.exists():
            return None
        if not path.is_dir():
            raise InputError(f"{path} is a file, and results need a folder. {_ELSEWHERE}.")
        names = {entry.name for entry in path.iterdir() if not entry.name.startswith(DRAFT_PREFIX)}
        names -= _LITTER
        try:
            previous = read_manifest(path)
        except DamageError:
            if self._holds_our_runs():
                return None
            raise InputError(
                f"{path / MANIFEST} is damaged or is not kinsim's, and nothing beside it is a run "
                f"of this experiment. {_ELSEWHERE}."
            ) from None
        if previous is None:
            if names and not self._holds_our_runs():
                raise InputError(
                    f"{path} holds files that are not kinsim's results, such as {min(names)!r}. "
                    "Choose a new or empty folder with --out."
                )
            return None
        if not previous.complete and names <= {MANIFEST}:
            return None  # stopped before anything was saved
        if reason := _difference(previous, self.manifest):
            raise InputError(
                f"{path} holds the results of {reason}, and they are never overwritten or mixed "
                f"with others. {_ELSEWHERE}, or delete that one."
            )
        return previous

    def _put(self, files: Mapping[str, bytes]) -> None:
        """Write all before renaming any, so that a full disk leaves the earlier set whole."""
        write_files({self.path / name: content for name, content in files.items()}, overwrite=True)


def is_report(path: Path) -> bool:
    """Whether kinsim wrote this page, and so may replace it."""
    return path.is_file() and _REPORT_SIGNATURE in first_bytes(path, 400)


def _difference(then: Manifest, now: Manifest) -> str | None:
    if then.versions.get("kinsim") != now.versions["kinsim"]:
        return f"kinsim {then.versions.get('kinsim')} (this is {now.versions['kinsim']})"
    if then.seed != now.seed:
        return f"another seed ({then.seed}, not {now.seed})"
    if then.fingerprint != now.fingerprint or then.arms != now.arms:
        return f"another scenario (it differs in {_where(then, now)})"
    if then.added != now.added:
        changed = (
            key for key in then.added | now.added if then.added.get(key) != now.added.get(key)
        )
        return f"other code (it differs in {', '.join(changed)})"
    return None


def _where(then: Manifest, now: Manifest) -> str:
    if then.arms != now.arms:
        return "its arms"
    if then.scenario.get("questions") != now.scenario.get("questions"):
        return "its series or its measures"
    before, after = (dict(_settings(one.scenario.get("arms"), ())) for one in (then, now))
    places = [key for key in before | after if before.get(key) != after.get(key)]
    names = dict.fromkeys(".".join(step for step in key if isinstance(step, str)) for key in places)
    return ", ".join([*names][:3]) or "the code of a plugin"


def _settings(saved: Any, place: tuple[str | int, ...]) -> Iterator[tuple[tuple[Any, ...], str]]:
    """Each setting of the saved arms, under a place such as (0, "population", "size")."""
    if isinstance(saved, list):
        for position, item in enumerate(saved):
            yield from _settings(item, (*place, position))
    elif isinstance(saved, dict):
        for key, value in saved.items():
            if key == "parameters" and isinstance(value, dict):
                yield from (((*place, name), repr(setting)) for name, setting in value.items())
            elif key == "behaviours" and isinstance(value, list):
                for position, one in enumerate(value):
                    yield from _settings(one, (*place, position, str(one.get("kind"))))
            elif key != "changes":
                yield from _settings(value, (*place, key))
    else:
        yield place, repr(saved)


def _cause(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)
