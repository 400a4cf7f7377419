"""`kinsim kin`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Argument, Option

from kinsim.cli.file_options import ForceOption
from kinsim.cli.tables import Format, FormatOption, print_table
from kinsim.cli.terminal import remark
from kinsim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from kinsim.cli.pooled_kin import PooledKin, PooledMeasures
    from kinsim.experiment.results import Results
    from kinsim.model.family_model import FamilyModel

_LARGEST_PRINTED = 5


class Show(StrEnum):
    means = "means"
    distribution = "distribution"
    kinless = "kinless"
    orphans = "orphans"
    losses = "losses"
    sibships = "sibships"
    dependency = "dependency"
    lorenz = "lorenz"
    rates = "rates"


class _View(NamedTuple):
    title: str
    measure: str
    options: str
    """The command's options that the measure takes, under the same names."""


_BY_AGE = "at sex region width open_age"
_KIN = f"kinds line kin_sex kin_age {_BY_AGE}"
_VIEWS = {
    Show.means: _View("Mean number of living kin", "kin_by_age", _KIN),
    Show.distribution: _View("Shares by number of living kin", "kin_by_age", f"{_KIN} largest"),
    Show.kinless: _View("People with no living", "kinless", f"kinds {_BY_AGE}"),
    Show.orphans: _View("Shares whose parents have died", "orphanhood", _BY_AGE),
    Show.losses: _View(
        "Deaths of kin", "kin_loss_by_age", "kinds line since until sex width open_age"
    ),
    Show.sibships: _View("Aged mothers and their children", "sibships", "at region largest"),
    Show.dependency: _View("Support of the aged", "dependency", "at region"),
    Show.lorenz: _View("Who supports the aged", "lorenz_curve", "at region state_share group"),
    Show.rates: _View("Realised rates beside the input", "realised_rates", "period"),
}
_STYLES = {"mean_age": ".1f", "person_years": ",.0f", "exposure": ",.0f", "rate": ".4f"}
_STYLES |= {"events": ",.0f", "start": "g", "end": "g"}


def _whom(help: str, default: str | bool = False) -> Any:
    return Option(help=help, rich_help_panel="Whose kin, and when", show_default=default)


def _which(help: str, *names: str, metavar: str | None = None) -> Any:
    panel = "Which kin"
    return Option(*names, help=help, metavar=metavar, rich_help_panel=panel, show_default=False)


