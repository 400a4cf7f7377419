"""The scenario keys, from the tables' declarations."""

import json
from collections.abc import Iterator
from dataclasses import asdict, is_dataclass
from typing import Any

from kinsim.behaviours.declarations import Declaration, declaration_of
from kinsim.behaviours.parameters import Parameter
from kinsim.demography.schedules import AgeSchedule
from kinsim.population.strata import STATUSES
from kinsim.scenario import schema
from kinsim.scenario.calibrate_table import Effort, Target
from tools.reference.markdown import codes, table


def blocks() -> Iterator[str]:
    yield "# Scenario keys"
    yield (
        "[Scenarios](../scenarios.md) explains how to write a scenario: its values and schedules, "
        "changes over time, arms, sweeps and plugins. This page lists every key. A key that "
        "*changes* can be given a new value from some year on, with `from.YEAR`."
    )
    declarations = schema.declarations()
    yield "## Top level"
    yield "Arms share the keys of the first table, and may override those of the second."
    yield from (_keys(one) for one in declarations if not one.key)
    for key, kinds in schema.TABLES.items():
        yield f"## `[{key}]`"
        if "" not in kinds:
            yield f"Its key `kind` is one of {codes(kinds)}, and decides the other keys."
        for kind, one in kinds.items():
            if kind:
                yield f'### `kind = "{kind}"`'
            yield " ".join(_sentences(one))
            if one.parameters:
                yield _keys(one)
    for one in map(declaration_of, (Effort, Target)):
        yield from (f"## `[{one.key}]`", one.meaning, _keys(one))


def _sentences(one: Declaration) -> Iterator[str]:
    yield one.meaning
    if one.alternatives:
        ways = (" with ".join(f"`{key}`" for key in one.choosing_keys(w)) for w in one.alternatives)
        yield f"Give one of: {'; '.join(ways)}."
    if len(one.rules) > 1:
        yield f"Give at least one of {codes(one.rules)}."
    if one.needs:
        yield f"It needs {' and '.join(one.needs)}."
    if one.several:
        yield f"There may be several, each as `[{one.key}.NAME]`."
    if one.regional and one.parameters:
        yield "A region or a group may override the keys that can change."
    if one.by_status:
        yield f"Its tables {codes(STATUSES)} may each override {codes(one.by_status)}."


def _keys(one: Declaration) -> str:
    rows = [
        [f"`{key}`", _takes(each), _default(each), "yes" if each.changes else "no", each.meaning]
        for key, each in one.parameters.items()
    ]
    return table(["Key", "Takes", "Default", "Changes", "Meaning"], rows)


def _takes(parameter: Parameter) -> str:
    return "; ".join(filter(None, [parameter.type_text, parameter.limits_text]))


def _default(parameter: Parameter) -> str:
    if parameter.required:
        return "required"
    return "" if parameter.default is None else f"`{_toml(parameter.default)}`"


def _toml(value: Any) -> str:
    if isinstance(value, AgeSchedule):  # a default has one rate at all ages
        value = float(value.at(0))
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml, value))}]"
    if is_dataclass(value) or hasattr(value, "model_dump"):
        value = asdict(value) if is_dataclass(value) else value.model_dump(exclude_none=True)
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(one)}" for key, one in value.items()) + " }"
    return f"{value:g}" if isinstance(value, float) else json.dumps(value)
