"""Reads kinsim's public surface, and says what a program written for a release would miss.

To record a release, run this file with that release installed:

    python tests/release_surface.py > tests/release/surface-VERSION.json
"""

import ast
import enum
import inspect
import json
import pkgutil
import typing
import warnings
from importlib import import_module
from pathlib import Path

import typer

import kinsim

PACKAGES = (
    *("kinsim", "kinsim.countries", "kinsim.demography"),
    *("kinsim.measures", "kinsim.report", "kinsim.visualization"),
)
# Reached by the manual, the notebooks or the scripts in experiments/.
OTHER_PATHS = (
    "kinsim.cli.app.main",
    "kinsim.demography.coefficients.published",
    "kinsim.demography.kesarwani.regression",
    "kinsim.experiment.runner",
    "kinsim.formats.people.read_people",
    "kinsim.population.graph",
    "kinsim.report.style",
    "kinsim.report.tree.plot_tree",
    "kinsim.report.tree.tree_text",
)
# These have no leading underscore, but the manual never offered them.
INTERNAL = {
    *("populate", "region_names", "years_of_history", "find_husbands", "betrothed", "fecundity"),
    *("highest_parity", "of_lone_mother", "check_now_is_exact", "make_room", "region_code"),
    *("restore", "warn_of_unused_plugins", "burn_in_gives", "group_names", "shares"),
    *("input_rates", "differs_by_status", "abortions_in_a_row", "intended", "marriage_plan"),
    *("where", "allows", "statuses", "weights", "waiting_in", "own_name"),
    *("using", "wanted", "satisfied"),
}
# What the manual offers on objects whose classes are not exported, or only on instances.
MEMBERS = {
    "model": "people couples events kin year now start end regions running behaviours seed "
    "groups strata burn_in replicate follow_up max_people datacollector agents agents_by_type "
    "steps random rng draws",
    "people": "key female born died entered mother father sterilised region parity youngest_child "
    "spouse latest_couple alive age living first_living count_children children_of stratum lookup "
    "to_frame",
    "couples": "wife husband start end end_reason spouse current intact free_to_marry status "
    "marriages_of lookup to_frame",
    "events": "record of_kind to_frame",
    "kin": "counts pairs ages relatives relationship",
    "person": "id model",
    "couple": "id model",
    "family": "id model",
    "risk": "start stop",
    "timer": "set due stop",
    "results": "arms baseline folder kept manifest model notes pairing replicates scenario summary "
    "sweep title parts",
    "life_table": "sex e0 hazard",
    "stable": "female male growth_rate net_reproduction_rate",
}
RELEASED_MEASURES = (
    "age_pyramid dependency find_people kin_by_age kin_loss_by_age kin_losses kinless lexis_counts "
    "life_story lorenz_curve orphanhood policy_outcomes rates_by_age realised_rates sibships "
    "standard_measures survived_by surviving_children"
)
Parameter = inspect.Parameter
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


class Alarms(kinsim.Behaviour):
    def setup(self):
        self.risk = self.add_risk("nothing", kinsim.AgeSchedule.from_groups({"0+": 1}), then=print)
        self.timer = self.add_timer(print)


def instances():
    """One of each kind of object that a user is handed."""
    alarms = Alarms()
    scenario = kinsim.Scenario.load("india-1976", settings={"population.size": 20})
    model = scenario.model(behaviours=[alarms])
    table = kinsim.LifeTable.coale_demeny(family="west", level=18, sex="female")
    births = kinsim.AgeSchedule.from_groups({"20-39": 0.12})
    with warnings.catch_warnings(action="ignore"):
        results = kinsim.load(Path(__file__).parent / "fixtures" / "saved-run-1")
    return {
        "model": model,
        **{name: getattr(model, name) for name in ("people", "couples", "events", "kin")},
        "person": model.person(0),
        "couple": model.couple(0),
        "family": model.couple(0).family,
        "risk": alarms.risk,
        "timer": alarms.timer,
        "results": results,
        "life_table": table,
        "stable": kinsim.demography.stable_population(female=table, male=table, fertility=births),
    }


