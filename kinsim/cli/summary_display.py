"""The part of an experiment's summary that is printed for reading."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd
from rich.cells import cell_len

from kinsim.cli.tables import line_width, print_table

if TYPE_CHECKING:
    from kinsim.experiment.results import Results

_WIDTH, _LONGEST_LABEL = 100, 48
_MOST_ARMS_IN_FULL, _MOST_GROUPS = 6, 6
_FEWEST_FOR_GAIN = 10  # with fewer replicates, a ratio of variances is mostly noise
_SURVIVED_BY = {
    "survived_by_child": "a child",
    "survived_by_son": "a son",
    "survived_by_daughter": "a daughter",
    "survived_by_both_sexes": "both sexes",
}
_COUPLES = {
    "all": "All couples",
    "entrants": "Couples married during the run",
    "all_followed": "All couples, followed past the end",
    "entrants_followed": "Couples married during the run, followed past the end",
}
_SUPPORT = {
    "aged_share": "aged %",
    "working_without_aged_parent": "workers with no\naged parent %",
    "aged_without_working_child": "aged with no\nworking child %",
    "dependency_ratio": "dependency ratio",
    "family_dependency_ratio": "family\ndependency ratio",
}
_AGED = {"mothers": "counting women and mothers only", "parents": "counting both sexes"}
_TOTALS = {"population": "population", "births": "births", "deaths": "deaths"}
_POLICY = {
    "births_per_couple": "births\nper couple",
    "births_averted": "births averted",
    "sterilisations": "sterilisations",
    "sterilised_lost_every_child": "sterilised who lost\nevery child %",
    "sterilised_lost_every_son": "sterilised who lost\nevery son %",
}


class _Section(NamedTuple):
    title: str
    columns: dict[tuple[str, str], str]
    """A heading for each measure and group."""
    with_differences: bool = True


def show_summary(results: Results) -> None:
    manifest = results.manifest
    count = manifest["replicates"]
    runs = f"{count:,} replicates" if count > 1 else "1 replicate"
    brackets = "95% intervals in brackets" if count > 1 else "two or more would give intervals"
    _say(printable(results.title))
    _say(f"{runs}{' of each arm' * (len(results.arms) > 1)}, seed {manifest['seed']}; {brackets}.")
    rows = results.summary.set_index(["measure", "group", "arm"]).sort_index()
    compared = [arm for arm in results.arms if results.baseline(arm) != arm]
    baselines = {results.baseline(arm) for arm in compared}
    against = _label(min(baselines)) if len(baselines) == 1 else "each arm's baseline"
    for section in _sections(results):
        columns = {key: name for key, name in section.columns.items() if key in rows.index}
        estimates, differences = {}, {}
        for key, heading in columns.items():
            values = rows.loc[key, :].reindex(results.arms)
            is_share = manifest["measures"][key[0]]["is_share"]
            estimates[heading] = _cells(values, "estimate", is_share)
            differences[heading] = _cells(values.loc[compared], "difference", is_share)
        _print(section.title, results.arms, estimates)
        if compared and section.with_differences:
            _print(f"Difference from {against}", compared, differences)
    _show_pairing_gain(results)


def printable(text: str) -> str:
    """With control characters spelt out, so that a name cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _sections(results: Results) -> Iterator[_Section]:
    summary, described = results.summary, results.manifest["measures"]
    several = len(results.arms) > 1
    sterilised = bool((summary.loc[summary["measure"] == "sterilisations", "estimate"] > 0).any())
    whole_population = "aged_share" in described
    if whole_population:
        yield _Section("People at the end, and events during the run", _in_group(_TOTALS, "all"))
        for group, counting in _AGED.items():
            if ((summary["measure"] == "aged_share") & (summary["group"] == group)).any():
                title = f"The aged (65 and over) and those of working age (20-64), {counting}"
                yield _Section(title, _in_group(_SUPPORT, group))
    if sterilised or not whole_population:
        in_full = len(results.arms) <= _MOST_ARMS_IN_FULL and not whole_population
        for group, who in _COUPLES.items():
            if in_full or group.startswith("all"):
                title = f"{who}: per cent survived, at the first spouse's death, by"
                yield _Section(title, _in_group(_SURVIVED_BY, group))
    if sterilised or (several and not whole_population):
        columns = {m: h for m, h in _POLICY.items() if sterilised or m.startswith("births")}
        title = f"Births{' and sterilisations' * sterilised} during the run"
        yield _Section(title, _in_group(columns, "all"), with_differences=False)
    for measure in (name for name, about in described.items() if about["is_own"]):
        groups = summary.loc[summary["measure"] == measure, "group"].unique()
        title = _label(measure) + ", per cent" * described[measure]["is_share"]
        if len(groups) > _MOST_GROUPS:
            title += f" (the first {_MOST_GROUPS} of {len(groups)} groups)"
        yield _Section(title, {(measure, g): _label(g) for g in groups[:_MOST_GROUPS]})


