"""The results of an experiment, just run or reopened."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mesa  # noqa: F401 (first: it inspects the stack, which is slow deep among imports)
import numpy as np
import pandas as pd
from pyarrow import ArrowException

from kinsim.errors import DamageError, InputError, KinsimWarning, suggest
from kinsim.experiment.cells import from_csv
from kinsim.experiment.described import saved_definitions
from kinsim.experiment.manifest import MANIFEST, REPAIR, Manifest, Series, checksum, read_manifest
from kinsim.experiment.outcome import Task
from kinsim.experiment.records import RECORD, Record, place_of, read_record
from kinsim.measures.burn_in import kin_question
from kinsim.measures.definition import Definition
from kinsim.model.family_model import FamilyModel
from kinsim.population.parquet import contradiction, read_register
from kinsim.population.register import Register

if TYPE_CHECKING:
    from kinsim.model.behaviour import Behaviour
    from kinsim.scenario.scenario import Scenario

_FILES = ("summary.csv", "replicates.csv", "pairing.csv")
_MODELS_CACHED, _LIVES_CACHED = 8, 2_000_000


class Results:
    """What `kinsim.run` and `kinsim.load` return."""

    def __init__(
        self,
        manifest: Manifest,
        files: Mapping[str, bytes],
        *,
        folder: Path | None = None,
        scenario: Scenario | None = None,
        simulate: Callable[[Task], FamilyModel] | None = None,
    ) -> None:
        self._manifest, self._files = manifest, files
        self._scenario, self._simulate = scenario, simulate
        self._models: dict[Task, FamilyModel] = {}
        self.folder = folder
        """Where they are saved, or None."""
        self._home = folder and folder.absolute()
        self.title = manifest.title
        self.arms = [arm.name for arm in manifest.arms]
        self.notes = list(manifest.notes)
        """The warnings that the runs gave."""
        self.parts = manifest.parts
        """How many parts the figures are totals of, or None if they are means of replicates."""
        self.kept = list(manifest.kept)
        """The replicates whose tables were kept, in every arm."""

    @cached_property
    def summary(self) -> pd.DataFrame:
        """`summary.csv`: estimates and paired differences, with 95% intervals."""
        return from_csv(self._files["summary.csv"])

    @cached_property
    def series(self) -> pd.DataFrame | None:
        """`series.csv`: the same figures by `year`. None if the run had no series."""
        return from_csv(self._files["series.csv"]) if "series.csv" in self._files else None

    @cached_property
    def kin(self) -> pd.DataFrame | None:
        """`kin.csv`: mean living kin by `year`, `kind`, `sex` and `age`. None without a series."""
        return from_csv(self._files["kin.csv"]) if "kin.csv" in self._files else None

    @cached_property
    def national(self) -> pd.DataFrame | None:
        """`national.csv`: the series as people in the nation. None without a country."""
        return from_csv(self._files["national.csv"]) if "national.csv" in self._files else None

    @cached_property
    def alignment(self) -> pd.DataFrame | None:
        """`alignment.csv`: the factors on the hazard of birth. None unless births were aligned."""
        return from_csv(self._files["alignment.csv"]) if "alignment.csv" in self._files else None

    @cached_property
    def definitions(self) -> dict[str, Definition]:
        """What each measure of the summary and the series means, by name."""
        return saved_definitions(self._manifest.measures)

    def period(self, year: int, arm: str | None = None) -> tuple[int, int]:
        """The years from and up to whose 1 January the series counts the events of `year`."""
        series = self._series_of(arm)
        if year not in series.years:
            years = ", ".join(map(str, series.years))
            raise InputError(f"The series has no year {year!r}. Its years are {years}.")
        return year, min(
            later for later in (*series.years, series.end) if later > year or later == series.end
        )

    def complete_from(self, name: str, arm: str | None = None, *, kin: bool = False) -> int:
        """The year before which a measure undercounts kin, since founders have none.

        With `kin`, the name is a kind in `kin.csv`. It is the series' first year if all is well.
        """
        series, key = self._series_of(arm), kin_question(name).name if kin else name
        return max(series.complete_from.get(key, 0), series.years[0])

    def _series_of(self, arm: str | None) -> Series:
        series = self._manifest.series.get(self._checked(arm, 0).arm)
        if series is None:
            raise InputError("These results have no series. Run the scenario again with one.")
        return series

    @cached_property
    def replicates(self) -> pd.DataFrame:
        """Each run's own values: `arm`, `replicate`, `measure`, `group`, `value` and `n`."""
        return from_csv(self._files["replicates.csv"])

    @cached_property
    def pairing(self) -> pd.DataFrame:
        """`gain`: how many times smaller a difference's variance is than with independent seeds."""
        return from_csv(self._files["pairing.csv"])

    @cached_property
    def sweep(self) -> pd.DataFrame | None:
        """The summary with a column for each swept key, or None without a sweep."""
        settings = pd.DataFrame([arm.sweep for arm in self._manifest.arms])
        if settings.columns.empty:
            return None
        settings.insert(0, "arm", pd.Series(self.arms, dtype=str))
        return settings.merge(self.summary, on="arm")

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """`manifest.json`."""
        return self._manifest.model_dump()

    @property
    def scenario(self) -> Scenario:
        """The scenario as it was run, with its rates."""
        if self._scenario is None:
            from kinsim.scenario.scenario import Scenario

            try:
                self._scenario = Scenario.from_manifest(self._manifest.scenario)
            except InputError as error:
                raise InputError(
                    f"The scenario in {self.folder} cannot be rebuilt ({error.__cause__!r}). "
                    "The summary and the tables can still be used."
                ) from error
        return self._scenario

    def baseline(self, arm: str) -> str:
        """The arm that this one's differences are measured from."""
        return self._manifest.arm(self._checked(arm, 0).arm).baseline

    def model(self, arm: str | None = None, replicate: int = 0) -> FamilyModel:
        """One finished run, by default the first arm's, for any query."""
        task = self._checked(arm, replicate)
        model = self._models.pop(task, None)
        if model is None:
            self._make_room()
            model = self._open(task)
        self._models[task] = model
        return model

    def _checked(self, arm: str | None, replicate: int) -> Task:
        arm = self.arms[0] if arm is None else arm
        if arm not in self.arms:
            raise InputError(f"There is no arm {arm!r}. {suggest(str(arm), self.arms)}")
        count = self._manifest.replicates
        if not isinstance(replicate, int | np.integer) or not 0 <= replicate < count:
            raise InputError(
                f"There is no replicate {replicate!r}. They run from 0 to {count - 1}."
            )
        return Task(arm, int(replicate))

    def _make_room(self) -> None:
        models = self._models
        while len(models) >= _MODELS_CACHED or (
            sum(len(model.people) for model in models.values()) > _LIVES_CACHED
        ):
            del models[next(iter(models))]

    def _open(self, task: Task) -> FamilyModel:
        if self._simulate and (self._home is None or task.replicate not in self.kept):
            return self._simulate(task)
        assert self._home is not None
        place = place_of(self._home, self._manifest, task)
        record = read_record(place, self._manifest, task)
        if record is None:
            raise DamageError(f"{place / RECORD} is missing or damaged. {REPAIR}")
        if not record.tables:
            raise InputError(
                f"The tables of {task} were not kept in {self.folder}. Run the same command with "
                f"--keep {task.replicate} (in Python, keep=[{task.replicate}]) to add them."
            )
        return FamilyModel.restore(
            _read_tables(place, record),
            seed=self._manifest.arm(task.arm).seed,
            replicate=task.replicate,
            behaviours=self._behaviours(task.arm),
        )

    def _behaviours(self, arm: str) -> list[Behaviour]:
        try:
            return list(self.scenario.behaviours(arm))
        except InputError as error:
            warnings.warn(
                f"The run opens without its input rates. {error}", KinsimWarning, stacklevel=4
            )
            return []

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "definitions"}
        return state | {"_models": {}}

    def __repr__(self) -> str:
        where = f", in {self.folder}" if self.folder else ""
        runs = "parts" if self.parts else "replicates"
        shape = f"{len(self.arms)} arms × {self._manifest.replicates} {runs}"
        return f"<Results of {self.title!r}: {shape}{where}>"


