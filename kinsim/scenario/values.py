"""The values that take more than a number: schedules, life tables, and the files that hold them."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from math import inf
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
)

from kinsim.behaviours.parameters import Parameter, options_of
from kinsim.behaviours.settings import SEXES
from kinsim.demography.causes import Causes
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.errors import InputError
from kinsim.formats import rates as readers
from kinsim.formats.people import read_people
from kinsim.model.age_gap import AgeGap
from kinsim.scenario.faults import as_toml

STRICT = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, protected_namespaces=())
_HIGHEST_TFR = 30
_LOWEST_E0 = 1


class Table(BaseModel):
    model_config = STRICT


class File(Table):
    file: str
    column: str | None = None
    year: Any = None
    sex: str | None = None
    per: Annotated[float, Field(gt=0)] | None = None
    location: Any = None
    variant: str | None = None
    sheet: Any = None
    encoding: str | None = None
    decimal: str | None = None
    block: str | None = None


class PeopleFile(Table):
    file: str
    sheet: Any = None
    encoding: str | None = None
    decimal: str | None = None
    last_month: int | None = None


class CouplesFile(Table):
    file: str


class SocsimFiles(Table):
    first_month: Annotated[int, Field(ge=1, le=10**9)]
    months_in_last_year: Annotated[int, Field(ge=1, le=12)] = 12


class Gap(Table):
    mean: Annotated[float, Field(ge=-50, le=50)] = AgeGap.mean
    sd: Annotated[float, Field(ge=0, le=30)] = AgeGap.sd


@dataclass
class Files:
    """Every file that a scenario has read, so that none is read twice."""

    known: dict[str, tuple[Any, str]] = field(default_factory=dict)
    """By request: what the file held, and how it was understood."""
    used: dict[str, None] = field(default_factory=dict)

    def read(self, reader: Callable[..., readers.Reading[Any]], file: File, **more: Any) -> Any:
        options = {**more, **file.model_dump(exclude_none=True, exclude={"file"})}

        def load() -> tuple[Any, str]:
            reading = reader(file.file, **options)
            by_year = reading.by_year
            held = by_year if len(by_year.years) > 1 else by_year.values[0]
            return held, f"{Path(file.file).name}: {reading.description}"

        return self.once([reader.__name__, file.file, options], load)

    def people(self, file: PeopleFile, couples: CouplesFile | None, at: int) -> Any:
        options = file.model_dump(exclude_none=True, exclude={"file"})
        options |= {"at": at, "marriages": couples.file if couples else None}

        def load() -> tuple[Any, str]:
            people, marriages = read_people(file.file, **options)
            counts = f"{len(people):,} people and {len(marriages):,} marriages"
            return (people, marriages), f"{Path(file.file).name}: {counts}"

        return self.once(["read_people", file.file, options], load)

    def once(self, request: list[Any], load: Callable[[], tuple[Any, str]]) -> Any:
        """`load` gives the value, and a line for `kinsim check` or else an empty one."""
        key = json.dumps(request, sort_keys=True, default=str)
        if key not in self.known:
            self.known[key] = load()
        self.used[key] = None
        return self.known[key][0]


@dataclass(frozen=True)
class Context:
    files: Files
    table: dict[str, Any]
    """The table being validated, as written."""


_GROUPS = TypeAdapter(dict[str, Annotated[float, Field(ge=0, strict=True, allow_inf_nan=False)]])


@lru_cache(maxsize=256)
def _from_groups(*groups: tuple[str, float]) -> AgeSchedule:
    """Kept, since a table is read again for each year in which any of its keys changes."""
    return AgeSchedule.from_groups(dict(groups))


def _schedule(
    value: Any,
    info: ValidationInfo,
    reader: Callable[..., readers.Reading[Any]],
    inline: Callable[[dict[str, float]], Any],
    **options: Any,
) -> Any:
    kind = LifeTable if reader is readers.read_mortality else AgeSchedule
    if all(isinstance(one, kind) for one in ByYear.of(value).values):
        return value
    if not isinstance(value, dict) or not value:
        raise InputError(
            'must be age groups, as { "15-19" = 0.03, "20-24" = 0.1 }, or a file, as '
            f'{{ file = "rates.csv" }}; not {as_toml(value)}.'
        )
    if "file" in value or not any(key[:1] in "<0123456789" for key in value):
        assert isinstance(info.context, Context)
        return info.context.files.read(reader, File.model_validate(value), **options)
    groups = _GROUPS.validate_python(value)
    if not (per := groups.pop("per", 1)):
        raise InputError("has per = 0. Give the rates' unit, such as 1000.")
    return inline({label: rate / per for label, rate in groups.items()})


def _birth_rates(value: Any, info: ValidationInfo) -> Any:
    assert isinstance(info.context, Context)
    shape_only = "tfr" in info.context.table

    def inline(groups: dict[str, float]) -> AgeSchedule:
        rates = _from_groups(*groups.items())
        if not shape_only and _HIGHEST_TFR < rates.total < float("inf"):
            raise InputError(
                f"adds up to {rates.total:,.4g} births a woman. Add per = 1000 among the rates if "
                "that is their unit, or set tfr if they give only the shape."
            )
        return rates

    return _schedule(value, info, readers.read_fertility, inline, shape_only=shape_only)


def _yearly_rates(value: Any, info: ValidationInfo, *, constant: bool, **options: Any) -> Any:
    def inline(groups: dict[str, float]) -> AgeSchedule:
        if max(groups.values()) > 12:
            raise InputError(
                f"has a rate of {max(groups.values()):g} a person a year. Give yearly rates of at "
                'most 12, or their unit, as { per = 1000, "15+" = 20 }.'
            )
        return _from_groups(*groups.items())

    if constant and isinstance(value, int | float):
        value = {"0+": value}
    return _schedule(value, info, readers.read_rates, inline, **options)


def _counts(value: Any, info: ValidationInfo, **options: Any) -> Any:
    return _schedule(value, info, readers.read_age_distribution, AgeSchedule.from_counts, **options)


def _life_table(value: Any, info: ValidationInfo, sex: str = "both") -> Any:
    def inline(groups: dict[str, float]) -> LifeTable:
        hazard = _from_groups(*groups.items())
        from_birth = any(label.split("-")[0].strip("+ ") == "0" or "<" in label for label in groups)
        if not from_birth or not hazard.values[-1]:
            raise InputError(
                'must cover every age, from 0 to an open group such as "85+" with a rate above 0.'
            )
        table = LifeTable.from_hazard(hazard, sex)
        if table.e0 < _LOWEST_E0:
            raise InputError(f"gives an e0 of {table.e0:.2g}. Add per = 1000 if that is its unit.")
        return table

    return _schedule(value, info, readers.read_mortality, inline, sex=sex)


def schedule(parameter: Parameter) -> Any:
    """The annotation that reads a parameter's age groups or file."""
    read: Callable[..., Any] = partial(_yearly_rates, constant=parameter.takes_one_rate)
    if parameter.item_type is LifeTable:
        read = _life_table
    elif parameter.holds == "counts":
        read = _counts
    elif parameter.holds == "births":
        read = _birth_rates
    sex = parameter.key if parameter.key in SEXES else parameter.sex

    def of_sex(value: Any, info: ValidationInfo, sex: str | None) -> Any:
        found = read(value, info, **({"sex": sex} if sex and read is not _birth_rates else {}))
        if isinstance(found, ByYear) and not parameter.varying:
            years = f"{found.years[0]} to {found.years[-1]}"
            raise InputError(
                f"takes one year's figures, and the file has {years}. Give its `year`."
            )
        return found

    def check(value: Any, info: ValidationInfo) -> Any:
        if sex != "each":
            return of_sex(value, info, sex)
        if isinstance(value, dict) and (value.get("sex", "both") != "both" or {*SEXES} & {*value}):
            raise InputError(
                f"is for both sexes. In place of {parameter.key}, give female and male."
            )
        return {one: of_sex(value, info, one) for one in SEXES}

    return Annotated[Any, PlainValidator(check)]


