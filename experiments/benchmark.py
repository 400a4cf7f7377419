"""Times kinsim on benchmark.toml, beside rsocsim where R has it.

    python experiments/benchmark.py [--repeats 5] [--quick]

Each figure is the median wall time over fresh processes, with imports done before the clock starts.
"""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import benchmark_rsocsim

import kinsim
import kinsim.experiment.runner
import kinsim.population.graph
from kinsim.report.tree import tree_text

JOB = Path(__file__).with_name("benchmark.toml")
KINDS = [
    *("parents", "grandparents", "great_grandparents"),
    *("children", "grandchildren", "great_grandchildren"),
    *("siblings", "cousins", "aunts_uncles", "nieces_nephews"),
]
FOUNDERS = 100_000
FOUNDERS_FOR_TEN_MILLION = 2_700_000


class CountSons(kinsim.Behaviour):
    """An object hook that reads and writes at every birth, and leaves the job the same size."""

    sons_born = kinsim.Column(int)

    def on_birth(self, child: kinsim.Person) -> None:
        if child.sex == "male":
            child.mother.sons_born += 1


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def job(out: str, founders: str, hook: str = "") -> dict[str, float]:
    """Build, run, measure and save, on one core; then query kin."""
    began, imported = time.perf_counter(), peak_megabytes()
    scenario = kinsim.Scenario.load(JOB).set({"population.size": int(founders)})
    behaviours = [CountSons()] if hook else []
    results = kinsim.run(scenario, out=out, workers=1, behaviours=behaviours, report=False)
    figures = {"seconds": time.perf_counter() - began, "megabytes": peak_megabytes()}
    model = results.model()
    began = time.perf_counter()
    living = len(model.kin.counts(KINDS))
    figures["count_seconds"] = time.perf_counter() - began
    figures["megabytes_with_counts"] = peak_megabytes()
    if int(founders) <= FOUNDERS:
        began = time.perf_counter()
        figures["pairs"] = len(model.kin.pairs(KINDS, status="all"))
        figures["kin_seconds"] = time.perf_counter() - began
    fathered = (model.people.father[model.people.mother >= 0] >= 0).mean()
    counts = {"lives": len(model.people), "living": living, "fathered": fathered}
    return {**figures, **counts, "imported_megabytes": imported}


def replicates(out: str, workers: str) -> dict[str, float]:
    began = time.perf_counter()
    kinsim.run(JOB, out=out, workers=int(workers), replicates=8, report=False)
    return {"seconds": time.perf_counter() - began}


def one_person(out: str) -> dict[str, float]:
    began = time.perf_counter()
    model = kinsim.load(out).model()
    person = int(model.people.mother[-1])
    tree_text(model, person)
    for kind in KINDS:
        model.kin.relatives(person, kind)
    return {"seconds": time.perf_counter() - began}


def in_new_process(task: str, *arguments: object) -> dict[str, float]:
    command = [sys.executable, __file__, "--task", task, *map(str, arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def medians(runs: list[dict[str, float]]) -> dict[str, float]:
    return {name: statistics.median(run[name] for run in runs) for name in runs[0]}


def timed(repeats: int, task: str, *arguments: object) -> dict[str, float]:
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as out:
            runs.append(in_new_process(task, out, *arguments))
    return medians(runs)


def show(what: str, figure: str) -> None:
    print(f"{what:<44}{figure}", flush=True)


def work_done(run: dict[str, float]) -> str:
    return f"{run['lives']:,.0f} lives, {run['living']:,.0f} living, {run['fathered']:.1%} fathered"


def compare_with_rsocsim(repeats: int, ours: dict[str, float], hooked: dict[str, float]) -> None:
    version = benchmark_rsocsim.installed_version()
    if version is None:
        print("R has no rsocsim here, so kinsim is timed alone.")
        return
    start = kinsim.Scenario.load(JOB).model()
    theirs = medians([benchmark_rsocsim.time_job(start) for _ in range(repeats)])
    show(f"rsocsim {version}, tuned", f"{theirs['seconds']:.1f} s; {work_done(theirs)}")
    show("rsocsim's retrieve_kin", f"{theirs['kin_seconds']:.1f} s")
    similar = abs(theirs["lives"] / ours["lives"] - 1) < 0.05
    if not similar or min(theirs["fathered"], ours["fathered"]) < 0.95:
        sys.exit("The two did not do the same work, so their times cannot be compared.")
    show("  the job", f"{theirs['seconds'] / ours['seconds']:.1f} times faster")
    show("  with the hook", f"{theirs['seconds'] / hooked['seconds']:.1f} times faster")
    show("  kin", f"{theirs['kin_seconds'] / ours['kin_seconds']:.0f} times faster")


def scale_up(repeats: int, ours: dict[str, float]) -> None:
    large = timed(repeats, "job", 10 * FOUNDERS)
    used, used_by_large = (run["megabytes"] - run["imported_megabytes"] for run in (ours, large))
    show(
        "Ten times the people",
        f"{large['seconds']:.1f} s, {large['seconds'] / ours['seconds']:.1f} times the time; "
        f"{large['megabytes']:.0f} MB, {used_by_large / used:.1f} times the memory beyond imports",
    )
    one, two = (timed(repeats, "replicates", workers)["seconds"] for workers in (1, 2))
    show("8 replicates on 1 worker, and on 2", f"{one:.1f} s, {two:.1f} s: {one / two:.2f} times")
    with tempfile.TemporaryDirectory() as out:
        huge = in_new_process("job", out, FOUNDERS_FOR_TEN_MILLION)
        show(
            f"{huge['lives']:,.0f} lives, run and counted (once)",
            f"{huge['seconds']:.0f} s + {huge['count_seconds']:.0f} s; "
            f"{huge['megabytes_with_counts']:.0f} MB at peak",
        )
        opened = medians([in_new_process("one_person", out) for _ in range(repeats)])
        show("Opening them for one person's tree and kin", f"{opened['seconds']:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--quick", action="store_true", help="leave out the larger populations")
    parser.add_argument("--task", nargs="+", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.task:
        tasks = {task.__name__: task for task in (job, replicates, one_person)}
        print(json.dumps(tasks[options.task[0]](*options.task[1:])))
        return
    ours = timed(options.repeats, "job", FOUNDERS)
    show(
        "Build, run and save",
        f"{ours['seconds']:.2f} s, {ours['megabytes']:.0f} MB; {work_done(ours)}",
    )
    show("Ten kinds of kin, as pairs", f"{ours['kin_seconds']:.2f} s; {ours['pairs']:,.0f} pairs")
    hooked = timed(options.repeats, "job", FOUNDERS, "hook")
    show("With an object hook on every birth", f"{hooked['seconds']:.2f} s")
    compare_with_rsocsim(options.repeats, ours, hooked)
    if not options.quick:
        scale_up(options.repeats, ours)


if __name__ == "__main__":
    main()
