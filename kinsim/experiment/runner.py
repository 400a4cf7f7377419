"""Running every replicate of every arm."""

from __future__ import annotations

import json
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, nullcontext
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, TypeAlias

from kinsim.behaviours.alignment import Alignment
from kinsim.errors import BehaviourError, InputError, KinsimWarning
from kinsim.experiment.bundles import Waiting, bundled
from kinsim.experiment.cells import to_csv
from kinsim.experiment.described import describe_measures, describe_series
from kinsim.experiment.folder import REPORT, Folder, is_report
from kinsim.experiment.job import Delivery, Job, Tables
from kinsim.experiment.manifest import (
    Arm,
    Manifest,
    checksum,
    folder_names,
    installed_versions,
)
from kinsim.experiment.national import with_national_figures
from kinsim.experiment.outcome import PILOT, Outcome, Task, gather_warnings
from kinsim.experiment.own_measures import MeasureError, Measures, name_measures, uneven_groups
from kinsim.experiment.parts import Parts, check_parts
from kinsim.experiment.processes import available_cores
from kinsim.experiment.progress import Listener, shown
from kinsim.experiment.results import Results
from kinsim.experiment.saved_pilots import save_pilot, saved_pilot
from kinsim.experiment.socsim_output import write_socsim_files
from kinsim.experiment.summary import summarise
from kinsim.experiment.workers import Dispatch, connected
from kinsim.model.behaviour import Behaviour
from kinsim.model.behaviour_checks import check_behaviour
from kinsim.scenario.own_code import fresh_copy
from kinsim.scenario.own_digest import digest
from kinsim.scenario.pilots import Pilot
from kinsim.scenario.scenario import Scenario

ReportWriter: TypeAlias = Callable[[Results, Path], None]
Interim: TypeAlias = Callable[[Callable[[], Results]], None]
"""Called as replicates are finished in every arm, with a function that sums those up."""


def run_experiment(
    scenario: Scenario | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None,
    workers: int | None,
    scheduler: Any,
    replicates: int | None,
    seed: int | None,
    behaviours: Iterable[Behaviour],
    measures: Measures,
    keep: Iterable[int] | Literal["all", "none"],
    write_report: ReportWriter | None,
    progress: bool | Listener,
    interim: Interim | None = None,
    parts: int | None = None,
    alignments: Mapping[Pilot, Alignment] | None = None,
) -> Results:
    """The work of `kinsim.run`. The report is written while the folder is still held."""
    job = _job(scenario, replicates, parts, seed, behaviours, measures)
    job.alignments.update(alignments or {})
    if workers is not None and scheduler is not None:
        raise InputError("Give workers or scheduler, not both: a cluster has its own workers.")
    workers = available_cores() if workers is None else _whole("workers", workers, least=1)
    kept = _kept(keep, job.scenario.replicates)
    manifest = _manifest(job, resumable=out is not None)
    manifest.parts = None if parts is None else manifest.replicates
    folder = None if out is None else Folder(Path(out).expanduser(), manifest)
    experiment = _Experiment(job, manifest, folder, kept)
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connected(scheduler))
        if folder:
            stack.enter_context(folder.claimed())
            stack.enter_context(folder.writing())
        experiment.simulate(workers, client, progress, interim)
        results = experiment.results()
        if folder and (wanted := job.scenario._experiment.socsim):
            write_socsim_files(results, manifest, wanted, folder.path)
        if folder and write_report:
            _save_report(write_report, results, folder)
    for note in results.notes:
        warnings.warn(note, KinsimWarning, stacklevel=3)
    return results


