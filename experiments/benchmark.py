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
from collections.abc import Callable
from functools import partial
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
    scenario = kinsim.Scenario.load(JOB)
    if int(founders) != FOUNDERS:
        scenario = scenario.set({"population.size": int(founders)})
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


def in_new_folder(task: str, *arguments: object) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as out:
        return in_new_process(task, out, *arguments)


def in_turn(repeats: int, *tasks: Callable[[], dict[str, float]]) -> list[dict[str, float]]:
    """Each task's medians. They take turns, so that a busy spell slows them all alike."""
    rounds = [[task() for task in tasks] for _ in range(repeats)]
    return [medians(list(runs)) for runs in zip(*rounds, strict=True)]


def show(what: str, figure: str) -> None:
    print(f"{what:<44}{figure}", flush=True)


def work_done(run: dict[str, float]) -> str:
    return f"{run['lives']:,.0f} lives, {run['living']:,.0f} living, {run['fathered']:.1%} fathered"


def time_the_job(repeats: int) -> None:
    tasks = [partial(in_new_folder, "job", FOUNDERS, *hook) for hook in ([], ["hook"])]
    if version := benchmark_rsocsim.installed_version():
        tasks.append(partial(benchmark_rsocsim.time_job, kinsim.Scenario.load(JOB).model()))
    ours, hooked, *peer = in_turn(repeats, *tasks)
    show("Build, run and save", f"{ours['seconds']:.2f} s; {work_done(ours)}")
    show("Ten kinds of kin, as pairs", f"{ours['kin_seconds']:.2f} s; {ours['pairs']:,.0f} pairs")
    show("With an object hook on every birth", f"{hooked['seconds']:.2f} s")
    if not peer:
        print("R has no rsocsim here, so kinsim is timed alone.")
        return
    theirs = peer[0]
    show(f"rsocsim {version}, tuned", f"{theirs['seconds']:.1f} s; {work_done(theirs)}")
    show("rsocsim's retrieve_kin", f"{theirs['kin_seconds']:.1f} s")
    similar = abs(theirs["lives"] / ours["lives"] - 1) < 0.05
    if not similar or min(theirs["fathered"], ours["fathered"]) < 0.95:
        sys.exit("The two did not do the same work, so their times cannot be compared.")
    show("  the job", f"{theirs['seconds'] / ours['seconds']:.1f} times faster")
    show("  with the hook", f"{theirs['seconds'] / hooked['seconds']:.1f} times faster")
    show("  kin", f"{theirs['kin_seconds'] / ours['kin_seconds']:.0f} times faster")


def scale_up(repeats: int) -> None:
    ours, large = in_turn(repeats, *(partial(in_new_folder, "job", n * FOUNDERS) for n in (1, 10)))
    used, used_by_large = (run["megabytes"] - run["imported_megabytes"] for run in (ours, large))
    show(
        "Ten times the people",
        f"{large['seconds']:.1f} s, {large['seconds'] / ours['seconds']:.1f} times the time; "
        f"{ours['megabytes']:.0f} to {large['megabytes']:.0f} MB, "
        f"{used_by_large / used:.1f} times beyond imports",
    )
    pools = in_turn(repeats, *(partial(in_new_folder, "replicates", n) for n in (1, 2)))
    one, two = (pool["seconds"] for pool in pools)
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
    time_the_job(options.repeats)
    if not options.quick:
        scale_up(options.repeats)


if __name__ == "__main__":
    main()
