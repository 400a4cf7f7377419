"""Times kinsim on benchmark.toml and its variants, beside rsocsim where R has it.

    python experiments/benchmark.py [PART ...] [--repeats 5] [--against COMMIT]

Each figure is the mean wall time over fresh processes. The parts are jobs, small, profile,
commands and large; by default all. `--against` also times an earlier commit of this repository.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TypeAlias

import benchmark_rsocsim
from benchmark_jobs import FOUNDERS, scenario_of

Figures: TypeAlias = dict[str, float]
Tasks: TypeAlias = Mapping[str, Callable[[], Figures]]

ROOT = Path(__file__).parents[1]
FOUNDERS_FOR_TEN_MILLION = 2_700_000
VARIANTS = {
    "yearly": "Rates that change every year",
    "spacing": "A spacing policy",
    "market": "A marriage market with divorce",
    "arms": "Four arms that part in 1950",
    "series": "The series, every five years",
    "hook": "An object hook on every birth",
}


def python(root: Path, *arguments: object, folder: str | None = None, **variables: str) -> bytes:
    """What Python prints, with the kinsim in `root`."""
    command, variables = [sys.executable, *map(str, arguments)], os.environ | variables
    variables |= {"PYTHONPATH": str(root), "PYTHONDONTWRITEBYTECODE": ""}  # as when installed
    done = subprocess.run(command, capture_output=True, env=variables, cwd=folder, check=False)
    if done.returncode:
        sys.exit(done.stderr.decode())
    return done.stdout


def in_new_process(*task: object) -> Figures:
    return json.loads(python(ROOT, ROOT / "experiments/benchmark_jobs.py", *task))


def in_new_folder(task: str, *arguments: object) -> Figures:
    with tempfile.TemporaryDirectory() as out:
        return in_new_process(task, out, *arguments)


def job(name: str = "plain", founders: int = FOUNDERS) -> Figures:
    return in_new_folder("job", name, founders)


def earlier_job(root: Path, founders: int = FOUNDERS) -> Figures:
    """By that commit's own script."""
    with tempfile.TemporaryDirectory() as out:
        if (script := root / "experiments/benchmark_jobs.py").exists():
            return json.loads(python(root, script, "job", out, "plain", founders))
        script = script.with_name("benchmark.py")
        return json.loads(python(root, script, "--task", "job", out, founders))


def command(root: Path, line: str, *, compiled: bool = True) -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        cache, began = {} if compiled else {"NUMBA_CACHE_DIR": folder}, time.perf_counter()
        python(root, "-m", "kinsim", *line.split(), folder=folder, **cache)
        return {"seconds": time.perf_counter() - began}


def means(runs: list[Figures]) -> Figures:
    """Not medians: where a shared machine has two speeds, a short job's median is one of them."""
    return {name: statistics.mean(run[name] for run in runs) for name in runs[0]}


def in_turn(repeats: int, tasks: Tasks) -> dict[str, Figures]:
    """Each task's means. They take turns, so that a busy spell slows them all alike."""
    rounds = [{name: task() for name, task in tasks.items()} for _ in range(repeats)]
    return {name: means([one[name] for one in rounds]) for name in tasks}


def show(what: str, figure: str) -> None:
    print(f"{what:<44}{figure}", flush=True)


def show_beside(what: str, run: Figures, usual: Figures) -> None:
    ratio, lives = run["seconds"] / usual["seconds"], run.get("lives")
    work = f"; {lives:,.0f} lives" if lives else ""
    show(what, f"{run['seconds']:.2f} s, {ratio:.2f} times as long{work}")


def show_job(what: str, run: Figures) -> None:
    work = f"{run['lives']:,.0f} lives, {run['living']:,.0f} living, {run['fathered']:.1%} fathered"
    show(what, f"{run['seconds']:.3f} s; {work}")


def beside_rsocsim(repeats: int, tasks: Tasks, founders: int) -> dict[str, Figures]:
    """A short job is more at the mercy of a busy spell, so ours have three turns to its one."""
    peer = {}
    if benchmark_rsocsim.installed_version():
        model = scenario_of("plain", founders).model()
        peer["rsocsim"] = partial(benchmark_rsocsim.time_job, model)
    else:
        print("R has no rsocsim here, so kinsim is timed alone.")
    rounds = [in_turn(3, tasks) | in_turn(1, peer) for _ in range(repeats)]
    return {name: means([one[name] for one in rounds]) for name in rounds[0]}


def compare(runs: dict[str, Figures]) -> None:
    ours = runs["plain"]
    show("  ten kinds of kin, as pairs", f"{ours['kin_seconds']:.3f} s; {ours['pairs']:,.0f} pairs")
    if not (theirs := runs.get("rsocsim")):
        return
    similar = abs(theirs["lives"] / ours["lives"] - 1) < 0.05
    show_job(f"  rsocsim {benchmark_rsocsim.installed_version()}, tuned", theirs)
    if not similar or min(theirs["fathered"], ours["fathered"]) < 0.95:
        sys.exit("The two did not do the same work, so their times cannot be compared.")
    show("  its retrieve_kin", f"{theirs['kin_seconds']:.1f} s")
    faster = (theirs[time] / ours[time] for time in ("seconds", "kin_seconds"))
    show("  kinsim is faster by", "{:.1f} times on the job, and {:.0f} on kin".format(*faster))


