"""The page's forms, derived from the declarations of a scenario's tables and behaviours."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kinsim.behaviours.declarations import Declaration, declaration_of, is_declared
from kinsim.behaviours.parameters import Parameter, options_of
from kinsim.scenario import schema
from kinsim.scenario.arms import Outline
from kinsim.scenario.entries import Mark
from kinsim.scenario.faults import Faults, as_toml
from kinsim.scenario.parameters import init_parameters, timed_table
from kinsim.scenario.plan import BEHAVIOURS, Plan
from kinsim.scenario.plugins import plain_name
from kinsim.scenario.scenario import Scenario
from kinsim.scenario.source import KeyPath, dotted

FROM = Parameter(
    key="from", meaning="The year from which it changes; by default the whole run.", type=int
)
OFF = Parameter(key="switched_off", meaning="The arm goes without it.", type=bool, default=False)
_YEARS = "start", "end"
_FOLDED = "seed", "burn_in", "follow_up"
_INHERITED = "as in the scenario"


@dataclass(frozen=True)
class Form:
    """One table of a scenario."""

    path: KeyPath
    label: str
    meaning: str
    parameters: Mapping[str, Parameter]
    main: list[str]
    """The keys that are shown at once. The rest are folded away."""
    heading: str = ""
    """Where it is listed among the things that an arm can change."""

    def shown(self, plan: Plan) -> dict[str, Any]:
        fields = [_field(one, plan, key in self.main) for key, one in self.parameters.items()]
        about = {"label": self.label, "meaning": _plain(self.meaning), "heading": self.heading}
        return about | {"fields": fields}


def run_form(scenario: Scenario) -> Form:
    """The size and length of the run, with the scenario's own values as defaults."""
    plan = scenario._plan(None)
    founders = schema.TABLES["population"][plan.population.kind].parameters
    found = [
        ("population.size", founders.get("size"), plan.population.prototype.size),
        ("replicates", schema.EXPERIMENT.parameters["replicates"], scenario.replicates),
        *((key, schema.RUN.parameters[key], getattr(plan, key)) for key in (*_YEARS, *_FOLDED)),
    ]
    parameters = {
        key: replace(one, key=key, default=value, required=False, meaning=_first_clause(one))
        for key, one, value in found
        # A SOCSIM job's rates would not move with its start.
        if one and not (key == "start" and scenario._experiment.socsim)
    }
    return Form((), "The run", "", parameters, [key for key in parameters if key not in _FOLDED])


def question_form() -> Form:
    table = declaration_of(schema.Measure)
    return Form(("measures",), "Question", table.meaning, table.parameters, ["of", "share", "mean"])


def change_forms(scenario: Scenario) -> dict[str, Form]:
    """What an arm of this scenario can change, by key."""
    plan = scenario._plan(None)
    base = Outline(scenario._sources, Faults(), scenario._plugins).base
    given = [entry.path for layer in base for entry in layer if entry.value is not Mark.OFF]
    timed = [one for form in (*_plugins(scenario), *_built_in()) for one in _beside(form, given)]
    forms = [*timed, *_rates(plan)]
    return {
        dotted(form.path): replace(form, parameters=usable)
        for form in forms
        for usable in [{k: one for k, one in form.parameters.items() if _is_offered(one, plan)}]
        if not any(one.required for key, one in form.parameters.items() if key not in usable)
    }


def _built_in() -> Iterator[Form]:
    policies_first = sorted(schema.SEVERAL.values(), key=lambda one: (not _is_policy(one), one.key))
    for one in policies_first:
        heading = "Policies" if _is_policy(one) else "Other behaviours"
        yield _timed(timed_table(one.cls), (one.key,), one.label, one.meaning, heading)


def _is_policy(table: Declaration) -> bool:
    """As against what only describes the population, and cannot be aimed at a region."""
    return "region" in table.parameters and table.parameters["region"].changes


