"""The published coefficients that ship in `data/`."""

import csv
from functools import cache
from importlib.resources import files


@cache
def _rows(name: str) -> list[dict[str, str]]:
    text = (files("kinsim.demography") / "data" / name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def published(name: str, **wanted: str) -> list[dict[str, str]]:
    """The rows of a file in `data/` whose columns have the wanted values."""
    return [row for row in _rows(name) if all(row[key] == wanted[key] for key in wanted)]