def load(folder: str | os.PathLike[str]) -> Results:
    """Reopen saved results. No code is run, and nothing is unpickled."""
    path = Path(folder).expanduser()
    if not path.is_dir():
        cause = "is a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}. Give the folder that `kinsim run` wrote.")
    manifest = read_manifest(path)
    if manifest is None:
        inside = sorted(found.parent for found in path.glob(f"*/{MANIFEST}"))
        remedy = (
            f"Did you mean {inside[0]}?" if inside else "Give the folder that `kinsim run` wrote."
        )
        raise InputError(f"{path} holds no results: it has no {MANIFEST} of kinsim's. {remedy}")
    if not manifest.complete:
        done, total = len(list(path.glob(f"runs/*/*/{RECORD}"))), len(manifest.arms)
        raise InputError(
            f"The run in {path} is unfinished, with {done:,} of {total * manifest.replicates:,} "
            "runs saved. If it has stopped, the same command resumes it."
        )
    names = dict.fromkeys([*_FILES, *manifest.checksums])
    files = {name: _read_checked(path / name, manifest) for name in names}
    return Results(manifest, files, folder=path)


def _read_tables(place: Path, record: Record) -> Register:
    if damaged := record.damaged_file(place):
        raise DamageError(f"{damaged} is missing or damaged. {REPAIR}")
    remedy = "Delete that folder and run the same command again, or restore it from a copy."
    try:
        register = read_register(place, use_cache=record.caches_are_sound(place))
        doubt = None if record.digests else contradiction(register)
    except (OSError, ArrowException, ValueError, LookupError, TypeError, AttributeError) as error:
        raise DamageError(
            f"A table in {place} is damaged ({str(error).strip()}). {remedy}"
        ) from error
    if doubt:
        message = f"The tables in {place} may be damaged, or of different runs: {doubt}. {remedy}"
        warnings.warn(message, KinsimWarning, stacklevel=4)
    return register


def _read_checked(path: Path, manifest: Manifest) -> bytes:
    if not path.is_file():
        raise DamageError(f"{path} is missing, so the folder is damaged. {REPAIR}")
    content = path.read_bytes()
    # Git on Windows changes the line ends, and nothing else.
    for candidate in content, content.replace(b"\r\n", b"\n"):
        if checksum(candidate) == manifest.checksums.get(path.name):
            return candidate
    raise DamageError(f"{path} is damaged, or was changed after it was saved. {REPAIR}")
