"""The built-in measures, from their definitions."""

from collections.abc import Iterator

from kinsim.measures.catalogue import definitions
from kinsim.measures.definition import TOPICS, Definition
from tools.reference.markdown import codes, table


def blocks() -> Iterator[str]:
    yield "# Built-in measures"
    yield (
        "These are the values of the columns `measure` and `group` in `summary.csv` and "
        "`series.csv`. A share runs from 0 to 1. [Measures](../measures.md) explains the "
        "conventions, and how to add your own."
    )
    for topic, title in TOPICS.items():
        if of_topic := [one for one in definitions().values() if one.topic == topic]:
            yield f"## {title}"
        for one in of_topic:
            yield f"### `{one.name}`"
            yield " ".join(filter(None, [f"**{one.label}.**", one.meaning, one.caveat]))
            yield table(["Unit", "Applies", "Counted", "Saved in", "Headline"], [_facts(one)])
            yield "Groups: " + "; ".join(_group(one, group) for group in one.groups) + "."


def _facts(one: Definition) -> list[str]:
    files = ["summary.csv"] * one.in_summary + ["series.csv"] * one.in_series
    counted = "at a date" if one.timing == "date" else "over a period"
    return [one.unit, one.applies.text, counted, codes(files), "yes" if one.headline else "no"]


def _group(one: Definition, group: str) -> str:
    if group == "*":
        return f"any other NAME, {one.whom('NAME')}"
    return f"`{group}`, {one.whom(group)}" + " (only with fathers)" * (group in one.need_fathers)