class _Experiment:
    def __init__(self, job: Job, manifest: Manifest, folder: Folder | None, keep: set[int]) -> None:
        self.job, self.manifest, self.folder, self.keep = job, manifest, folder, keep
        self.arms = [arm.name for arm in manifest.arms]
        self.outcomes: dict[Task, Outcome] | Parts = {}
        if manifest.parts:
            self.outcomes = Parts(self.arms, manifest.parts, job.measures, folder)
        self.with_tables: set[Task] = set()
        self._leading = 0
        """How many of the first replicates are done in every arm."""
        self._unsaved_pilots = set(job.scenario._pilots.values())

    def tasks(self, replicates: int) -> Iterator[Task]:
        return (Task(arm, replicate) for replicate in range(replicates) for arm in self.arms)

    def simulate(
        self, workers: int, client: Any, progress: bool | Listener, interim: Interim | None
    ) -> None:
        self._find_saved()
        replicates, pilots = self.manifest.replicates, self.job.scenario._pilots
        total = replicates * len(self.arms)
        bundles = bundled(self.job.families(), replicates, self.outcomes.__contains__)
        waiting = Waiting(bundles, total - len(self.outcomes), watching=interim is not None)
        unflown = [one for one in dict.fromkeys(pilots.values()) if one not in self.job.alignments]
        first = [[Task(pilot.arm, PILOT)] for pilot in unflown]
        if first and progress is True:
            runs = "a pilot run" if len(first) == 1 else f"{len(first):,} pilot runs"
            print(f"First aligning births with the rates, in {runs}.", file=sys.stderr)
        display = shown(len(self.outcomes), total) if progress is True else nullcontext(None)
        with display as draw:

            def tick() -> None:
                if draw:
                    draw(len(self.outcomes), total)

            def finished(task: Task, delivery: Delivery) -> None:
                self._save(task, delivery)
                if callable(progress):
                    progress(len(self.outcomes), total)
                if interim:
                    self._offer(interim)
                tick()

            def aligned(task: Task, delivery: Delivery) -> None:
                assert delivery.alignment is not None
                self.job.alignments[pilots[task.arm]] = delivery.alignment

            try:
                for tasks, then in (Waiting(first, len(first)), aligned), (waiting, finished):
                    dispatch = Dispatch(self.job, self._tables, then, tick)
                    if client is None:
                        dispatch.locally(tasks, workers)
                    elif tasks.runs:
                        dispatch.on_cluster(tasks, client)
            except (InputError, BehaviourError, MeasureError):
                # The remedy changes the experiment, and must not find the folder taken.
                tried_all = {task.arm for task in self.outcomes} == set(self.arms)
                if self.folder and self.folder.is_new and not tried_all:
                    self.folder.abandon()
                raise
        self._save_pilots()

    def results(self, replicates: int | None = None) -> Results:
        """Of only the first `replicates`, they are as a run of that many, and are not saved."""
        count = replicates or self.manifest.replicates
        done = self.outcomes
        if isinstance(done, Parts):
            outcomes, notes = done.batches(), done.notes()
        else:
            outcomes = {task: done[task] for task in self.tasks(count)}
            notes = gather_warnings(outcomes) + uneven_groups(self.job.measures, outcomes)
        outcomes = with_national_figures(self.job, outcomes)
        measures = describe_measures(self.job, outcomes)
        if isinstance(done, Parts):
            files = done.summarise(self.manifest.arms, outcomes, measures)
        else:
            own = [name for name, measure in measures.items() if measure.is_own]
            files = summarise(self.manifest.arms, count, outcomes, signed=own)
        files |= self._alignment_file()
        whole = (
            replicate
            for replicate in range(count)
            if all(Task(arm, replicate) in self.with_tables for arm in self.arms)
        )
        manifest = self.manifest.model_copy(
            update={
                "complete": True,
                "replicates": count,
                "kept": sorted(whole if self.folder else self.keep),
                "measures": measures,
                "series": describe_series(outcomes),
                "notes": notes,
                "checksums": {name: checksum(content) for name, content in files.items()},
            }
        )
        if self.folder and replicates is None:
            self.folder.finish(manifest, files)
        return Results(
            manifest,
            files,
            folder=self.folder.path if self.folder else None,
            scenario=self.job.scenario,
            simulate=self.job.simulate,
        )

    def _offer(self, interim: Interim) -> None:
        before, replicates = self._leading, self.manifest.replicates
        while self._leading < replicates and self._is_done(self._leading):
            self._leading += 1
        if before < (whole := self._leading) < replicates:
            interim(lambda: self.results(whole))

    def _is_done(self, replicate: int) -> bool:
        return all(Task(arm, replicate) in self.outcomes for arm in self.arms)

    def _alignment_file(self) -> dict[str, bytes]:
        pilots = dict.fromkeys(self.job.scenario._pilots.values())
        frames = {pilot.arm: self.job.alignments[pilot].to_frame() for pilot in pilots}
        if not frames:
            return {}
        rows = ((arm, *row) for arm, one in frames.items() for row in one.itertuples(index=False))
        return {"alignment.csv": to_csv(["arm", *next(iter(frames.values()))], rows)}

    def _find_saved(self) -> None:
        if self.folder is None:
            return
        scenario = self.job.scenario
        for pilot in list(self._unsaved_pilots):
            if alignment := saved_pilot(self.folder, pilot, scenario._plans[pilot.arm]):
                self.job.alignments[pilot] = alignment
                self._unsaved_pilots.remove(pilot)
        for task in self.tasks(self.manifest.replicates):
            record = self.folder.saved(task)
            if record and (record.tables or task.replicate not in self.keep):
                self.outcomes[task] = record.outcome
                if record.tables:
                    self.with_tables.add(task)

    def _tables(self, task: Task, shared_disk: bool) -> Tables:
        if self.folder is None or task.replicate not in self.keep:
            return False
        return self.folder.draft_for(task) if shared_disk else True

    def _save(self, task: Task, delivery: Delivery) -> None:
        if self.folder:
            self.folder.save(task, delivery)
            self._save_pilots()
            if task.replicate in self.keep:
                self.with_tables.add(task)
        self.outcomes[task] = delivery.outcome.compact()

    def _save_pilots(self) -> None:
        """Not before the first run is saved: until then the folder is free for any scenario."""
        while self.folder and self._unsaved_pilots:
            pilot = self._unsaved_pilots.pop()
            save_pilot(self.folder, pilot, self.job.alignments[pilot])


