"""From a file's columns to a life table."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from kinsim.arrays import Bools, Floats
from kinsim.demography.life_table import LifeTable
from kinsim.errors import InputError
from kinsim.formats.ages import AgeGroups
from kinsim.formats.headings import multiple_of, sex_of
from kinsim.formats.layout import Series
from kinsim.formats.mortality_columns import by_measure
from kinsim.formats.numbers import Quantity
from kinsim.formats.selection import Selection
from kinsim.formats.units import ask_for_per, likeliest_per, stated_per, unit_text
from kinsim.formats.vocabulary import words

OLD = 80
"""From this age a table may stop or have missing values."""

# The hazard summed to age 80 is about 6 at an e0 of 20, and no population has had under 0.15.
_MOST_HAZARD = 15
_LEAST_OLD_RATE = 0.002
_TYPICAL_OLD_RATE = 0.08  # at 80, within a factor of three in any population
_USUAL_E0 = 10, 100
_MOST_E0_GAP = 0.5


def life_table(chosen: Selection, columns: list[Series]) -> tuple[LifeTable, str]:
    """One year's table, and a phrase for what it was built from."""
    found = by_measure(chosen, columns)
    measure = next(name for name in ("mx", "qx", "lx", "deaths") if name in found)
    series = chosen.only(found[measure])
    chosen.note_left_out(series)
    source = _Source(chosen, series, chosen.ages(series), found)
    ages, sex = source.groups.starts, chosen.options.sex or series.sex
    if ages[0] != 0:
        message = f"the ages start at {ages[0]:g}. Add the younger ones: a life table starts at 0."
        raise chosen.fault(source.line(0), message)
    values, what = source.checked(measure)
    size = len(values)
    try:
        if measure in ("mx", "deaths"):
            ages, values, ax = source.ended(values)
            table = LifeTable.from_mx(ages, values, sex=sex, ax=ax)
        else:
            build = LifeTable.from_qx if measure == "qx" else LifeTable.from_lx
            table = build(
                ages[:size], values, sex=sex, ax=source.ax(size), open_mx=source.open_mx(size)
            )
    except InputError as error:
        raise chosen.fault(source.line(0), str(error)) from None
    if not _USUAL_E0[0] < table.e0 < _USUAL_E0[1]:
        text = "life expectancy is outside {} to {} years; check the column and its unit"
        chosen.note(text.format(*_USUAL_E0), series, warn=True)
    ex = source.companion("ex")
    if ex is not None and abs(ex[0] - table.e0) > _MOST_E0_GAP:
        text = f"the file's own e0 is over {_MOST_E0_GAP:g} year from that of its {measure}"
        chosen.note(f"{text}; check the columns, or choose another as `column`", series, warn=True)
    return table, what