def find(path, objects):
    """The thing at `kinsim.Person.die`, or at `people.alive`."""
    first, *rest = path.split(".")
    if first != "kinsim":
        return getattr(objects[first], *rest)
    # As `from owner import name` does, since a function may be named like its module.
    owner, name = path.rsplit(".", 1)
    found = pkgutil.resolve_name(owner)
    return getattr(found, name) if hasattr(found, name) else import_module(path)


def signature_of(thing):
    """A signature without annotations, as text; "" for what is not called."""
    if not callable(thing) or not (inspect.isroutine(thing) or inspect.isclass(thing)):
        return ""
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return ""
    parts = []
    for parameter in inspect.signature(thing).parameters.values():
        default = parameter.default
        if default is not Parameter.empty and not _is_literal(default):
            default = ...
        parts.append(parameter.replace(annotation=Parameter.empty, default=default))
    return str(inspect.Signature(parts)).replace("=Ellipsis", "=...")


def _is_literal(value):
    try:
        return bool(ast.literal_eval(repr(value)) == value)
    except (ValueError, SyntaxError):
        return False


def signature_breaks(released, current):
    """The ways in which a call that `released` allowed fails or means something else now."""
    if not released:
        return []
    if not current:
        return ["it can no longer be called"]
    old, new = (inspect.signature(eval(f"lambda {s[1:-1]}: 0")) for s in (released, current))
    kinds = {parameter.kind for parameter in new.parameters.values()}
    places = [name for name, parameter in new.parameters.items() if parameter.kind in POSITIONAL]
    breaks = []
    for place, (name, was) in enumerate(old.parameters.items()):
        now = new.parameters.get(name)
        if was.kind in VARIADIC:
            # Spelling out what `**options` stood for loses nothing that can be seen from here.
            if was.kind not in kinds and set(new.parameters) <= set(old.parameters):
                breaks.append(f"{was} is gone")
        elif now is None:
            breaks.append(f"{name} is gone")
        elif was.kind in POSITIONAL and places[place : place + 1] != [name]:
            breaks.append(f"{name} is no longer argument {place + 1}")
        elif now.kind is Parameter.POSITIONAL_ONLY and was.kind is not now.kind:
            breaks.append(f"{name} can no longer be given by name")
        elif was.default is not Parameter.empty and now.default is Parameter.empty:
            breaks.append(f"{name} is now required")
        elif was.default not in (Parameter.empty, ..., now.default):
            breaks.append(f"the default of {name} was {was.default!r}")
    for name, now in new.parameters.items():
        needed = now.default is Parameter.empty and now.kind not in VARIADIC
        if needed and name not in old.parameters:
            breaks.append(f"{name} is new and required")
    return breaks


def members_of(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("kinsim")]
    names = {name for base in own for name in vars(base) if not name.startswith("_")}
    if issubclass(cls, kinsim.Behaviour) and cls is not kinsim.Behaviour:
        names -= set(dir(kinsim.Behaviour))
    return sorted(names - INTERNAL)


def python_surface():
    objects = instances()
    paths = [f"{package}.{name}" for package in PACKAGES for name in import_module(package).__all__]
    classes = {find(path, objects): path for path in reversed(paths)}
    for cls, path in reversed(classes.items()):
        if inspect.isclass(cls):
            paths += [f"{path}.{member}" for member in members_of(cls)]
    paths += OTHER_PATHS
    paths += [f"{owner}.{name}" for owner, names in MEMBERS.items() for name in names.split()]
    return {path: signature_of(find(path, objects)) for path in paths}


