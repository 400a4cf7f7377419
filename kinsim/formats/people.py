"""A list of people with their parents and spouses. Impossible links are the model's to find."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kinsim.arrays import Floats
from kinsim.errors import KinsimWarning, suggest
from kinsim.formats.chronology import settle_years
from kinsim.formats.columns import Columns, Spec, find_columns
from kinsim.formats.dates import decimal_years
from kinsim.formats.decoding import fault
from kinsim.formats.gedcom import read_gedcom
from kinsim.formats.gedcom_records import is_gedcom
from kinsim.formats.headings import listed
from kinsim.formats.numbers import is_missing
from kinsim.formats.socsim_population import read_socsim_population
from kinsim.formats.vocabulary import VOCABULARY, pattern, words

__all__ = ["read_people"]


def _column(name: str, kind: str = "text") -> tuple[str, ...]:
    """A column's kind and its other headings. `kind` is 'text', 'date' or 'link'."""
    others, forms = VOCABULARY["people"][name], VOCABULARY["forms"].get(kind, ["{}"])
    headings = (form.format(other) for other in others for form in forms)
    return ("number" if kind == "date" else "text", *headings)


_PERSON: Spec = {name: _column(name) for name in ("id", "sex")}
_ABOUT: Spec = {
    **{name: _column(name, "date") for name in ("born", "died", "sterilised", "married")},
    **{name: _column(name, "link") for name in ("mother", "father", "spouse")},
    "age": "number",
    "alive": _column("alive"),
    "region": "text",
    "group": "text",
    "key": "text",
}
_COUPLE: Spec = {name: _column(name, "link") for name in ("wife", "husband")}
_MARRIAGE: Spec = {
    **{name: _column(name, "date") for name in ("start", "end")},
    "end_reason": _column("end_reason"),
}

_CELLS = VOCABULARY["cells"]
_SEXES = {cell: sex for sex in ("female", "male") for cell in _CELLS[sex]}
_FLAGS = {"female": "female", "fem": "female", "male": "male"}
_YES = dict.fromkeys(_CELLS["yes"], True) | dict.fromkeys(_CELLS["no"], False)
_REASONS: dict[str, str | None] = {"": None, "intact": None}
_REASONS |= {cell: reason for reason in ("death", "divorce") for cell in _CELLS[reason]}
_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}")
_NOBODY = re.compile(r"0+|-\d+|unknown", re.I)


