"""One parameter of a behaviour: its type, limits, default and meaning."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, Field, dataclass, field, replace
from functools import reduce
from math import inf
from operator import or_
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from kinsim.behaviours.settings import (
    SEXES,
    Split,
    check_choice,
    check_kind,
    check_range,
    every_value,
    map_values,
    of_sex,
)
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.model.age_gap import AgeGap

Holds = Literal["rates", "births", "counts", "region", "group"]

_TYPE_TEXTS: dict[Any, str] = {
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    int | Sequence[float]: "whole number or list of shares",
    AgeSchedule: "schedule",
    LifeTable: "schedule",
    AgeGap: "{ mean, sd }",
}


def parameter(
    meaning: str,
    *,
    default: Any = MISSING,
    low: float | None = None,
    high: float | None = None,
    plausible: float | None = None,
    hint: str = "",
    fixed: bool = False,
    holds: Holds = "rates",
    sex: Literal["female", "male", "each"] | None = None,
    needs: Mapping[Any, tuple[str, str]] | None = None,
    key: str = "",
) -> Any:
    """A parameter of a class marked `@kinsim.declare`. Its type is its annotation.

    Args:
        meaning: One line, for the reference and for forms.
        default: Without one, the parameter must be given.
        low: The least that a number, or each number in a list, may be.
        high: The most that it may be.
        plausible: A further limit in scenarios only, above which a number is taken for a slip.
        hint: A sentence to follow the error when a number is out of range.
        fixed: Whether `from.YEAR` is refused.
        holds: For an `AgeSchedule`, whether it holds yearly "rates", "births" or "counts" of
            people. For text, "region" or "group" says that it must name one.
        sex: The sex that a schedule is of alone; or "each" for a value that may differ by sex.
        needs: What certain values need, as in `{"husband": ("couples", "there are no husbands")}`.
        key: Its name in a scenario, where the attribute cannot have that name.
    """
    declared = Parameter(
        key=key,
        meaning=meaning,
        low=low,
        high=high,
        plausible=plausible,
        hint=hint,
        changes=not fixed,
        holds=holds,
        sex=sex,
        needs=dict(needs or {}),
    )
    if isinstance(default, list | dict | set):
        return field(default_factory=default.copy, metadata={"kinsim": declared})
    return field(default=default, metadata={"kinsim": declared})


@dataclass(frozen=True)
class Parameter:
    """The arguments of `parameter`, with what the class adds."""

    key: str = ""
    attribute: str = ""
    meaning: str = ""
    type: Any = Any
    """Of one value in one year and region, and without None."""
    varying: bool = False
    """Whether the class itself takes a `ByYear`, or a mapping by region."""
    required: bool = False
    default: Any = None
    low: float | None = None
    high: float | None = None
    plausible: float | None = None
    hint: str = ""
    changes: bool = True
    """Whether `from.YEAR` may change it."""
    holds: Holds = "rates"
    sex: str | None = None
    needs: Mapping[Any, tuple[str, str]] = field(default_factory=dict)

    @classmethod
    def of_field(cls, declared: Field[Any], annotation: Any) -> Parameter:
        own: Parameter = declared.metadata.get("kinsim", cls())
        make = declared.default_factory
        default = declared.default if make is MISSING else make()
        return replace(
            own.annotated(annotation),
            key=own.key or declared.name,
            attribute=declared.name,
            required=default is MISSING,
            default=None if default is MISSING else default,
        )

    def annotated(self, annotation: Any) -> Parameter:
        options = options_of(annotation)
        varying = any((get_origin(one) or one) is ByYear for one in options)
        if varying:
            wrappers = ByYear, Split, Mapping
            options = [one for one in options if (get_origin(one) or one) not in wrappers]
        return replace(self, type=reduce(or_, options) if options else Any, varying=varying)

    @property
    def item_type(self) -> Any:
        """For a list, the type of each item; otherwise `type`."""
        is_list = get_origin(self.type) in (Sequence, list) and get_args(self.type)
        return get_args(self.type)[0] if is_list else self.type

    @property
    def choices(self) -> tuple[Any, ...]:
        return get_args(self.type) if get_origin(self.type) is Literal else ()

    @property
    def most(self) -> float | None:
        """The highest number that a scenario takes."""
        return self.high if self.plausible is None else self.plausible

    @property
    def takes_one_rate(self) -> bool:
        """Whether a number may stand for a schedule with that rate at all ages."""
        return self.type is AgeSchedule and self.holds == "rates" and self.sex not in SEXES

    @property
    def type_text(self) -> str:
        if self.choices:
            return " or ".join(
                f'"{one}"' if isinstance(one, str) else str(one) for one in self.choices
            )
        if get_origin(self.item_type) is Literal:
            return "list of " + ", ".join(f'"{one}"' for one in get_args(self.item_type))
        text = _TYPE_TEXTS.get(self.item_type, "table")
        if self.item_type is not self.type:
            return f"list of {text}s"
        if self.holds in ("region", "group"):
            return f"a {self.holds}'s name"
        by_sex = ", or { female, male }" if self.sex == "each" and self.type is float else ""
        return "number or " * self.takes_one_rate + text + by_sex

    @property
    def limits_text(self) -> str:
        if self.most is None:
            return "" if self.low is None else f"{self.low:,.10g} or more"
        return f"{'up' if self.low is None else f'{self.low:,.10g}'} to {self.most:,.10g}"

    def checked(self, setting: Any) -> Any:
        """A value given in Python, with any single rate made into a schedule."""
        if self.takes_one_rate:
            setting = map_values(setting, self._as_schedule)
        for part in [of_sex(setting, sex) for sex in SEXES] if self.sex == "each" else [setting]:
            if self.type in (AgeSchedule, LifeTable, AgeGap) or self.varying:
                kind = self.type if self.type in (AgeSchedule, LifeTable, AgeGap) else object
                check_kind(
                    self.key, part, kind, optional=not self.required and self.default is None
                )
            for value in every_value(part) if self.varying else [part]:
                if value is not None or self.required or self.default is not None:
                    self._check(value)
        return setting

    def _as_schedule(self, value: Any) -> Any:
        if isinstance(value, int | float):
            check_range(self.key, value)
            return AgeSchedule([0], [value])
        return value

    def _check(self, value: Any) -> None:
        if self.choices:
            check_choice(self.key, value, self.choices)
        elif self.low is not None or self.high is not None:
            low = -inf if self.low is None else self.low
            high = inf if self.high is None else self.high
            is_list = self.item_type is not self.type
            for number in value if is_list else [value]:
                check_range("Each of " * is_list + self.key, number, low, high, varying=False)


def options_of(annotation: Any) -> list[Any]:
    """The types that an annotation allows, but for None."""
    is_union = get_origin(annotation) in (Union, UnionType)
    options = get_args(annotation) if is_union else [annotation]
    return [option for option in options if option is not NoneType]
