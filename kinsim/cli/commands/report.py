"""`kinsim report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kinsim.cli.file_options import ForceOption
from kinsim.cli.terminal import say


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The results of a run.")],
    out: Annotated[Path | None, Option(help="Write here instead of DIR/report.html.")] = None,
    force: ForceOption = False,
) -> None:
    """Write the report of saved results again, without simulating."""
    from kinsim.experiment.results import load
    from kinsim.report.html import save_report

    path = save_report(load(folder), out or folder / "report.html", overwrite=force, two_cores=True)
    say(f"Wrote {path}")
