"""`kinsim data`."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from kinsim.cli.terminal import remark, say

UN_SITE = "https://population.un.org/wpp/assets/Excel%20Files/1_Indicator%20(Standard)/CSV_FILES/"

command = typer.Typer()


@command.callback(invoke_without_command=True)
def show(
    context: typer.Context,
    countries: Annotated[
        bool, typer.Option("--countries", help="List the countries and their codes.")
    ] = False,
) -> None:
    """Show which of the UN's data the countries use, or get its yearly tables."""
    if context.invoked_subcommand:
        return
    if countries:
        from kinsim.countries import names

        say("\n".join(f"{code}  {name}" for code, name in names().items()))
    else:
        _show_data_in_use()


@command.command("download")
def download(
    url: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="The files' folder.", show_default="the UN's site"),
    ] = UN_SITE,
    timeout: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0.01, max=3600, help="The longest silence to bear."),
    ] = 60,
) -> None:
    """Fetch the UN's yearly tables (over 300 MB), to use in place of the bundled ones."""
    from kinsim.countries.download import download

    try:
        download(url, timeout, _progress)
    except KeyboardInterrupt:
        remark("\nStopped. The same command carries on from what has arrived.")
        raise typer.Exit(130) from None
    _show_data_in_use()


@command.command("import")
def import_(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="The UN's .csv.gz or .csv files.")
    ],
) -> None:
    """Take the UN's yearly tables from files at hand, to use in place of the bundled ones."""
    from kinsim.countries.importing import import_files

    import_files(files, _progress)
    _show_data_in_use()


@command.command("reset")
def reset() -> None:
    """Remove the downloaded and imported tables, and use the bundled ones again."""
    from kinsim.countries.download import reset

    say("Removed the imported tables." if reset() else "No tables were imported.")
    _show_data_in_use()


def _show_data_in_use() -> None:
    from kinsim.countries.store import Store

    say(Store.open().describe())


@contextmanager
def _progress(label: str, size: int | None) -> Iterator[Callable[[int], None]]:
    """A bar in a terminal, and one line in a log."""
    from rich import progress
    from rich.console import Console

    remark(f"{label} ({size / 1e6:,.1f} MB)" if size else label)
    with progress.Progress(
        progress.BarColumn(),
        progress.DownloadColumn(),
        progress.TransferSpeedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        disable=not sys.stderr.isatty(),
    ) as bar:
        task = bar.add_task("", total=size)
        yield lambda done: bar.update(task, completed=done)
