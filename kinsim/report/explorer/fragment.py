"""The explorer as a piece of HTML, with its own style, script and data."""

from __future__ import annotations

import json
from importlib.resources import files
from string import Template
from typing import TYPE_CHECKING

from kinsim.report.explorer.sample import sample_families
from kinsim.report.tree.lives import Lives

if TYPE_CHECKING:
    from kinsim.experiment.results import Results

MOST_ARMS = 20
MOST_LIVES = 2_000_000
"""Opening a run takes time and memory, so no arm past the second is opened beyond this total."""


def explorer_html(results: Results) -> str:
    """A self-contained fragment, or "" if no run was kept or nobody is in it."""
    if not results.kept:
        return ""
    replicate = min(results.kept)
    arms = _open_arms(results, replicate)
    data = sample_families(arms)
    if not data["families"]:
        return ""
    data |= {"replicate": replicate, "armsLeftOut": len(results.arms) - len(arms)}
    # With no "<" in it, nothing in an arm's name can end the script element.
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    parts = {kind: _asset(f"explorer.{kind}") for kind in ("css", "js")}
    return Template(_asset("explorer.html")).substitute(parts, data=text)


def _open_arms(results: Results, replicate: int) -> dict[str, Lives]:
    """The arms that share the first one's people, as of the last date that they all reach."""
    first = results.model(results.arms[0], replicate)
    registers = {results.arms[0]: first.register}
    for name in results.arms[1:MOST_ARMS]:
        sizes = [len(register.people) for register in registers.values()]
        if len(sizes) >= 2 and sum(sizes) + sizes[0] > MOST_LIVES:
            break
        if (model := results.model(name, replicate)).seed == first.seed:
            registers[name] = model.register
    at = min(register.census_date for register in registers.values())
    return {name: Lives(register, at) for name, register in registers.items()}


def _asset(name: str) -> str:
    return files("kinsim.report.explorer").joinpath(name).read_text(encoding="utf-8")
