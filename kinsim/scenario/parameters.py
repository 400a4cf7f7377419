"""The schema of a plugin's behaviour, from its own annotations."""

from __future__ import annotations

import json
from functools import lru_cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import (
    ConfigDict,
    Field,
    PlainValidator,
    PydanticUserError,
    TypeAdapter,
    ValidationError,
    create_model,
)

from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.errors import InputError
from kinsim.model.age_gap import AgeGap
from kinsim.scenario import values
from kinsim.scenario.faults import as_toml
from kinsim.scenario.plugins import parameters_of
from kinsim.scenario.schema import Timed

_OWN_KINDS = {AgeSchedule: values.Rates, LifeTable: values.AnyDeaths, AgeGap: values.AgeGapValue}


@lru_cache(maxsize=64)
def schema_of(behaviour: type) -> tuple[type[Timed], list[str]]:
    """The schema, and the keys that are paths."""
    parameters = parameters_of(behaviour)
    # Aliases leave a parameter free to have a name that pydantic uses, such as `copy`.
    fields: dict[str, Any] = {
        f"parameter_{name}": (_checked(annotation), Field(... if needed else None, alias=name))
        for name, (annotation, needed) in parameters.items()
    }
    paths = [name for name, (annotation, _) in parameters.items() if Path in _options(annotation)]
    return create_model(behaviour.__name__, __base__=Timed, **fields), paths


def _options(annotation: Any) -> list[Any]:
    is_union = get_origin(annotation) in (Union, UnionType)
    options = get_args(annotation) if is_union else [annotation]
    return [option for option in options if option is not NoneType]


def _checked(annotation: Any) -> Any:
    options = _options(annotation)
    for kind, field in _OWN_KINDS.items():
        if kind in options and float not in options:
            by_year = any((get_origin(option) or option) is ByYear for option in options)
            return field if by_year else Annotated[field, values.ONE_YEAR]
    config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
    try:
        adapter = TypeAdapter(annotation, config=config)
    except PydanticUserError:  # a dataclass or a model has its own configuration
        adapter = TypeAdapter(annotation)

    def check(value: Any) -> Any:
        try:
            text = json.dumps(value, allow_nan=False)
        except TypeError:
            return adapter.validate_python(value, strict=True)
        except ValueError:
            raise InputError(f"must be finite, not {as_toml(value)}.") from None
        try:
            # As JSON, a list may stand for a tuple and text for an enum, even when strict.
            return adapter.validate_json(text, strict=True)
        except ValidationError:
            if len(options) == 1 and get_origin(annotation) not in (Union, UnionType):
                raise
            raise InputError(f"must be {annotation}, not {as_toml(value)}.") from None

    return Annotated[Any, PlainValidator(check)]