def ancestry():
    """For each exported class, the exported and library classes that `isinstance` knows it by."""
    known = [f"kinsim.{name}" for name in kinsim.__all__]
    known += ["mesa.Agent", "mesa.Model", "builtins.ValueError", "builtins.UserWarning"]
    classes = {path: pkgutil.resolve_name(path) for path in known}
    classes = {path: cls for path, cls in classes.items() if inspect.isclass(cls)}
    bases = {
        path: " ".join(name for name, base in classes.items() if base in cls.__mro__[1:])
        for path, cls in classes.items()
    }
    return {path: names for path, names in bases.items() if names}


def table_surface():
    """The columns of the tables that a program reads, and the measures and groups in a summary."""
    settings = {"population.size": 200, "start": 1930, "arms.low-fertility": "off"}
    scenario = kinsim.Scenario.load("netherlands-1986", settings=settings)
    settings = {"population.size": 40, "follow_up": True, "arms.after-3": "off", "end": 1980}
    couples = kinsim.Scenario.load("india-1976", settings=settings | {"arms.after-4": "off"})
    needed = {"where": "female", "kinds": "siblings", "person": 0}
    with warnings.catch_warnings(action="ignore"):
        model = scenario.model().run()
        results = kinsim.run(couples, replicates=2, workers=1)
        tables = {name: getattr(model, name).to_frame() for name in ("people", "couples", "events")}
        tables |= {name: getattr(results, name) for name in ("summary", "replicates", "pairing")}
        tables |= {f"kin.{name}": getattr(model.kin, name)("sons") for name in ("pairs", "ages")}
        for name in RELEASED_MEASURES.split():
            measure = getattr(kinsim.measures, name)
            takes = inspect.signature(measure).parameters
            tables[name] = measure(model, **{key: needed[key] for key in needed if key in takes})
    names = {name: list(table.reset_index().columns) for name, table in tables.items()}
    for name in "summary", "standard_measures", "realised_rates":
        rows = tables[name]["measure"] + "/" + tables[name]["group"]
        names[f"rows of {name}"] = list(rows.unique())
    return {name: " ".join(one for one in found if one != "index") for name, found in names.items()}


def command_surface():
    """Each command's arguments, by place, and flags, with the choices that they take."""
    from kinsim.cli.app import app

    def walk(name, command):
        yield name, dict(inputs(command))
        for child, subcommand in getattr(command, "commands", {}).items():
            yield from walk(f"{name} {child}", subcommand)

    def inputs(command):
        hints = typing.get_type_hints(inspect.unwrap(command.callback)) if command.callback else {}
        place = 0
        for parameter in command.params:
            names = [*parameter.opts, *parameter.secondary_opts]
            if parameter.param_type_name == "argument":
                place += 1
                names = [f"argument {place}"]
            traits = ["switch" if getattr(parameter, "is_flag", False) else "value"]
            traits += ["repeats"] * (parameter.multiple or parameter.nargs == -1)
            traits += ["optional"] * (not parameter.required)
            traits += [f"={choice}" for choice in _choices(hints.get(parameter.name))]
            yield from ((name, " ".join(traits)) for name in names)

    return dict(walk("kinsim", typer.main.get_command(app)))


def _choices(hint):
    if isinstance(hint, enum.EnumType):
        return [member.value for member in hint]
    if typing.get_origin(hint) is typing.Literal:
        return typing.get_args(hint)
    return [choice for part in typing.get_args(hint) for choice in _choices(part)]


def command_breaks(released, current):
    breaks = []
    for name, traits in released.items():
        if name not in current:
            breaks.append(f"{name} is gone")
        elif lost := set(traits.split()) - set(current[name].split()):
            breaks.append(f"{name} has lost: {', '.join(sorted(lost))}")
    added = (name for name in current if name not in released)
    return breaks + [
        f"{name} is new and required" for name in added if "optional" not in current[name]
    ]


if __name__ == "__main__":
    surface = {"python": python_surface(), "bases": ancestry(), "commands": command_surface()}
    print(json.dumps(surface | {"tables": table_surface()}, indent=1))
