"""Whether rates are per 1 or per 1,000, judged by a whole schedule and never by one value."""

from __future__ import annotations

import math
from collections.abc import Callable

from kinsim.formats.headings import per_of
from kinsim.formats.layout import Series
from kinsim.formats.selection import Selection

_UNITS = 1, 100, 1000, 10_000, 100_000


def stated_per(
    chosen: Selection, series: Series, plausible: Callable[[float], bool]
) -> float | None:
    """The unit that the user or the file gives, or 1 if that is plausible."""
    if chosen.options.per:
        return chosen.options.per
    if any(cell.endswith(("%", "‰")) for cell in series.cells):
        return 1  # the cells carry their own unit
    # A title may speak of another column, or of the source, so it counts only if the values agree.
    heading = next(filter(None, map(per_of, series.names)), None)
    title = next(filter(None, map(per_of, (*series.titles[::-1], series.title))), None)
    return heading or next((per for per in (1, title) if per and plausible(per)), None)


def likeliest_per(found: float, typical: float) -> int:
    """The unit at which a figure of a schedule comes nearest to its typical size."""
    return min(_UNITS, key=lambda per: abs(math.log(max(found, 1e-9) / per / typical)))


def ask_for_per(chosen: Selection, series: Series, row: int, evidence: str, per: int) -> Exception:
    remedy = f"If the rates are per {per:,}, give `per` as {per}."
    if per == chosen.options.per:
        remedy = "Check the column and its figures."
    found = f"'{series.heading}' is {series.cells[row]} at age {series.ages[row]}"
    return chosen.fault(series.lines[row], f"{found}, and {evidence}. {remedy}")


def unit_text(per: float) -> str:
    return "" if per == 1 else f" per {per:,g}"
