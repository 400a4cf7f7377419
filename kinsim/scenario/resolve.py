"""From settings to a checked plan for every arm."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from kinsim.scenario import policies, population, rates, schema
from kinsim.scenario.arms import Arm, Outline
from kinsim.scenario.combinations import check_combinations
from kinsim.scenario.faults import Faults, arms_named
from kinsim.scenario.forecast import forecast, is_too_large, refusal
from kinsim.scenario.plan import Plan, Recipe
from kinsim.scenario.plugins import Plugins
from kinsim.scenario.source import Source
from kinsim.scenario.timeline import Timeline
from kinsim.scenario.validation import Checker, Spot
from kinsim.scenario.values import Files, Table

_LAST_YEAR = 9999
_RATES = {
    "mortality": rates.mortality,
    "fertility": rates.fertility,
    "marriage": rates.marriage,
    "divorce": rates.divorce,
}


@dataclass(frozen=True)
class Resolved:
    experiment: schema.Experiment
    arms: dict[str, Arm]
    plans: dict[str, Plan]
    notes: list[str]


def resolve(sources: Sequence[Source], plugins: Plugins, files: Files) -> Resolved:
    """Raises one InputError that holds every error."""
    faults = Faults()
    outline = Outline(sources, faults)
    experiment = _top_level(
        Checker(Timeline(outline.base, faults), files, sources[0].name), schema.Experiment
    )
    arms, plans = outline.arms(), {}
    known: dict[object, Recipe | None] = {}
    too_large, doubtful = "", []
    for faults.arm, (_, layers) in arms.items():
        checker = Checker(Timeline(layers, faults), files, sources[0].name)
        if plan := _plan(checker, plugins, known):
            plans[str(faults.arm)] = plan
            if forecast(plan).passes_limit_in is None:
                continue
            doubtful.append(str(faults.arm))
            if is_too_large(plan):
                # One forecast stands for all such arms, so that the error is told once.
                subject = f"arm {faults.arm!r}" if len(arms) > 1 else "the run"
                too_large = too_large or f"{subject} {refusal(plan)}"
                checker.complain(Spot(("max_people",)), too_large, size=True)
    faults.raise_any(list(arms))
    notes = list(outline.notes)
    if doubtful:
        notes.append(
            f"Unless something holds births down, the lives in {arms_named(doubtful)} will pass "
            "max_people, and the run will stop there. Try a shorter run first."
        )
    return Resolved(experiment, {name: arm for name, (arm, _) in arms.items()}, plans, notes)


def experiment_of(sources: Sequence[Source]) -> schema.Experiment:
    """The title and the replicates alone."""
    faults = Faults()
    timeline = Timeline(Outline(sources, faults).base, faults)
    experiment: schema.Experiment = _top_level(
        Checker(timeline, Files(), sources[0].name), schema.Experiment
    )
    faults.raise_any()
    return experiment


def _top_level(checker: Checker, model: type[Table]) -> Any:
    checker.refuse_varying((), model.model_fields)
    given = {key: checker.at(Spot((key,))) for key in model.model_fields}
    return checker.validate(model, Spot(()), {k: v for k, v in given.items() if v is not None})


def _run(checker: Checker) -> schema.Run | None:
    keys = dict.fromkeys(entry.path[0] for entry in checker.timeline.entries(()))
    checker.unknown_keys(Spot((), _LAST_YEAR), keys, schema.TOP_LEVEL)
    run: schema.Run | None = _top_level(checker, schema.Run)
    start, end = (checker.at(Spot((key,))) for key in ("start", "end"))
    if type(start) is not int or type(end) is not int or not (start >= 0 and end <= _LAST_YEAR):
        return run
    if end < start:
        checker.blame(Spot(("end",)), f"is {end}, before the start, {start}. Give a later year.")
    elif end - start > schema.LONGEST_RUN:
        message = f"makes a run of {end - start:,} years; the longest is {schema.LONGEST_RUN:,}."
        checker.blame(Spot(("end",)), message)
    else:
        return run
    return None


def _plan(checker: Checker, plugins: Plugins, known: dict[object, Recipe | None]) -> Plan | None:
    """`known` holds the rates of earlier arms, which most arms share."""
    before = checker.faults.count
    run = _run(checker)
    shares = population.regions_of(checker)
    kind, settings = population.settings_of(checker) or ("", None)
    founders = None
    regions: list[str] | None = list(shares)
    if isinstance(settings, schema.ListedPeople) and run:
        founders = population.listed_people(checker, settings, run.start, shares)
    if checker.at(Spot(("population", "kind"))) == "listed-people" and not shares:
        regions = list(founders.prototype.region_names) if founders else None

    recipes: list[Recipe] = []
    rates_before = checker.faults.count
    for section, build in _RATES.items():
        entries = checker.timeline.entries((section,)) + checker.timeline.entries(("regions",))
        key, count = (section, *entries), checker.faults.count
        recipe = known[key] if key in known else build(checker, list(shares))
        if checker.faults.count == count:
            known[key] = recipe
        recipes += [recipe] if recipe else []
    made = {recipe.kind: recipe.prototype for recipe in recipes}
    ready = rates_before == checker.faults.count and "fertility" in made
    if run and settings and kind != "listed-people" and (ready or kind != "stable"):
        if shares and not any(shares.values()):
            if checker.faults.count == before:
                checker.complain(Spot(("regions",)), "have no people. Give one a share above 0.")
        else:
            founders = population.drawn(checker, kind, settings, run.start, shares, made)

    for section in schema.REPEATABLE:
        recipes += policies.built_in(checker, section, run, regions)
    recipes += policies.from_plugins(checker, plugins, run, regions)
    check_combinations(checker, list(shares), founders if kind == "listed-people" else None)
    if checker.faults.count > before or run is None or founders is None:
        return None
    return Plan(**dict(run), population=founders, recipes=tuple(recipes))
