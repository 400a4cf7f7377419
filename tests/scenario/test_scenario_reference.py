"""The manual, the schema and the Python parameters name the same keys."""

import inspect
import re
from pathlib import Path

import pytest

from kinsim.scenario import presets, schema, values
from kinsim.scenario.plan import BUILT_IN

PAGE = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text(encoding="utf-8")
BEHAVIOURS = {
    "fertility": schema.Fertility,
    "divorce": schema.Divorce,
    **{kind: table for kind, table in schema.KINDS["marriage"].items() if kind != "none"},
    **schema.REPEATABLE,
}


def keys(*tables):
    return {key for table in tables for key in table.model_fields}


def documented():
    """Each heading's table rows, by key."""
    sections = {}
    for section in PAGE.split("\n### ")[1:]:
        heading, text = section.split("\n## ")[0].split("\n", 1)
        rows = re.findall(r"^\| (`.*?) \|(.*)", text, re.MULTILINE)
        if rows := {key: rest for names, rest in rows for key in re.findall(r"`(\w+)`", names)}:
            sections[heading.strip("`[]")] = rows
    return sections


def test_the_page_lists_every_key_and_no_other():
    shared = keys(schema.Policy)
    expected = {
        "Files": keys(values.File),
        "Top level": keys(schema.Experiment, schema.Run),
        "mortality": keys(schema.Mortality),
        "fertility": keys(schema.Fertility),
        "divorce": keys(schema.Divorce),
        "regions.NAME": keys(schema.Region) | {*schema.REGIONAL},
        "Policies": shared,
        **{name: {"kind"} | keys(*kinds.values()) for name, kinds in schema.KINDS.items()},
        **{name: keys(table) - shared for name, table in schema.REPEATABLE.items()},
        "migration": keys(schema.Migration),
    }
    assert {heading: set(rows) for heading, rows in documented().items()} == expected
    for name in *keys(values.PeopleFile), *presets.names(), *schema.KINDS["population"]:
        assert f"`{name}`" in PAGE


@pytest.mark.parametrize("section", ["mortality", "fertility", "sterilisation", "mortality_change"])
def test_the_page_gives_the_true_defaults(section):
    fields = (BEHAVIOURS | {"mortality": schema.Mortality})[section].model_fields
    for key, row in documented()[section].items():
        if (default := fields[key].default) is not None:
            shown = f"{default:g}" if isinstance(default, float) else str(default)
            assert row.split("|")[0].strip(' `"').lower() == shown.lower(), key


@pytest.mark.parametrize("kind", BEHAVIOURS)
def test_every_parameter_of_a_behaviour_is_a_key_with_the_same_default(kind):
    parameters = dict(inspect.signature(BUILT_IN[kind]).parameters)
    fields = BEHAVIOURS[kind].model_fields
    if kind == "mortality_change":
        del parameters["compliance"]  # which it refuses
    assert set(fields) - set(parameters) == (
        {"rates", "start", "end"} if kind == "migration" else set()
    )
    for name, parameter in parameters.items():
        if isinstance(parameter.default, str | float | int | None):
            assert fields[name].default == parameter.default
        assert name in fields
