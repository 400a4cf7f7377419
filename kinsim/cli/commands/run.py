"""`kinsim run`."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Annotated, Literal

import typer

from kinsim.cli.scenario_options import (
    CountryOption,
    FinalYearOption,
    PluginOption,
    ScenarioArgument,
    SetOption,
    load_scenario,
)
from kinsim.cli.tables import Format, FormatOption
from kinsim.cli.terminal import compiling_explained, remark, say_csv
from kinsim.errors import InputError


def command(
    scenario: ScenarioArgument = None,
    country: CountryOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to save or resume.", show_default="results/NAME"),
    ] = None,
    settings: SetOption = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="In place of the scenario's.")
    ] = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Runs of each arm, in place of the scenario's.")
    ] = None,
    parts: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Sum N independent parts of the scenario's size, not replicates."
        ),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes.", show_default="one a core")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    plugins: PluginOption = None,
    keep: Annotated[
        str,
        typer.Option(
            metavar="WHICH", help="Replicates whose people are saved: all, none, or as in 0,3,5-9."
        ),
    ] = "0",
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    format: FormatOption = Format.table,
    final_year: FinalYearOption = None,
) -> None:
    """Run every arm of a scenario, print the main results and save them all."""
    kept = _parse_keep(keep)
    try:
        from kinsim.api import run
        from kinsim.cli.summary_display import show_summary
        from kinsim.experiment.folder import REPORT, is_report

        with compiling_explained():
            loaded = load_scenario(scenario, settings, plugins, country, final_year)
            nation = loaded.country() if country else None
            folder = out or _default_folder(scenario, nation.name if nation else None)
            results = run(
                loaded,
                out=folder,
                workers=workers,
                scheduler=scheduler,
                replicates=replicates,
                parts=parts,
                seed=seed,
                keep=kept,
                report=report,
                progress=True,
            )
    except KeyboardInterrupt:
        remark("\nStopped. The same command carries on from what is saved.")
        raise typer.Exit(130) from None
    folder = folder.expanduser()
    if format is Format.csv:
        say_csv((folder / "summary.csv").read_bytes().decode())
    else:
        show_summary(results)
    made = ["summary.csv", REPORT] if is_report(folder / REPORT) else ["summary.csv"]
    made = ["result.opop, result.omar"] * bool(loaded._experiment.socsim) + made
    remark(
        f"\nSaved in {folder}: see {' and '.join(filter(None, [', '.join(made[:-1]), made[-1]]))}."
    )


def _default_folder(scenario: str | None, country: str | None) -> Path:
    from kinsim.countries.naming import slug

    parts = [slug(country)] if country else []
    if scenario is not None:
        path = Path(scenario)
        name = path.resolve().name if path.name in ("", "..") else path.name
        parts.insert(0, name.removesuffix(".toml").removesuffix(".sup"))
    return Path("results", "-".join(parts))


def _parse_keep(text: str) -> Iterable[int] | Literal["all", "none"]:
    if text in ("all", "none"):
        return "all" if text == "all" else "none"
    spans = []
    for part in text.split(","):
        ends = [end.strip() for end in part.split("-", 1)]
        numbers = all(end.isdecimal() and len(end) < 7 for end in ends)
        if not numbers or int(ends[0]) > int(ends[-1]):
            raise InputError(f"--keep takes all, none, or replicates as in 0,3,5-9; not {text!r}.")
        spans.append(range(int(ends[0]), int(ends[-1]) + 1))
    return chain.from_iterable(spans)
