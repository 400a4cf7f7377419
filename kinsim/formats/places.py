"""Keeping one location's rows while a file of many streams past."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from kinsim.errors import suggest
from kinsim.formats.ages import is_age
from kinsim.formats.column_roles import headed_roles
from kinsim.formats.decoding import fault
from kinsim.formats.grid import Grid, GridRow
from kinsim.formats.headings import listed
from kinsim.formats.numbers import is_figure, is_missing, unflagged
from kinsim.formats.vocabulary import squeezed

MAX_ROWS_BY_AGE = 10**6

_ENOUGH_TO_LIST = 12


def name_key(name: str) -> str:
    """A name or code as it is compared: `004` is `4`, and case and accents do not count."""
    return squeezed(name).lstrip("0")


def name_keys(place: Iterable[str]) -> set[str]:
    """All that a place may be called. SDMX may give a code and a name together, as `AT:Austria`."""
    return {name_key(part) for name in place for part in (name, *re.split(":| / ", name))}


def wanted_names(location: str | None) -> set[str]:
    """The parts of a choice such as `Bihar / Rural`."""
    return {name_key(part) for part in location.split(" / ")} if location else set()


def rows_of_one_place(grid: Grid, location: str | None) -> list[GridRow]:
    """The file's rows, without those of other locations."""
    wanted = wanted_names(location)
    seen: dict[tuple[str, ...], int] = {}
    spellings: dict[tuple[str, ...], tuple[str, ...]] = {}
    lines_of_first: set[int] = set()

    def is_wanted(place: tuple[str, ...]) -> bool:
        return not wanted.isdisjoint(name_keys(place))

    def sift() -> Iterator[GridRow]:
        columns: list[int] = []
        header: list[str] = []
        place: tuple[str, ...] = ()
        keep = first = False
        for row in grid.rows:
            if not columns or row.cells == header or not _is_record(row, columns):
                if not seen and len(row.filled) > 2 and (named := _columns_of_places(row)):
                    columns, header = named, row.cells
                yield row
                continue
            cells = tuple(filter(None, map(row.at, columns)))
            if cells and cells != place:  # a merged cell leaves the rows below it empty
                place = spellings.setdefault(tuple(map(name_key, cells)), cells)
                seen.setdefault(place, row.line)
                # The first is kept in case it is the only one, and `location` means a part of it.
                keep, first = is_wanted(place), place == next(iter(seen))
                if not wanted and len(seen) > _ENOUGH_TO_LIST:
                    return
            if first and not keep:
                lines_of_first.add(row.line)
            if keep or first or not place:
                yield row
            elif cells:
                grid.skip_like(max(columns))

    rows = grid.collect(sift(), MAX_ROWS_BY_AGE)
    if len(seen) < 2:
        return rows
    matches = [place for place in seen if is_wanted(place)]
    if matches and (len(matches) == 1 or len(wanted) > 1):
        return [row for row in rows if row.line not in lines_of_first]
    if location and not matches:
        names = [place[0] for place in seen]
        hint = suggest(location, names)
        hint = hint if "?" in hint else f"Give the name or code of one: {listed(names)}."
        raise fault(grid.path, None, f"no location is called '{location}'. {hint}")
    places = matches or list(seen)
    choices = [
        f"{place[0]} ({', '.join(place[1:])})" if place[1:] else place[0] for place in places
    ]
    more = " and others" if len(places) > _ENOUGH_TO_LIST else ""
    raise fault(
        grid.path,
        seen[places[1]],
        f"there are several locations{f' called {location!r}' if location else ''}. "
        f"Give `location`, the name or code of one: {listed(choices[:_ENOUGH_TO_LIST])}{more}.",
    )


def _columns_of_places(row: GridRow) -> list[int]:
    if any(cell[:1].isdigit() for cell in row.cells[:1]):
        return []
    roles = headed_roles(row.cells)
    return [c for kind in ("place", "code") for c, role in enumerate(roles) if role == kind]


def _is_record(row: GridRow, places: list[int]) -> bool:
    """Whether a row gives a place's figures, unlike a numbered footnote or a sum over ages."""
    others = [cell for column, cell in enumerate(row.cells) if cell and column not in places]
    has_age = any(is_age(cell) for cell in others[:-1])
    if len(others) < 2 or (row.filled[0].lower() == "total" and not has_age):
        return False
    has_value = is_figure(others[-1]) or is_missing(unflagged(others[-1]))
    return has_value or (len(row.filled) > 2 and any(map(is_figure, others)))