def _shape(help: str, default: str) -> Any:
    return Option(help=help, rich_help_panel="Rows and columns", show_default=default)


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder written by kinsim run.")],
    show: Annotated[Show, Option(metavar="TABLE", help=f"One of: {', '.join(Show)}.")] = Show.means,
    kinds: Annotated[
        list[str] | None,
        _which("Kinds or paths: siblings,in_laws,mother.brothers. May be repeated.", "--kind"),
    ] = None,
    kin_sex: Annotated[str | None, _which("Only female or male kin.")] = None,
    kin_age: Annotated[
        str | None, _which("Only kin of these ages, such as 20-64 or 65+.", metavar="AGES")
    ] = None,
    line: Annotated[str | None, _which("female: only through mothers; male: fathers.")] = None,
    arm: Annotated[str | None, _whom("Which arm.", "the first")] = None,
    year: Annotated[
        int | None, _whom("1 January of this year; from all replicates if the series has it.")
    ] = None,
    born: Annotated[int | None, _whom("For means: follow those born then through life.")] = None,
    replicate: Annotated[
        int | None, _whom("Only this one, whose tables were kept.", "all if possible, else 0")
    ] = None,
    sex: Annotated[str | None, _whom("Only female or male people.")] = None,
    region: Annotated[str | None, _whom("Only people who live there.")] = None,
    at: Annotated[float | None, _whom("Any date; 1990.5 is the middle of 1990.", "the end")] = None,
    since: Annotated[float | None, _whom("For losses: from when.", "10 years earlier")] = None,
    until: Annotated[float | None, _whom("For losses: up to when.", "the end")] = None,
    width: Annotated[int | None, _shape("Years in an age group.", "5")] = None,
    open_age: Annotated[int | None, _shape("Where the last age group starts.", "90")] = None,
    largest: Annotated[
        int | None, _shape("Pool this many kin and more.", "5; a CSV distribution is full")
    ] = None,
    state_share: Annotated[
        list[float] | None, _shape("For lorenz: the state's part. May be repeated.", "1, 0.5, 0")
    ] = None,
    group: Annotated[str | None, _shape("For lorenz: mothers or parents.", "mothers")] = None,
    period: Annotated[int | None, _shape("For rates: years in a period.", "10")] = None,
    plot: Annotated[Path | None, Option(help="Also draw it, to a PNG, SVG or PDF file.")] = None,
    force: ForceOption = False,
    format: FormatOption = Format.table,
) -> None:
    """Print and plot the kin of a saved run: by age, their loss, and the support of the aged.

    Try: kinsim kin out --year 2000 --kind mother,children --sex female --plot kin.png
    """
    from kinsim import measures
    from kinsim.cli.pooled_kin import NotInSeries, PooledKin
    from kinsim.experiment.manifest import saved_paths
    from kinsim.experiment.results import load
    from kinsim.report.pictures import check_picture, save_picture

    given: dict[str, Any] = {
        "kinds": kinds and [name.strip() for text in kinds for name in text.split(",")],
        "kin_age": None if kin_age is None else _age_bounds(kin_age),
    }
    given |= {"kin_sex": kin_sex, "line": line, "sex": sex, "region": region, "at": at}
    given |= {"since": since, "until": until, "width": width, "open_age": open_age}
    given |= {"largest": largest, "state_share": state_share, "group": group, "period": period}
    options = {name: value for name, value in given.items() if value is not None}
    _check(show, options, plot)
    _check_dates(show, options, year, born, replicate)
    if year is not None:
        options["until" if show is Show.losses else "at"] = year
    if plot is not None:
        check_picture(plot, force=force, reading=saved_paths(folder))
    if show is Show.distribution and format is Format.table:
        options.setdefault("largest", _LARGEST_PRINTED)

    results, view = load(folder), _VIEWS[show]
    arm = results.arms[0] if arm is None else arm
    results.baseline(arm)  # refuses an unknown arm
    asked = year is not None or born is not None
    # Programs read the CSV, so its columns change only when they ask.
    pooling = replicate is None and (
        asked or (format is Format.table and results.manifest["replicates"] > 1)
    )
    pooled, lacking = None, ""
    try:
        pooled = _pooled(results, arm, show, born, options) if pooling else None
    except NotInSeries as reason:
        if born is not None:
            raise
        lacking = str(reason)
    if pooled and show in (Show.means, Show.dependency):
        if plot is not None and isinstance(pooled, PooledKin):
            save_picture(pooled.figure(), plot, force=force)
        if format is Format.csv:
            print_table(pooled.table(), format)
        else:
            pooled.show()
        return

    replicate, run = replicate or 0, "part" if results.parts else "replicate"
    model = results.model(arm, replicate)
    table = getattr(measures, view.measure)(model, **options)
    if plot is not None:
        save_picture(_figure(show, table), plot, force=force)
    if asked and lacking:
        remark(f"{lacking} These figures are of {run} 0 alone, with no intervals.")
    if show is Show.sibships:
        table = table.reset_index()
    if format is Format.csv:
        print_table(table.loc[:, :"mean_age"] if show is Show.means else table, format)
    else:
        title = f"{_subject(show, model, options)} (arm {arm}, {run} {replicate})"
        print_table(_for_reading(show, table), title=title, styles=_STYLES)
        if pooled:
            pooled.show()


def _pooled(
    results: Results, arm: str, show: Show, born: int | None, options: dict[str, Any]
) -> PooledKin | PooledMeasures:
    """What the series has of the table: all of it, or for orphans and the kinless, a total."""
    from kinsim.cli.pooled_kin import NotInSeries, PooledKin, PooledMeasures
    from kinsim.report.readings import Readings

    year = options.get("at", Readings(results).plans[arm]["end"])
    if show is Show.means:
        return PooledKin(results, arm, year, born, options)
    support = [name for name, about in results.definitions.items() if about.topic == "support"]
    measures = {
        Show.dependency: support,
        Show.orphans: ["orphaned"],
        Show.kinless: ["aged_kinless"],
    }
    if show not in measures:
        raise NotInSeries(f"The series does not have --show {show}.")
    return PooledMeasures(results, arm, year, measures[show], options)


