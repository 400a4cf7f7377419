"""Every built-in measure. To add one, write a module with `DEFINITIONS` and name it below."""

from functools import cache
from importlib import import_module

from kinsim.measures.definition import Definition

_MODULES = (
    "survivors",
    "totals",
    "policy",
    "support",
    "vital",
    "aged_alone",
    "childless",
    "family_size",
    "parity_progression",
    "birth_order",
    "never_married",
    "generations",
    "orphans",
    "bereaved_mothers",
    "bereavement",
)


def definitions() -> dict[str, Definition]:
    """The built-in measures by name, in the order of the summary and the series."""
    return {definition.name: definition for definition in _collected()}


@cache
def _collected() -> tuple[Definition, ...]:
    modules = (import_module(f"kinsim.measures.{name}") for name in _MODULES)
    return tuple(definition for module in modules for definition in module.DEFINITIONS)