@dataclass
class _Source:
    """The column that a table is built from, youngest first, and its companions."""

    chosen: Selection
    series: Series
    groups: AgeGroups
    found: dict[str, list[Series]]

    def line(self, group: int) -> int:
        return self.series.lines[self.groups.order[group]]

    def refuse(self, bad: Bools, name: str, values: Floats, rule: str) -> None:
        if bad.any():
            group = int(bad.argmax())
            shown = "missing" if np.isnan(values[group]) else f"{values[group]:.10g}"
            age = self.groups.starts[group]
            raise self.chosen.fault(self.line(group), f"{name} at age {age:g} is {shown}; {rule}.")

    def companion(self, measure: str, quantity: Quantity = "rate") -> Floats | None:
        """Another column of the same table, if there is just one."""
        match self.found.get(measure):
            case [series] if series.ages == self.series.ages:
                return self.chosen.values(series, quantity)[self.groups.order]
        return None

    def checked(self, measure: str) -> tuple[Floats, str]:
        """The values per 1, without the oldest ages where they are missing."""
        chosen, series, ages = self.chosen, self.series, self.groups.starts
        kinds: dict[str, Quantity] = {"lx": "survivors", "deaths": "count"}
        values = chosen.values(series, kinds.get(measure, "rate"))[self.groups.order]
        self.refuse(values < 0, measure, values, "it cannot be negative")
        self.refuse(np.isnan(values) & (ages < OLD), measure, values, "fill it in")
        what = measure
        if measure == "deaths":
            values, what = self._rates(values), "deaths and exposures"
        elif measure == "lx":
            rises = np.diff(values, prepend=np.inf) > 0
            self.refuse(rises, "lx", values, "survivors cannot rise with age, so correct it")
        else:
            per = self._per(measure, values)
            values, what = values / per, measure + unit_text(per)
        if measure == "qx":
            self.refuse(values > 1, "qx", values, "a probability cannot exceed 1")
            early = (values == 1) & (ages < OLD) & (values[::-1] < 1).cumsum()[::-1].astype(bool)
            self.refuse(early, "qx", values, "nobody would be left for the older ages")
        elif measure != "lx":
            young = (ages >= 1) & (ages < 60) & (ages < ages[-1])
            rule = "only at old ages can it exceed 1, so check the figure and its unit"
            self.refuse(young & (values > 1), "the death rate", values, rule)
        if measure == "mx":
            self._refuse_probabilities(values)
        if series.heading != measure != "deaths" and not sex_of(series.heading):
            what += f" from '{series.heading.partition(' - ')[0]}'"
        return self._without_missing(measure, values), what

    def _rates(self, deaths: Floats) -> Floats:
        exposures = self.companion("exposures", "count")
        if exposures is None:
            self.chosen.only(self.found["exposures"])
            raise self.chosen.fault(self.line(0), "give deaths and exposures for the same ages.")
        lacking = ~(exposures > 0) & (self.groups.starts < OLD) | (exposures < 0)
        self.refuse(lacking, "the exposure", exposures, "it must be above zero")
        headings = self.series.heading, self.found["exposures"][0].heading
        per = self.chosen.options.per or multiple_of(headings[1]) / multiple_of(headings[0])
        rates = deaths / np.where(exposures > 0, exposures, np.nan) / per
        if per != 1:
            self.chosen.note(f"deaths over exposures are divided by {per:,g}")
        if (deadly := self._nobody_grows_old(rates)) or self._nobody_dies(rates):
            raise self.chosen.fault(
                self.series.header_line,
                "'{}' over '{}' gives rates at which ".format(*headings)
                + ("nobody would grow old" if deadly else "hardly anyone would die")
                + ". Check that the columns are the right way round. Give `per` as 1000 if only "
                "the exposures are in thousands, or as 0.001 if only the deaths are.",
            )
        return rates

    def _nobody_grows_old(self, rates: Floats) -> bool:
        years = np.diff(np.minimum(self.groups.starts, OLD))
        return bool(np.nan_to_num(rates[:-1]) @ years >= _MOST_HAZARD)

    def _nobody_dies(self, rates: Floats) -> bool:
        return bool(self.groups.starts[-1] >= OLD and np.nanmax(rates) < _LEAST_OLD_RATE)

    def _refuse_probabilities(self, values: Floats) -> None:
        """Many call qx a rate, and in five-year groups it is about five times mx."""
        ages, heading = self.groups.starts, self.series.heading
        if self.chosen.options.column or len(self.found) > 1 or values.max() > 1:
            return
        suspect = (values == 1) & (ages == ages[-1]) & (ages < 100)
        if not re.search(r"m ?x|central|asdr|hazard", words(heading)):
            # At an e0 of 20 the death rate at 80-84 is about 0.3.
            suspect |= (values > 0.4) & (ages > 0) & (ages < 85) & (np.diff(ages, prepend=0) > 1)
        rule = (
            "that looks like a probability of dying. If these are, head the column qx; "
            "if they are deaths per person-year, give `column` as mx"
        )
        self.refuse(suspect, f"'{heading}'", values, rule)

    def _per(self, measure: str, values: Floats) -> float:
        ages = self.groups.starts
        known = np.nan_to_num(values)

        def plausible(per: float) -> bool:
            if measure == "qx":
                return bool(np.count_nonzero(known[:-1] > per) <= len(ages) // 10)
            return not self._nobody_grows_old(known / per)

        old = max(int(np.searchsorted(ages[:-1], OLD, "right")) - 1, 0)
        years = ages[old + 1] - ages[old] if measure == "qx" and len(ages) > 1 else 1
        likeliest = likeliest_per(known[old], 1 - np.exp(-_TYPICAL_OLD_RATE * years))
        per = stated_per(self.chosen, self.series, plausible)
        if per is None and measure == "qx" and known[-1] in (100, 1000, 100_000):
            per = float(known[-1])  # everyone dies in the open group
        if per is None:
            row = self.groups.order[int(np.argmax(known > 1))]
            evidence = "at such rates nobody would grow old"
            raise ask_for_per(self.chosen, self.series, row, evidence, max(likeliest, 100))
        if per > 1 and self._nobody_dies(known / per):
            row = self.groups.order[int(known.argmax())]
            evidence = f"per {per:,g} hardly anyone would die"
            raise ask_for_per(self.chosen, self.series, row, evidence, likeliest)
        return per

    def _without_missing(self, measure: str, values: Floats) -> Floats:
        chosen, ages, last = self.chosen, self.groups.starts, self.groups.labels[-1]
        missing = np.isnan(values)
        if measure == "qx" and not missing[:-1].any() and missing[-1]:
            return np.append(values[:-1], 1.0)
        if missing.any():
            first = int(missing.argmax())
            # A hole below 100 is a slip; above it, there was nobody to die.
            hole = missing & (ages < 100) & (not missing[first:].all())
            self.refuse(hole, measure, values, "fill it in")
            chosen.note("missing values at the oldest ages are extrapolated", self.series)
            return values[: first + (measure != "lx")]
        is_short = measure == "qx" and last.form == "open" and values[-1] < 1 and ages[-1] < 99
        if is_short and self.open_mx(len(values)) is None:
            text = "the open group's qx is not 1, so it is read as a closed group's"
            chosen.note(f"{text} (if these are death rates, head the column mx)", warn=True)
        if last.form == "open" or values[-1] == {"qx": 1, "lx": 0}.get(measure):
            return values
        if ages[-1] < OLD:
            raise chosen.fault(
                self.line(-1),
                f"the table stops at age {last.last:g}, with people still alive. Add the older "
                f"ages, or write {ages[-1]:g}+ if this row stands for all of them.",
            )
        if measure in ("qx", "lx") or last.form != "bare":
            text = f"the table has no open age group, so it is extended beyond age {last.last:g}"
            chosen.note(text, warn=last.last < 99 and measure != "lx")
        else:
            is_single = self.groups.end - ages[-1] == 1
            chosen.note(f"the last age is read as {ages[-1]:g}+", warn=is_single and ages[-1] < 99)
        return values

    def ended(self, mx: Floats) -> tuple[Floats, Floats, Floats]:
        """Ages, rates and ax, with an open group of unknown rate after a last that is closed."""
        ages, ax = self.groups.starts[: len(mx)], self.ax(len(mx))
        implied = self.open_mx(len(mx)) if self.groups.labels[-1].form == "open" else None
        if implied and abs(mx[-1] / implied - 1) > 0.02:  # as in the WHO's tables
            self.chosen.note("the open group's rate is taken from its ex", self.series)
            mx = np.append(mx[:-1], implied)
        # A rate from a handful of centenarians can be zero, or so low that some would live to 200.
        floor = np.nanmin(np.append(mx[(ages >= 85) & (ages < 95)], np.inf)) / 2
        if floor < np.inf and (freak := (ages >= 100) & (mx < floor)).any():
            self.chosen.note("rates that fall away past age 100 are extrapolated", self.series)
            size = int(freak.argmax()) + 1
            return ages[:size], np.append(mx[: size - 1], np.nan), ax[:size]
        if mx[-1] == 0:
            self.chosen.note("a zero rate in the open age group is extrapolated", self.series)
        if self.groups.labels[-1].form in ("bare", "open") or np.isnan(mx[-1]):
            return ages, mx, ax
        return np.append(ages, self.groups.end), np.append(mx, np.nan), np.append(ax, np.nan)

    def ax(self, size: int) -> Floats:
        """The file's own ax, so that e0 is the published one; NaN where it gives none."""
        widths = np.diff(self.groups.starts, append=np.nan)
        ax = self.companion("ax")
        lx, lived = self.companion("lx", "survivors"), self.companion("Lx", "survivors")
        if ax is None and lx is not None and lived is not None:
            deaths = -np.diff(lx, append=0)
            # Rounding swamps the difference where few die.
            enough = deaths > (0 if (lx % 1 > 0).any() and lx[0] > 1 else lx[0] / 2000)
            ax = (lived - widths * (lx - deaths)) / np.where(enough, deaths, np.nan)
        if ax is None:
            return np.full(size, np.nan)
        return np.where((ax > 0) & (ax < widths), ax, np.nan)[:size]

    def open_mx(self, size: int) -> float | None:
        """The open group's death rate, where the file implies one."""
        if size < len(self.groups.starts) or self.groups.labels[-1].form not in ("bare", "open"):
            return None
        qx, ex = self.companion("qx"), self.companion("ex")
        if self.groups.labels[-1].form == "bare" and qx is not None and qx[-1] < 1:
            return None
        lx, lived = self.companion("lx", "survivors"), self.companion("Lx", "survivors")
        if ex is not None and ex[-1] > 0:
            return float(1 / ex[-1])
        if self.groups.labels[-1].form == "open" and lx is not None and lived is not None:
            # A handful of survivors is too coarsely rounded to give a rate.
            return float(lx[-1] / lived[-1]) if min(lx[-1], lived[-1]) > lx[0] / 500 else None
        return None
