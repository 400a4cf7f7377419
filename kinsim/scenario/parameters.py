"""From a class to the keys of its table, and to the pydantic types that check them."""

from __future__ import annotations

import inspect
import json
from dataclasses import Field as DataclassField
from dataclasses import replace
from functools import lru_cache
from types import GenericAlias
from typing import Annotated, Any, ClassVar, get_origin, get_type_hints

from pydantic import (
    ConfigDict,
    Field,
    PlainValidator,
    PydanticUserError,
    TypeAdapter,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from kinsim.behaviours.declarations import Declaration, annotation_of, declaration_of, is_declared
from kinsim.behaviours.parameters import Parameter, options_of
from kinsim.behaviours.policy import Timed
from kinsim.demography.causes import Causes
from kinsim.demography.life_table import LifeTable
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.errors import InputError
from kinsim.model.age_gap import AgeGap
from kinsim.model.behaviour import Behaviour, Column
from kinsim.scenario import values
from kinsim.scenario.faults import as_toml
from kinsim.scenario.schema import LAST_YEAR

_YEARS = {
    key: replace(one, low=0, high=LAST_YEAR)
    for key, one in declaration_of(Timed).parameters.items()
}
_NOT_PARAMETERS = ("start", "end", "model", "acts_in_history", "acts_in_burn_in", "causes_of_death")
_FROM_DEFAULT: dict[type, Any] = {bool: bool, int: int | float, float: float, str: str}
_MOST_SCHEDULES = 30


@lru_cache(maxsize=256)
def timed_table(cls: type) -> Declaration:
    """The table of a policy, a flow or a plugin's behaviour, which all have a start and an end."""
    if is_declared(cls):
        own = declaration_of(cls)
        return replace(own, parameters={**own.parameters, **_YEARS}, regional=False)
    try:
        return Declaration(cls, parameters=_undeclared_parameters(cls) | _YEARS)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"its annotations cannot be read: {error}. Import that name.") from error


def init_parameters(cls: type[Behaviour]) -> dict[str, inspect.Parameter]:
    if cls.__init__ is object.__init__:
        return {}
    parameters = list(inspect.signature(cls.__init__).parameters.values())[1:]
    return {p.name: p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


def _undeclared_parameters(cls: type[Behaviour]) -> dict[str, Parameter]:
    """Those of its `__init__`, its dataclass fields or its annotated attributes."""
    owners = {name: c for c in reversed(cls.__mro__) for name in inspect.get_annotations(c)}
    own, found = init_parameters(cls), {}
    maker = next(base for base in cls.__mro__ if "__init__" in vars(base))
    is_written = own and "__dataclass_fields__" not in vars(maker)
    hints = get_type_hints(cls.__init__, include_extras=True) if is_written else {}
    inherited = {one.attribute: one for one in declaration_of(cls).parameters.values()}
    for name in dict.fromkeys([*owners, *own]):
        default, owner = getattr(cls, name, None), owners.get(name)
        if isinstance(default, DataclassField) and "kinsim" in default.metadata:
            raise InputError(
                f"{name} is a kinsim.parameter. Put @kinsim.declare() above the class."
            )
        if name in _NOT_PARAMETERS or (owner is Behaviour and name not in own):
            continue
        # Beside an __init__, a bare annotation declares state and not a parameter.
        is_state = (
            name.startswith("_") or isinstance(default, Column) or (own and not hasattr(cls, name))
        )
        if name not in own and is_state:
            continue
        required = own[name].default is own[name].empty if name in own else not hasattr(cls, name)
        if name in hints:
            one = Parameter(type=hints[name])
        elif owner is None:
            one = Parameter(type=_FROM_DEFAULT.get(type(own[name].default), Any))
        elif is_declared(owner) and name in inherited:
            # The base class checks its own limits.
            one = replace(inherited[name], low=None, high=None, plausible=None, changes=True)
        else:
            one = Parameter(type=annotation_of(owner, name))
        if ClassVar not in (one.type, get_origin(one.type)):
            found[name] = replace(one, key=name, attribute=name, required=required)
    return found


@lru_cache(maxsize=2048)
def reader_of(cls: type, key: str) -> TypeAdapter[dict[str, Any]]:
    """It reads `{key: value}`. One a key, as each is slow to build and most are never given."""
    is_behaviour = issubclass(cls, Behaviour)
    table = timed_table(cls) if is_behaviour else declaration_of(cls)
    annotation: Any = GenericAlias(dict, (str, _checked(table.parameters[key])))
    return TypeAdapter(annotation, config=values.STRICT)


def _checked(one: Parameter) -> Any:
    """The annotation that reads a parameter's value from a scenario."""
    kind, is_list = one.item_type, one.item_type is not one.type
    if kind in (AgeSchedule, LifeTable):
        item = values.schedule(one)
    elif kind is Causes:
        item = values.CausesValue
    elif kind is AgeGap:
        item = values.AgeGapValue
    elif kind is float and one.sex == "each":
        item = values.by_sex(one)
    elif kind in (int, float) and (one.low, one.most) != (None, None):
        item = Annotated[kind, Field(ge=one.low, le=one.most)]
    elif kind in (int, float, bool, str) or one.choices or _is_table(kind):
        item = kind
    else:
        return _any_type(one)
    if kind is float and one.varying and not is_list:
        item = Annotated[item, WrapValidator(_each_year)]
    if not is_list:
        return item
    most = _MOST_SCHEDULES if kind is AgeSchedule else None
    least = 1 if one.meaning and one.default is None else 0
    return Annotated[list[item], Field(min_length=least, max_length=most)]  # type: ignore[valid-type]


def _each_year(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    return value.map(check) if isinstance(value, ByYear) else check(value)


def _is_table(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, values.Table)


def _any_type(one: Parameter) -> Any:
    annotation, options = one.type, options_of(one.type)
    for kind in AgeSchedule, LifeTable, AgeGap:
        if kind in options and float not in options:
            return _checked(replace(one.annotated(annotation), type=kind))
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
            if options == [annotation]:
                raise
            wanted = annotation if one.type_text == "table" else f"a {one.type_text}"
            raise InputError(f"must be {wanted}, not {as_toml(value)}.") from None

    return Annotated[Any, PlainValidator(check)]
