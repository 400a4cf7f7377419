"""`kinsim calibrate`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from kinsim.cli.file_options import ForceOption
from kinsim.cli.scenario_options import (
    CountryOption,
    PluginOption,
    ScenarioArgument,
    SetOption,
    load_scenario,
)
from kinsim.cli.tables import Format, FormatOption, print_table
from kinsim.cli.terminal import compiling_explained, remark
from kinsim.errors import InputError


def command(
    scenario: ScenarioArgument = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FITTED.toml",
            help="The fitted scenario to write. A table and a plot of the fit go beside it.",
            show_default=False,
        ),
    ] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Fit nothing: set the run beside its targets.")
    ] = False,
    country: CountryOption = None,
    settings: SetOption = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes.", show_default="one a core")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    plugins: PluginOption = None,
    force: ForceOption = False,
    format: FormatOption = Format.table,
) -> None:
    """Fit a scenario's keys to its targets, and test the fit on fresh seeds."""
    if compare == (out is not None):
        raise InputError("Give either --out FITTED.toml to fit, or --compare to fit nothing.")
    try:
        from kinsim.api import calibrate
        from kinsim.cli.fit_display import show_fit

        with compiling_explained():
            loaded = load_scenario(scenario, settings, plugins, country)
            fit = calibrate(
                loaded,
                out=out,
                workers=workers,
                scheduler=scheduler,
                compare=compare,
                overwrite=force,
                progress=True,
            )
    except KeyboardInterrupt:
        remark("\nStopped. Nothing was written.")
        raise typer.Exit(130) from None
    if format is Format.csv:
        print_table(fit.targets, format)
    else:
        show_fit(fit)
    for note in fit.notes:
        remark(f"Warning: {note}")
    if compare:
        return
    fitted, table, plot = fit.files
    loading = [part for plugin in plugins or () for part in ("--plugin", str(plugin))]
    remark(f"\nSaved {fitted}, with {table.name} and {plot.name}.")
    remark(f"Run it with: {shlex.join(['kinsim', 'run', str(fitted), *loading])}")
