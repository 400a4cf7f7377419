"""Printing. All that a command shows goes through here, so no user's text can drive a terminal."""

from __future__ import annotations

import sys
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
