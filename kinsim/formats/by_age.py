"""From a file's columns to fertility, other yearly rates, or an age distribution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kinsim.arrays import Floats
from kinsim.demography.schedules import AgeSchedule
from kinsim.formats.ages import AgeGroups
from kinsim.formats.headings import measure_of
from kinsim.formats.layout import Series
from kinsim.formats.numbers import Quantity, is_figure
from kinsim.formats.selection import Selection
from kinsim.formats.units import ask_for_per, likeliest_per, stated_per, unit_text
from kinsim.formats.vocabulary import is_a, mentions

# The Hutterites' marital rates add up to about 12 from age 15; no TFR has been under 0.6.
_TFR_RANGE = 0.6, 20
_YOUNGEST_MOTHER = 8
_TYPICAL_TFR = 3
# A TFR above the first could be of rates per 10,000, and one above the second very likely is.
_HIGH_TFR, _HIGHEST_LIKELY_TFR = 9, 12.5


def fertility(
    chosen: Selection, columns: list[Series], shape_only: bool
) -> tuple[AgeSchedule, str]:
    series = _main(chosen, columns, "beside_rates")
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
    total = float(values @ np.diff(bounds))
    _check_not_shares(chosen, series, values, total)
    per = _fertility_per(chosen, series, total)
    return _schedule(bounds, values / per), f"births{unit_text(per) or ' per woman'} from {what}"


def _check_not_shares(chosen: Selection, series: Series, values: Floats, total: float) -> None:
    """Shares of births look like rates, and in five-year groups always give a TFR of 5."""
    percentages = abs(values.sum() - 100) < 0.35  # as far as rounding takes them
    fractions = abs(values.sum() - 1) < 0.0005
    named = any(mentions("headings.shares", name) for name in series.names)
    adds_up = f"add up to {100 if percentages else 1}"
    remedy = "Give `tfr` beside it, to use only their shape"
    if (named or percentages) and not chosen.options.per:
        evidence = f", which {adds_up}" if percentages or fractions else ""
        remedy += "." if evidence else ", or `per` if they are rates after all."
        raise chosen.fault(
            series.header_line,
            f"'{series.heading}' holds shares of births{evidence}: as rates, the TFR would be "
            f"{_rounded(total)}. {remedy}",
        )
    if percentages or (fractions and not chosen.options.per):
        text = f"the figures {adds_up}, as shares of births do, but are read as rates"
        chosen.note(f"{text}; if they are shares, give `tfr`", series, warn=True)


def _fertility_per(chosen: Selection, series: Series, total: float) -> float:
    least, most = _TFR_RANGE
    per = stated_per(chosen, series, lambda per: total / per <= most)
    is_count = mentions("headings.births", series.heading)
    if per is None and least <= total / 1000 <= _HIGHEST_LIKELY_TFR and not is_count:
        per = 1000
        text = "read as per 1,000 women, which gives the likeliest TFR (`per` settles it)"
        if is_high := total / 1000 > _HIGH_TFR:
            text = "read as per 1,000 women, but the TFR is very high; `per` may be 10000"
        # ASFR is the UN's name for rates per 1,000.
        chosen.note(text, warn=is_high or series.heading.upper() != "ASFR")
    if per is None or total / per > most or (per > 1 and 0 < total / per < least / 20):
        row = int(np.nanargmax(chosen.values(series, "rate")))
        if is_count and per is None:
            message = f"'{series.heading}' seems to count births, and not births per woman."
            remedy = "Give rates, or if these are rates, their unit as `per`."
            raise chosen.fault(series.header_line, f"{message} {remedy}")
        evidence = f"the TFR would be {_rounded(total / (per or 1))}"
        raise ask_for_per(chosen, series, row, evidence, likeliest_per(total, _TYPICAL_TFR))
    return per


def yearly_rates(chosen: Selection, columns: list[Series]) -> tuple[AgeSchedule, str]:
    series = _main(chosen, columns, "beside_rates")
    groups, values = _read(chosen, series, "rate")
    per = stated_per(chosen, series, lambda per: bool(values.max() / per <= 1))
    if per is None:
        row = groups.order[int(values.argmax())]
        raise ask_for_per(chosen, series, row, "a yearly rate above 1 is rare", 1000)
    end = "on" if np.isinf(groups.end) else f"to {groups.end - 1:g} and zero after"
    what = f"yearly rates{unit_text(per)} from '{series.heading}', from {groups.starts[0]:g} {end}"
    return _schedule(np.append(groups.starts, groups.end), values / per), what


def age_distribution(chosen: Selection, columns: list[Series]) -> tuple[AgeSchedule, str]:
    series = _main(chosen, columns, "beside_counts")
    if not chosen.options.column and measure_of(series.heading) in ("mx", "qx", "ex", "deaths"):
        message = f"'{series.heading}' is not a number of people. Give a table of people by age."
        raise chosen.fault(series.header_line, message)
    groups, counts = _read(chosen, series, "count")
    if not counts.any():
        raise chosen.fault(series.header_line, f"'{series.heading}' is zero at every age.")
    _check_total(chosen, series, float(counts.sum()))
    is_open = np.isinf(groups.end)
    bounds = np.append(groups.starts, groups.starts[-1] + 5 if is_open else groups.end)
    counts = counts / (chosen.options.per or 1)
    ages = f"ages {bounds[0]:g}-{bounds[-1] - 1:g}"
    if bounds[0] > 0 and bounds[-1] > 65:  # unlike a table of brides or of wives
        line = series.lines[groups.order[0]]
        chosen.note(f"nobody is younger than {bounds[0]:g} (line {line})", warn=True)
    what = f"'{series.heading}', {ages}, adding up to {counts.sum():,.10g}"
    return _schedule(bounds, counts / np.diff(bounds)), what


def _check_total(chosen: Selection, series: Series, counted: float) -> None:
    """A total above the sum of the ages shows that some of them are not in the file."""
    totals = [row for label, row, _ in series.asides if is_a("rows.total", label)]
    unknown = any(is_a("rows.unknown_age", label) for label, _, _ in series.asides)
    if len(totals) == 1 and not unknown and is_figure(totals[0].at(series.column)):
        (total,) = chosen.values(replace(series, rows=totals), "count")
        if total > 1.02 * counted:
            text = "the ages add up to less than the file's own total, so some may be missing"
            chosen.note(text, series, warn=True)


def _main(chosen: Selection, columns: list[Series], beside: str) -> Series:
    """The only column, leaving aside those that merely accompany it."""
    main = [
        one
        for one in columns
        if not is_a(f"headings.{beside}", one.heading)
        and not any(is_a("headings.spread", name) for name in one.names)
    ]
    series = chosen.only(main or columns)
    if main:
        chosen.note_unused(series, [one for one in columns if one not in main])
    chosen.note_left_out(series)
    return series


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if 1000 <= number < 1e9 else f"{number:.4g}"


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
