"""`kinsim report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The results of a run.")],
    out: Annotated[Path | None, Option(help="Write here instead of DIR/report.html.")] = None,
    force: Annotated[
        bool, Option("--force", help="Replace a file that is not a kinsim report.")
    ] = False,
) -> None:
    """Write the report of saved results again, without simulating."""
    from kinsim.experiment.results import load
    from kinsim.report.html import write_report

    print(f"Wrote {write_report(load(folder), out or folder / 'report.html', overwrite=force)}")
