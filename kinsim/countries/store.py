"""Which figures are in use: the bundled ones, under any that the user has taken from the UN."""

from __future__ import annotations

import os
import zlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from platformdirs import user_cache_path

from kinsim.countries.archive import FORMAT, SHAPES, YEARS, Archive, Figures, Place
from kinsim.errors import InputError

CREDIT = "United Nations, World Population Prospects (CC BY 3.0 IGO)"
TABLES = {
    "deaths": "death rates",
    "births": "birth rates",
    "sex_ratio": "sex ratios at birth",
    "people": "population",
}


def cache_folder() -> Path:
    return Path(os.environ.get("KINSIM_CACHE") or user_cache_path("kinsim", appauthor=False))


def imported_path() -> Path:
    return cache_folder() / "wpp.zip"


@cache
def bundled() -> Archive:
    return Archive((files("kinsim.countries") / "data" / "wpp.zip").read_bytes())


def imported() -> Archive | None:
    """The user's own table. Its index says which years of which tables it has for each country."""
    path = imported_path()
    if not path.exists():
        return None
    archive = Archive(path.read_bytes())
    try:
        if archive.index["format"] == FORMAT and "covers" in archive.index:
            return archive
    except (BadZipFile, KeyError, TypeError, ValueError, zlib.error):
        pass
    raise _unreadable()


def _unreadable() -> InputError:
    return InputError(
        f"{imported_path()} is damaged, or from another release of kinsim. Remove it with "
        "`kinsim data reset`; then download or import the UN's files again."
    )


@dataclass(frozen=True)
class Store:
    bundled: Archive
    imported: Archive | None

    @classmethod
    def open(cls) -> Store:
        return cls(bundled(), imported())

    @property
    def known(self) -> list[Place]:
        """Every place that has a name here, with or without figures."""
        own = self.imported.places if self.imported else []
        return [*{p.iso3: p for p in (*own, *self.bundled.absent, *self.bundled.places)}.values()]

    def imported_years(self, place: Place, table: str) -> list[int]:
        covers = self.imported.index["covers"] if self.imported else {}
        spans = covers.get(place.iso3, {}).get(table, [])
        return [year for first, last in spans for year in range(first, last + 1)]

    def _is_bundled(self, place: Place) -> bool:
        return any(place.iso3 == own.iso3 for own in self.bundled.places)

    def lacking(self, place: Place) -> list[str]:
        """The tables that a place is short of."""
        if self._is_bundled(place):
            return []
        return [t for t in TABLES if len(self.imported_years(place, t)) < len(YEARS)]

    def own_figures(self, place: Place) -> Figures:
        """The imported figures alone, with zeros in other years."""
        if not self.imported or place.iso3 not in self.imported.index["covers"]:
            return Figures(**{t: np.zeros((len(YEARS), *shape)) for t, shape in SHAPES.items()})
        try:
            return self.imported.figures(place)
        except (BadZipFile, KeyError, ValueError, zlib.error):
            raise _unreadable() from None

    def figures(self, place: Place) -> Figures:
        figures = self.own_figures(place)
        if self._is_bundled(place):
            for table, values in self.bundled.figures(place)._asdict().items():
                rest = ~np.isin(YEARS, self.imported_years(place, table))
                getattr(figures, table)[rest] = values[rest]
        return figures

    def provenance(self, place: Place) -> dict[str, Any]:
        """Where a country's figures are from, for a run's manifest."""
        own = {table: spans(self.imported_years(place, table)) for table in TABLES}
        whole = all(years == [(YEARS[0], YEARS[-1])] for years in own.values())
        record: dict[str, Any] = {"data": "bundled", "credit": CREDIT}
        if not whole:
            record["bundled"] = {"revision": self.bundled.index["revision"]}
            record["bundled"]["sha256"] = self.bundled.digest
        if self.imported and any(own.values()):
            record["data"] = "imported" if whole else "bundled and imported"
            years = {TABLES[table]: in_words(found) for table, found in own.items() if found}
            record["imported"] = {"files": self.imported.index["files"], "years": years}
        return record

    def describe(self) -> str:
        usable = [place for place in self.known if not self.lacking(place)]
        lines = [f"{len(usable)} countries, {YEARS[0]}-{YEARS[-1]}. Source: {CREDIT}."]
        if not self.imported:
            lines += [
                f"In use: the bundled table (revisions {self.bundled.index['revision']}).",
                "Its death rates between every tenth year are estimated, and miss some crises.",
                "`kinsim data download` replaces it with the UN's yearly tables.",
            ]
            return "\n".join(lines)
        lines.append(f"In use: the UN's own tables, imported into {imported_path()}.")
        for table, label in TABLES.items():
            found = Counter(in_words(spans(self.imported_years(p, table))) for p in self.known)
            parts = [f"{years} for {_countries(count)}" for years, count in found.items() if years]
            lines.append(f"  {label}: {'; '.join(parts) or 'none'}")
        lines += [f"  from {file['name']}" for file in self.imported.index["files"]]
        if partly := sum("bundled" in self.provenance(place) for place in usable):
            lines.append(f"The bundled table gives the rest, for {_countries(partly)}.")
        if unusable := [place.name for place in self.imported.places if self.lacking(place)]:
            lines.append(f"Not bundled, and still short of some tables: {'; '.join(unusable)}.")
        return "\n".join([*lines, "`kinsim data reset` goes back to the bundled table."])


def _countries(count: int) -> str:
    return f"{count} {'country' if count == 1 else 'countries'}"


def spans(years: Iterable[int]) -> list[tuple[int, int]]:
    """Years as runs, each with its first and its last."""
    found = set(years)
    firsts = sorted(year for year in found if year - 1 not in found)
    return list(zip(firsts, sorted(year for year in found if year + 1 not in found), strict=True))


def in_words(runs: Iterable[tuple[int, int]]) -> str:
    return ", ".join(f"{first}-{last}" if last > first else f"{first}" for first, last in runs)
