"""Gives rsocsim the benchmark's job: the same founders, rates and years. Used by benchmark.py."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import kinsim

OLDEST = 100  # as in the rate files that come with rsocsim
STATUSES = ("single", "married", "divorced", "widowed")

# SOCSIM skips the first line of this file, and of the rates.
SUPERVISOR = """
marriage_queues 1
marriage_eval distribution
marriage_after_childbirth 1
marriage_sample_size 20
bint 12
hetfert 0
segments 1
input_file founders
duration {months}
include rates
run
"""

TIMING = """
suppressMessages(library(rsocsim))
simulating <- system.time(socsim(getwd(), "job.sup", seed = "1"))[["elapsed"]]
result <- function(name) list.files(pattern = name, recursive = TRUE, full.names = TRUE)[1]
people <- read_opop(fn = result("result.opop"))
marriages <- read_omar(fn = result("result.omar"))
living <- people$pid[people$dod == 0]
kinds <- c("unclesaunts", "firstcousins", "niblings")
finding <- system.time(retrieve_kin(people, marriages, living, kinds))[["elapsed"]]
fathered <- mean(people$pop[people$mom > 0] > 0)
writeLines(format(c(simulating, finding, nrow(people), length(living), fathered)), "timing")
"""


def installed_version() -> str | None:
    if shutil.which("Rscript") is None:
        return None
    asked = ["Rscript", "-e", 'cat(format(packageVersion("rsocsim")))']
    answer = subprocess.run(asked, capture_output=True, text=True, check=False)
    return answer.stdout if answer.returncode == 0 else None


def time_job(model: kinsim.FamilyModel) -> dict[str, float]:
    """Run rsocsim from the start of `model`, which has not been stepped."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_founders(model, folder)
        (folder / "rates").write_text("\n" + rates_of(model))
        (folder / "job.sup").write_text(SUPERVISOR.format(months=12 * (model.end - model.start)))
        (folder / "timing.R").write_text(TIMING)
        subprocess.run(["Rscript", "timing.R"], cwd=folder, capture_output=True, check=True)
        figures = map(float, (folder / "timing").read_text().split())
    return dict(
        zip(("seconds", "kin_seconds", "lives", "living", "fathered"), figures, strict=True)
    )


def write_founders(model: kinsim.FamilyModel, folder: Path) -> None:
    people = model.people
    months_old = np.minimum((model.start - people.born) * 12, 12 * OLDEST - 2).astype(int)
    rows = np.zeros((len(people), 14), dtype=int)
    rows[:, 0], rows[:, 1], rows[:, 2] = np.arange(len(people)) + 1, people.female, 1
    rows[:, 4] = 12 * OLDEST - months_old
    rows[:, 11] = 1  # single
    np.savetxt(folder / "founders.opop", rows, fmt="%d")
    (folder / "founders.omar").touch()


def rates_of(model: kinsim.FamilyModel) -> str:
    """Monthly rates, each up to an age in years and months."""
    ages = np.arange(OLDEST + 1)
    births = np.diff(model.behaviour(kinsim.Fertility).expected_rates(model.start).cumulative(ages))
    blocks = {f"birth 1 F {status} 0": births / 12 for status in STATUSES}
    for sex in "female", "male":
        hazard = model.behaviour(kinsim.Mortality).table(sex, model.start).hazard
        deaths = -np.expm1(-np.diff(hazard.cumulative(ages)) / 12)
        blocks |= {f"death 1 {sex[0].upper()} {status}": deaths for status in STATUSES}
    return "".join(
        f"{title}\n" + "".join(f"{age} 0 {rate:.12f}\n" for age, rate in enumerate(rates, 1)) + "\n"
        for title, rates in blocks.items()
    )
