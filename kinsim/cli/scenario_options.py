"""The arguments by which commands name a scenario and change it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kinsim.errors import InputError
from kinsim.scenario import presets

if TYPE_CHECKING:
    from kinsim.scenario.scenario import Scenario

ScenarioArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="SCENARIO",
        help=f"A scenario file, a SOCSIM job (.sup), or a preset: {', '.join(presets.names())}.",
        show_default=False,
    ),
]
CountryOption = Annotated[
    str | None,
    typer.Option(
        "--country",
        metavar="NAME",
        help="A country's name or ISO code, for the UN's rates of 1950-2100. It needs no scenario.",
        show_default=False,
    ),
]
FinalYearOption = Annotated[
    int | None,
    typer.Option(
        metavar="YEAR",
        help="For a SOCSIM job: the year of its last month, in place of `firstyear`.",
        show_default=False,
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key, as in population.size=5000. May be repeated.",
        show_default=False,
    ),
]
PluginOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin",
        metavar="FILE.py",
        help="A Python file of behaviours and measures. May be repeated.",
        show_default=False,
    ),
]


def load_scenario(
    source: str | None,
    settings: Sequence[str] | None = None,
    plugins: Sequence[Path] | None = None,
    country: str | None = None,
    final_year: int | None = None,
) -> Scenario:
    """`settings` are KEY=VALUE; of two for one key, the later holds."""
    from kinsim.scenario.scenario import Scenario
    from kinsim.scenario.source import parse_setting

    changes = dict(map(parse_setting, settings or ()))
    if source is None:
        if country is None:
            raise InputError(
                "Give a scenario file, a preset such as india-1976, or --country NAME."
            )
        if final_year is not None:
            raise InputError("--final-year is for a SOCSIM job. For a country, use --set end=YEAR.")
        return Scenario.for_country(country, plugins=plugins or (), settings=changes)
    if country is not None:
        changes = {"country": country, **changes}
    return Scenario.load(source, plugins=plugins or (), settings=changes, final_year=final_year)
