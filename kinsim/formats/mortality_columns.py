"""Which of a file's columns hold mx, qx, lx, deaths and the rest."""

from __future__ import annotations

import math
import re
from collections import defaultdict

import numpy as np

from kinsim.formats.headings import listed, measure_of, per_of
from kinsim.formats.layout import Series
from kinsim.formats.selection import Selection
from kinsim.formats.vocabulary import VOCABULARY, pattern, squeezed


def by_measure(chosen: Selection, columns: list[Series]) -> dict[str, list[Series]]:
    found: dict[str, list[Series]] = defaultdict(list)
    for series in columns:
        measure = next(filter(None, map(measure_of, series.names)), None)
        # Where letter case is lost, lx is the first of the two, and starts at a power of ten.
        if measure == "lx" and re.search(r"L ?\(?[xX]", series.heading):
            measure = "lx" if _starts_at_radix(chosen, series) else "Lx"
        if measure == "lx" and any(series.heading == one.heading for one in found.get("lx", ())):
            measure = "lx" if _starts_at_radix(chosen, series) else "Lx"
        if measure:
            found[measure].append(series)
    if found.keys() & {"qx", "lx"}:
        _drop_commutation_columns(chosen, found)
    if found.keys() & {"mx", "qx", "lx"}:
        return dict(found)
    # Beside those columns, 'deaths per 100,000' could be dx.
    if rates := [one for one in found.get("deaths", ()) if (per_of(one.heading) or 0) >= 1000]:
        return {"mx": rates}
    if found.keys() >= {"deaths", "exposures"}:
        return dict(found)
    counts = {
        name: [one for one in columns if _is_count(name, one)]
        for name in VOCABULARY["count_symbols"]
    }
    if all(counts.values()):
        return counts
    remedy = "Rename it."
    if not found:
        series = chosen.only(columns)
        values = chosen.values(series, "rate")[chosen.ages(series).order]
        said = [chosen.options.column, measure_of(series.title), measure_of(chosen.path.stem)]
        if values[-1] == 1 and values[0] < 1:  # everyone dies in the open group
            said.insert(1, "qx")
        if _starts_at_radix(chosen, series) and (np.diff(values) <= 0).all():
            said.insert(1, "lx")
        if measure := next((name for name in said if name in ("mx", "qx", "lx")), None):
            return {measure: [series]}
        if not chosen.options.column:  # it cannot both choose a column and say what that holds
            remedy = "Rename it, or give `column` as the one of mx, qx and lx that it is."
    raise chosen.fault(
        columns[0].header_line,
        f"nothing says what {listed(repr(one.heading) for one in columns)} holds. A life table "
        "needs a column headed mx (death rates), qx (probabilities of dying) or lx (survivors), "
        f"or two headed deaths and exposures. {remedy}",
    )


def _is_count(name: str, series: Series) -> bool:
    return bool(pattern(f"count_symbols.{name}").fullmatch(squeezed(series.heading)))


def _drop_commutation_columns(chosen: Selection, found: dict[str, list[Series]]) -> None:
    """Actuaries print M(x), A(x) and a(x) beside a life table, and mean other things by them."""
    for series in found.get("mx", ()):
        values = chosen.values(series, "rate")[chosen.ages(series).order]
        if values[0] > values[-1] and (np.diff(values) <= 0).all():
            chosen.note(f"'{series.heading}' only falls with age, so it is no death rate")
            del found["mx"]
            found.pop("ax", None)
            return
    if any(re.search(r"\bA ?\(?x", one.heading) for one in found.get("ax", ())):
        del found["ax"]


def _starts_at_radix(chosen: Selection, series: Series) -> bool:
    first = chosen.values(series, "survivors")[chosen.ages(series).order[0]]
    return bool(first >= 1 and math.log10(first).is_integer())
