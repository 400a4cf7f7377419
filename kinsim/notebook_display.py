"""Where agents find their picture for a notebook, so that they need not know who draws it."""

from collections.abc import Callable
from typing import Any

_drawers: list[Callable[[Any], str]] = []


def draw_with(drawer: Callable[[Any], str]) -> None:
    _drawers[:] = [drawer]


def html_of(agent: object) -> str | None:
    """None makes a notebook show the agent's plain text."""
    return _drawers[0](agent) if _drawers else None
