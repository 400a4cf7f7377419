"""SOCSIM's files of people (.opop) and marriages (.omar). Dates are months, and 0 is none."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kinsim.arrays import Floats, Ints
from kinsim.formats.decoding import Text, fault

OPOP_COLUMNS = (
    "pid",
    "fem",  # 1 for a woman
    "group",
    "nev",  # the next event scheduled
    "dob",
    "mom",
    "pop",
    "nesibm",  # the next elder sibling by the mother
    "nesibp",  # and by the father
    "lborn",  # the last child born
    "marid",  # the latest marriage
    "mstat",
    "dod",
    "fmult",  # a woman's fertility multiplier
)
OMAR_COLUMNS = ("mid", "wpid", "hpid", "dstart", "dend", "rend", "wprior", "hprior")
MARITAL_STATUS = {"single": 1, "divorced": 2, "widowed": 3, "married": 4, "cohabiting": 5}
"""The codes of `mstat`."""
END_REASON = {"divorce": 2, "death": 3, "intact": 16}
"""The codes of `rend`."""

_LARGEST = 2**53
_MOST_IN_A_MONTH = 40  # events that must follow one another


def read_socsim_population(
    opop: Path, omar: Path | None, at: float, last_month: int | None, encoding: str | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    people = _table(opop, OPOP_COLUMNS, encoding)
    if people.empty:
        raise fault(opop, None, "the file is empty. Give SOCSIM's file of people.")
    _refuse(opop, people, ~people["fem"].isin([0, 1]), "fem", "it must be 0 or 1")
    _refuse(opop, people, people["pid"].duplicated(), "pid", "an earlier line has that id too")
    beside = opop.with_name(".omar".join(opop.name.rsplit(".opop", 1)))
    if omar is None and (beside == opop or not beside.exists()):
        if people["marid"].any():
            message = f"its people have marriages, but {beside.name} is not beside it."
            raise fault(opop, None, f"{message} Give the .omar file as `marriages`.")
        couples = pd.DataFrame(columns=OMAR_COLUMNS, dtype=np.int64)
    else:
        couples = _table(omar := omar or beside, OMAR_COLUMNS, encoding)
        for spouse in "wpid", "hpid":
            absent = ~couples[spouse].isin(people["pid"])
            _refuse(omar, couples, absent, spouse, f"nobody in {opop.name} has that id")

    months = np.concatenate([people["dob"], people["dod"], couples["dstart"], couples["dend"]])
    if last_month is not None and last_month < months.max():
        message = f"`last_month` is {last_month}, but there are events up to month {months.max()}."
        raise fault(opop, None, f"{message} Give the month in which the simulation stopped.")
    ending = months.max() if last_month is None else last_month
    born, died, start, end = (at + (t - ending - 1) / 12 for t in _exact_months(people, couples))

    def parent(column: str) -> Any:
        ids = people[column].astype("Int64")
        return ids.mask((ids == 0) & (not (people["pid"] == 0).any())).array

    listed = {
        "id": people["pid"].to_numpy(),
        "sex": np.where(people["fem"] == 1, "female", "male"),
        "born": born,
        "died": np.where(people["dod"] != 0, died, np.nan),
        "sterilised": np.nan,
        "mother": parent("mom"),
        "father": parent("pop"),
        "group": people["group"].astype(str).to_numpy(),
        "fmult": people["fmult"].where(people["fmult"] != 0).to_numpy(),
    }
    if people["group"].nunique() > 1:
        listed["region"] = listed["group"]
    reasons = couples["rend"].map({END_REASON[name]: name for name in ("divorce", "death")})
    ended = couples["dend"] != 0
    marriages = {
        "wife": couples["wpid"].to_numpy(),
        "husband": couples["hpid"].to_numpy(),
        "start": start,
        "end": np.where(ended, end, np.nan),
        "end_reason": reasons.where(ended).to_numpy(dtype=object),
    }
    return pd.DataFrame(listed), pd.DataFrame(marriages)


def last_month_and_group(opop: Path) -> tuple[int, int]:
    """The month of the latest event in a job's starting population, and its highest group."""
    people, omar = _table(opop, OPOP_COLUMNS, None), opop.with_suffix(".omar")
    if people.empty:
        raise fault(opop, None, "the file is empty. Give SOCSIM's file of people.")
    couples = (
        _table(omar, OMAR_COLUMNS, None) if omar.exists() else pd.DataFrame(columns=OMAR_COLUMNS)
    )
    _refuse(opop, people, ~people["group"].between(1, 60), "group", "groups run from 1 to 60")
    _refuse(opop, people, ~people["dob"].between(1, 10**8), "dob", "months count from 1")
    living = people[people["dod"] == 0]
    _refuse(opop, living, living["mstat"] > 4, "mstat", "cohabitation is not supported")
    # SOCSIM takes the status from this column, and kinsim from the marriages.
    intact = couples[couples["dend"] == 0]
    married = living["pid"].isin(pd.concat([intact["wpid"], intact["hpid"]]))
    differs = (married != (living["mstat"] == 4)) | ((living["mstat"] > 1) & (living["marid"] == 0))
    _refuse(opop, living, differs, "mstat", f"the marriages in {omar.name} say otherwise")
    months = [people["dob"], people["dod"], couples["dstart"], couples["dend"]]
    return int(np.concatenate(months).max()), int(people["group"].max())