def _in_group(headings: dict[str, str], group: str) -> dict[tuple[str, str], str]:
    return {(measure, group): heading for measure, heading in headings.items()}


def _cells(values: pd.DataFrame, column: str, is_share: bool) -> list[str]:
    is_difference = column == "difference"
    bounds = ["difference_low", "difference_high"] if is_difference else ["low", "high"]
    figures = values[[column, *bounds]] * (100 if is_share else 1)
    decimals = 1 if is_share else _decimals(values["estimate"].abs().max())
    if decimals and 0 < figures[column].abs().max() < 10.0 ** (1 - decimals):
        decimals += 1
    sign, between = ("+", ", ") if is_difference or (figures < 0).any(axis=None) else ("", "–")

    def written(figure: float, sign: str = "") -> str:
        return f"{figure:{sign if round(figure, decimals) else ''}z,.{decimals}f}"

    points = [written(point, sign * is_difference) for point in figures[column]]
    widest = max(map(len, points), default=0)
    cells = []
    for point, (estimate, low, high) in zip(points, figures.to_numpy(), strict=True):
        interval = "" if math.isnan(low) else f" ({written(low)}{between}{written(high)})"
        cells.append("-".rjust(widest) if math.isnan(estimate) else point.rjust(widest) + interval)
    return cells


def _decimals(largest: float) -> int:
    """Enough for three significant digits."""
    return min(max(2 - math.floor(math.log10(largest)), 0), 8) if largest > 0 else 0


def _print(title: str, arms: Sequence[str], columns: dict[str, list[str]]) -> None:
    if columns:
        print()
        _say(title)
        cells = zip(map(_label, arms), *columns.values(), strict=True)
        print_table(pd.DataFrame(list(cells), columns=["arm", *columns]), width=_WIDTH)


def _show_pairing_gain(results: Results) -> None:
    seeds = {arm["seed"] for arm in results.manifest["arms"]}
    if len(seeds) > 1 or results.manifest["replicates"] < _FEWEST_FOR_GAIN:
        return
    gains = results.pairing.dropna(subset="gain")
    for measure in "survived_by_son", "dependency_ratio", "births":
        rows = gains[(gains["measure"] == measure) & gains["group"].isin(["all", "mothers"])]
        if len(rows):
            least, most = (f"{gain:,.1f}" for gain in (rows["gain"].min(), rows["gain"].max()))
            print()
            _say(
                f"Arms share their random draws. For {measure}, independent seeds would need "
                f"{least if least == most else f'{least} to {most}'} times as many replicates to "
                "measure the differences as closely."
            )
            return


def _label(name: str) -> str:
    text = printable(name)
    ends = _LONGEST_LABEL // 2
    while cell_len(text) > _LONGEST_LABEL:
        ends -= 1
        text = f"{printable(name)[:ends]}…{printable(name)[-ends:]}"
    return text


def _say(text: str) -> None:
    for line in textwrap.wrap(text, line_width(_WIDTH)):
        print(line)
