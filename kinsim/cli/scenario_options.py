"""The arguments by which commands name a scenario and change it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from kinsim.scenario.scenario import Scenario

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A scenario file, or a preset: india-1976, india-policies or netherlands-1986.",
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
    source: str, settings: Sequence[str] | None = None, plugins: Sequence[Path] | None = None
) -> Scenario:
    """`settings` are KEY=VALUE; of two for one key, the later holds."""
    from kinsim.scenario.scenario import Scenario
    from kinsim.scenario.source import parse_setting

    changes = dict(map(parse_setting, settings or ()))
    return Scenario.load(source, plugins=plugins or (), settings=changes)
