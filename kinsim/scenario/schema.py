"""Every table of a scenario: those declared here, and those of the built-in behaviours."""

from collections.abc import Mapping
from typing import Any, Literal, get_origin

from kinsim.behaviours.declarations import Declaration, built_in, declaration_of, declare
from kinsim.behaviours.parameters import parameter
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.model.age_gap import AgeGap
from kinsim.model.family_model import MAX_PEOPLE
from kinsim.model.starting import LONGEST_BURN_IN
from kinsim.scenario.values import CouplesFile, PeopleFile, SocsimFiles

LAST_YEAR = 9999
LONGEST_RUN = 5_000
MOST_ARMS = 500
MOST_REGIONS = 100
_MOST_IDS = 2 * 10**9  # ids are 32-bit

Schedule = AgeSchedule | ByYear[AgeSchedule]


@declare()
class Experiment:
    """The top-level keys that all arms share."""

    title: str | None = parameter("By default the file's name.", default=None, fixed=True)
    replicates: int = parameter("Runs of each arm.", default=1, low=1, high=100_000, fixed=True)
    socsim: SocsimFiles | None = parameter(
        "Also write `result.opop` and `result.omar`: `{ first_month = 1201 }` numbers the first "
        "January, and `months_in_last_year` can end them before December.",
        default=None,
        fixed=True,
    )


@declare()
class Run:
    """The top-level keys that an arm may change.

    Each is passed to `FamilyModel` under its own name, and saved in the manifest.
    """

    start: int = parameter("The run's first year.", low=0, high=LAST_YEAR, fixed=True)
    end: int = parameter(
        f"It stops on 1 January of this year, at most {LONGEST_RUN:,} years later.",
        low=0,
        high=LAST_YEAR,
        fixed=True,
    )
    burn_in: int = parameter(
        "Years simulated before `start` to give people kin. Nothing in them is counted.",
        default=0,
        low=0,
        high=LONGEST_BURN_IN,
        fixed=True,
    )
    seed: int = parameter("Arms share it unless they set their own.", default=1, low=0, fixed=True)
    follow_up: bool = parameter(
        "Go on past `end`, with no new marriages, until both spouses of every couple have died.",
        default=False,
        fixed=True,
        needs={True: ("couples", "there are no couples to follow")},
    )
    order: Literal["batched", "strict"] = parameter(
        "Strict fires one event at a time, for behaviours that look beyond near kin. It is slower.",
        default="batched",
        fixed=True,
    )
    max_people: int = parameter(
        "The most lives in one run.", default=MAX_PEOPLE, low=1, high=_MOST_IDS, fixed=True
    )


@declare()
class Country:
    """The top-level key that stands for others."""

    country: str | None = parameter(
        "A name or an ISO code. It supplies the years, a burn-in, the population and the UN's "
        "rates, and any other key overrides it.",
        default=None,
        fixed=True,
    )


def _size(meaning: str, **more: Any) -> Any:
    return parameter(meaning, low=1, high=_MOST_IDS, fixed=True, **more)


def _ages(meaning: str, **more: Any) -> Any:
    return parameter(meaning, holds="counts", fixed=True, **more)


@declare("population", kind="stable", needs={"births": "a stable population needs birth rates"})
class Stable:
    """Unrelated people, at the ages that the rates of the first year would give in the long run."""

    size: int = _size("People at the start.")


@declare("population", kind="cohort")
class Cohort:
    """Unrelated newborns."""

    size: int = _size("People at the start.")
    sex_ratio: float | None = parameter(
        "Boys per girl; by default that of `[fertility]`, or 1.05.",
        default=None,
        low=0,
        high=10,
        fixed=True,
    )


@declare(
    "population",
    kind="age-sex-table",
    alternatives=["ages", ("female", "male")],
    alternatives_give="ages",
)
class AgeSexTable:
    """Unrelated people, from a table by age and sex."""

    size: int | None = _size(
        "People at the start; by default the table's total, if that is over 1,001.", default=None
    )
    ages: Schedule | None = _ages(
        "Counts or shares of both sexes, split evenly unless their file has them apart.",
        default=None,
        sex="each",
    )
    female: Schedule | None = _ages("Counts or shares of women and girls.", default=None)
    male: Schedule | None = _ages("Counts or shares of men and boys.", default=None)


@declare()
class Weddings:
    """What married founders take from [marriage] if they have none of their own."""

    bride_ages: Schedule | None = _ages(
        "Their shares by age at marriage; by default as in `[marriage]`.",
        default=None,
        sex="female",
    )
    age_gap: AgeGap | None = parameter(
        "The husband's age less the wife's; by default as in `[marriage]`.",
        default=None,
        fixed=True,
    )


@declare("population", kind="married-women")
class MarriedWomen(Weddings):
    """Wives and husbands, whose marriages and children are simulated back from the start."""

    size: int = _size("Couples at the start.")
    ages: Schedule = _ages("The wives' counts or shares by age.", sex="female")


@declare("population", kind="listed-people")
class ListedPeople:
    """People from a file, living and dead, with their parents and marriages."""

    people: PeopleFile = parameter(
        'The list on 1 January of `start`, as `{ file = "people.csv" }`.', fixed=True
    )
    couples: CouplesFile | None = parameter(
        'Their marriages, as `{ file = "marriages.csv" }`.', default=None, fixed=True
    )


