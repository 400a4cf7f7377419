"""Reading `series` and `[measures.NAME]`, and trying them against every arm before it runs."""

from __future__ import annotations

import inspect
import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from kinsim.errors import InputError
from kinsim.measures.asked import Asked
from kinsim.measures.catalogue import definitions
from kinsim.measures.condition import UnknownName
from kinsim.measures.facts import Facts, own_columns
from kinsim.measures.questions import Questions, SeriesPlan
from kinsim.model.behaviour import Column
from kinsim.population.kin_kinds import parse_kind
from kinsim.population.register import Register
from kinsim.scenario import schema
from kinsim.scenario.entries import Mark
from kinsim.scenario.faults import as_toml
from kinsim.scenario.plan import Plan
from kinsim.scenario.validation import Address, Checker

_SERIES, _MEASURES = Address(("series",)), Address(("measures",))
_NAME = re.compile(r"[^\W\d_][\w-]{0,59}")
_MOST_MEASURES, _MOST_KINDS, _MOST_COHORTS = 100, 100, 50
_OF_THE_DEAD = ("dead", "died", "cause")


def questions_of(
    checker: Checker, plans: Mapping[str, Plan], taken: Collection[str]
) -> tuple[Questions, list[str]]:
    """With notes. `checker` reads the keys that all arms share, and `taken` are plugins' names."""
    checker.refuse_varying((), schema.QUESTIONS)
    series = _series(checker, plans)
    measures = tuple(_measures(checker, taken))
    notes = [note for one in measures for note in _try(checker, one, plans, series is not None)]
    asked = bool(checker.timeline.entries(_SERIES.path))
    return Questions(series, measures, asked), list(dict.fromkeys(notes))


def in_words(questions: Questions, plan: Plan) -> Iterator[tuple[str, str]]:
    """Lines for `kinsim check`."""
    if series := questions.series:
        years = ", ".join(map(str, series.years or ()))
        every = "year" if series.every == 1 else f"{series.every} years"
        kin = "" if series.kin is None else f"; kin: {', '.join(series.kin) or 'none'}"
        kin += "; also by group" * series.by_group
        yield "Series", (years or f"every {every} from {plan.start}, and {plan.end}") + kin
    else:
        yield "Series", "off"
    for one in questions.measures:
        yield "Measure", f"{one.name}: {one.definition().phrase()}"


def _series(checker: Checker, plans: Mapping[str, Plan]) -> SeriesPlan | None:
    last, given = checker.timeline.last_set(_SERIES.path), checker.at(_SERIES)
    if last and last.path == _SERIES.path and last.value is Mark.OFF:
        return None
    if given is None or given is True or given == "on":
        return SeriesPlan()
    if not isinstance(given, dict):
        forms = 'Write series.every = 10, series.years = [1950, 2000] or series = "off".'
        checker.refuse_key(_SERIES, f"cannot be {as_toml(given)}. {forms}")
        return None
    if all(given.get(key, Mark.OFF) is Mark.OFF for key in ("every", "years")):
        given = given | {"every": SeriesPlan.every}
    keys = checker.validate(schema.TABLES["series"][""], _SERIES, given)
    if keys is None:
        return None
    if keys.get("by_group") and plans and not any(plan.groups for plan in plans.values()):
        checker.refuse_key(_SERIES / "by_group", "there are no groups. Add [groups.NAME] for each.")
    if "years" in keys:
        keys["years"] = sorted(set(keys["years"]))
        _check_years(checker, keys["years"], plans.values())
    if "kin" in keys:
        keys["kin"] = list(dict.fromkeys(kind.strip() for kind in keys["kin"]))
        if len(keys["kin"]) > _MOST_KINDS:
            checker.refuse_key(_SERIES / "kin", f"has over {_MOST_KINDS} kinds. Give fewer.")
        for kind in keys["kin"][:_MOST_KINDS]:
            with checker.trying(_SERIES / "kin"):
                parse_kind(kind)
    return SeriesPlan(**keys)


