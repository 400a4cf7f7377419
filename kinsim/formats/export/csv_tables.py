"""People, couples and events as CSV."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from kinsim.arrays import NOBODY
from kinsim.formats.export.extract import Extract, in_pieces
from kinsim.text import csv_text

_TABLES = ("people", "couples", "events")


def csv_paths(path: Path) -> list[Path]:
    """Names that differ only in the table's, which is how `read_people` finds the couples."""
    if path.suffix.lower() != ".csv":
        return [path / f"{table}.csv" for table in _TABLES]
    name = path.name if "people" in path.name else f"{path.stem}-people{path.suffix}"
    return [path.with_name(name.replace("people", table)) for table in _TABLES]


def csv_texts(extract: Extract) -> list[Iterator[str]]:
    people = extract.people.reset_index()
    for parent in "mother", "father":
        people[parent] = people[parent].astype("Int64").mask(people[parent] == NOBODY)
    return [_rows(table) for table in (people, extract.couples.reset_index(), extract.events)]


def _rows(table: pd.DataFrame) -> Iterator[str]:
    yield csv_text(table.head(0))
    for piece in in_pieces(table):
        yield csv_text(piece, header=False)
