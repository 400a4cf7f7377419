"""The factors with which births were aligned, in figures and in words."""

from __future__ import annotations

import pandas as pd

from kinsim.errors import InputError, suggest
from kinsim.experiment.results import Results
from kinsim.report.indicators import Indicator

TFR = Indicator("tfr", "all")
_MEANING = (
    "The hazard of birth is multiplied by a factor for each age and year, found in a pilot run, "
    "with which {} realises the input rates."
)
_CAUTION = (
    "The other arms keep those factors. What they show is only as good as the wishes and the "
    "compliance that were assumed: the larger the factors, the more rests on those."
)
AGE_GROUPS = {"under 25": (0, 25), "25-34": (25, 35), "35 and over": (35, 200)}


def mean_factors(factors: pd.DataFrame) -> pd.DataFrame:
    """A row a year and a column an age group: the input rates over the rates without factors."""
    means = {}
    for name, (first, stop) in AGE_GROUPS.items():
        rows = factors[factors["age"].between(first, stop - 1)]
        plain = (rows["rate"] / rows["factor"]).groupby(rows["year"]).sum()
        means[name] = rows.groupby("year")["rate"].sum() / plain
    return pd.DataFrame(means).dropna(axis="columns", how="all")


def places_of(results: Results, arm: str | None = None) -> dict[str, pd.DataFrame]:
    """An aligned arm's factors (by default the first's), by region and group."""
    if results.alignment is None:
        raise InputError("These results were not aligned. Run them with fertility.align = true.")
    aligned = list(dict.fromkeys(results.alignment["arm"]))
    if (arm := aligned[0] if arm is None else arm) not in aligned:
        raise InputError(f"No arm {arm!r} has factors of its own. {suggest(str(arm), aligned)}")
    rows = results.alignment[results.alignment["arm"] == arm]
    return {
        ", ".join([arm, *(str(part) for part in place if part != "all")]): own
        for place, own in rows.groupby(["region", "group"], sort=False)
    }


def in_words(results: Results) -> str:
    assert results.alignment is not None
    arm = results.alignment["arm"].iloc[0]
    plan = next(one for one in results.manifest["scenario"]["arms"] if one["name"] == arm)
    if not any(one["parameters"].get("align") is True for one in plan["behaviours"]):
        return _MEANING.format("a run with no policy")
    return _MEANING.format(arm) + f" {_CAUTION}" * (len(results.arms) > 1)