def read_people(
    path: str | PathLike[str],
    *,
    marriages: str | PathLike[str] | None = None,
    at: float,
    **options: Any,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """People in file order and their marriages, under the file's own ids, in decimal years.

    The file is a table, GEDCOM, or SOCSIM's `.opop`. `at` is the date of the list: that of any
    ages, and the end of SOCSIM's last month. The options are `sheet`, `encoding` and `decimal`, and
    `last_month` for SOCSIM.
    """
    file = Path(path).expanduser()
    couples_file = None if marriages is None else Path(marriages).expanduser()
    options = {name: value for name, value in options.items() if value is not None}
    is_socsim = any(suffix.lower().startswith(".opop") for suffix in file.suffixes)
    known = ("last_month", "encoding") if is_socsim else ("sheet", "encoding", "decimal")
    gedcom = not is_socsim and is_gedcom(file)
    for name in options.keys() - (("encoding",) if gedcom else known):
        remedy = "Leave it out." if gedcom else suggest(name, known)
        raise fault(file, None, f"`{name}` is not an option for this file. {remedy}")
    if gedcom and couples_file is not None:
        raise fault(file, None, "GEDCOM holds its own marriages. Leave out the second file.")
    if gedcom:
        return read_gedcom(file, at, options.get("encoding"))
    if is_socsim:
        month, encoding = options.get("last_month"), options.get("encoding")
        return read_socsim_population(file, couples_file, at, month, encoding)

    table = find_columns(file, _PERSON, _ABOUT, **options)
    _warn_of_unused(table, _ABOUT)
    ids = _Ids(table)
    people = _people(table, ids, at)
    own_couples = file.with_name(file.name.replace("people", "couples"))
    if couples_file is None and "key" in people and own_couples != file and own_couples.exists():
        couples_file = own_couples
    couples = _spouses(table, ids, people)
    if couples_file is not None:
        # In one workbook with the people, the marriages have a sheet of that name.
        options["sheet"] = "marriages" if couples_file == file else None
        rows = find_columns(couples_file, _COUPLE, _MARRIAGE, may_be_empty=True, **options)
        _warn_of_unused(rows, _MARRIAGE)
        given = _marriages(rows, ids)
        pairs = [pd.MultiIndex.from_frame(frame[["wife", "husband"]]) for frame in (couples, given)]
        others = couples[~pairs[0].isin(pairs[1])]
        couples = pd.concat([given, others], ignore_index=True) if len(others) else given
    if moved := settle_years(people, couples, at):
        text = f"{file}: a year alone is read as its 1 January, but is moved later in that year"
        text += f" where an earlier event requires it ({moved:,} of them)."
        warnings.warn(text, KinsimWarning, 2)
    return people, couples


def _warn_of_unused(table: Columns, spec: Spec) -> None:
    for name in VOCABULARY["looks_like"]:
        likeness = pattern(f"looks_like.{name}")
        alike = [f"'{heading}'" for heading in table.unused if likeness.search(words(heading))]
        if alike and name in spec and name not in table.cells:
            text = f"{table.path}: no column is headed '{name}', and {listed(alike)} is not read."
            warnings.warn(f"{text} Rename it if that is what it holds.", KinsimWarning, 4)


class _Ids:
    """The ids of a list: whole numbers if they all are, and otherwise text."""

    def __init__(self, table: Columns) -> None:
        if not table.lines:
            raise fault(table.path, None, "there is nobody below the header.")
        table.require("id")
        self.texts = [_plain(cell) for cell in table.cells["id"]]
        self.numeric = all(map(_WHOLE.fullmatch, self.texts))
        self.rows = {text: row for row, text in enumerate(self.texts)}
        self.own = np.array(self.texts, dtype=np.int64 if self.numeric else object)

    def named(self, table: Columns, name: str) -> list[str | None]:
        """The ids in a column. A code such as 0 or -1 is nobody, unless someone has it."""
        texts = map(_plain, table.cells.get(name, [""] * len(table.lines)))
        return [
            text if text in self.rows or not (is_missing(text) or _NOBODY.fullmatch(text)) else None
            for text in texts
        ]

    def links(self, table: Columns, name: str) -> Any:
        texts = self.named(table, name)
        if not self.numeric:
            return pd.array(texts, dtype="string")
        for text, line in zip(texts, table.lines, strict=True):
            if text is not None and not _WHOLE.fullmatch(text):
                message = f"{name} is '{text}', but the ids are numbers. Give an id or nothing."
                raise fault(table.path, line, message)
        return pd.array([None if text is None else int(text) for text in texts], dtype="Int64")


def _plain(cell: str) -> str:
    """An id without the `.0` that pandas adds in a column with gaps."""
    return str(cell[:-2] if cell.endswith(".0") and cell[:-2].lstrip("-").isdecimal() else cell)


def _coded(table: Columns, name: str, codes: Mapping[str, Any], choices: str) -> list[Any]:
    cells = table.cells[name]
    keys = {cell: "" if is_missing(cell) else words(_plain(cell)) for cell in dict.fromkeys(cells)}
    for cell, key in keys.items():
        if key not in codes:
            found = f"'{cell}'" if key else "missing"
            message = f"{table.headings[name]} is {found}. Write {choices}."
            raise fault(table.path, table.lines[cells.index(cell)], message)
    return [codes[keys[cell]] for cell in cells]


def _refuse(table: Columns, bad: Sequence[bool] | Any, message: str) -> None:
    if np.any(bad):
        raise fault(table.path, table.lines[int(np.argmax(bad))], message)


def _unless_doubtful(table: Columns, name: str) -> Floats:
    """The dates of an event that an empty cell says has not happened, which `?` does not say."""
    for line, cell in zip(table.lines, table.cells.get(name, ()), strict=False):
        if cell in _CELLS["doubtful"]:
            message = f"{table.headings[name]} is '{cell}', which leaves open whether it happened."
            remedy = "Give a date, if only a likely year, or leave the cell empty for not yet."
            raise fault(table.path, line, f"{message} {remedy}")
    return decimal_years(table, name)


def _people(table: Columns, ids: _Ids, at: float) -> pd.DataFrame:
    if (flag := _FLAGS.get(words(table.headings["sex"]))) is None:
        sex = _coded(table, "sex", _SEXES, "female or male (F or M), since number codes vary")
    else:
        other = "male" if flag == "female" else "female"
        sex = [flag if yes else other for yes in _coded(table, "sex", _YES, "1 or 0")]
    died = _unless_doubtful(table, "died")
    if "alive" in table.cells:
        alive = np.array(_coded(table, "alive", _YES, "yes or no"))
        message = "give a date in the column `died` for the dead, and for them only."
        _refuse(table, alive != np.isnan(died), message)
    columns = {
        "id": ids.own,
        "sex": sex,
        "born": _births(table, died, at),
        "died": died,
        "sterilised": _unless_doubtful(table, "sterilised"),
        "mother": ids.links(table, "mother"),
        "father": ids.links(table, "father"),
    }
    for name in "region", "group":
        if not all(map(is_missing, cells := table.cells.get(name, []))):
            columns[name] = [None if is_missing(cell) else str(cell) for cell in cells]
    if keys := table.cells.get("key"):
        damaged = [not (key.isdecimal() and len(key) < 21 and int(key) < 2**64) for key in keys]
        message = "key is not a whole number of up to 20 digits; a spreadsheet may have rounded it."
        _refuse(table, damaged, f"{message} Remove the column.")
        columns["key"] = np.array([int(key) for key in keys], dtype=np.uint64)
    return pd.DataFrame(columns)


def _births(table: Columns, died: Floats, at: float) -> Floats:
    born = decimal_years(table, "born")
    if "age" in table.cells and (lacking := np.isnan(born)).any():
        ages = table.numbers.read(table.cells["age"], table.lines, "age", "rate")
        _refuse(table, lacking & (ages < 0), "the age is negative. Give it in years.")
        if (lacking & ~np.isnan(died)).any():
            text = f"{table.path}: an age of the dead is read as the age they would be in {at:g}."
            warnings.warn(f"{text} Give `born` if it is their age at death.", KinsimWarning, 4)
        born = np.where(lacking, at - ages, born)
    elif "born" not in table.cells:
        found = listed([*table.headings.values(), *table.unused], 40)
        message = f"no column is headed 'born' or 'age'. The headings are: {found}."
        raise fault(table.path, None, f"{message} Add the column, or rename it.")
    _refuse(table, np.isnan(born), "this person has no date of birth and no age. Give one.")
    return born


def _couples(wives: Any, husbands: Any, start: Any, end: Any, reasons: Any) -> pd.DataFrame:
    columns = {"wife": wives, "husband": husbands, "start": start, "end": end}
    return pd.DataFrame(columns).assign(end_reason=np.array(reasons, dtype=object))


def _spouses(table: Columns, ids: _Ids, people: pd.DataFrame) -> pd.DataFrame:
    """The couples in a `spouse` column, in which either may name the other."""
    female = people["sex"].eq("female").to_numpy()
    if all(cell.lower() in _YES or not cell for cell in table.cells.get("married", ())):
        table.cells.pop("married", None)  # a yes or no, and not the date
    weddings = decimal_years(table, "married")
    starts: dict[tuple[int, int], float] = {}
    for row, spouse in enumerate(ids.named(table, "spouse")):
        if spouse is None:
            continue
        line, other = table.lines[row], ids.rows.get(spouse)
        if other is None:
            raise fault(table.path, line, f"the spouse {spouse} is not listed. Add that person.")
        if female[row] == female[other]:
            message = f"{ids.texts[row]} and their spouse {spouse} are of the same sex."
            raise fault(table.path, line, f"{message} A couple here is a wife and a husband.")
        pair = (row, other) if female[row] else (other, row)
        if abs(starts.get(pair, np.nan) - weddings[row]) > 0:
            message = f"{ids.texts[row]} and {spouse} give different dates of marriage."
            raise fault(table.path, line, f"{message} Keep one.")
        starts[pair] = np.fmax(starts.get(pair, np.nan), weddings[row])
    wives, husbands = ids.own[np.array(list(starts), dtype=int).reshape(-1, 2).T]
    return _couples(wives, husbands, np.array(list(starts.values())), np.nan, [None] * len(starts))


def _marriages(table: Columns, ids: _Ids) -> pd.DataFrame:
    spouses = []
    for name in "wife", "husband":
        links = ids.links(table, name)
        _refuse(table, links.isna(), f"the {name} is missing. Give an id, or remove the row.")
        spouses.append(links.to_numpy(dtype=ids.own.dtype))
    reasons = [None] * len(table.lines)
    if "end_reason" in table.cells:
        reasons = _coded(table, "end_reason", _REASONS, "death or divorce, or leave it empty")
    start, end = decimal_years(table, "start"), _unless_doubtful(table, "end")
    return _couples(spouses[0], spouses[1], start, end, reasons)
