"""From a file's columns to fertility, other yearly rates, or an age distribution."""

from __future__ import annotations

import re

import numpy as np

from kinsim.arrays import Floats
from kinsim.demography.schedules import AgeSchedule
from kinsim.formats.ages import AgeGroups
from kinsim.formats.headings import measure_of, words
from kinsim.formats.layout import Series
from kinsim.formats.numbers import Quantity
from kinsim.formats.selection import Selection
from kinsim.formats.units import ask_for_per, stated_per, unit_text

# The Hutterites' marital rates add up to about 12 from age 15; no TFR has been under 0.6.
_TFR_RANGE = 0.6, 20
_YOUNGEST_MOTHER = 8
_SHARES = r"\b(pasfr|shares?|distribution|(per ?cent(age)?|proportion) of (all )?births)\b"

# Columns that are published beside the one wanted, and cannot be mistaken for it.
_SPREAD = r"se|sd|standard error|(ci )?(low|lower|high|upper)( \w+)?"
_BESIDE_RATES = (
    r"pasfr|asfr ?\d\w*|(number of )?(births|marriages|divorces|migrants|women)|n|exposures?"
    rf"|population|{_SPREAD}"
)
_BESIDE_COUNTS = rf"shares?|per ?cent(age)?|proportion|sex ratio|{_SPREAD}"


def fertility(
    chosen: Selection, columns: list[Series], shape_only: bool
) -> tuple[AgeSchedule, str]:
    series = _main(chosen, columns, _BESIDE_RATES)
    groups, values = _read(chosen, series, "rate")
    bounds = np.append(groups.starts, groups.end)
    if (unlikely := (bounds[1:] <= _YOUNGEST_MOTHER) & (values > 0)).any():
        row = groups.order[int(unlikely.argmax())]
        message = f"'{series.heading}' gives births at age {series.ages[row]}."
        raise chosen.fault(series.lines[row], f"{message} Give fertility by the mother's age.")
    # An open group such as '<20' or '45+' holds few births, all close to its neighbour.
    if groups.labels[0].form == "below" and len(bounds) > 3:
        bounds[0] = max(2 * bounds[1] - bounds[2], 0)
    if np.isinf(bounds[-1]):
        bounds[-1] = 2 * bounds[-2] - bounds[-3] if len(bounds) > 2 else max(bounds[-2] + 5, 50)
    if bounds[0] >= 20 or bounds[-1] < 45:
        text = f"fertility is given for ages {bounds[0]:g}-{bounds[-1] - 1:g} and is zero at others"
        line = series.lines[groups.order[0 if bounds[0] >= 20 else -1]]
        chosen.note(
            f"{text} (line {line})", warn=max(values[0] * (bounds[0] >= 20), values[-1]) > 0
        )
    what = f"'{series.heading}', ages {bounds[0]:g}-{bounds[-1] - 1:g}"
    if shape_only:
        return _schedule(bounds, values), f"the shape of {what}"
    per = _fertility_per(chosen, series, float(values @ np.diff(bounds)))
    return _schedule(bounds, values / per), f"births{unit_text(per) or ' per woman'} from {what}"


def _fertility_per(chosen: Selection, series: Series, total: float) -> float:
    least, most = _TFR_RANGE
    if re.search(_SHARES, words(series.heading)) and not chosen.options.per:
        raise chosen.fault(
            series.header_line,
            f"'{series.heading}' holds shares of births: as rates, the TFR would be {total:,.4g}. "
            "Give `tfr` to use only their shape, or `per` if they are rates after all.",
        )
    per = stated_per(chosen, series, lambda per: total / per <= most)
    is_count = re.search(r"\bbirths\b", words(series.heading))
    if per is None and least <= total / 1000 <= most and not is_count:
        per = 1000
        # ASFR is the UN's name for rates per 1,000.
        text = (
            "read as per 1,000 women, since no other unit gives a possible TFR (`per` settles it)"
        )
        chosen.note(text, warn=series.heading.upper() != "ASFR")
    if per is None or total / per > most or (per > 1 and 0 < total / per < least / 20):
        row = int(np.nanargmax(chosen.values(series, "rate")))
        raise ask_for_per(chosen, series, row, f"the TFR would be {total / (per or 1):,.4g}")
    return per


def yearly_rates(chosen: Selection, columns: list[Series]) -> tuple[AgeSchedule, str]:
    series = _main(chosen, columns, _BESIDE_RATES)
    groups, values = _read(chosen, series, "rate")
    per = stated_per(chosen, series, lambda per: bool(values.max() / per <= 1))
    if per is None:
        row = groups.order[int(values.argmax())]
        raise ask_for_per(chosen, series, row, "a yearly rate above 1 is rare")
    end = "on" if np.isinf(groups.end) else f"to {groups.end - 1:g} and zero after"
    what = f"yearly rates{unit_text(per)} from '{series.heading}', from {groups.starts[0]:g} {end}"
    return _schedule(np.append(groups.starts, groups.end), values / per), what


def age_distribution(chosen: Selection, columns: list[Series]) -> tuple[AgeSchedule, str]:
    series = _main(chosen, columns, _BESIDE_COUNTS)
    if not chosen.options.column and measure_of(series.heading) in ("mx", "qx", "ex", "deaths"):
        message = f"'{series.heading}' is not a number of people. Give a table of people by age."
        raise chosen.fault(series.header_line, message)
    groups, counts = _read(chosen, series, "count")
    if not counts.any():
        raise chosen.fault(series.header_line, f"'{series.heading}' is zero at every age.")
    is_open = np.isinf(groups.end)
    bounds = np.append(groups.starts, groups.starts[-1] + 5 if is_open else groups.end)
    counts = counts / (chosen.options.per or 1)
    ages = f"ages {bounds[0]:g}-{bounds[-1] - 1:g}"
    if bounds[0] > 0 and bounds[-1] > 65:  # unlike a table of brides or of wives
        line = series.lines[groups.order[0]]
        chosen.note(f"nobody is younger than {bounds[0]:g} (line {line})", warn=True)
    what = f"'{series.heading}', {ages}, adding up to {counts.sum():,.10g}"
    return _schedule(bounds, counts / np.diff(bounds)), what


def _main(chosen: Selection, columns: list[Series], beside: str) -> Series:
    """The only column, leaving aside those that merely accompany it."""
    main = [one for one in columns if not re.fullmatch(beside, words(one.heading))]
    return chosen.only(main or columns)


def _read(chosen: Selection, series: Series, quantity: Quantity) -> tuple[AgeGroups, Floats]:
    """A column, youngest first, with zeros where it is empty at the oldest ages."""
    groups = chosen.ages(series)
    values = chosen.values(series, quantity)[groups.order]
    trailing = np.logical_and.accumulate(np.isnan(values)[::-1])[::-1]
    if (oldest := trailing & (groups.starts >= (50 if quantity == "rate" else 80))).any():
        chosen.note("missing values at the oldest ages are zero", series)
        values[oldest] = 0
    if (bad := ~(values >= 0)).any():
        row = groups.order[int(bad.argmax())]
        found = "missing" if np.isnan(values[bad][0]) else series.cells[row]
        message = f"'{series.heading}' at {series.ages[row]} is {found}. Give a number, 0 or more."
        raise chosen.fault(series.lines[row], message)
    return groups, values


def _schedule(bounds: Floats, values: Floats) -> AgeSchedule:
    if np.isinf(bounds[-1]):
        return AgeSchedule(bounds[:-1], values)
    return AgeSchedule(bounds, np.append(values, 0.0))
