"""GEDCOM 5.5.1, lineage-linked, in UTF-8."""

from __future__ import annotations

import math
import re
from calendar import isleap
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from importlib.metadata import version

import numpy as np
import pandas as pd

from kinsim.arrays import NOBODY, Ints
from kinsim.formats.export.extract import Extract, in_pieces

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# Each day's name in a common year, then in a leap year.
_DAYS = [
    [f"{day.day} {_MONTHS[day.month - 1]}" for day in days]
    for year in (2001, 2004)
    for days in [[date(year, 1, 1) + timedelta(count) for count in range(365 + isleap(year))]]
]
_CONTROL = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")
# A line holds 255 characters, which some programs count in bytes: up to four a character.
_CHARACTERS_A_LINE = 60


def gedcom_text(extract: Extract, description: str) -> Iterator[str]:
    families, family_of_child = _families(extract)
    yield (
        f"0 HEAD\n1 SOUR KINSIM\n2 VERS {version('kinsim')}\n2 NAME kinsim\n1 SUBM @U1@\n"
        "1 GEDC\n2 VERS 5.5.1\n2 FORM LINEAGE-LINKED\n1 CHAR UTF-8\n"
    )
    yield from _note(description)
    yield "0 @U1@ SUBM\n1 NAME kinsim\n"
    yield from _individuals(extract, families, family_of_child)
    yield from _family_records(extract, families, family_of_child)
    yield "0 TRLR\n"


def _families(extract: Extract) -> tuple[pd.DataFrame, Ints]:
    """The marriages, then lone parents and pairs who never married; and each child's family."""
    people, couples = extract.people, extract.couples
    family = extract.parents_marriage.astype(np.int64)
    parents = people[["mother", "father"]].set_axis(["wife", "husband"], axis=1)
    unwed = (family == NOBODY) & (parents != NOBODY).any(axis=1).to_numpy()
    first_id = int(couples.index.max()) + 1 if len(couples) else 0
    family[unwed] = first_id + parents[unwed].groupby(["wife", "husband"], sort=False).ngroup()
    others = parents[unwed].drop_duplicates()
    others.index = pd.RangeIndex(first_id, first_id + len(others))
    return pd.concat([couples, others]), family


class _Grouped:
    """Items by owner, in order of time."""

    def __init__(self, owners: Ints, items: Ints, times: np.ndarray) -> None:
        order = np.lexsort((times, owners))
        self._owners, self._items = owners[order], items[order]

    def lines(self, owners: pd.Index, template: str) -> Iterator[str]:
        """For each of `owners`, which must be ascending, a line an item."""
        firsts = np.searchsorted(self._owners, owners, "left")
        lasts = np.searchsorted(self._owners, owners, "right")
        lines = [template.format(item) for item in self._items[firsts[0] : lasts[-1]].tolist()]
        spans = zip((firsts - firsts[0]).tolist(), (lasts - firsts[0]).tolist(), strict=True)
        return ("".join(lines[first:last]) for first, last in spans)


def _individuals(extract: Extract, families: pd.DataFrame, family_of_child: Ints) -> Iterator[str]:
    as_spouse = _Grouped(
        np.concatenate([families["wife"], families["husband"]]),
        np.tile(families.index, 2),
        np.tile(families["start"], 2),
    )
    events = _events(extract.events, extract.event_labels)
    people = extract.people[["sex", "born", "died", "entered"]].assign(family=family_of_child)
    people["place"] = people["cause"] = ""
    if extract.causes:
        lines = {cause: f"2 CAUS {_value(cause)}\n" for cause in extract.causes}
        people["cause"] = extract.people["cause"].map(lines).fillna("")
    if extract.birthplace is not None:
        places = np.array([_place(region) for region in extract.regions], dtype=object)
        people["place"] = np.where(
            people["entered"] > people["born"], "", places[extract.birthplace]
        )
    for piece in in_pieces(people):
        names = "sex", "born", "place", "died", "cause", "family"
        columns = (piece[name].tolist() for name in names)
        links = as_spouse.lines(piece.index, "1 FAMS @F{}@\n")
        for id, sex, born, place, died, cause, family, own in zip(
            piece.index.tolist(), *columns, links, strict=True
        ):
            child_of = "" if family == NOBODY else f"1 FAMC @F{family}@\n"
            yield (
                f"0 @I{id}@ INDI\n1 NAME Person {id}\n1 SEX {sex[0].upper()}\n"
                f"{_dated('BIRT', born)}{place}{events.get(id, '')}{_dated('DEAT', died)}"
                f"{cause}{child_of}{own}1 REFN {id}\n"
            )


def _events(events: pd.DataFrame, labels: dict[str, str]) -> dict[int, str]:
    by_person: dict[int, str] = defaultdict(str)
    places = events.get("destination", pd.Series([None] * len(events)))
    for person, time, kind, place in zip(
        events["person"].tolist(), events["time"], events["kind"], places, strict=True
    ):
        by_person[person] += f"1 EVEN\n2 TYPE {_value(labels[kind])}\n2 DATE {_date(time)}\n" + (
            _place(place) if isinstance(place, str) else ""
        )
    return by_person


def _family_records(extract: Extract, families: pd.DataFrame, of_child: Ints) -> Iterator[str]:
    people = extract.people
    children = _Grouped(of_child, people.index.to_numpy(), people["born"].to_numpy())
    for piece in in_pieces(families):
        divorces = piece["end"].where(piece["end_reason"].eq("divorce")).tolist()
        columns = (piece[name].tolist() for name in ("husband", "wife", "start"))
        links = children.lines(piece.index, "1 CHIL @I{}@\n")
        for id, husband, wife, start, divorce, theirs in zip(
            piece.index.tolist(), *columns, divorces, links, strict=True
        ):
            spouses = "" if husband == NOBODY else f"1 HUSB @I{husband}@\n"
            spouses += "" if wife == NOBODY else f"1 WIFE @I{wife}@\n"
            yield f"0 @F{id}@ FAM\n{spouses}{theirs}{_dated('MARR', start)}{_dated('DIV', divorce)}"


def _dated(tag: str, time: float) -> str:
    return "" if math.isnan(time) else f"1 {tag}\n2 DATE {_date(time)}\n"


def _date(time: float) -> str:
    year = math.floor(time)
    if year < 1:  # there is no year 0, and the standard allows no day before Christ
        return f"{1 - year:03} B.C."
    days = _DAYS[isleap(year)]
    # The small step keeps midnight from rounding into the day before.
    return f"{days[min(int((time - year) * len(days) + 1e-6), len(days) - 1)]} {year:03}"


def _place(region: str) -> str:
    return f"2 PLAC {_value(region)}\n"


def _value(text: str) -> str:
    """Text for a line that cannot be continued."""
    return _CONTROL.sub(" ", text).strip()[:_CHARACTERS_A_LINE].replace("@", "@@") or "unnamed"


def _note(text: str) -> Iterator[str]:
    """Lines are broken inside words, as readers may drop a space at either end."""
    rest, tag = " ".join(_CONTROL.sub(" ", text).split()), "1 NOTE"
    while rest:
        cut = _CHARACTERS_A_LINE
        while cut > 1 and " " in rest[cut - 1 : cut + 1]:
            cut -= 1
        cut = cut if cut > 1 else _CHARACTERS_A_LINE
        yield f"{tag} {rest[:cut].replace('@', '@@')}\n"
        rest, tag = rest[cut:], "2 CONC"