def _job(
    source: Scenario | str | os.PathLike[str],
    replicates: int | None,
    parts: int | None,
    seed: int | None,
    behaviours: Iterable[Behaviour],
    measures: Measures,
) -> Job:
    if not isinstance(source, Scenario | str | os.PathLike):
        raise InputError(f"Give a Scenario, a preset's name or a path, not {source!r}.")
    scenario = source if isinstance(source, Scenario) else Scenario.load(os.fspath(source))
    changes = {}
    if parts is not None:
        changes["replicates"] = _whole("parts", parts, least=2)
        check_parts(scenario, parts, replicates)
    if replicates is not None:
        changes["replicates"] = _whole("replicates", replicates, least=1)
    if seed is not None:
        changes["seed"] = _whole("seed", seed, least=0)
    scenario = scenario.set(changes) if changes else scenario
    scenario.warn_of_unused_plugins()
    added = list(behaviours) if isinstance(behaviours, Iterable) else [behaviours]
    for behaviour in added:
        check_behaviour(behaviour)
    asked = [one.name for one in scenario._questions.measures]
    named = name_measures(scenario.measures, asked)
    named |= name_measures(measures, [*asked, *named])
    return Job(scenario, [fresh_copy(behaviour) for behaviour in added], named)


def _manifest(job: Job, *, resumable: bool) -> Manifest:
    scenario = job.scenario
    names, resolved = scenario.arms, scenario.to_manifest()
    sweep = {} if scenario.sweep is None else scenario.sweep.to_dict("index")
    arms = [
        Arm(
            name=name,
            folder=folder,
            baseline=scenario.baseline(name),
            seed=plan["seed"],
            sweep=_plain(sweep, name),
        )
        for name, folder, plan in zip(names, folder_names(names), resolved["arms"], strict=True)
    ]
    code: dict[str, object] = {
        f"behaviour {place} ({type(behaviour).__name__})": behaviour
        for place, behaviour in enumerate(job.behaviours, 1)
    }
    code |= {f"measure {n}": f for n, f in job.measures.items() if n not in scenario.measures}
    return Manifest(
        complete=False,
        title=scenario.title,
        seed=scenario.seed,
        replicates=scenario.replicates,
        versions=installed_versions(),
        fingerprint=scenario.fingerprint,
        added={name: digest(thing) if resumable else "" for name, thing in code.items()},
        arms=arms,
        scenario=resolved,
    )


def _plain(sweep: dict[Any, Any], arm: str) -> dict[str, Any]:
    """An arm's swept values as JSON gives them back, with None for NaN."""
    text = json.dumps(sweep.get(arm, {}), default=lambda value: value.item())
    values: dict[str, Any] = json.loads(text, parse_constant=lambda _: None)
    return values


def _kept(keep: Iterable[int] | str, replicates: int) -> set[int]:
    if isinstance(keep, str) and keep in ("all", "none"):
        return set(range(replicates)) if keep == "all" else set()
    if isinstance(keep, str) or not isinstance(keep, Iterable):
        raise InputError(f'keep is "all", "none" or a list of replicates, not {keep!r}.')
    kept = set()
    for given in keep:
        if (replicate := _whole("A replicate to keep", given, least=0)) >= replicates:
            raise InputError(
                f"There is no replicate {replicate} to keep. They run from 0 to {replicates - 1}."
            )
        kept.add(replicate)
    return kept


def _whole(name: str, value: object, *, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def _save_report(write_report: ReportWriter, results: Results, folder: Folder) -> None:
    path = folder.path / REPORT
    try:
        write_report(results, path)
    except Exception as error:
        if path.exists() and not is_report(path):
            fault = f"{REPORT} there is not kinsim's, and was left as it is"
            remedy = "For the report, use kinsim report with --out."
        else:
            fault = f"{REPORT} could not be written ({type(error).__name__}: {error})"
            remedy = "The same command tries it again."
        warnings.warn(
            f"The results are saved in {folder.path}, but {fault}. {remedy}",
            KinsimWarning,
            stacklevel=4,
        )
