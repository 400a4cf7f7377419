"""`measures.json`: the file whose presence says that a replicate is finished."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple

from kinsim.experiment.manifest import Manifest, checksum
from kinsim.experiment.outcome import Outcome, Task

RECORD = "measures.json"


class Record(NamedTuple):
    outcome: Outcome
    tables: dict[str, int]
    """The size in bytes of each table that was saved with it."""

    def faulty_table(self, place: Path) -> Path | None:
        """A table that is missing, or is not the size it was written at."""
        for name, size in self.tables.items():
            path = place / name
            if not path.is_file() or path.stat().st_size != size:
                return path
        return None


def place_of(folder: Path, manifest: Manifest, task: Task) -> Path:
    return folder / "runs" / manifest.arm(task.arm).folder / str(task.replicate)


def write_record(place: Path, manifest: Manifest, task: Task, outcome: Outcome) -> None:
    tables = {path.name: path.stat().st_size for path in sorted(place.glob("*.parquet"))}
    record = _identity(manifest, task) | outcome.to_json() | {"tables": tables}
    (place / RECORD).write_bytes(json.dumps(record | {"checksum": _seal(record)}).encode() + b"\n")


def read_record(place: Path, manifest: Manifest, task: Task) -> Record | None:
    """None if it is missing or damaged, or was copied in from another run."""
    try:
        record = json.loads((place / RECORD).read_bytes())
        sound = record.pop("checksum") == _seal(record)
        if sound and all(record[key] == value for key, value in _identity(manifest, task).items()):
            return Record(Outcome.from_json(record), dict(record["tables"]))
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        pass
    return None


def _identity(manifest: Manifest, task: Task) -> dict[str, Any]:
    experiment = _seal([manifest.fingerprint, manifest.added, manifest.versions.get("kinsim")])
    return {"experiment": experiment, "arm": task.arm, "replicate": task.replicate}


def _seal(content: object) -> str:
    return checksum(json.dumps(content, sort_keys=True).encode())
