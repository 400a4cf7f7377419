"""The ordinary keys that give a SOCSIM job its meaning."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import cache
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kinsim.arrays import Sex
from kinsim.demography.life_table import LifeTable
from kinsim.demography.phases import on_common_ages
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.errors import InputError, KinsimWarning
from kinsim.formats.rate_table import by_year, from_months
from kinsim.formats.socsim_job.blocks import PARITIES, STATUSES, Heading
from kinsim.formats.socsim_job.directives import OLDEST, SAMPLE_SIZE
from kinsim.formats.socsim_job.job import Job, Segment, read_job
from kinsim.formats.socsim_population import last_month_and_group
from kinsim.scenario.schema import LAST_YEAR
from kinsim.scenario.source import KeyPath, Source

UNNAMED_YEAR = 1000
"""The first year of a job that names none."""

_SEXES: dict[Sex, str] = {"female": "F", "male": "M"}
_REMARRIAGE = {"single": "rates", "widowed": "widowed_rates", "divorced": "divorced_rates"}


class Yearly(NamedTuple):
    """A setting, by the year from which each value holds."""

    values: tuple[tuple[int, Any], ...]


class Rates(NamedTuple):
    """A schedule by the month from which it holds, with the sex if it is a life table's."""

    changes: tuple[tuple[int, AgeSchedule], ...]
    sex: Sex | None = None

    def __bool__(self) -> bool:
        return any(schedule.total for _, schedule in self.changes)

    def value(self) -> Any:
        """As a scenario would read it from a file."""
        found: ByYear[Any] = by_year(dict(self.changes))
        found = found.map(lambda one: LifeTable.from_hazard(one, self.sex) if self.sex else one)
        return found if len(found.years) > 1 else found.values[0]


Keys = dict[KeyPath, Any]


def is_job(path: Path) -> bool:
    return path.suffix.lower() == ".sup"


def job_source(path: Path, *, start: Any = None, end: Any = None, final_year: Any = None) -> Source:
    """`start` and `end` are what the user has set beside the job, if anything."""
    translation = Translation(path, start, final_year)
    if type(end) is int and end > translation.end:
        translation.warn(
            f"{path} ends on 1 January {translation.end}, so the rates of its last segment go on "
            f"until {end}. To move the whole job in time, give --final-year or start instead."
        )
    made = cache(Rates.value)
    settings = [(key, resolved(value, made)) for key, value in flattened(translation.keys)]
    founders = translation.job.input_file
    lines = {"population": founders.line} if founders.path == path else {}
    return Source(str(path), str(path.absolute().parent), settings, lines)


def flattened(keys: Keys) -> Iterator[tuple[KeyPath, Any]]:
    """With each later value of a setting under its `from.YEAR`."""
    for key, value in keys.items():
        for place, (year, own) in enumerate(value.values) if isinstance(value, Yearly) else ():
            yield (*key[:-1], "from", str(year), key[-1]) if place else key, own
        if not isinstance(value, Yearly):
            yield key, value


def resolved(value: Any, of_rates: Callable[[Rates], Any]) -> Any:
    if isinstance(value, list):
        return [resolved(one, of_rates) for one in value]
    return of_rates(value) if isinstance(value, Rates) else value


