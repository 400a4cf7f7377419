"""Whether rates are per 1 or per 1,000, judged by a whole schedule and never by one value."""

from __future__ import annotations

from collections.abc import Callable

from kinsim.formats.headings import per_of
from kinsim.formats.layout import Series
from kinsim.formats.selection import Selection


def stated_per(
    chosen: Selection, series: Series, plausible: Callable[[float], bool]
) -> float | None:
    """The unit that the user or the file gives, or 1 if that is plausible."""
    if chosen.options.per:
        return chosen.options.per
    if any(cell.endswith(("%", "‰")) for cell in series.cells):
        return 1  # the cells carry their own unit
    # A title may speak of another column, or of the source, so it counts only if the values agree.
    heading, title = per_of(series.heading), per_of(series.title)
    return heading or next((per for per in (1, title) if per and plausible(per)), None)


def ask_for_per(chosen: Selection, series: Series, row: int, evidence: str) -> Exception:
    return chosen.fault(
        series.lines[row],
        f"'{series.heading}' is {series.cells[row]} at age {series.ages[row]}, and {evidence}. "
        "If the rates are per 1,000, give `per` as 1000; the other choices are 1, 100 and 100000.",
    )


def unit_text(per: float) -> str:
    return "" if per == 1 else f" per {per:,g}"