def _beside(form: Form, given: Sequence[KeyPath]) -> Iterator[Form]:
    """An arm inherits the tables that the whole scenario has, and so changes those."""
    depth, tables = len(form.path), dict[KeyPath, set[str]]()
    for path in given:
        if path[:depth] in (form.path, tuple(map(plain_name, form.path))) and path[depth:]:
            end = depth if path[depth] in form.parameters else depth + 1
            tables.setdefault(form.path + path[depth:end], set()).update(path[end : end + 1])
    if form.path not in tables:
        yield replace(form, path=(*form.path, "added")) if tables else form
    for path, keys in tables.items():
        parameters = {OFF.key: OFF, FROM.key: FROM} | {
            key: replace(one, required=False, default=_INHERITED if key in keys else one.default)
            for key, one in form.parameters.items()
        }
        main = [key for key in parameters if key in (OFF.key, FROM.key, *keys)]
        label = ": ".join([form.label, *path[depth:]])
        yield Form(path, f"{label} (change it)", form.meaning, parameters, main, "In the scenario")


def _plugins(scenario: Scenario) -> Iterator[Form]:
    classes: list[type] = [one for origin in scenario._plugins.origins for one in origin.behaviours]
    for cls in classes:
        name = (is_declared(cls) and declaration_of(cls).key) or cls.__name__
        meaning = " ".join(inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0].split())
        yield _timed(_with_defaults(cls), ("behaviours", name), name, meaning, "Your behaviours")


def _with_defaults(cls: type) -> Declaration:
    """The table of a class that declares nothing leaves its defaults to the class."""
    table, in_init = timed_table(cls), init_parameters(cls)
    if is_declared(cls):
        return table
    parameters = {
        key: replace(one, default=in_init[key].default if key in in_init else getattr(cls, key))
        for key, one in table.parameters.items()
        if not one.required and key not in _YEARS
    }
    return replace(table, parameters={**table.parameters, **parameters})


def _timed(table: Declaration, path: KeyPath, label: str, meaning: str, heading: str) -> Form:
    rates = [way[0] for way in table.alternatives[:1]]
    needed = [key for key, one in table.parameters.items() if one.required or key in table.rules]
    main = [*needed, *rates, *_YEARS] if needed else list(table.parameters)
    return Form(path, label, meaning, table.parameters, main, heading)


def _rates(plan: Plan) -> Iterator[Form]:
    """The scenario has these tables already, so no key is required."""
    tables = (BEHAVIOURS[recipe.kind] for recipe in plan.recipes if recipe.built_in)
    for table in (one for one in tables if one.regional):
        parameters = {FROM.key: FROM} | {
            key: replace(one, required=False, default=None)
            for key, one in table.parameters.items()
            if one.changes
        }
        numbers = [key for key, one in parameters.items() if one.type is float]
        main = [FROM.key, *numbers] if numbers else list(parameters)
        yield Form((table.key,), table.label, table.meaning, parameters, main, "Rates")


def _is_offered(one: Parameter, plan: Plan) -> bool:
    """Not a path, which would let the page read files; nor a choice from nothing."""
    if any(isinstance(kind, type) and issubclass(kind, Path) for kind in options_of(one.item_type)):
        return False
    return one.holds not in ("region", "group") or bool(_choices(one, plan))


def _choices(one: Parameter, plan: Plan) -> list[str]:
    if one.holds in ("region", "group"):
        return list(plan.regions if one.holds == "region" else plan.groups)
    return ["true", "false"] if one.type is bool else [_as_typed(each) for each in one.choices]


def _field(one: Parameter, plan: Plan, is_main: bool) -> dict[str, Any]:
    choices = _choices(one, plan)
    takes = "" if choices else one.type_text
    if "schedule" in takes:
        takes += ', as { "20-29" = 0.1 }'
    return {
        "key": one.key,
        "label": one.key.replace("_", " ").replace(".", " ").capitalize(),
        "meaning": _plain(one.meaning),
        "takes": takes,
        "choices": choices,
        "default": "" if one.default is None else _as_typed(one.default),
        "required": one.required,
        "main": is_main,
    }


def _as_typed(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, tuple):
        value = list(value)
    return as_toml(value) if isinstance(value, bool | int | float | list | dict) else ""


def _first_clause(one: Parameter) -> str:
    return one.meaning.split(";")[0].split(", at most")[0].rstrip(".") + "."


def _plain(text: str) -> str:
    return text.replace("`", "")
