"""`measures.json`: the file whose presence says that a replicate is finished."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kinsim.experiment.manifest import Manifest, seal
from kinsim.experiment.outcome import Outcome, Task

RECORD = "measures.json"

_ABSENT = (FileNotFoundError, IsADirectoryError, NotADirectoryError)
_BLOCK_BYTES, _BLOCKS_AT_ONCE = 4096, 256


class Record(NamedTuple):
    outcome: Outcome
    tables: dict[str, int]
    """The size in bytes of each table that was saved with it."""
    digests: dict[str, str]
    """Of every file that was saved with it. The first release wrote none."""

    def damaged_file(self, place: Path) -> Path | None:
        """A file that is missing, or is not what was written. A cache does not count."""
        for name, size in self.tables.items():
            if not (place / name).is_file() or (place / name).stat().st_size != size:
                return place / name
        return self._first_changed(place, [name for name in self.digests if not _is_cache(name)])

    def caches_are_sound(self, place: Path) -> bool:
        present = sorted(path.name for path in place.iterdir() if _is_cache(path.name))
        return bool(present) and not self._first_changed(place, present)

    def _first_changed(self, place: Path, names: list[str]) -> Path | None:
        changed = (name for name in names if _digest(place / name) != self.digests.get(name, ""))
        return next((place / name for name in changed), None)


def place_of(folder: Path, manifest: Manifest, task: Task) -> Path:
    return folder / "runs" / manifest.arm(task.arm).folder / str(task.replicate)


def write_record(place: Path, manifest: Manifest, task: Task, outcome: Outcome) -> None:
    tables = {path.name: path.stat().st_size for path in sorted(place.glob("*.parquet"))}
    digests = {path.name: _digest(path) for path in sorted(place.iterdir())}
    record = _identity(manifest, task) | outcome.to_json() | {"tables": tables, "digests": digests}
    (place / RECORD).write_bytes(json.dumps(record | {"checksum": seal(record)}).encode() + b"\n")


def read_record(place: Path, manifest: Manifest, task: Task) -> Record | None:
    """None if it is missing or damaged, or was copied in from another run."""
    try:
        record = json.loads((place / RECORD).read_bytes())
        sound = record.pop("checksum") == seal(record)
        if sound and all(record[key] == value for key, value in _identity(manifest, task).items()):
            files = dict(record["tables"]), dict(record.get("digests", {}))
            return Record(Outcome.from_json(record), *files)
    except (*_ABSENT, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    return None


def _is_cache(name: str) -> bool:
    return name.endswith(".cache")


def _digest(path: Path) -> str | None:
    """SHA-256. A cache exists to open quickly, so it is first reduced to a sum for each block."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        if not _is_cache(path.name):
            return hashlib.file_digest(file, "sha256").hexdigest()
        digest = hashlib.sha256()
        while piece := file.read(_BLOCK_BYTES * _BLOCKS_AT_ONCE):
            blocks = len(piece) // _BLOCK_BYTES
            words = np.frombuffer(piece, "<u8", blocks * _BLOCK_BYTES // 8)
            digest.update(words.reshape(blocks, _BLOCK_BYTES // 8).sum(axis=1).tobytes())
            digest.update(piece[blocks * _BLOCK_BYTES :])
        return digest.hexdigest()


def _identity(manifest: Manifest, task: Task) -> dict[str, Any]:
    experiment = seal([manifest.fingerprint, manifest.added, manifest.versions.get("kinsim")])
    return {"experiment": experiment, "arm": task.arm, "replicate": task.replicate}