def _table(path: Path, names: tuple[str, ...], encoding: str | None) -> pd.DataFrame:
    """Indexed by line. A missing `fmult` is 0."""
    whole = [name for name in names if name != "fmult"]
    lines, extra = [], []

    def cells() -> Any:
        for number, line in enumerate(Text(path, encoding), 1):
            row = line.replace(",", " ").replace('"', "").split()
            if not row or row[0].lower() == names[0]:
                continue
            try:
                values = [float(cell) for cell in row]
            except ValueError:
                values = []
            values, last = values[: len(whole)], values[len(whole) :] or [0.0]
            wrong = any(v % 1 or abs(v) > _LARGEST for v in values) or not 0 <= last[0] < _LARGEST
            if len(values) < len(whole) or len(row) > len(names) or wrong:
                message = f"expected SOCSIM's {len(names)} columns of numbers: {' '.join(names)}."
                raise fault(path, number, message)
            lines.append(number)
            extra.append(last[0])
            yield from values

    table = np.fromiter(cells(), dtype=np.int64).reshape(-1, len(whole))
    frame = pd.DataFrame(table, columns=whole, index=lines)
    return frame.assign(fmult=np.array(extra)) if "fmult" in names else frame


def _refuse(path: Path, table: pd.DataFrame, bad: pd.Series, column: str, rule: str) -> None:
    if bad.any():
        line = int(table.index[bad][0])
        raise fault(path, line, f"{column} is {table[column][line]}, but {rule}.")


def _exact_months(people: pd.DataFrame, couples: pd.DataFrame) -> list[Floats]:
    """Births, deaths, weddings and endings at mid-month, nudged into an order that is possible."""
    columns = people["dob"], people["dod"], couples["dstart"], couples["dend"]
    months = np.concatenate(columns)
    events = np.split(np.arange(len(months)), np.cumsum([len(column) for column in columns[:-1]]))
    birth, death, wedding, ending = events
    row_of = pd.Index(people["pid"]).get_indexer
    mother, father = row_of(pd.Index(people["mom"])), row_of(pd.Index(people["pop"]))
    wife, husband = row_of(pd.Index(couples["wpid"])), row_of(pd.Index(couples["hpid"]))
    for spouse in wife, husband:  # widowhood and the death are one event
        is_death = (couples["rend"] == END_REASON["death"]) & (months[death[spouse]] == columns[3])
        ending = np.where(is_death, death[spouse], ending)

    rules: list[tuple[Ints, Ints]] = [(birth, death), (wedding, ending)]
    rules.append((birth[mother >= 0], death[mother[mother >= 0]]))
    for spouse in wife, husband:
        rules += [(birth[spouse], wedding), (wedding, death[spouse]), (ending, death[spouse])]
        order = np.lexsort((couples["mid"], couples["dstart"], spouse))
        again = spouse[order[1:]] == spouse[order[:-1]]
        rules.append((ending[order[:-1][again]], wedding[order[1:][again]]))
    children = pd.DataFrame({"wife": mother, "husband": father, "birth": birth})
    of_couple = children.merge(pd.DataFrame({"wife": wife, "husband": husband, "wedding": wedding}))
    rules.append((of_couple["wedding"].to_numpy(), of_couple["birth"].to_numpy()))

    before, after = (np.concatenate(side) for side in zip(*rules, strict=True))
    tied = (months[before] == months[after]) & (before != after)
    before, after, turn = before[tied], after[tied], np.zeros(len(months))
    for _ in range(_MOST_IN_A_MONTH):
        np.maximum.at(turn, after, turn[before] + 1)
    times = months + 0.5 + 0.01 * turn
    return [times[event] for event in (birth, death, wedding, ending)]
