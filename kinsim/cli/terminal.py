"""Printing. All that a command shows goes through here, so no user's text can drive a terminal."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from kinsim.text import printable

if TYPE_CHECKING:
    from rich.console import Console, RenderableType


def say(text: object = "") -> None:
    """Print a line of a command's result."""
    sys.stdout.write(f"{printable(str(text))}\n")


def remark(text: object) -> None:
    """Print a line that is no part of the result, on standard error."""
    sys.stdout.flush()
    sys.stderr.write(f"{printable(str(text))}\n")


@contextmanager
def compiling_explained() -> Iterator[None]:
    """Tell someone at a terminal why nothing seems to happen in their first run."""
    from rich.console import Console
    from rich.control import Control
    from rich.segment import ControlType

    from kinsim.compiling import on_compiling

    def explain() -> None:
        if sys.stderr.isatty():
            over_the_bar = Control(ControlType.CARRIAGE_RETURN, (ControlType.ERASE_IN_LINE, 2))
            Console(stderr=True).control(over_the_bar)
            remark("Compiling the inner loops. That happens once, and can take a minute.")

    with on_compiling(explain):
        yield


def say_styled(console: Console, content: RenderableType, *, wrap: bool = True) -> None:
    """Print something of rich's in its styles."""
    from rich.segment import Segments

    options = console.options if wrap else console.options.update(no_wrap=True, overflow="ignore")
    pieces = (
        piece._replace(text=printable(piece.text)) for piece in console.render(content, options)
    )
    console.print(Segments(pieces), crop=False)


def say_csv(text: str) -> None:
    """Print CSV, which a file or another program gets unchanged."""
    if sys.stdout.isatty():
        sys.stdout.write(printable(text))
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
