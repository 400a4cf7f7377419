"""`kinsim.run` and `kinsim.calibrate`, which join two layers: they simulate, and then report."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import mesa  # noqa: F401 (first: it inspects the stack, which is slow deep among imports)

from kinsim.errors import InputError
from kinsim.experiment.own_measures import Measures
from kinsim.experiment.progress import Listener
from kinsim.experiment.results import Results
from kinsim.experiment.runner import run_experiment
from kinsim.model.behaviour import Behaviour
from kinsim.scenario.scenario import Scenario

if TYPE_CHECKING:
    from kinsim.experiment.calibration.result import Calibration


def run(
    scenario: Scenario | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    replicates: int | None = None,
    parts: int | None = None,
    seed: int | None = None,
    behaviours: Iterable[Behaviour] = (),
    measures: Measures = (),
    keep: Iterable[int] | Literal["all", "none"] = (0,),
    report: bool = True,
    progress: bool | Listener = False,
) -> Results:
    """Simulate every arm of a scenario, and compare each with its baseline.

    Args:
        scenario: A `Scenario`, a preset's name or a path.
        out: A folder to save in, or to resume. Without it nothing is written.
        workers: How many local processes to use; by default one for each core.
        scheduler: A Dask scheduler's address, or a client, to use instead.
        replicates: Runs of each arm, in place of the scenario's.
        parts: Run each arm as this many independent parts, each of the scenario's size, and sum
            them. They take the place of replicates. Nobody marries across parts.
        seed: In place of the scenario's.
        behaviours: Added to every arm. Each run has its own copies.
        measures: Functions of a finished model, or a dict of them by name.
        keep: The replicates, or parts, whose tables of people and couples are saved.
        report: Whether to write `report.html` in `out`.
        progress: True for a bar, or a function of (runs done, runs in all).
    """
    return run_experiment(
        scenario,
        out=out,
        workers=workers,
        scheduler=scheduler,
        replicates=replicates,
        parts=parts,
        seed=seed,
        behaviours=behaviours,
        measures=measures,
        keep=keep,
        write_report=partial(_write_report, two_cores=workers != 1) if report else None,
        progress=progress,
    )


def calibrate(
    scenario: Scenario | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    measures: Measures = (),
    compare: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Calibration:
    """Fit the keys in a scenario's `[calibrate]` to its targets, and test the fit on fresh seeds.

    Args:
        scenario: A `Scenario`, a preset's name or a path.
        out: The fitted scenario's file. A table and a plot of the fit go beside it. Without it
            nothing is written.
        workers: How many local processes to use; by default one for each core.
        scheduler: A Dask scheduler's address, or a client, to use instead.
        measures: Functions that targets may name, as for `run`.
        compare: Fit nothing, and only set the scenario as it is beside its targets.
        overwrite: Whether `out` may replace a file.
        progress: True for a bar.
    """
    # Imported here, so that a run does not wait for the optimiser.
    from kinsim.experiment.calibration.fitting import Fitting
    from kinsim.experiment.calibration.saving import FitFiles

    if not isinstance(scenario, Scenario | str | os.PathLike):
        raise InputError(f"Give a Scenario, a preset's name or a path, not {scenario!r}.")
    if compare and out is not None:
        raise InputError(
            "A comparison fits nothing, so it has no scenario to write. Leave out out."
        )
    loaded = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
    fitting = Fitting(loaded, compare=compare)
    files = None if out is None else FitFiles(out, fitting.space, overwrite=overwrite)
    fit = fitting.run(workers=workers, scheduler=scheduler, measures=measures, progress=progress)
    if files is None:
        return fit
    from kinsim.report.fit_plot import plot_fit

    plot_fit(fit).savefig(picture := io.BytesIO(), format="png")
    return replace(fit, files=files.save(fit, picture.getvalue()))


def _write_report(results: Results, path: Path, *, two_cores: bool) -> None:
    # Imported here, so that a run with no report does not wait for matplotlib.
    from kinsim.report.html import save_report

    save_report(results, path, two_cores=two_cores)
