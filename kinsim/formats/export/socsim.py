"""SOCSIM's files of people (.opop) and marriages (.omar). Ids count from 1, and 0 is none."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from kinsim.arrays import Floats, Ints
from kinsim.formats.export.extract import Extract, in_pieces
from kinsim.formats.socsim_population import END_REASON, MARITAL_STATUS, OMAR_COLUMNS, OPOP_COLUMNS

# Codes of `nev`. SOCSIM schedules the living anew when it reads them.
_DEATH, _NO_EVENT = 3, 65


def socsim_paths(path: Path) -> list[Path]:
    named = path.suffix.lower() in (".opop", ".omar")
    stem = path.stem if named else path.name
    return [path.with_name(f"{stem}{suffix}") for suffix in (".opop", ".omar")]


def last_month(extract: Extract) -> int:
    """The month that ends at the date of the extract; month 1 is in the year of the first birth."""
    first_year = math.floor(extract.people["born"].min())
    return max(1, math.ceil((extract.at - first_year) * 12))


def socsim_texts(extract: Extract, final: int | None = None) -> list[Iterator[str]]:
    """With `final`, the last month's number, they carry on a job: its people keep their ids."""
    people = extract.people
    # SOCSIM needs a marriage to come after those it refers to.
    couples = extract.couples.sort_values(["start", "end"], kind="stable")
    size, numbers = len(people), people.index.to_numpy(np.int64) + 1
    if final is not None and "listed_id" in people and people["listed_id"].dtype.kind == "i":
        numbers = people["listed_id"].to_numpy(copy=True)
        new = np.flatnonzero(numbers < 0)
        new = new[np.argsort(people["born"].to_numpy()[new], kind="stable")]
        numbers[new] = numbers.max() + 1 + np.arange(len(new))
    final = last_month(extract) if final is None else final

    def months(times: pd.Series) -> Ints:
        # The small step keeps a date such as 1 February from rounding into January.
        month = final + 1 + np.floor((times.to_numpy() - extract.at) * 12 + 1e-9)
        return np.asarray(np.nan_to_num(np.clip(month, 1, final)), dtype=np.int64)

    def pids(ids: pd.Series) -> Ints:
        return np.where(ids < 0, 0, numbers[rows(ids)])

    def rows(ids: pd.Series) -> Ints:
        return people.index.get_indexer(pd.Index(ids))

    pid, mid = pids(people.index.to_series()), np.arange(1, len(couples) + 1)
    lborn, marid = np.zeros(size, dtype=np.int64), np.zeros(size, dtype=np.int64)
    born, start = people["born"].to_numpy(), couples["start"].to_numpy()
    divorced = couples["end_reason"].eq("divorce").to_numpy()
    reasons = [END_REASON[name] for name in ("intact", "divorce")]
    rend = np.select([couples["end"].isna().to_numpy(), divorced], reasons, END_REASON["death"])
    omar = {
        "mid": mid,
        "wpid": pids(couples["wife"]),
        "hpid": pids(couples["husband"]),
        "dstart": months(couples["start"]),
        "dend": months(couples["end"]),
        "rend": rend,
        "wprior": _chain(rows(couples["wife"]), mid, start, marid),
        "hprior": _chain(rows(couples["husband"]), mid, start, marid),
    }
    female, died = people["sex"].eq("female").to_numpy(np.int64), people["died"].to_numpy()
    places = pd.Index(extract.groups or extract.regions)
    codes = np.arange(1, len(places) + 1)
    if extract.groups and all(re.fullmatch("[1-9][0-9]?", name) for name in extract.groups):
        codes = places.to_numpy(dtype=int)  # they have SOCSIM's numbers as their names
    column = "group" if extract.groups else "region"
    opop = {
        "pid": pid,
        "fem": female,
        "group": codes[places.get_indexer(pd.Index(people[column]))] if len(places) else 1,
        "nev": np.where(np.isnan(died), _NO_EVENT, _DEATH),
        "dob": months(people["born"]),
        "mom": pids(people["mother"]),
        "pop": pids(people["father"]),
        "nesibm": _chain(rows(people["mother"]), pid, born, lborn),
        "nesibp": _chain(rows(people["father"]), pid, born, lborn),
        "lborn": lborn,
        "marid": marid,
        "mstat": _marital_status(marid, died, couples["end"].to_numpy(), divorced),
        "dod": months(people["died"]),
        "fmult": people.get("fmult", pd.Series(female * 1.0)).fillna(0).to_numpy().round(6),
    }
    return [
        _lines(pd.DataFrame(table, columns=list(names)).sort_values(names[0], kind="stable"))
        for table, names in ((opop, OPOP_COLUMNS), (omar, OMAR_COLUMNS))
    ]


def _chain(owners: Ints, items: Ints, times: Floats, latest: Ints) -> Ints:
    """For each item, its owner's previous one. Each owner's last is written to `latest`."""
    order = np.lexsort((times, owners))
    order = order[owners[order] >= 0]
    follows = owners[order[1:]] == owners[order[:-1]]
    previous = np.zeros(len(items), dtype=np.int64)
    previous[order[1:][follows]] = items[order[:-1][follows]]
    last = np.concatenate([order[:-1][~follows], order[-1:]])
    latest[owners[last]] = items[last]
    return previous


def _marital_status(marid: Ints, died: Floats, ends: Floats, divorced: np.ndarray) -> Ints:
    """The dead keep the status they died with."""
    end, by_divorce = np.append(np.nan, ends)[marid], np.append(False, divorced)[marid]
    tests = [marid == 0, by_divorce, np.isnan(end) | (died <= end)]
    codes = [MARITAL_STATUS[name] for name in ("single", "divorced", "married")]
    return np.select(tests, codes, MARITAL_STATUS["widowed"])


def _lines(table: pd.DataFrame) -> Iterator[str]:
    for piece in in_pieces(table):
        yield piece.to_csv(sep=" ", index=False, header=False, lineterminator="\n")
