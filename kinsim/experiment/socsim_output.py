"""SOCSIM's own files in a results folder, for scripts that were written to read them."""

from __future__ import annotations

from pathlib import Path

from kinsim.experiment.manifest import Manifest
from kinsim.experiment.results import Results
from kinsim.files import write_files
from kinsim.formats.export.extract import extract
from kinsim.formats.export.socsim import socsim_paths, socsim_texts
from kinsim.scenario.values import SocsimFiles


def write_socsim_files(
    results: Results, manifest: Manifest, wanted: SocsimFiles, home: Path
) -> None:
    """The first run's are at the top of the folder. Where more are kept, all are under socsim/."""
    kept = [(arm, replicate) for arm in manifest.arms for replicate in results.kept]
    places = {home / "socsim" / arm.folder / str(n): (arm, n) for arm, n in kept if len(kept) > 1}
    for folder, (arm, replicate) in ({home: (manifest.arms[0], 0)} | places).items():
        register = results.model(arm.name, replicate).register
        months = round(12 * (register.now - register.start))
        if register.now == register.end and months:
            months -= 12 - wanted.months_in_last_year
        records = extract(register, register.start + months / 12)
        texts = socsim_texts(records, final=wanted.first_month - 1 + months)
        write_files(dict(zip(socsim_paths(folder / "result"), texts, strict=True)), overwrite=True)