def _causes(value: Any, info: ValidationInfo) -> Causes:
    if isinstance(value, Causes):
        return value
    if not isinstance(value, dict) or "file" in value:
        raise InputError(
            'must give each cause its share, as cancer = 0.2, cancer = { "40+" = 0.3 } or '
            'cancer = { file = "causes.csv", column = "cancer" }.'
        )

    def share(name: str, given: Any, sex: str) -> Any:
        if isinstance(given, dict) and set(given) & set(SEXES):
            if set(given) != set(SEXES):
                raise InputError(f"needs just female and male for '{name}'. Give 0 for none.")
            given = given[sex]
        if not isinstance(given, dict):
            return given
        try:
            return _schedule(given, info, readers.read_rates, AgeSchedule.from_groups, sex=sex)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"has a fault in {name}.{first['loc'][0]}: {first['msg']}.") from None

    return Causes(
        {name: {sex: share(name, own, sex) for sex in SEXES} for name, own in value.items()}
    )


CausesValue = Annotated[Any, PlainValidator(_causes)]


def by_sex(parameter: Parameter) -> Any:
    """The annotation that reads one number, or `{ female = ..., male = ... }`."""
    low = -inf if parameter.low is None else parameter.low
    high = inf if parameter.most is None else parameter.most
    remedy = f" {parameter.hint}".rstrip()

    def number(value: Any, name: str = "") -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(
                f"{name}must be a number, not {as_toml(value)}. "
                "Give one for both sexes, or { female = ..., male = ... }."
            )
        if not low <= value <= high:
            raise InputError(f"{name}must be from {low:g} to {high:g}, not {value}.{remedy}")
        return value

    def both(value: Any) -> dict[str, float]:
        if not isinstance(value, dict):
            return dict.fromkeys(SEXES, number(value))
        if set(value) != set(SEXES):
            raise InputError(f"needs the keys female and male, but has: {', '.join(value)}.")
        return {sex: number(value[sex], f"{sex} ") for sex in SEXES}

    return Annotated[Any, PlainValidator(both)]


def _age_gap(value: Any) -> AgeGap:
    if isinstance(value, AgeGap):
        return value
    if not isinstance(value, dict):
        raise InputError(f"must be written as {{ mean = 2, sd = 3 }}, not {as_toml(value)}.")
    return AgeGap(**Gap.model_validate(value).model_dump())


AgeGapValue = Annotated[Any, PlainValidator(_age_gap)]


def options_table(parameter: Parameter) -> type[Table]:
    """The keys of a value that is itself a table."""
    for kind in parameter.type, *get_args(parameter.type):
        if isinstance(kind, type) and issubclass(kind, Table):
            return kind
    return Gap if AgeGap in options_of(parameter.type) else File