@declare("regions")
class Region:
    """A region, as `[regions.NAME]`. It may override the tables that can differ by region."""

    share: float | None = parameter(
        "Its share of the founders, in any unit. Listed people have a region of their own instead.",
        default=None,
        low=0,
        fixed=True,
    )


@declare("groups")
class SocialGroup:
    """A group, such as a caste, as `[groups.NAME]`. It may override the same tables as a region.

    `[regions.NAME.groups.NAME]` overrides both, for the group in that region.
    """

    share: float | None = parameter(
        "Its share of each region's founders, in any unit. Listed people have a group instead.",
        default=None,
        low=0,
        fixed=True,
    )


@declare("series", alternatives=["every", "years"], alternatives_give="years")
class Series:
    """The years of `series.csv` and `kin.csv`, in all arms. `series = "off"` leaves them out."""

    every: int | None = parameter(
        "Years between dates, counted from `start`; by default 5. The last date is `end`.",
        default=None,
        low=1,
        high=LONGEST_RUN,
        fixed=True,
    )
    years: list[int] | None = parameter(
        "The dates themselves, from `start` to `end`.",
        default=None,
        low=0,
        high=LAST_YEAR,
        fixed=True,
    )
    kin: list[str] | None = parameter(
        "The kinds of kin in `kin.csv`, in place of the usual ones.", default=None, fixed=True
    )
    by_group: bool = parameter(
        "Whether `series.csv` also has each measure within each of `[groups]`.",
        default=False,
        fixed=True,
    )


@declare("measures", alternatives=["share", "mean"], alternatives_give="figure")
class Measure:
    """A measure of your own, as `[measures.NAME]`, in the language of `--where`."""

    of: str | None = parameter(
        "A condition that chooses the people; by default everyone.", default=None, fixed=True
    )
    share: str | None = parameter(
        "A condition: the measure is the share of them who meet it.", default=None, fixed=True
    )
    mean: str | None = parameter(
        "A number or a sum: the measure is its mean among them.", default=None, fixed=True
    )
    among: Literal["living", "deaths"] = parameter(
        "The living at each date, or those who die in each period, as they were then.",
        default="living",
        fixed=True,
    )
    cohorts: list[int] | None = parameter(
        "Years of birth that bound cohorts, as in [1930, 1960, 1990]. Each is reported too.",
        default=None,
        low=0,
        high=LAST_YEAR,
        fixed=True,
    )
    label: str | None = parameter("What tables and plots call it.", default=None, fixed=True)


@declare("marriage", kind="none", regional=True)
class NoMarriage:
    """Nobody marries during the run, as when there is no `[marriage]`."""


def declarations() -> list[Declaration]:
    """Every table that a scenario may hold without plugins. The top level has the key ""."""
    populations = Stable, Cohort, AgeSexTable, MarriedWomen, ListedPeople
    tables = [
        *map(declaration_of, (Experiment, Run, Country, *populations, Region, SocialGroup)),
        *built_in(),
    ]
    tables += map(declaration_of, (Series, Measure))
    first_marriage = next(place for place, one in enumerate(tables) if one.key == "marriage")
    tables.insert(first_marriage, declaration_of(NoMarriage))
    return tables


_ALL = declarations()
EXPERIMENT, RUN = declaration_of(Experiment), declaration_of(Run)
TABLES = {
    key: {one.kind: one for one in _ALL if one.key == key}
    for key in dict.fromkeys(one.key for one in _ALL if one.key)
}
"""By key and then by kind, which is "" for a table that has no kinds."""
REGIONAL = tuple(dict.fromkeys(one.key for one in _ALL if one.regional))
SEVERAL = {one.key: one for one in _ALL if one.several}
QUESTIONS = ("series", "measures")
"""The tables that say what to measure, and that all arms share."""
SECTIONS = (*TABLES, "behaviours")
OF_THE_WHOLE = ("arms", "sweep", "calibrate")
"""The tables that are about the arms, and so are no part of any."""
TOP_LEVEL = (*EXPERIMENT.parameters, *RUN.parameters, "country", *SECTIONS, *OF_THE_WHOLE)

_PARAMETERS = [one for table in _ALL for one in table.parameters.values()]
SCHEDULES = {
    one.key for one in _PARAMETERS if one.type in (AgeSchedule, LifeTable, PeopleFile, CouplesFile)
}
"""The keys that take age groups or a file."""
REPLACED_WHOLE = SCHEDULES | {
    one.key for one in _PARAMETERS if get_origin(one.type) in (dict, Mapping)
}
BY_SEX = {one.key for one in _PARAMETERS if one.sex == "each" and one.type is float}


def without_place(path: tuple[str, ...]) -> tuple[str, ...]:
    """A key without the `regions.NAME` and `groups.NAME` that it may begin with."""
    for section in "regions", "groups":
        path = path[2:] if path[:1] == (section,) else path
    return path


def kinds_of(section: str) -> dict[str, Declaration]:
    return {kind: one for kind, one in TABLES.get(section, {}).items() if kind}


def table_of(section: str) -> Declaration | None:
    """Of several kinds, the one whose alternatives an override has to mind."""
    tables = TABLES.get(section, {}).values()
    return max(tables, key=lambda one: len(one.alternatives), default=None)
