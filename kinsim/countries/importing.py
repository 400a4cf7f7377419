"""Putting the UN's own files in place of the bundled figures."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from hashlib import file_digest
from pathlib import Path
from typing import Any, TypeAlias

from filelock import FileLock, Timeout

from kinsim.countries import store, un_files
from kinsim.countries.archive import YEARS, Figures, Place, pack
from kinsim.countries.store import TABLES, Store
from kinsim.errors import InputError, KinsimError
from kinsim.files import write_file

Progress: TypeAlias = Callable[[str, int | None], AbstractContextManager[Callable[[int], None]]]
"""Given a label and a size in bytes, it yields a function to be told the bytes done."""


@contextmanager
def cache_lock() -> Iterator[None]:
    store.cache_folder().mkdir(parents=True, exist_ok=True)
    lock = FileLock(store.cache_folder() / "wpp.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise KinsimError("Another `kinsim data` command is running. Wait for it.") from None
    try:
        yield
    finally:
        lock.release()


class Import:
    """Files' figures over those imported before. Nothing changes until `save`."""

    def __init__(self, *, afresh: bool = False) -> None:
        self._store = Store(store.bundled(), None if afresh else store.imported())
        earlier = self._store.imported
        self._places = {place.iso3: place for place in earlier.places} if earlier else {}
        self._figures = {code: self._store.own_figures(p) for code, p in self._places.items()}
        self._files: list[dict[str, Any]] = list(earlier.index["files"]) if earlier else []
        self._given: dict[tuple[str, str, int], Path] = {}

    def add(self, path: Path, progress: Progress) -> None:
        size = path.stat().st_size if path.is_file() else None
        with progress(f"Reading {path.name}", size) as advance:
            table, readings = un_files.read(path, advance)
        for place, (years, values) in readings.items():
            for year in years:
                if (other := self._given.setdefault((place.iso3, table, year), path)) != path:
                    raise InputError(
                        f"{other} and {path} both have the {TABLES[table]} of {place.name} in "
                        f"{year}. Give one of them."
                    )
            getattr(self._own(place), table)[[YEARS.index(year) for year in years]] = values
        with path.open("rb") as file:
            digest = file_digest(file, "sha256").hexdigest()
        record = {"name": path.name, "sha256": digest, "table": TABLES[table]}
        self._files = [*(one for one in self._files if one["sha256"] != digest), record]

    def _own(self, place: Place) -> Figures:
        if place.iso3 not in self._places:
            self._places[place.iso3] = place
            self._figures[place.iso3] = self._store.own_figures(place)
        return self._figures[place.iso3]

    def save(self) -> None:
        covers = {
            code: {table: store.spans(self._years(place, table)) for table in TABLES}
            for code, place in self._places.items()
        }
        countries = {place: self._figures[code] for code, place in self._places.items()}
        content = pack(countries, {"files": self._files, "covers": covers})
        write_file(store.imported_path(), content, overwrite=True)

    def _years(self, place: Place, table: str) -> list[int]:
        new = [year for year in YEARS if (place.iso3, table, year) in self._given]
        return [*self._store.imported_years(place, table), *new]


def import_files(paths: Sequence[Path], progress: Progress) -> None:
    """All of the files are taken, or none."""
    with cache_lock():
        pending = Import()
        for path in dict.fromkeys(paths):
            pending.add(path, progress)
        pending.save()
