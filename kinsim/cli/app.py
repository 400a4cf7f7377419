"""The `kinsim` command. Commands import what they need when called, to keep `--help` quick."""

import atexit
import gc
import io
import pkgutil
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from kinsim.cli import commands
from kinsim.cli.terminal import remark, say
from kinsim.errors import InputError, KinsimError, KinsimWarning

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

for _module in pkgutil.iter_modules(commands.__path__):
    _command = import_module(f"{commands.__name__}.{_module.name}").command
    if isinstance(_command, typer.Typer):
        app.add_typer(_command, name=_module.name)
    else:
        app.command(_module.name.replace("_", "-"))(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"kinsim {version('kinsim')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate families, compare policies and count kin. Try: kinsim run india-1976"""


def main(arguments: list[str] | None = None) -> None:
    """Run a command; exit 2 on bad input and 1 on any other failure."""
    if arguments is None:
        _spare_the_collector()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A pipe or file may default to a code page that lacks users' names and the trees' symbols.
        terminal = sys.stdout.isatty()
        sys.stdout.reconfigure(encoding=None if terminal else "utf-8", errors="backslashreplace")
    with warnings.catch_warnings():
        show_others = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: object) -> None:
            if issubclass(category, KinsimWarning):
                remark(f"Warning: {message}")
            else:
                show_others(message, category, *place)  # type: ignore[arg-type]

        warnings.showwarning = show  # type: ignore[assignment]
        try:
            app(arguments, prog_name="kinsim")
        except (KinsimError, OSError) as error:
            remark(f"Error: {_in_words(error)}")
            sys.exit(2 if isinstance(error, InputError) else 1)


def _spare_the_collector() -> None:
    """Imports make half a million lasting objects, which it would walk again and again."""
    gc.set_threshold(100_000, 2, 2)
    # Its last walk may be what closes a plugin's files.
    if not any(argument.startswith("--plugin") for argument in sys.argv):
        atexit.register(gc.freeze)


def _in_words(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}."
    return str(error)
