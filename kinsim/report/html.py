"""The report: one page that needs no other file and no network."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

import jinja2

from kinsim.errors import InputError, KinsimWarning
from kinsim.experiment.folder import is_report
from kinsim.experiment.manifest import saved_paths
from kinsim.experiment.processes import meanwhile
from kinsim.experiment.results import Results
from kinsim.files import check_targets, write_file
from kinsim.report import arm_sections
from kinsim.report.alignment import alignment_section
from kinsim.report.blocks import Block, Fragment, Paragraph, Section, Terms, Verbatim
from kinsim.report.cohorts import cohort_blocks
from kinsim.report.context import arms_in_words, cautions, certainty, data_credits
from kinsim.report.explorer import explorer_html
from kinsim.report.findings import findings
from kinsim.report.history import History
from kinsim.report.kin_sections import kin_over_time
from kinsim.report.readings import Readings
from kinsim.report.run_sections import inside_a_run
from kinsim.report.time_sections import by_cause, family_sizes, over_time


def write_report(results: Results, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
    """Write the report. It replaces an earlier report, and any other file only if `overwrite`."""
    return save_report(results, path, overwrite=overwrite, two_cores=False)


def save_report(
    results: Results, path: str | PathLike[str], *, overwrite: bool = False, two_cores: bool
) -> Path:
    file = Path(path).expanduser()
    reading = saved_paths(results.folder) if results.folder else []
    check_targets([file], overwrite=overwrite or is_report, reading=reading)
    write_file(file, _page(results, two_cores), overwrite=overwrite or is_report)
    return file


def _page(results: Results, two_cores: bool) -> str:
    readings, notes = Readings(results), list(results.notes)
    history = None if results.series is None else History(results)

    def series() -> tuple[list[Block], list[Section]]:
        return over_time(history) if history else ([], [])

    # The plots of the series are about half of all.
    with meanwhile(series, fork=two_cores and history is not None) as drawn:
        later = _after_the_series(results, readings, history, notes)
        opening, sections = drawn()
    plots, tables = cohort_blocks(readings)
    if plots:  # a scenario that asks by cohort leads with that
        sections.insert(0, Section("cohorts", "By cohort", [*plots[1:], *tables, *opening]))
        opening = plots[:1]
    sections += later
    scenario = Section("scenario", "The scenario", list(_scenario(results, notes)))
    if notes:
        sections.append(Section("notes", "Notes and warnings", list(map(Paragraph, notes))))
    sections += [*arm_sections.definitions(*filter(None, (history, readings))), scenario]

    plan = readings.plans[readings.arms[0]]
    facts = [
        f"1 January {plan['start']} to 1 January {plan['end']}",
        _counted(len(readings.arms), "arm"),
        "totals of " * bool(readings.parts) + _counted(readings.replicates, readings.run),
        f"seed {results.manifest['seed']}",
    ]
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("kinsim.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(
        title=results.title,
        version=results.manifest["versions"].get("kinsim", ""),
        facts=facts,
        opening=opening,
        findings=findings(readings, history),
        arms=arms_in_words(results, readings),
        cautions=list(cautions(results, readings, history)),
        credits=data_credits(results),
        certainty=certainty(readings),
        warnings=len(results.notes),
        sections=sections,
        kind=lambda block: type(block).__name__,
    )


def _after_the_series(
    results: Results, readings: Readings, history: History | None, notes: list[str]
) -> list[Section]:
    has_kin = bool(
        history and history.is_whole_population and results.kin is not None and len(results.kin)
    )
    one_story = history and history.tells_the_story
    return [
        *(() if one_story else arm_sections.arms_side_by_side(results, readings)),
        *arm_sections.trade(results, readings),
        *arm_sections.follow_up(results, readings),
        *arm_sections.sweep(results, readings),
        *alignment_section(results, history),
        *(family_sizes(history) if history else ()),
        *(by_cause(history) if history else ()),
        *(kin_over_time(results, history) if history and has_kin else ()),
        *_from_tables(results, readings, notes, with_kin=not has_kin),
        *arm_sections.own_measures(results, readings),
        *arm_sections.every_measure(readings),
    ]


def _from_tables(
    results: Results, readings: Readings, notes: list[str], *, with_kin: bool
) -> Iterator[Section]:
    without = f"so this report has no age pyramid, {'kin, ' * with_kin}realised rates or families."
    if not results.kept:
        notes.append(f"No replicate's tables were kept, {without} To add them, run with --keep 0.")
        return
    try:
        sections, explorer = (
            list(inside_a_run(results, readings, with_kin=with_kin)),
            explorer_html(results),
        )
    except InputError as error:
        notes.append(f"The kept tables could not be opened, {without}")
        warnings.warn(f"{notes[-1]} {error}", KinsimWarning, stacklevel=6)
        return
    yield from sections
    if explorer:
        text = "The figures above are made of lives such as these."
        yield Section("families", "Inside one family", [Paragraph(text), Fragment(explorer)])


def _scenario(results: Results, notes: list[str]) -> Iterator[Block]:
    manifest = results.manifest
    if results.parts:
        yield Paragraph(f"This describes one part. Its {results.parts:,} replicates are the parts.")
    try:
        yield Verbatim(results.scenario.describe().removeprefix(results.title).strip("\n"))
    except InputError:
        notes.append("The saved scenario could not be rebuilt. Its settings are in manifest.json.")
    versions = ", ".join(f"{name} {number}" for name, number in manifest["versions"].items())
    entries = [
        ("Seed", str(manifest["seed"])),
        ("Added in Python", "; ".join(manifest["added"])),
        ("Versions", versions),
        ("Fingerprint", manifest["fingerprint"]),
        ("Rates in full", "manifest.json, in the folder of results"),
    ]
    yield Terms([entry for entry in entries if entry[1]])


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
