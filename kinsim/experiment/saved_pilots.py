"""`pilot.json`: the factors that a pilot run found, so that resuming need not find them again."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from kinsim.behaviours.alignment import AGES, Alignment
from kinsim.experiment.folder import Folder
from kinsim.experiment.manifest import seal
from kinsim.experiment.outcome import PILOT, Task
from kinsim.experiment.records import _identity, place_of
from kinsim.files import write_files
from kinsim.scenario.pilots import Pilot
from kinsim.scenario.plan import Plan


def save_pilot(folder: Folder, pilot: Pilot, alignment: Alignment) -> None:
    record = {
        "of": _of(folder, pilot),
        "first_year": alignment.first_year,
        "rates": alignment.rates.ravel().tolist(),
        "realised": alignment.realised.ravel().tolist(),
    }
    path = _path(folder, pilot)
    path.parent.mkdir(parents=True, exist_ok=True)
    content = json.dumps(record | {"checksum": seal(record)}).encode() + b"\n"
    write_files({path: content}, overwrite=True)


def saved_pilot(folder: Folder, pilot: Pilot, plan: Plan) -> Alignment | None:
    """None if it is missing or damaged, or is of another experiment."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        record = json.loads(_path(folder, pilot).read_bytes())
        if record.pop("checksum") == seal(record) and record["of"] == _of(folder, pilot):
            shape = -1, len(plan.strata), len(AGES)
            rates, realised = (np.reshape(record[name], shape) for name in ("rates", "realised"))
            return Alignment(record["first_year"], tuple(plan.strata), rates, realised)
    return None


def _of(folder: Folder, pilot: Pilot) -> dict[str, Any]:
    return _identity(folder.manifest, Task(pilot.arm, PILOT))


def _path(folder: Folder, pilot: Pilot) -> Path:
    return place_of(folder.path, folder.manifest, Task(pilot.arm, PILOT)).with_name("pilot.json")