class Translation:
    def __init__(self, path: Path, start: Any = None, final_year: Any = None) -> None:
        self.job: Job = read_job(path)
        self._segments = segments = self.job.segments
        self._warned: set[str] = set()
        for note in self.job.notes:
            self.warn(note)
        last_month, highest = last_month_and_group(self.job.people)
        self._groups = range(1, max(highest, self.job.groups) + 1)
        months = segments[-1].first + segments[-1].months
        self._years = ceil(months / 12)
        self.start = self._first_year(start, final_year)
        self.end = self.start + self._years
        self.keys: Keys = {
            ("title",): path.stem,
            ("start",): self.start,
            ("end",): self.end,
            ("socsim",): {"first_month": last_month + 1, "months_in_last_year": months % 12 or 12},
            ("population", "kind"): "listed-people",
            ("population", "people"): {"file": str(self.job.people.absolute())},
        }
        if len(self._groups) > 1:
            self.keys |= {("groups", str(group)): {} for group in self._groups}
        self._by_group("mortality", self._mortality())
        if self._has("birth"):
            self._by_group("fertility", self._fertility())
            self._of_births()
        self._marriage()
        self._transitions()

    def warn(self, note: str) -> None:
        if note not in self._warned:
            self._warned.add(note)
            warnings.warn(note, KinsimWarning, stacklevel=2)

    def _first_year(self, start: Any, final_year: Any) -> int:
        first = self._segments[0].settings["firstyear"]
        if final_year is not None:
            if type(final_year) is not int or start is not None:
                raise InputError("Give the job's final year as a whole number, and no start.")
            start = final_year + 1 - self._years
        elif type(start) is not int:  # any other start is refused with the scenario's keys
            start = first or UNNAMED_YEAR
            if first is None:
                self.warn(
                    f"{self.job.path} names no year, so its first is called {start}. For others, "
                    "add `firstyear`, or give --final-year."
                )
        if not 1 <= start <= LAST_YEAR - self._years:
            raise InputError(
                f"{self.job.path} lasts {self._years:,} years, and cannot begin in {start}: years "
                f"run from 1 to {LAST_YEAR}. Give another firstyear or --final-year."
            )
        return int(start)

    # From segments to values

    def _rates(self, of: Callable[[Segment], AgeSchedule], sex: Sex | None = None) -> Rates:
        changes: list[tuple[int, AgeSchedule]] = []
        for segment in self._segments:
            if (schedule := of(segment)) != (changes[-1][1] if changes else None):
                changes.append((12 * self.start + segment.first, schedule))
        return Rates(tuple(changes), sex)

    def _block(self, *heading: Any, sex: Sex | None = None) -> Rates:
        return self._rates(lambda segment: segment.rates.hazard(Heading(*heading)), sex)

    def _setting(self, of: Callable[[Segment], Any]) -> Yearly:
        """Settings change on 1 January, so on that nearest to the start of their segment."""
        values: dict[int, Any] = {}
        before = of(self._segments[0])
        for segment in self._segments:
            if (value := of(segment)) != before and segment.first % 12:
                self.warn_once(
                    "settings",
                    f"{segment.run.place}: this segment changes a setting in mid-year, which takes "
                    "effect on the nearest 1 January. Only rates can change within a year.",
                )
            if not values or value != before:
                values[self.start + (segment.first + 6) // 12] = before = value
        return Yearly(tuple(one for one in values.items() if one[0] < self.end))

    def _plain(self, name: str, change: Callable[[Any], Any] = lambda value: value) -> Yearly:
        return self._setting(lambda segment: change(segment.settings[name]))

    def _ever(self, name: str, value: Any) -> bool:
        return any(segment.settings[name] == value for segment in self._segments)

    def _has(self, event: str, sex: str = "F") -> bool:
        blocks = (pair for segment in self._segments for pair in segment.rates.blocks.items())
        return any((one.event, one.sex) == (event, sex) and own.hazard.total for one, own in blocks)

    def warn_once(self, kind: str, note: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            self.warn(note)

    def _by_group(self, section: str, tables: list[Keys]) -> None:
        """The first group's table is the section, and the others give what differs from it."""
        for group, table in zip(self._groups, tables, strict=False):
            for key, value in table.items():
                if group == 1:
                    self.keys[section, *key] = value
                elif value != tables[0].get(key):
                    self.keys["groups", str(group), section, *key] = value

    def _by_status(self, key: str, of: Callable[[int, str], Any]) -> list[Keys]:
        """For each group. A status has a table only where it must."""
        tables: list[Keys] = [{(key,): of(group, "single")} for group in self._groups]
        for status in reversed(STATUSES[1:]):
            for group, table in zip(self._groups, tables, strict=True):
                if (value := of(group, status)) != table[key,] or (status, key) in tables[0]:
                    table[status, key] = value
        return tables

    # The tables

    def _mortality(self) -> list[Keys]:
        def of_sex(sex: Sex) -> list[Keys]:
            return self._by_status(
                sex, lambda group, status: self._block("death", group, _SEXES[sex], status, sex=sex)
            )

        return [women | men for women, men in zip(*map(of_sex, _SEXES), strict=True)]

    def _fertility(self) -> list[Keys]:
        def by_parity(group: int, status: str) -> list[Rates]:
            hazards = [self._block("birth", group, "F", status, one) for one in range(PARITIES)]
            while hazards[-2:-1] == hazards[-1:]:
                hazards.pop()
            return hazards

        tables = self._by_status("by_parity", by_parity)
        shared: Keys = {
            ("min_interval",): self._plain("bint", lambda months: months / 12),
            ("whole_months",): True,
            ("sex_ratio",): self._plain("sex_ratio", lambda boys: round(boys / (1 - boys), 10)),
        }
        return [shared | table for table in tables]

    def _of_births(self) -> None:
        multipliers = {"apply": self._plain("hetfert", bool)}
        multipliers |= {"alpha": self._plain("alpha"), "beta": self._plain("betaT")}
        self.keys |= {("fertility_multipliers", key): own for key, own in multipliers.items()}
        if self._ever("random_father", 1):
            fathers = {"share": self._plain("random_father", float), **self._gap_limits()}
            fathers |= {"youngest": self._plain("random_father_min_age"), **self._endogamy()}
            self.keys |= {("random_fathers", key): own for key, own in fathers.items()}
        rules = self._plain("child_inherits_group")
        if len(self._groups) > 1 and {rule for _, rule in rules.values} != {"from_mother"}:
            named = self._plain("child_inherits_group", _rule_of_child)
            self.keys["child_group", "of"] = named
            if any(isinstance(rule, int) for _, rule in rules.values):
                self.keys["child_group", "always"] = self._plain(
                    "child_inherits_group", lambda rule: str(rule) if type(rule) is int else "off"
                )

    def _marriage(self) -> None:
        at_birth = self._ever("marriage_after_childbirth", 1) and self._has("birth")
        two_queues = self._ever("marriage_queues", 2)
        at_rates = self._has("marriage") or (two_queues and self._has("marriage", "M"))
        if self._has("marriage", "M") and not two_queues:
            self.warn(f"{self.job.path}: with `marriage_queues 1`, men's marriage rates go unused.")
        kind = "market" if at_rates or self._ever("marriage_after_childbirth", 0) else ""
        kind = "queues" if two_queues or self._ever("marriage_eval", "preference") else kind
        if at_rates or at_birth:
            tables = [self._weddings(kind or "at-childbirth", group) for group in self._groups]
            self._by_group("marriage", [{(k,): v for k, v in own.items()} for own in tables])
        married = at_rates or at_birth or _has_marriages(self.job.people)
        if married and (self._has("divorce") or self._has("divorce", "M")):
            self._divorce()

    def _weddings(self, kind: str, group: int) -> dict[str, Any]:
        table: dict[str, Any] = {"kind": kind, **self._endogamy()}
        table["age_gap"] = self._setting(lambda segment: _age_gap(segment, group))
        table["youngest_husband"] = self._plain("random_father_min_age")
        if kind == "at-childbirth":
            return table
        table["at_childbirth"] = (
            self._setting(
                lambda one: bool(one.settings["marriage_after_childbirth"]) and any_births
            )
            if (any_births := self._has("birth"))
            else False
        )
        for sex, prefix in [("F", ""), ("M", "male_")][: 1 + self._ever("marriage_queues", 2)]:
            for status, key in _REMARRIAGE.items():
                own = [self._block("marriage", one, sex, status) for one in self._groups]
                single = [self._block("marriage", one, sex, "single") for one in self._groups]
                if status == "single" or own != single:
                    table[prefix + key] = own[group - 1]
        return table | self._queues() if kind == "queues" else table

    def _queues(self) -> dict[str, Any]:
        starts = {self.start + (segment.first + 6) // 12 for segment in self._segments[1:]}
        if self._ever("marriage_queues", 2) and any(one.first % 12 for one in self._segments):
            self.warn(
                f"{self.job.path}: SOCSIM empties the marriage queues at the start of every "
                "segment. kinsim does so on the nearest 1 January, so at most once a year."
            )
        changes = sorted(year for year in {*starts, *(y + 1 for y in starts)} if year < self.end)
        emptied = [
            (year, year in starts) for year in changes if (year in starts) != (year - 1 in starts)
        ]
        return {
            "queues": self._plain("marriage_queues"),
            "choice": self._plain("marriage_eval"),
            "slope_ratio": self._plain("marriage_slope_ratio"),
            **self._gap_limits(),
            "sample": SAMPLE_SIZE,
            "emptied": Yearly(((self.start, False), *emptied)),
        }

    def _gap_limits(self) -> dict[str, Yearly]:
        def limit(name: str, otherwise: int) -> Yearly:
            def of(segment: Segment) -> float:
                limited = segment.settings["marriage_eval"] == "preference"
                return float(segment.settings[name] if limited else otherwise) / 12

            return self._setting(of)

        for segment in self._segments:
            if segment.settings["marriage_agedif_min"] > segment.settings["marriage_agedif_max"]:
                raise segment.run.fault("`marriage_agedif_min` is above `marriage_agedif_max`.")
        return {
            "least_gap": limit("marriage_agedif_min", -OLDEST),
            "most_gap": limit("marriage_agedif_max", OLDEST),
        }

    def _endogamy(self) -> dict[str, Yearly]:
        if len(self._groups) > 1:
            return {"endogamy": self._plain("endogamy", _share_refused)}
        if self._ever("endogamy", -1):
            raise InputError(f"{self.job.path}: with one group, `endogamy -1` lets nobody marry.")
        return {}

    def _divorce(self) -> None:
        """Either spouse may divorce, each at the rates of their own group."""
        men = [self._block("divorce", group, "M", "married") for group in self._groups]
        alike, tables = men.count(men[0]) == len(men), list[Keys]()
        for group in self._groups:

            def of_couple(segment: Segment, group: int = group) -> AgeSchedule:
                headings = (Heading("divorce", group, sex, "married") for sex in "FM"[: 1 + alike])
                ages, rates = on_common_ages([*map(segment.rates.hazard, headings)])
                return from_months(np.round(12 * ages), rates.sum(axis=0))

            tables.append({("rates",): self._rates(of_couple)})
            tables[-1] |= {} if alike else {("male_rates",): men[group - 1]}
        self._by_group("divorce", tables)

    def _transitions(self) -> None:
        blocks = {one for segment in self._segments for one in segment.rates.blocks}
        for origin, to in sorted({(one[1], one[4]) for one in blocks if one.event == "transit"}):
            flows = {
                status: {
                    sex: self._block("transit", origin, letter, status, to)
                    for sex, letter in _SEXES.items()
                }
                for status in STATUSES
            }
            alike = all(own == flows["single"] for own in flows.values())
            for status, own in flows.items():
                if any(own.values()) and (status == "single" or not alike):
                    table: dict[str, Any] = {"origin": str(origin), "destination": str(to)}
                    table.update(own.items())
                    name = f"{origin}-to-{to}" + f"-{status}" * (not alike)
                    table |= {} if alike else {"status": status.replace("single", "never-married")}
                    self.keys |= {("transition", name, key): one for key, one in table.items()}


def _has_marriages(people: Path) -> bool:
    marriages = people.with_suffix(".omar")
    return marriages.is_file() and any(
        map(str.isdigit, marriages.read_text(errors="replace")[:999])
    )


def _rule_of_child(rule: str | int) -> str:
    return "mother" if isinstance(rule, int) else rule.removeprefix("from_").replace("_", "-")


def _share_refused(endogamy: float) -> float:
    """rsocsim accepts a favoured suitor with the chance |endogamy|, and any other with the rest."""
    if not endogamy:
        return 0.0
    inside = endogamy if endogamy > 0 else 1 + endogamy
    return round((2 * inside - 1) / max(inside, 1 - inside), 10)


def _age_gap(segment: Segment, group: int) -> dict[str, float]:
    if segment.settings["marriage_eval"] == "preference":
        return {"mean": segment.settings["marriage_peak_age"] / 12, "sd": 0.0}
    return _realised_gap(*(segment.of_group(f"agedif_marriage_{n}", group) for n in ("mean", "sd")))


@cache
def _realised_gap(mean: float, sd: float) -> dict[str, float]:
    """SOCSIM fits the normal curve to gaps cut to whole years towards 0, so real gaps are wider."""
    whole = np.arange(-OLDEST // 12, OLDEST // 12)
    shares = np.exp(-(((whole - mean) / sd) ** 2) / 2)
    middles = whole + np.sign(whole) * 11 / 24  # of the months 0 to 11
    average = np.average(middles, weights=shares)
    spread = np.average((middles - average) ** 2 + np.where(whole, 1, 4) / 12, weights=shares)
    return {"mean": round(float(average), 3), "sd": round(float(spread) ** 0.5, 3)}
