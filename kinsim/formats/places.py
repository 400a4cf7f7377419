"""Keeping one location's rows while a file of many streams past."""

from __future__ import annotations

from collections.abc import Iterator

from kinsim.errors import suggest
from kinsim.formats.ages import parse_age
from kinsim.formats.decoding import fault
from kinsim.formats.grid import Grid, Row
from kinsim.formats.headings import listed, role_of, squeezed
from kinsim.formats.numbers import is_number

_ENOUGH_TO_LIST = 12


def name_key(name: str) -> str:
    """A name or code as it is compared: `004` is `4`, and case and accents do not count."""
    return squeezed(name).lstrip("0")


def wanted_names(location: str | None) -> set[str]:
    """The parts of a choice such as `Bihar / Rural`."""
    return {name_key(part) for part in location.split(" / ")} if location else set()


def rows_of_one_place(grid: Grid, location: str | None) -> list[Row]:
    """The file's rows, without those of other locations."""
    wanted = wanted_names(location)
    seen: dict[tuple[str, ...], int] = {}
    spellings: dict[tuple[str, ...], tuple[str, ...]] = {}
    lines_of_first: set[int] = set()

    def is_wanted(place: tuple[str, ...]) -> bool:
        return not wanted.isdisjoint(map(name_key, place))

    def sift() -> Iterator[Row]:
        columns: list[int] = []
        ages: list[int] = []
        place: tuple[str, ...] = ()
        keep = first = False
        for row in grid.rows:
            if len(row.filled) < 2 or (not columns or not any(map(is_number, row.cells))):
                if not seen and (named := _columns(row, "place", "code")):
                    columns, ages = named, _columns(row, "age")
                yield row
                continue
            cells = tuple(filter(None, map(row.at, columns)))
            is_total = cells and row.filled[0].lower() == "total"
            if is_total and ages and not any(parse_age(row.at(age)) for age in ages):
                continue  # a sum over ages, unlike the total of the sexes or of the regions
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

    rows = grid.collect(sift())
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


def _columns(row: Row, *kinds: str) -> list[int]:
    roles = [role_of(cell) for cell in row.cells]
    return [c for kind in kinds for c, role in enumerate(roles) if role == kind]
