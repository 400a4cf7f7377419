import shlex
from pathlib import Path
from typing import Annotated

import typer

from kinsim.cli.scenario_options import FinalYearOption
from kinsim.cli.terminal import say
from kinsim.errors import InputError
from kinsim.scenario import presets


def command(
    preset: Annotated[
        str | None,
        typer.Argument(
            help=f"A SOCSIM job (.sup), or one of: {', '.join(presets.names())}. "
            "Left out with --country.",
            show_default=False,
        ),
    ] = None,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put it.")] = Path(),
    country: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Write a scenario for this country, with example arms."),
    ] = None,
    final_year: FinalYearOption = None,
) -> None:
    """Write a preset or a SOCSIM job into a folder, to edit. Nothing is overwritten."""
    if country is None and preset is not None and preset.lower().endswith(".sup"):
        from kinsim.scenario.socsim.writing import write_scenario

        files = write_scenario(Path(preset).expanduser(), folder, final_year)
    elif final_year is not None:
        raise InputError("--final-year is for a SOCSIM job, whose name ends in .sup.")
    elif country is not None:
        if preset is not None and folder != Path():
            raise InputError("Give a preset or --country, and not both.")
        files = [presets.write_country(country, Path(preset or folder))]
    elif preset is None:
        raise InputError(f"Give --country NAME, or a preset: {', '.join(presets.names())}.")
    else:
        files = presets.copy(preset, folder)
    for file in files:
        say(f"Wrote {file}")
    say(f"Edit it, then: kinsim run {shlex.quote(str(files[0]))}")
