"""`kinsim export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kinsim.cli.terminal import say


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The results of a run.")],
    out: Annotated[Path, Option(help="A file ending in .ged, .graphml, .csv or .opop.")],
    format: Annotated[
        str | None, Option(help="gedcom, graphml, csv or socsim, if the name does not show it.")
    ] = None,
    arm: Annotated[str | None, Option(help="By default, the first.")] = None,
    replicate: Annotated[int, Option(help="One whose tables were kept.")] = 0,
    person: Annotated[int | None, Option(help="Only this person's relatives.")] = None,
    up: Annotated[int, Option(help="Generations above the person.")] = 2,
    down: Annotated[int, Option(help="Generations below the person.")] = 2,
    at: Annotated[float | None, Option(help="A date; by default, the end of the run.")] = None,
    force: Annotated[bool, Option("--force", help="Replace files that exist.")] = False,
) -> None:
    """Write a run's people as GEDCOM, GraphML, CSV or SOCSIM's .opop and .omar."""
    from kinsim.experiment.manifest import saved_paths
    from kinsim.experiment.results import load
    from kinsim.files import check_targets
    from kinsim.formats.export import export_population
    from kinsim.formats.export.population import export_paths

    results = load(folder)
    check_targets(export_paths(out, format), overwrite=force, reading=saved_paths(folder))
    written = export_population(
        results.model(arm, replicate),
        out,
        format=format,
        person=person,
        up=up,
        down=down,
        at=at,
        title=f"{results.title} (arm {arm or results.arms[0]})",
        overwrite=force,
    )
    say(written)