def _check_dates(
    show: Show, options: dict[str, Any], year: int | None, born: int | None, replicate: int | None
) -> None:
    dates = {"year": year, "born": born, "at": options.get("at"), "until": options.get("until")}
    if len(given := [f"--{name}" for name, date in dates.items() if date is not None]) > 1:
        raise InputError(f"Give {given[0]} or {given[1]}, not both.")
    if year is not None and show is Show.rates:
        raise InputError("--year does not apply to --show rates, which has a row for each period.")
    if born is not None and (show is not Show.means or replicate is not None):
        raise InputError(
            "--born shows the means of all replicates. Leave out --show and --replicate."
        )


def _age_bounds(text: str) -> tuple[float, float | None]:
    """Completed years, as in the labels of age groups: 20-64 ends at the 65th birthday."""
    low, dash, high = text.replace(" ", "").partition("-")
    if not dash and low.endswith("+") and low[:-1].isdecimal():
        return int(low[:-1]), None
    if low.isdecimal() and high.isdecimal() and int(low) <= int(high):
        return int(low), int(high) + 1
    raise InputError(f"--kin-age takes whole years such as 20-64 or 65+, not '{text}'.")


def _check(show: Show, options: dict[str, Any], plot: Path | None) -> None:
    for name in options:
        takers = [str(each) for each, view in _VIEWS.items() if name in view.options.split()]
        if show not in takers:
            flag = "kind" if name == "kinds" else name.replace("_", "-")
            raise InputError(
                f"--{flag} does not apply to --show {show}. It goes with: {', '.join(takers)}."
            )
    if plot is not None and show in (Show.sibships, Show.dependency):
        raise InputError(f"--show {show} is a table only. For a plot, use --show lorenz.")


def _subject(show: Show, model: FamilyModel, options: dict[str, Any]) -> str:
    from kinsim.measures.kin_loss import loss_period

    title = _VIEWS[show].title
    if show is Show.kinless:
        title += f" {' or '.join(options.get('kinds', ['spouse, parent, child or sibling']))}"
    if show is Show.losses:
        first, last = loss_period(model, options.get("since"), options.get("until"))
        title += f" from {first:g} to {last:g}"
    elif show is not Show.rates:
        title += f" in {options.get('at', model.register.census_date):g}"
    chosen = [name for name in ("sex", "region", "kin_sex", "line", "group") if name in options]
    words = [f"{name.replace('_', ' ')} {options[name]}" for name in chosen]
    if "kin_age" in options:
        words.append(f"kin aged {_age_label(*options['kin_age'])}")
    return ", ".join([title, *words])


def _age_label(low: int, high: int | None) -> str:
    return f"{low}+" if high is None else f"{low}" if high == low + 1 else f"{low}-{high - 1}"


def _for_reading(show: Show, table: pd.DataFrame) -> pd.DataFrame:
    if show is Show.lorenz:
        return table[["state_share", "gini"]].drop_duplicates()
    if show is Show.means:
        means = table.pivot(index=["age", "people"], columns="kind", values="mean")
        table = means[table["kind"].unique()].reset_index()
    if "age" not in table:
        return table
    starts = sorted(set(table["age"]))
    labels = {
        low: _age_label(low, high) for low, high in zip(starts, [*starts[1:], None], strict=True)
    }
    table = table.rename(columns=lambda name: name.removeprefix("with_").replace("_or_more", "+"))
    return table.assign(age=table["age"].map(labels))


def _figure(show: Show, table: pd.DataFrame) -> Figure:
    from kinsim.report import kin_plots, plots

    if show is Show.lorenz:
        return plots.plot_lorenz(table)
    if show is Show.rates:
        return plots.plot_realised_rates(table)
    if show in (Show.means, Show.distribution):
        return kin_plots.plot_kin_by_age(table, distribution=show is Show.distribution)
    if show is Show.kinless:
        return kin_plots.plot_kinless(table)
    if show is Show.orphans:
        return kin_plots.plot_orphanhood(table)
    return kin_plots.plot_kin_loss(table)
