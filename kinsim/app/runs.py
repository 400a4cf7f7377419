"""The runs of one server: their processes while they last, and their results afterwards."""

from __future__ import annotations

import asyncio
import os
import pickle
import secrets
import shutil
import sys
import tempfile
from collections.abc import AsyncGenerator
from contextlib import suppress
from pathlib import Path
from typing import Any

from kinsim.app import worker
from kinsim.app.charts import Charts
from kinsim.errors import InputError
from kinsim.experiment.results import Results
from kinsim.scenario.own_code import pack
from kinsim.scenario.scenario import Scenario

_MOST_KEPT = 8
_DIED = "The run stopped without a reason. The usual cause is too little memory: try fewer people."


class Runs:
    """Results are kept in a temporary folder, which goes when the server stops."""

    def __init__(self, workers: int | None) -> None:
        self._workers = workers
        self._home = Path(tempfile.mkdtemp(prefix="kinsim-app-"))
        self._charts: dict[str, Charts] = {}
        self._ended: list[str] = []
        self._processes: set[asyncio.subprocess.Process] = set()
        self._spare: dict[asyncio.subprocess.Process, str] = {}
        """With the key of the pilots that each is making."""

    def add(self, name: str, results: Results) -> None:
        self._charts[name] = Charts(results)

    def __getitem__(self, name: str) -> Charts:
        if name not in self._charts:
            raise InputError("These results are no longer held. Run the scenario again.")
        return self._charts[name]

    async def stand_by(
        self, likely: Scenario | None, key: str
    ) -> AsyncGenerator[dict[str, Any], None]:
        """Keeps a process ready for the next run, for as long as someone listens."""
        process = await self._start(likely if key else None)
        self._spare[process] = key
        try:
            yield {}
            await process.wait()
        finally:
            if process in self._spare:
                del self._spare[process]
                self._end(process)

    async def events(self, scenario: Scenario, key: str) -> AsyncGenerator[dict[str, Any], None]:
        """Runs it for as long as someone listens. Closing the generator cancels the run."""
        name = secrets.token_hex(8)
        folder = self._home / name
        order = pack((scenario, folder, self._workers), [])
        fitting = (one for one, its_key in self._spare.items() if its_key in (key, ""))
        process = next(fitting, None) or await self._start(None)
        self._spare.pop(process, None)
        assert process.stdin
        assert process.stdout
        try:
            process.stdin.write(order)
            process.stdin.close()
            total = len(scenario.arms) * scenario.replicates
            while True:
                (length,) = worker.LENGTH.unpack(
                    await process.stdout.readexactly(worker.LENGTH.size)
                )
                match pickle.loads(await process.stdout.readexactly(length)):
                    case ("compiling",):
                        yield {"compiling": True}
                    case ("ready",):
                        yield {"done": 0, "total": total, "pilot": bool(scenario._pilots)}
                    case "progress", done, total:
                        yield {"done": done, "total": total}
                    case "results", manifest, files:
                        self.add(name, Results(manifest, files, folder=folder, scenario=scenario))
                        yield {"results": name, "replicates": manifest.replicates}
                    case "error", message:
                        yield {"error": message}
                        return
                    case _:
                        yield {"finished": True}
                        return
        except asyncio.IncompleteReadError:
            yield {"error": _DIED}
        finally:
            self._end(process)
            self._retire(name)

    async def cancel_all(self) -> None:
        processes = list(self._processes)
        for process in processes:
            self._end(process)
        for process in processes:
            await process.wait()

    def close(self) -> None:
        shutil.rmtree(self._home, ignore_errors=True)

    def _retire(self, name: str) -> None:
        self._ended.append(name)
        while len(self._ended) > _MOST_KEPT:
            oldest = self._ended.pop(0)
            self._charts.pop(oldest, None)
            shutil.rmtree(self._home / oldest, ignore_errors=True)

    async def _start(self, likely: Scenario | None) -> asyncio.subprocess.Process:
        """It finds modules just where the server does."""
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", worker.__name__),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        self._processes.add(process)
        assert process.stdin
        process.stdin.write(pack(likely, []))
        return process

    def _end(self, process: asyncio.subprocess.Process) -> None:
        """Its own workers watch it, and exit when it does."""
        self._processes.discard(process)
        with suppress(ProcessLookupError):
            process.kill()
