"""Gathering every error in a scenario, each once."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from kinsim.errors import InputError, PopulationLimitError

_MOST_SHOWN, _MOST_SOUGHT = 50, 200
_LONGEST_KEY = 300


class Fault(NamedTuple):
    key: str
    text: str
    arms: list[str]
    """Those in which it was found."""


def found_in(error: InputError) -> list[Fault]:
    """The errors that a scenario's one error is made of, for a form to show beside its fields."""
    return list(getattr(error, "_faults", []))


class Faults:
    def __init__(self) -> None:
        self.arm: str | None = None
        """The arm being checked."""
        self.count = 0
        """How many have been added, repeats included."""
        self._found: dict[tuple[str, str, str], tuple[str, dict[str | None, None]]] = {}
        self._only_size = True

    def add(
        self, place: str, key: str, message: str, *, when: str = "", size: bool = False
    ) -> None:
        """`when` is the region and year, of which only the first is told."""
        if len(self._found) >= _MOST_SOUGHT:
            self.raise_any()
        self.count += 1
        self._only_size &= size
        key = key if len(key) <= _LONGEST_KEY else f"{key[:_LONGEST_KEY]}..."
        self._found.setdefault((place, key, message), (when, {}))[1][self.arm] = None

    def raise_any(self, arms: Sequence[str] = ()) -> None:
        lines, faults = [], []
        for (place, key, message), (when, found_in) in sorted(self._found.items(), key=_line):
            named = [arm for arm in found_in if arm is not None]
            faults.append(Fault(key, message, named))
            if named and len(named) < len(arms) and not key.startswith(("arms.", "sweep.")):
                when = ", ".join(filter(None, [f"in {arms_named(named)}", when]))
            lines.append(f"{place}: {key}{f' ({when})' if when else ''}: {message}")
        if len(lines) > 1:
            more = [f"and {len(lines) - _MOST_SHOWN:,} more."] * (len(lines) > _MOST_SHOWN)
            count = f"{'at least ' * (len(lines) >= _MOST_SOUGHT)}{len(lines):,}"
            lines = [f"The scenario has {count} errors.", *lines[:_MOST_SHOWN], *more]
        if lines:
            error = (PopulationLimitError if self._only_size else InputError)("\n  ".join(lines))
            vars(error)["_faults"] = faults[:_MOST_SHOWN]
            raise error


def _line(found: tuple[tuple[str, str, str], object]) -> float:
    line = re.search(r", line (\d+)$", found[0][0])
    return int(line[1]) if line else float("inf")


def arms_named(arms: Sequence[str]) -> str:
    more = f" and {len(arms) - 3} more" if len(arms) > 3 else ""
    return f"arm{'s' * (len(arms) > 1)} {', '.join(map(repr, arms[:3]))}{more}"


def as_toml(value: Any, most: int = 60) -> str:
    """A value much as the user typed it."""
    if isinstance(value, dict):
        pairs = ", ".join(f"{key} = {as_toml(item, most)}" for key, item in value.items())
        text = f"{{ {pairs} }}" if value else "{}"
    elif isinstance(value, list):
        text = f"[{', '.join(as_toml(item, most) for item in value)}]"
    elif isinstance(value, bool):
        text = str(value).lower()
    else:
        text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= most else text[: most - 3] + "..."
