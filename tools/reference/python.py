"""The Python API, from docstrings.

Each entry stands between two comments. The built site puts mkdocstrings' rendering in its place.
"""

import ast
import inspect
import json
import re
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import griffe

import kinsim
from kinsim import visualization
from tools.reference.markdown import table

# By the package that defines a name, in the order shown.
SECTIONS = {
    "Scenarios and experiments": ("api", "scenario", "experiment"),
    "Models and agents": ("model", "engine", "population"),
    "Built-in behaviours": ("behaviours",),
    "Rates, life tables and exact results": ("demography", "countries"),
    "Measures": ("measures",),
    "Plots and reports": ("report",),
    "Components for SolaraViz": ("visualization",),
    "Files": ("formats",),
    "Errors": ("errors",),
}
# Objects that a model hands out. Their classes are not exported, and only these members are public.
HANDED_OUT = {
    "model.people": (
        "kinsim.population.people.People",
        "key female born died entered mother father sterilised region parity youngest_child "
        "spouse alive age living first_living count_children children_of stratum lookup to_frame",
    ),
    "model.couples": (
        "kinsim.population.couples.Couples",
        "wife husband start end spouse current intact free_to_marry status marriages_of lookup "
        "to_frame",
    ),
    "model.events": ("kinsim.population.events.Events", "record of_kind to_frame"),
    "model.kin": ("kinsim.population.graph.KinGraph", "counts pairs ages relatives relationship"),
    "risk": ("kinsim.engine.risks.Risk", "start stop"),
    "timer": ("kinsim.engine.timers.Timer", "set due stop"),
    "search": ("kinsim.engine.husbands.search.HusbandSearch", "find"),
}
NOT_MADE_BY_USERS = {
    f"kinsim.{name}" for name in ("Scenario", "Results", "Person", "Couple", "Family")
}
# These have no leading underscore because kinsim's own modules share them.
INTERNAL = {
    *("populate", "region_names", "years_of_history", "find_husbands", "of_lone_mother"),
    *("restore", "warn_of_unused_plugins", "make_room", "check_now_is_exact", "burn_in_gives"),
    *("shares", "allows", "statuses", "weights", "waiting_in", "highest_parity", "own_name"),
    *("using", "wanted", "satisfied"),
}


def blocks() -> Iterator[str]:
    yield "# Python"
    yield (
        "These are the names that later releases will keep. Dates are decimal years, ages are "
        "exact years, and rates are per year. The parameters of the built-in behaviours are "
        "explained with the [scenario keys](scenario-keys.md) of the same names."
    )
    exported = _exported()
    for title, packages in SECTIONS.items():
        yield f"## {title}"
        for package in packages:
            for name in [name for name, one in exported.items() if _package(one) == package]:
                yield _entry(name, exported.pop(name))
    if exported:
        raise LookupError(f"Give these a place in SECTIONS: {', '.join(exported)}")
    yield "## Objects that a model hands out"
    yield (
        "`risk`, `timer` and `search` are what a behaviour's `add_risk`, `add_timer` and "
        "`add_husband_search` return."
    )
    for name, (path, members) in HANDED_OUT.items():
        module, _, cls = path.rpartition(".")
        yield _entry(name, getattr(import_module(module), cls), members.split())


def _exported() -> dict[str, Any]:
    """Each public thing once, by its shortest name."""
    found = {f"kinsim.{name}": getattr(kinsim, name) for name in kinsim.__all__}
    found["kinsim.visualization"] = visualization
    for prefix, package in [item for item in found.items() if inspect.ismodule(item[1])]:
        del found[prefix]
        for name in package.__all__:
            if not any(getattr(package, name) is other for other in found.values()):
                found[f"{prefix}.{name}"] = getattr(package, name)
    return found


def _package(thing: Any) -> str:
    return str(thing.__module__.split(".")[1])


def _entry(name: str, thing: Any, only: list[str] | None = None) -> str:
    path = f"{thing.__module__}.{thing.__qualname__}"
    members = _members(thing, only) if inspect.isclass(thing) else {}
    heading, parts = [f"### {name}"], []
    if only is None and name not in NOT_MADE_BY_USERS and _package(thing) != "errors":
        heading.append(f"```py\n{_wrapped(thing.__name__, _parameters(thing))}\n```")
    if text := _docstring(path):
        parts.append(_as_markdown(text))
    if members:
        rows = ([_member_heading(thing, member), text] for member, text in members.items())
        parts.append(table(["Member", "Meaning"], rows))
    note = json.dumps({"path": path, "members": list(members)})
    return "\n\n".join([*heading, f"<!-- api {note} -->", *parts, "<!-- end -->"])


@cache
def _source() -> Any:
    return griffe.load("kinsim", search_paths=[Path(kinsim.__file__).parents[1]])


def _docstring(path: str) -> str:
    docstring = _source()[path.removeprefix("kinsim.")].docstring
    return str(docstring.value) if docstring else ""


def _members(cls: type, only: list[str] | None) -> dict[str, str]:
    """What a class documents, or inherits from a base that has no entry of its own."""
    exported = [one for one in _exported().values() if inspect.isclass(one)]
    with_entries = [base for base in cls.__mro__[1:] if base in exported]
    found: dict[str, str] = {}
    for base in cls.__mro__:
        if base.__module__.startswith("kinsim.") and base not in with_entries:
            members = _source()[f"{base.__module__}.{base.__name__}".removeprefix("kinsim.")]
            for name, member in members.members.items():
                if not found.get(name):
                    found[name] = member.docstring.value if member.docstring else ""
    if only is not None:
        return {name: found[name] for name in only}
    hidden = INTERNAL.union(*map(dir, with_entries))
    return {
        name: text for name, text in found.items() if text and name[0] != "_" and name not in hidden
    }


def _member_heading(cls: type, name: str) -> str:
    member = getattr(cls, name, None)
    if inspect.isfunction(member) or inspect.ismethod(member):
        return f"`{name}({', '.join(_parameters(member))})`"
    return f"`{name}`"


def _parameters(function: Any) -> list[str]:
    """Without annotations, whose text differs between versions of Python."""
    parts, starred = [], False
    for one in inspect.signature(function).parameters.values():
        if one.kind is one.KEYWORD_ONLY and not starred:
            parts.append("*")
        starred |= one.kind in (one.KEYWORD_ONLY, one.VAR_POSITIONAL)
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        if one.name != "self":
            parts.append(stars + one.name + _default(one))
    return parts


def _default(parameter: inspect.Parameter) -> str:
    default = parameter.default
    if default is parameter.empty:
        return ""
    try:
        ast.literal_eval(repr(default))
    except (ValueError, SyntaxError):
        return f"={default.__name__}" if inspect.isclass(default) else "=..."
    return f"={default!r}"


def _wrapped(name: str, parameters: list[str]) -> str:
    line = f"{name}({', '.join(parameters)})"
    return line if len(line) <= 100 else f"{name}(\n    " + ",\n    ".join(parameters) + ",\n)"


def _as_markdown(docstring: str) -> str:
    """An `Args:` section becomes a list."""
    prose, _, arguments = docstring.partition("Args:\n")
    return (prose + re.sub(r"^    ([\w, ]+):", r"- `\1`:", arguments, flags=re.MULTILINE)).strip()
