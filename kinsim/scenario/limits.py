"""Refusing an experiment that is too large, from its settings alone and before any other work."""

from __future__ import annotations

from collections.abc import Sequence

from kinsim.errors import InputError
from kinsim.scenario import schema
from kinsim.scenario.entries import Layer, Mark
from kinsim.scenario.faults import Faults
from kinsim.scenario.timeline import Timeline

MOST_RUNS = 1_000_000
MOST_YEARS_IN_ALL = 500_000
MOST_KEYS_IN_ALL = 1_000_000
MOST_FROM_YEARS = 500
MOST_NAMED_TABLES = 3_000


def check_runs(place: str, arms: int, base: Sequence[Layer]) -> None:
    replicates = _number(base, "replicates")
    if arms > 1 and arms * replicates > MOST_RUNS:
        raise InputError(
            f"{place}: {arms:,} arms of {replicates:,} replicates make {arms * replicates:,} runs; "
            f"the most is {MOST_RUNS:,}. Give fewer arms or replicates."
        )


def check_arms(place: str, arms: Sequence[Sequence[Layer]]) -> None:
    """`arms` holds the layers of each."""

    def check(count: int, most: int, what: str, remedy: str) -> None:
        if count > most:
            raise InputError(f"{place} has {count:,} {what}; the most is {most:,}. {remedy}")

    keys = sum(len(layer) for layers in arms for layer in layers)
    in_files = "Put rates in files, which can hold any number of years."
    check(keys, MOST_KEYS_IN_ALL, f"keys, added up over its {len(arms):,} arms", in_files)
    years = 0
    for layers in arms:
        entries = [entry for layer in layers for entry in layer]
        changes = {entry.year for entry in entries if entry.year}
        check(len(changes), MOST_FROM_YEARS, "different years after `from`", in_files)
        paths = {entry.path for entry in entries if entry.value is not Mark.OFF}
        named = {path[:-1] for path in paths if path[0] in (*schema.SEVERAL, "behaviours")}
        check(len(named), MOST_NAMED_TABLES, "tables of policies and behaviours", "Give fewer.")
        regions = {path[1:2] for path in paths if path[0] == "regions"}
        groups = {path[1:2] for path in paths if path[0] == "groups"}
        span = _number(layers, "end") - _number(layers, "start")
        # An arm that is too long or too wide by itself is told so later, with its line.
        if span <= schema.LONGEST_RUN and max(len(regions), len(groups)) <= schema.MOST_REGIONS:
            years += max(span, 0) * max(len(regions), 1) * max(len(groups), 1)
    remedy = "Shorten the run, or give fewer arms."
    check(years, MOST_YEARS_IN_ALL, "years, added up over its arms and regions", remedy)


def _number(layers: Sequence[Layer], key: str) -> int:
    """A top-level key's value, or 0 if it has an error, which is left to its own check."""
    value = Timeline(layers, Faults()).at((key,))
    return value if type(value) is int else 0
