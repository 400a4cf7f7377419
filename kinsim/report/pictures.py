"""Saving a figure as a PNG, SVG or PDF file."""

from __future__ import annotations

import io
import mmap
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from kinsim.errors import InputError
from kinsim.files import check_targets, first_bytes, write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNDATED = {"png": None, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_SVG_START = re.compile(rb"(?:\xef\xbb\xbf)?(?:\s*<[?!][^>]*>)*\s*<svg\b")


def check_picture(path: Path, *, force: bool = False, reading: Iterable[Path] = ()) -> None:
    """Refuse what `save_picture` would refuse, before the work of drawing."""
    _format(path)
    check_targets([path], overwrite=force or _is_picture, reading=reading)


def save_picture(
    figure: Figure, path: Path, *, force: bool = False, reading: Iterable[Path] = ()
) -> None:
    """It replaces an earlier picture, and any other file only by `force`.

    The same figure always gives the same file.
    """
    from matplotlib import rc_context

    format, picture = _format(path), io.BytesIO()
    with rc_context({"svg.hashsalt": "kinsim"}):
        figure.savefig(picture, format=format, dpi=figure.dpi, metadata=_UNDATED[format])
    write_file(path, picture.getvalue(), overwrite=force or _is_picture, reading=reading)


def _format(path: Path) -> str:
    format = path.suffix.lower().removeprefix(".")
    if format not in _UNDATED:
        raise InputError(f"Cannot draw {path}; end its name in .png, .svg or .pdf.")
    return format


def _is_picture(path: Path) -> bool:
    start = first_bytes(path)
    if not start.startswith(b"%PDF"):
        return start.startswith(b"\x89PNG") or bool(_SVG_START.match(start))
    # Most PDF files are documents, which may well have a plot inside them.
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        producer = content.rfind(b"/Producer")
        return b"(Matplotlib" in content[producer : producer + 24]
