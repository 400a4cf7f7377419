"""What the page may start from: what the command opened, the presets and the countries."""

from __future__ import annotations

import secrets
import warnings
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from kinsim import countries
from kinsim.errors import InputError, KinsimWarning
from kinsim.experiment.manifest import MANIFEST
from kinsim.experiment.results import Results, load
from kinsim.scenario import presets
from kinsim.scenario.plugins import Plugins
from kinsim.scenario.scenario import Scenario
from kinsim.scenario.socsim.translation import is_job
from kinsim.scenario.source import read_source

OPENED = "opened"
_FIRST_PRESET = "india-1976"


class Shelf:
    """The page names a scenario by a key of this shelf, and so can never name a path."""

    def __init__(
        self, source: str | None, plugins: Sequence[Path], final_year: int | None = None
    ) -> None:
        self.plugins = [path.expanduser().absolute() for path in plugins]
        self.results: Results | None = None
        self.first = OPENED
        self._name = secrets.token_hex(8)  # a later server on the same port is told apart by it
        self._opened: Scenario | None = None
        self._remarks: list[str] = []
        self._countries = countries.names()
        self.scenario = lru_cache(maxsize=8)(self._scenario)
        path = Path(source or "").expanduser()
        if final_year is not None and not is_job(path):
            raise InputError("--final-year is for a SOCSIM job, whose name ends in .sup.")
        if source is None or (source in presets.names() and not _is_saved(path) | path.is_file()):
            self.first = f"preset:{source or _FIRST_PRESET}"
            Plugins.load(self.plugins)  # so that a fault in one stops the command
        elif _is_saved(path):
            self.results = load(path)
        else:
            with warnings.catch_warnings(record=True, action="always") as told:
                self._opened = Scenario.load(source, plugins=self.plugins, final_year=final_year)
            said = dict.fromkeys(str(one.message) for one in told if one.category is KinsimWarning)
            self._remarks = [one for one in said if one not in self._opened._notes]

    def listing(self) -> dict[str, Any]:
        opened = self.results or self._opened
        titles = {name: dict(read_source(presets.path(name)).settings) for name in presets.names()}
        return {
            "server": self._name,
            "first": self.first,
            "results": OPENED if self.results else None,
            "remarks": {OPENED: self._remarks},
            "groups": {
                "Opened": [(OPENED, opened.title)] if opened else [],
                "Presets": [
                    (f"preset:{name}", f"{name}: {keys.get(('title',), '')}")
                    for name, keys in titles.items()
                ],
                "Countries": [(f"country:{code}", name) for code, name in self._countries.items()],
            },
        }

    def _scenario(self, key: str) -> Scenario:
        kind, _, name = key.partition(":")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", KinsimWarning)  # the page shows a scenario's notes
            if kind == "preset":
                return Scenario.load(presets.path(name), plugins=self.plugins)
            if kind == "country" and name in self._countries:
                baseline: dict[str, Any] = {"arms.as-projected": {}}
                return Scenario.for_country(
                    self._countries[name], plugins=self.plugins, settings=baseline
                )
        if key == OPENED and (opened := self.results.scenario if self.results else self._opened):
            return opened
        raise InputError("There is no such scenario. Choose one from the list.")


def _is_saved(path: Path) -> bool:
    """A folder with no scenario in it is taken for results, whose errors say what is wrong."""
    return (path / MANIFEST).is_file() or (path.is_dir() and not any(path.glob("*.toml")))
