"""The files that the page offers: the scenario, the tables and the report."""

from __future__ import annotations

import io
import re
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from kinsim.countries.naming import slug
from kinsim.experiment.results import Results
from kinsim.scenario.country import WITHOUT_FILE
from kinsim.scenario.scenario import Scenario
from kinsim.scenario.writing import write_out


class Download(NamedTuple):
    name: str
    content: bytes


def scenario_file(
    scenario: Scenario, plugins: Sequence[Path], parts: int | None = None
) -> Download:
    """One TOML file, or an archive if it needs data files or plugins."""
    name = _name(scenario)
    files = write_out(scenario, name, plugins, parts).files
    return Download(*files.popitem()) if len(files) == 1 else _archive(f"{name}-scenario", files)


def scenario_as_run(results: Results, plugins: Sequence[Path]) -> Download:
    """With as many replicates as were finished, so that a cancelled run is repeated too."""
    scenario, finished = results.scenario, results._manifest.replicates
    if finished != scenario.replicates:
        scenario = scenario.set({"replicates": finished})
    return scenario_file(scenario, plugins, results.parts)


def tables(results: Results) -> Download:
    return _archive(f"{_short(results.title)}-tables", results._files)


def report(results: Results) -> Download:
    from kinsim.report.html import write_report  # only now, as it loads matplotlib

    with tempfile.TemporaryDirectory() as folder:
        path = write_report(results, Path(folder, "report.html"))
        return Download(f"{_short(results.title)}-report.html", path.read_bytes())


def _name(scenario: Scenario) -> str:
    stem, nation = Path(scenario._sources[0].name).stem, scenario.country()
    return _short(nation.name if nation and stem == WITHOUT_FILE else stem)


def _short(text: str) -> str:
    words = re.findall("[a-z0-9]+", slug(text))
    return "-".join(words[:4]) or "kinsim"


def _archive(name: str, files: Mapping[str, bytes]) -> Download:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for inner, data in files.items():
            archive.writestr(inner, data)
    return Download(f"{name}.zip", content.getvalue())
