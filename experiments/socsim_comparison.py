"""Runs SOCSIM jobs in rsocsim and in kinsim, and compares their .opop and .omar files.

    python experiments/socsim_comparison.py [--seeds N] [--only NAME] [JOB.sup ...]

With no job named, it runs rsocsim's own example and those of socsim_jobs.py. It needs R with
rsocsim. kinsim reads each job first, so one that has an `execute` line never reaches rsocsim.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import socsim_jobs
from scipy import sparse

import kinsim
from kinsim.formats.socsim_population import OMAR_COLUMNS, OPOP_COLUMNS

RECENT = 360  # the months at the end over which rates and weddings are measured
TOLERANCE, ERRORS = 0.03, 2.5


def in_r(code: str, folder: Path) -> None:
    command = ["Rscript", "-e", f"suppressMessages(library(rsocsim)); {code}"]
    subprocess.run(command, cwd=folder, capture_output=True, check=True)


def example(folder: Path) -> Path:
    in_r('create_sup_file(".")', folder)
    return folder / "socsim.sup"


def read(path: Path, names: tuple[str, ...]) -> pd.DataFrame:
    return pd.read_csv(path, sep=r"\s+", names=names, index_col=0)


def figures(folder: Path, first: int) -> Iterator[tuple[str, float]]:
    """`first` is the job's first month. Both programs' files go through this same code."""
    people = read(folder / "result.opop", OPOP_COLUMNS)
    couples = read(folder / "result.omar", OMAR_COLUMNS)
    last = max(people["dob"].max(), people["dod"].max())
    people["age"] = (people["dod"].replace(0, last) - people["dob"]) / 12
    children = pd.concat([people["mom"].value_counts(), people["pop"].value_counts()]).drop(0)
    people["children"] = children.reindex(people.index, fill_value=0)
    living = people.query("dod == 0")
    yield "Lives", len(people)
    yield "Living at the end", len(living)
    yield from vital_rates(people, last)
    others = people["children"].reindex(living.query("20 <= age < 50")["mom"]) - 1
    yield "Mother's other children, at 20-49", others.mean()
    older = living[(living["age"] >= 50) & (living["dob"] >= first)]
    sizes = older.query("fem == 1")["children"]
    yield "Children of women of 50+", sizes.mean()
    for size in range(5):
        yield f"...share with {size}{'+' * (size == 4)}", (sizes.clip(upper=4) == size).mean()
    yield "Men of 50+ with no child", (older.query("fem == 0")["children"] == 0).mean()
    for sex, own in living.query("25 <= age < 50").groupby("fem"):
        yield f"Married at 25-49, {'women' if sex else 'men'}", (own["mstat"] == 4).mean()
    yield "Divorced at 50+", (older["mstat"] == 2).mean()
    recent = couples[couples["dstart"] > last - RECENT]
    wives, husbands = (people.loc[recent[one]].set_index(recent.index) for one in ("wpid", "hpid"))
    brides = (recent["dstart"] - wives["dob"])[recent["wprior"] == 0] / 12
    yield "Bride's age at first marriage", brides.mean()
    yield "Age gap, mean", (gaps := (wives["dob"] - husbands["dob"]) / 12).mean()
    yield "Age gap, sd", gaps.std()
    yield "Births with a father", (people[people["dob"] > last - RECENT]["pop"] > 0).mean()
    if people["group"].nunique() > 1:
        yield "Share in group 2", (living["group"] == 2).mean()
        yield "Marriages within a group", (wives["group"] == husbands["group"]).mean()
    yield from living_kin(people)


def vital_rates(people: pd.DataFrame, last: int) -> Iterator[tuple[str, float]]:
    opens, ages = last - RECENT + 0.5, np.arange(0, 1213, 12)
    for sex, own in people.groupby("fem"):
        entered = (opens - own["dob"]).clip(lower=0).to_numpy()
        left = (own["dod"].where(own["dod"] > 0, last + 0.5) - own["dob"]).to_numpy()
        lived = np.diff([(np.minimum(left, age) - entered).clip(0).sum() for age in ages]) / 12
        died = np.histogram(left[own["dod"] > opens], ages)[0]
        hazard = np.divide(died, lived, out=np.ones(len(lived)), where=lived > 0)
        alive = np.exp(-np.append(0, hazard.cumsum()))
        yield f"e0, {'women' if sex else 'men'}", (alive[1:] + alive[:-1]).sum() / 2
        if sex:
            born = people[(people["dob"] > opens) & (people["mom"] > 0)]
            births = np.histogram(born["dob"] - people["dob"][born["mom"]].to_numpy(), ages)[0]
            yield "TFR", (births[lived > 0] / lived[lived > 0]).sum()


def living_kin(people: pd.DataFrame) -> Iterator[tuple[str, float]]:
    """Older kin of the young, and younger kin of the old. Kin through half-siblings count."""
    size, alive = len(people), (people["dod"] == 0).to_numpy()
    rows = people.index.get_indexer(pd.concat([people["mom"], people["pop"]]))
    links = np.tile(np.arange(size), 2)[rows >= 0], rows[rows >= 0]
    up = sparse.csr_array((np.ones(len(links[0])), links), shape=(size, size))
    across = up @ up.T
    across -= sparse.diags_array(across.diagonal())
    kinds = {"parents": [up], "grandparents": [up, up], "children": [up.T]}
    kinds |= {"grandchildren": [up.T, up.T], "siblings": [across], "aunts and uncles": [up, across]}
    kinds |= {"nieces and nephews": [across, up.T], "cousins": [up, across, up.T]}
    for kind, (found, *steps) in kinds.items():
        old = kind in ("children", "grandchildren", "nieces and nephews")
        found = found.tocsr()[alive & ((people["age"] >= 50) == old).to_numpy()]
        for step in steps:
            found = found @ step
        yield (
            f"Living {kind}, {'at 50+' if old else 'under 50'}",
            ((found > 0) @ alive.astype(int)).mean(),
        )


def compare(job: Path, seeds: int) -> pd.DataFrame:
    scenario = kinsim.Scenario.load(job, settings={"series": "off"})
    first = scenario._experiment.socsim.first_month
    runs: dict[str, list[dict[str, float]]] = {"rsocsim": [], "kinsim": []}
    for seed in range(1, seeds + 1):
        theirs = job.parent / f"sim_results_{job.name}_{seed}_"
        if not (theirs / "result.opop").exists():
            in_r(f'socsim(".", "{job.name}", seed = {seed})', job.parent)
        if (theirs / "result.opop").stat().st_size:
            runs["rsocsim"].append(dict(figures(theirs, first)))
        else:
            print(f"rsocsim stopped with an error in {job.parent.name}, at seed {seed}.")
        with tempfile.TemporaryDirectory() as ours:
            kinsim.run(scenario, out=ours, seed=seed, workers=1, report=False)
            runs["kinsim"].append(dict(figures(Path(ours), first)))
    if not runs["rsocsim"]:
        sys.exit("There is nothing to compare with.")
    theirs, ours = map(pd.DataFrame, runs.values())
    table = pd.DataFrame({"rsocsim": theirs.mean(), "kinsim": ours.mean()})
    table["gap"] = table["kinsim"] / table["rsocsim"] - 1
    table["error"] = np.hypot(theirs.sem(), ours.sem()) / table["rsocsim"].abs()
    return table[table[["rsocsim", "kinsim"]].any(axis=1)]


def show(name: str, table: pd.DataFrame) -> None:
    print(f"\n### {name}\n\n| | rsocsim | kinsim | Difference | Its standard error |")
    print("|---|--:|--:|--:|--:|")
    for label, (theirs, ours, gap, error) in table.iterrows():
        digits = 0 if theirs > 1000 else 2 if theirs > 10 else 3
        mark = "**" * bool(abs(gap) > max(TOLERANCE, ERRORS * error))
        cells = f"{theirs:,.{digits}f} | {ours:,.{digits}f} | {mark}{gap:+.1%}{mark} | {error:.1%}"
        print(f"| {label} | {cells} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="*", type=Path, help="rsocsim writes beside each")
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--only", help="one of the built-in jobs")
    parser.add_argument("--folder", type=Path, help="keeps rsocsim's runs, to use again")
    given = parser.parse_args()
    if shutil.which("Rscript") is None:
        sys.exit("This needs R, with the package rsocsim.")
    warnings.simplefilter("ignore", kinsim.KinsimWarning)
    for job in given.jobs:
        show(job.name, compare(job, given.seeds))
    for name, write in {} if given.jobs else {"Example": example, **socsim_jobs.JOBS}.items():
        if given.only in (None, name):
            with tempfile.TemporaryDirectory() as scratch:
                folder = (given.folder or Path(scratch)) / name.lower().replace(" ", "-")
                folder.mkdir(parents=True, exist_ok=True)
                show(name, compare(write(folder), given.seeds))


if __name__ == "__main__":
    main()