def _check_years(checker: Checker, years: list[int], plans: Collection[Plan]) -> None:
    """Each must be in some arm's run, and each arm must have one."""
    for plan in plans:
        outside = [y for y in years if not any(one.start <= y <= one.end for one in plans)]
        if outside or not any(plan.start <= year <= plan.end for year in years):
            fault = f"has {outside[0]}, which is outside" if outside else "has no year in"
            uncounted = " Nothing in a burn-in is counted." * bool(plan.burn_in)
            message = f"{fault} the run. Give years from {plan.start} to {plan.end}.{uncounted}"
            return checker.refuse_key(_SERIES / "years", message)
    return None


def _measures(checker: Checker, taken: Collection[str]) -> Iterator[Asked]:
    tables = checker.table(_MEASURES) or {}
    if len(tables) > _MOST_MEASURES:
        checker.refuse_table(_MEASURES, f"has {len(tables):,}; the most is {_MOST_MEASURES}.")
        return
    for name, table in tables.items():
        address = _MEASURES / name
        if table is Mark.OFF:
            checker.refuse_key(address, "is switched off, but there is no such measure.")
        elif not isinstance(table, dict):
            form = "Write [measures.NAME], with `of`, and `share` or `mean`, below it."
            checker.refuse_key(address, f"must be a table with a name. {form}")
        elif not _NAME.fullmatch(name):
            rule = "a letter, then up to 59 letters, digits, underscores and hyphens"
            checker.refuse_table(address, f"needs a plainer name: {rule}.")
        elif name in (*definitions(), "national_population", *taken):
            checker.refuse_table(address, "is the name of another measure. Give yours its own.")
        elif keys := checker.validate(schema.TABLES["measures"][""], address, table):
            years = keys.get("cohorts", [0, 1])
            if not 2 <= len(years) <= _MOST_COHORTS or years != sorted(set(years)):
                form = "[1930, 1960, 1990] gives those born in 1930-1959 and in 1960-1989"
                message = f"needs 2 to {_MOST_COHORTS} rising years: {form}."
                checker.refuse_key(address / "cohorts", message)
            yield Asked(name, **keys)


def _try(checker: Checker, asked: Asked, plans: Mapping[str, Plan], by_year: bool) -> Iterator[str]:
    """Asks it of a population of nobody, which shows every fault but needs no run."""
    for checker.faults.arm, plan in plans.items():
        register = _nobody(plan)
        facts = Facts(register, np.arange(0), plan.end)
        for key in "of", "share", "mean":
            if (text := getattr(asked, key)) is None:
                continue
            address = _MEASURES / asked.name / key
            try:
                condition = facts.condition(text)
                condition.number() if key == "mean" else condition.evaluate()
            except InputError as error:
                if isinstance(error, UnknownName) and any(one.plugin for one in plan.recipes):
                    yield f"measures.{asked.name} will fail unless a plugin adds a column. {error}"
                else:
                    checker.refuse_key(address, f"is not understood. {error}")
                continue
            for name in condition.used:
                if name in own_columns(register.people):
                    if by_year and name != "listed_id":
                        yield (
                            f"measures.{asked.name} uses the column '{name}', which keeps only "
                            "its last value. If it changes, earlier years of the series are wrong."
                        )
                elif name in _OF_THE_DEAD and asked.among == "living":
                    remedy = 'For those who die in each period, add among = "deaths".'
                    checker.refuse_key(address, f"uses '{name}', but is of the living. {remedy}")
    checker.faults.arm = None


def _nobody(plan: Plan) -> Register:
    """With the columns that the arm is known to have."""
    register = Register(plan.start, plan.end, plan.regions, plan.groups)
    people = register.people
    if causes := plan.causes:
        people.declare_causes(causes)
    if plan.population.kind == "listed-people":
        people.declare("listed_id", np.int64, -1)
    for plugin in filter(None, (recipe.plugin for recipe in plan.recipes)):
        for name, column in inspect.getmembers(plugin, lambda one: isinstance(one, Column)):
            if column.of == "people" and column.saved and not hasattr(people, name):
                people.declare(name, column.dtype, column.default)
    return register
