import shlex
from pathlib import Path
from typing import Annotated

import typer

from kinsim.cli.terminal import say
from kinsim.scenario import presets


def command(
    preset: Annotated[str, typer.Argument(help=f"One of: {', '.join(presets.names())}.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put it.")] = Path(),
) -> None:
    """Copy a preset and its data into a folder, to edit. Nothing is overwritten."""
    files = presets.copy(preset, folder)
    for file in files:
        say(f"Wrote {file}")
    say(f"Edit it, then: kinsim run {shlex.quote(str(files[0]))}")
