"""From settings to a checked plan for every arm."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from math import inf
from typing import Any

from kinsim.behaviours.declarations import Declaration
from kinsim.measures.questions import Questions
from kinsim.population.strata import crossed
from kinsim.scenario import places, policies, population, rates, schema
from kinsim.scenario.arms import Arm, Outline
from kinsim.scenario.calibrate_table import read_calibrate
from kinsim.scenario.combinations import check_needs
from kinsim.scenario.country import Beneath, Nation
from kinsim.scenario.entries import Entry
from kinsim.scenario.faults import Faults, arms_named
from kinsim.scenario.forecast import forecast, is_too_large, refusal
from kinsim.scenario.plan import Plan, Recipe
from kinsim.scenario.plugins import Plugins
from kinsim.scenario.questions import questions_of
from kinsim.scenario.source import KeyPath, Source
from kinsim.scenario.timeline import Timeline
from kinsim.scenario.validation import Address, Checker
from kinsim.scenario.values import Files

_LIFETIME = 150


@dataclass(frozen=True)
class Resolved:
    experiment: schema.Experiment
    arms: dict[str, Arm]
    plans: dict[str, Plan]
    notes: list[str]
    nations: dict[str, Nation]
    """Of the arms that have a country."""
    questions: Questions


def resolve(sources: Sequence[Source], plugins: Plugins, files: Files) -> Resolved:
    """Raises one InputError that holds every error."""
    faults = Faults()
    outline = Outline(sources, faults, plugins)
    shared = Checker(Timeline(outline.base, faults), files, sources[0].name)
    experiment = _top_level(shared, schema.EXPERIMENT)
    read_calibrate(sources, faults)
    arms, plans = outline.arms(), {}
    known: dict[object, Recipe | None] = {}
    too_large, doubtful = "", []
    is_late: dict[Entry, bool] = {}
    beneath = Beneath(plugins)
    for faults.arm, (_, layers) in arms.items():
        checker = Checker(Timeline(layers, faults), files, sources[0].name)
        if (country := beneath.layer(str(faults.arm), checker)) is None:
            continue
        checker = Checker(Timeline([country, *layers], faults), files, sources[0].name)
        if plan := _plan(checker, plugins, known):
            plans[str(faults.arm)] = plan
            first_too_late = cache(partial(_first_too_late, checker.timeline, plan, sources))
            for entry in (entry for layer in layers for entry in layer):
                if entry.year:
                    late = entry.year >= first_too_late(
                        entry.path[:-1], sources.index(entry.source)
                    )
                    is_late[entry] = late and is_late.get(entry, True)
            if forecast(plan).passes_limit_in is None:
                continue
            doubtful.append(str(faults.arm))
            if is_too_large(plan):
                # One forecast stands for all such arms, so that the error is told once.
                subject = f"arm {faults.arm!r}" if len(arms) > 1 else "the run"
                too_large = too_large or f"{subject} {refusal(plan)}"
                checker.refuse_table(Address(("max_people",)), too_large, size=True)
    faults.arm = None
    questions, doubts = questions_of(shared, plans, plugins.measures)
    faults.raise_any(list(arms))
    notes = [
        *doubts,
        *beneath.notes,
        *outline.notes,
        *(note for plan in plans.values() for note in population.burn_in_doubts(plan)),
        *_late_notes([entry for entry, late in is_late.items() if late]),
    ]
    if doubtful:
        notes.append(
            f"Unless something holds births down, the lives in {arms_named(doubtful)} will pass "
            "max_people, and the run will stop there. Try a shorter run first."
        )
    named = {name: arm for name, (arm, _) in arms.items()}
    return Resolved(experiment, named, plans, notes, beneath.nations, questions)


def experiment_of(sources: Sequence[Source], plugins: Plugins) -> schema.Experiment:
    """The keys that all arms share, alone."""
    faults = Faults()
    timeline = Timeline(Outline(sources, faults, plugins).base, faults)
    experiment: schema.Experiment = _top_level(
        Checker(timeline, Files(), sources[0].name), schema.EXPERIMENT
    )
    faults.raise_any()
    return experiment


def _first_too_late(
    timeline: Timeline, plan: Plan, sources: Sequence[Source], table: KeyPath, place: int
) -> float:
    """The first `from.YEAR` in `sources[place]` that is past the end of a table or of the run."""
    first = inf
    for path in (*table, "end"), ("end",):
        end, setting = timeline.at(path), timeline.last_set(path)
        # Whoever cuts a run short by an override means to leave its later years out.
        if isinstance(end, int) and setting and setting.source not in sources[place + 1 :]:
            first = min(first, end + (_LIFETIME if plan.follow_up and path == ("end",) else 0))
    return first


def _late_notes(late: Sequence[Entry]) -> list[str]:
    keys = list(dict.fromkeys(entry.key for entry in late))
    if not keys:
        return []
    more = f" (and {len(keys) - 1} more)" if len(keys) > 1 else ""
    return [
        f"{late[0].place}: {keys[0]}{more} changes nothing, since the run or its table has ended "
        f"by {late[0].year}. Give an earlier year, or a later end."
    ]


def _top_level(checker: Checker, declared: Declaration) -> Any:
    checker.refuse_varying((), declared.parameters)
    given = {key: checker.at(Address((key,))) for key in declared.parameters}
    keys = checker.validate(
        declared, Address(()), {k: v for k, v in given.items() if v is not None}
    )
    return None if keys is None else declared.cls(**keys)


def _run(checker: Checker) -> schema.Run | None:
    keys = dict.fromkeys(entry.path[0] for entry in checker.timeline.entries(()))
    checker.unknown_keys(Address((), schema.LAST_YEAR), keys, schema.TOP_LEVEL)
    run: schema.Run | None = _top_level(checker, schema.RUN)
    start, end = (checker.at(Address((key,))) for key in ("start", "end"))
    if (
        type(start) is not int
        or type(end) is not int
        or not (start >= 0 and end <= schema.LAST_YEAR)
    ):
        return run
    if end < start:
        checker.refuse_key(
            Address(("end",)), f"is {end}, before the start, {start}. Give a later year."
        )
    elif end - start > schema.LONGEST_RUN:
        message = f"makes a run of {end - start:,} years; the longest is {schema.LONGEST_RUN:,}."
        checker.refuse_key(Address(("end",)), message)
    else:
        return run
    return None


def _plan(checker: Checker, plugins: Plugins, known: dict[object, Recipe | None]) -> Plan | None:
    """`known` holds the rates of earlier arms, which most arms share."""
    before = checker.faults.count
    run = _run(checker)
    shares = places.regions_of(checker)
    groups = places.groups_of(checker, list(shares))
    strata = crossed(list(shares), list(groups))
    kind, settings = population.settings_of(checker) or ("", None)
    founders = None
    regions: list[str] | None = list(shares)
    if kind == "listed-people" and settings and run:
        founders = population.listed_people(checker, settings, run.start, shares, groups)
    if checker.at(Address(("population", "kind"))) == "listed-people" and not shares:
        regions = list(founders.prototype.region_names) if founders else None

    recipes: list[Recipe] = []
    rates_before = checker.faults.count
    for section in schema.REGIONAL:
        tables = section, "regions", "groups"
        entries = [entry for table in tables for entry in checker.timeline.entries((table,))]
        key, count = (section, *entries), checker.faults.count
        recipe = known[key] if key in known else rates.recipe_of(checker, section, strata)
        if checker.faults.count == count:
            known[key] = recipe
        recipes += [recipe] if recipe else []
    made = {recipe.kind: recipe.prototype for recipe in recipes}
    ready = rates_before == checker.faults.count and "fertility" in made
    if run and settings and kind != "listed-people" and (ready or kind != "stable"):
        if shares and not any(shares.values()):
            if checker.faults.count == before:
                checker.refuse_table(
                    Address(("regions",)), "have no people. Give one a share above 0."
                )
        else:
            founders = population.drawn(checker, kind, settings, run.start, shares, groups, made)

    timed = policies.timed_tables(checker, plugins)
    for path, table in timed:
        recipes += policies.recipes_of(checker, path, table, run, regions, list(groups))
    check_needs(checker, timed, strata, founders if kind == "listed-people" else None)
    if checker.faults.count > before or run is None or founders is None:
        return None
    return Plan(**vars(run), population=founders, recipes=tuple(recipes))
