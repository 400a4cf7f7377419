"""Choosing the format, the people and the date of an export."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from kinsim.errors import InputError, suggest
from kinsim.files import check_targets, write_files
from kinsim.formats.export.csv_tables import csv_paths, csv_texts
from kinsim.formats.export.extract import Extract, extract, relatives
from kinsim.formats.export.gedcom import gedcom_text
from kinsim.formats.export.graphml import graphml_text
from kinsim.formats.export.socsim import last_month, socsim_paths, socsim_texts

if TYPE_CHECKING:
    from kinsim.model.family_model import FamilyModel


@dataclass(frozen=True)
class _Format:
    suffixes: tuple[str, ...]
    paths: Callable[[Path], list[Path]]
    texts: Callable[[Extract, str], Sequence[Iterable[str]]]


_FORMATS = {
    "gedcom": _Format((".ged", ".gedcom"), lambda path: [path], lambda *of: [gedcom_text(*of)]),
    "graphml": _Format((".graphml",), lambda path: [path], lambda *of: [graphml_text(*of)]),
    "csv": _Format((".csv",), csv_paths, lambda records, _: csv_texts(records)),
    "socsim": _Format((".opop", ".omar"), socsim_paths, lambda records, _: socsim_texts(records)),
}


@dataclass(frozen=True)
class Export:
    """What was written. `last_month` is SOCSIM's month that ends at `at`."""

    files: tuple[Path, ...]
    people: int
    couples: int
    at: float
    last_month: int | None

    def __str__(self) -> str:
        people = "1 person" if self.people == 1 else f"{self.people:,} people"
        couples = "1 marriage" if self.couples == 1 else f"{self.couples:,} marriages"
        files, at = ", ".join(map(str, self.files)), f"{self.at:.10g}"
        text = f"Wrote {files}: {people} and {couples}, as they stood in {at}."
        if self.last_month is None:
            return text
        return f"{text} To read them back, give at={at} and last_month={self.last_month}."


def export_population(
    model: FamilyModel,
    path: str | PathLike[str],
    *,
    format: str | None = None,
    person: int | None = None,
    up: int = 2,
    down: int = 2,
    at: float | None = None,
    title: str = "",
    overwrite: bool = False,
) -> Export:
    """Write everyone who had lived by `at`, or the relatives of `person`.

    `format` is gedcom, graphml, csv or socsim, and by default follows the ending of `path`.
    Relatives reach `up` generations above `person` and `down` below, and bring their partners.
    """
    name, paths = _format_name(Path(path), format), export_paths(path, format)
    check_targets(paths, overwrite=overwrite)

    register = model.register
    date = float(register.census_date if at is None else at)
    if not date <= register.now:
        raise InputError(f"The run stops in {register.now:g}, so it cannot be shown in {date:g}.")
    among = None
    if person is not None:
        model.person(person)  # refuses an unknown id
        if min(up, down) < 0:
            raise InputError(f"up ({up}) and down ({down}) count generations, from 0.")
        if (entered := register.people.entered[person]) > date:
            raise InputError(
                f"Person {person} is born or arrives in {entered:.2f}, after {date:g}. "
                "Give a later date."
            )
        among = relatives(register, person, date, up, down)
    records = extract(register, date, among)
    if records.people.empty:
        raise InputError(f"Nobody had been born or had arrived by {date:g}. Give a later date.")

    source = f"People simulated by kinsim (seed {model.seed}, replicate {model.replicate})"
    description = f"{source}, as they stood in {date:g}. {title}".strip()
    texts = _FORMATS[name].texts(records, description)
    write_files(dict(zip(paths, texts, strict=True)), overwrite=overwrite)
    month = last_month(records) if name == "socsim" else None
    return Export(tuple(paths), len(records.people), len(records.couples), date, month)


def export_paths(path: str | PathLike[str], format: str | None) -> list[Path]:
    """The files that an export to `path` consists of."""
    target = Path(path).expanduser()
    name = _format_name(target, format)
    if name != "csv" and not target.name:
        raise InputError(f"{target} is a folder. Give the name of a file.")
    return _FORMATS[name].paths(target)


def _format_name(path: Path, given: str | None) -> str:
    suffix = path.suffix.lower()
    implied = next((name for name, known in _FORMATS.items() if suffix in known.suffixes), None)
    if given is None:
        if implied is None:
            raise InputError(
                f"{path}: the name does not show the format. End it in .ged, .graphml, .csv or "
                f".opop, or give a format: {', '.join(_FORMATS)}."
            )
        return implied
    if given not in _FORMATS:
        raise InputError(f"There is no format '{given}'. {suggest(given, _FORMATS)}")
    if implied not in (None, given):
        ending = _FORMATS[given].suffixes[0]
        raise InputError(f"{path} is named as {implied}, not {given}. End the name in {ending}.")
    return given
