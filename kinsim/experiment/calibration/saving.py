"""The files of a calibration: the fitted scenario, and the table and plot of the fit."""

from __future__ import annotations

import os
import re
from pathlib import Path

from kinsim.errors import InputError
from kinsim.experiment.calibration.result import Calibration
from kinsim.experiment.calibration.search import Point
from kinsim.experiment.calibration.space import Space
from kinsim.files import Content, check_targets, first_bytes, write_files
from kinsim.scenario.rewriting import rewritten
from kinsim.text import csv_text

_MARK = "# Fitted by kinsim calibrate"
_EARLIER_HEADING = re.compile(rf"\A{_MARK}.*\n(#   .*\n)*\n?")
_BEGINNINGS = {".csv": b"arm,measure,group,year,age,fit,target,", ".png": b"\x89PNG"}


class FitFiles:
    """Making one refuses whatever could not be written, before the long work."""

    def __init__(self, out: str | os.PathLike[str], space: Space, *, overwrite: bool) -> None:
        self.scenario = path = Path(out).expanduser()
        if path.suffix.lower() != ".toml":
            raise InputError(f"{path} is to be a scenario, so end its name in .toml.")
        self.table, self.plot = (path.with_name(f"{path.stem}-fit{end}") for end in _BEGINNINGS)
        self._space, self._overwrite = space, overwrite or _is_earlier
        self._reading = [Path(space.source.folder, Path(space.source.name).name)]
        files = self.scenario, self.table, self.plot
        check_targets(files, overwrite=self._overwrite, reading=self._reading)
        self._rewritten(space.start)

    def save(self, fit: Calibration, plot: bytes) -> tuple[Path, ...]:
        text, data = self._rewritten(tuple(fit.values.values()))
        heading = [f"{key} = {value:g}" for key, value in fit.values.items()]
        if plugins := [one.name for one in self._space.original._plugins.origins]:
            heading.append(f"It needs these plugins, given with --plugin: {', '.join(plugins)}")
        lines = "".join(f"#   {' '.join(line.split())}\n" for line in heading)
        text = f"{_MARK} to the targets in [calibrate].\n{lines}\n{_EARLIER_HEADING.sub('', text)}"
        contents: dict[Path, Content] = {
            self.scenario: text,
            self.table: csv_text(fit.targets),
            self.plot: plot,
        }
        write_files({**contents, **data}, overwrite=self._overwrite, reading=self._reading)
        return tuple(contents)

    def _rewritten(self, point: Point) -> tuple[str, dict[Path, bytes]]:
        return rewritten(self._space.source, self._space.document(point), self.scenario.parent)


def _is_earlier(path: Path) -> bool:
    """A table or plot of an earlier fit. A scenario is never one: its user may have edited it."""
    return path.suffix in _BEGINNINGS and first_bytes(path).startswith(_BEGINNINGS[path.suffix])