def jobs(repeats: int, earlier: Path | None) -> None:
    tasks = {name: partial(job, name) for name in ("plain", *VARIANTS)}
    if earlier:
        tasks["earlier"] = partial(earlier_job, earlier)
    runs = beside_rsocsim(repeats, tasks, FOUNDERS)
    show_job("The benchmark", runs["plain"])
    compare(runs)
    for name, title in (VARIANTS | {"earlier": "The benchmark at the earlier commit"}).items():
        if name in runs:
            show_beside(title, runs[name], runs["plain"])


def small(repeats: int, _: Path | None) -> None:
    runs = beside_rsocsim(repeats, {"plain": partial(job, founders=10_000)}, 10_000)
    show_job("The benchmark at 10,000 people", runs["plain"])
    compare(runs)
    show_beside("  in the strict order (once)", job("strict", 10_000), runs["plain"])


def profile(repeats: int, _: Path | None) -> None:
    sizes = {"The benchmark": FOUNDERS, "The benchmark at 10,000 people": 10_000}
    tasks = {title: partial(in_new_folder, "profile", "plain", n) for title, n in sizes.items()}
    for title, run in in_turn(repeats, tasks).items():
        kernels, years = run["kernels"] / run["seconds"], run["years"] / run["seconds"]
        shares = f"{years - kernels:.0%} the rest of the years, {1 - years:.0%} outside them"
        show(title, f"{kernels:.0%} kernels, {shares}")


def commands(repeats: int, earlier: Path | None) -> None:
    roots = {"now": ROOT} | ({"earlier": earlier} if earlier else {})
    tiny = "run india-1976 --replicates 2 --set population.size=200"
    for line in "--help", tiny, "run india-1976":
        runs = in_turn(repeats, {name: partial(command, at, line) for name, at in roots.items()})
        print(f"kinsim {line}")
        show("  the whole command", f"{runs['now']['seconds']:.2f} s")
        if earlier:
            show_beside("  at the earlier commit", runs["earlier"], runs["now"])
    first = command(ROOT, "run india-1976", compiled=False)
    show("  the first time after installing (once)", f"{first['seconds']:.0f} s")


def large(repeats: int, earlier: Path | None) -> None:
    runs = in_turn(repeats, {"usual": job, "large": partial(job, founders=10 * FOUNDERS)})
    show_beside("Ten times the people", runs["large"], runs["usual"])
    peaks = (f"{run['megabytes']:.0f} MB" for run in runs.values())
    show("  the peak memory goes from", " to ".join(peaks))
    pools = in_turn(repeats, {n: partial(in_new_folder, "replicates", n) for n in "12"})
    show("8 replicates on 2 workers", f"{pools['2']['seconds']:.2f} s")
    show_beside("  on 1", pools["1"], pools["2"])

    def show_huge(what: str, run: Figures) -> None:
        times = f"{run['seconds']:.1f} s, and {run['count_seconds']:.1f} s to count kin"
        show(what, f"{times}; {run['megabytes_with_counts']:.0f} MB at peak")

    def run_and_open() -> Figures:
        with tempfile.TemporaryDirectory() as out:
            figures = in_new_process("job", out, "plain", FOUNDERS_FOR_TEN_MILLION)
            return figures | {"open_seconds": in_new_process("one_person", out)["seconds"]}

    tasks = {"now": run_and_open}
    if earlier:
        tasks["earlier"] = partial(earlier_job, earlier, FOUNDERS_FOR_TEN_MILLION)
    huge = in_turn(repeats, tasks)
    show_huge(f"{huge['now']['lives']:,.0f} lives", huge["now"])
    show("  opened for one person's tree and kin", f"{huge['now']['open_seconds']:.2f} s")
    if earlier:
        show_huge("  at the earlier commit", huge["earlier"])


def checked_out(commit: str, folder: Path) -> Path:
    archive = folder / "source.tar"
    subprocess.run(["git", "-C", ROOT, "archive", "--output", archive, commit], check=True)
    shutil.unpack_archive(archive, folder)
    command(folder, "run india-1976 --replicates 2")  # so that Python has compiled its files
    return folder


def main() -> None:
    parts = {part.__name__: part for part in (jobs, small, profile, commands, large)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--against", metavar="COMMIT", help="an earlier commit to time as well")
    parser.add_argument("--quick", action="store_true", help="leave out the large part")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"There is no part {min(unknown)}. Choose from {', '.join(parts)}.")
    job(founders=1_000)  # the kernels are compiled before anything is timed
    with tempfile.TemporaryDirectory() as folder:
        earlier = options.against and checked_out(options.against, Path(folder))
        for name in options.parts or parts:
            if not (options.quick and name == "large"):
                parts[name](options.repeats, earlier)


if __name__ == "__main__":
    main()
