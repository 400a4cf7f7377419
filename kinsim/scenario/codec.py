"""Plans as JSON, with every rate as numbers. Decoding runs no code and opens no file."""

from __future__ import annotations

import json
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from pydantic_core import to_jsonable_python

from kinsim.behaviours.settings import ByGroup, ByStatus
from kinsim.demography.causes import Causes
from kinsim.demography.life_table import LifeTable
from kinsim.demography.phases import Phased
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.model.age_gap import AgeGap
from kinsim.scenario import schema
from kinsim.scenario.plan import Plan, Recipe

Table: TypeAlias = LifeTable | AgeSchedule | pd.DataFrame


def digest(data: Any) -> str:
    return sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


class Encoder:
    """Each table is stored once, in `tables`, under a name made from its numbers."""

    def __init__(self) -> None:
        self._names: dict[int, tuple[Table, str]] = {}

    @property
    def tables(self) -> dict[str, Any]:
        named = {name: table for table, name in self._names.values()}
        return {name: _table(table) for name, table in named.items()}

    def plan(self, plan: Plan) -> dict[str, Any]:
        return {
            **plan.top_level,
            "population": self._recipe(plan.population),
            "behaviours": [self._recipe(recipe) for recipe in plan.recipes],
        }

    def _recipe(self, recipe: Recipe) -> dict[str, Any]:
        years = {"start": recipe.start, "end": recipe.end}
        parameters = {key: self.value(recipe.parameters[key]) for key in sorted(recipe.parameters)}
        name = {"name": recipe.name} if recipe.name else {}
        return {"kind": recipe.kind, **name, **years, "parameters": parameters}

    def value(self, value: Any) -> Any:
        if type(value) in (str, int, float):
            return value
        if isinstance(value, Table):
            if id(value) not in self._names:
                self._names[id(value)] = value, _name(value)
            return {"$table": self._names[id(value)][1]}
        if isinstance(value, ByYear):
            pairs = zip(value.years, value.values, strict=True)
            return {"$by_year": {str(year): self.value(item) for year, item in pairs}}
        if isinstance(value, ByGroup | ByStatus):
            return {
                "$by_group" if isinstance(value, ByGroup) else "$by_status": self.value(
                    value.values
                )
            }
        if isinstance(value, Causes):
            return {"$causes": self.value(value.shares)}
        if isinstance(value, AgeGap):
            return {"$age_gap": {"mean": float(value.mean), "sd": float(value.sd)}}
        if isinstance(value, dict):
            # Pairs keep their order, which for regions matters, even if keys are sorted on saving.
            return {"$pairs": [[str(key), self.value(item)] for key, item in value.items()]}
        if isinstance(value, tuple):
            return {"$tuple": [self.value(item) for item in value]}
        if isinstance(value, list):
            return [self.value(item) for item in value]
        if isinstance(value, Path):  # a plugin's own input, which decides results by its content
            content = sha256(value.read_bytes()).hexdigest() if value.is_file() else None
            return {"$path": value.name, "sha256": content}
        if isinstance(value, set | frozenset):
            return sorted(map(self.value, value), key=repr)
        return to_jsonable_python(value, fallback=repr)


class Decoder:
    def __init__(self, tables: dict[str, Any]) -> None:
        self._tables = {name: _from_table(table) for name, table in tables.items()}

    def plan(self, data: dict[str, Any]) -> Plan:
        return Plan(
            **{key: data[key] for key in schema.RUN.parameters if key in data},
            population=self._recipe(data["population"]),
            recipes=tuple(map(self._recipe, data["behaviours"])),
        )

    def _recipe(self, data: dict[str, Any]) -> Recipe:
        parameters = {name: self.value(item) for name, item in data["parameters"].items()}
        return Recipe(
            data["kind"], parameters, data["start"], data["end"], name=data.get("name", "")
        )

    def value(self, data: Any) -> Any:
        match data:
            case {"$table": name}:
                return self._tables[name]
            case {"$by_year": years}:
                return ByYear({int(year): self.value(item) for year, item in years.items()})
            case {"$by_group": parts}:
                return ByGroup(self.value(parts))
            case {"$by_status": parts}:
                return ByStatus(self.value(parts))
            case {"$causes": shares}:
                return Causes(self.value(shares))
            case {"$age_gap": gap}:
                return AgeGap(**gap)
            case {"$pairs": pairs}:
                return {key: self.value(item) for key, item in pairs}
            case {"$tuple": items}:
                return tuple(map(self.value, items))
            case list():
                return [self.value(item) for item in data]
        return data


def _name(value: Table) -> str:
    """From the bytes of the rates where it can be, since writing them out is slow."""
    rates, sex = (
        (value.hazard, value.sex or "none") if isinstance(value, LifeTable) else (value, "")
    )
    if type(rates) is not AgeSchedule:
        return digest(_table(value))[:16]
    numbers = (column.astype("<f8", copy=False).tobytes() for column in (rates.ages, rates.values))
    return sha256(b"".join([sex.encode(), *numbers])).hexdigest()[:16]


def _table(value: Table) -> dict[str, Any]:
    if isinstance(value, pd.DataFrame):
        cells = value.astype(object).where(value.notna(), None)
        columns = [[name, str(value[name].dtype), cells[name].tolist()] for name in value]
        return {"columns": to_jsonable_python(columns)}
    if isinstance(value, LifeTable):
        return {"sex": value.sex, **_table(value.hazard)}
    if isinstance(value, Phased):
        return {"months": [[month, _table(rates)] for month, rates in value.phases.items()]}
    return {"ages": value.ages.tolist(), "rates": value.values.tolist()}


def _from_table(table: dict[str, Any]) -> Any:
    if "columns" in table:
        return pd.DataFrame(
            {name: pd.Series(cells, dtype=kind) for name, kind, cells in table["columns"]}
        )
    phases = {month: _from_table(rates) for month, rates in table.get("months", ())}
    schedule = Phased(phases) if phases else AgeSchedule(table["ages"], table["rates"])
    return LifeTable.from_hazard(schedule, table["sex"]) if "sex" in table else schedule
