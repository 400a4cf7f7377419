"""What benchmark.py times. Each call is one job in a new process, which prints its figures.

python experiments/benchmark_jobs.py job FOLDER spacing 100000
"""

import json
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import kinsim
import kinsim.api
import kinsim.population.graph
from kinsim.compiled import _Kernel, load_kernels
from kinsim.engine.engine import Engine
from kinsim.report.tree import tree_text

JOB = Path(__file__).with_name("benchmark.toml")
FOUNDERS = 100_000
KINDS = [
    *("parents", "grandparents", "great_grandparents"),
    *("children", "grandchildren", "great_grandchildren"),
    *("siblings", "cousins", "aunts_uncles", "nieces_nephews"),
]
CHANGES: dict[str, dict[str, Any]] = {
    "spacing": {"spacing": {"until_age": 3}},
    "market": {
        "marriage.kind": "market",
        "marriage.rates": {"18-24": 0.08, "25-34": 0.15, "35-49": 0.04},
        "divorce": {"rates": 0.01},
    },
    "arms": {
        "arms": {
            "control": {},
            "limit": {"sterilisation": {"after_children": 2, "start": 1950}},
            "spacing": {"spacing": {"until_age": 3, "start": 1950}},
            "later": {"marriage_age": {"female": 21, "start": 1950}},
        }
    },
    "series": {"series": {"every": 5}},
    "strict": {"order": "strict"},
}


class CountSons(kinsim.Behaviour):
    """An object hook that reads and writes at every birth, and leaves the job the same size."""

    sons_born = kinsim.Column(int)

    def on_birth(self, child: kinsim.Person) -> None:
        if child.sex == "male":
            child.mother.sons_born += 1


def scenario_of(name: str, founders: int = FOUNDERS) -> kinsim.Scenario:
    path = JOB.with_name("benchmark_yearly.toml") if name == "yearly" else JOB
    size = {} if founders == FOUNDERS else {"population.size": founders}
    return kinsim.Scenario.load(path, settings=CHANGES.get(name, {}) | size)


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def job(out: str, name: str, founders: str) -> dict[str, float]:
    """Load, build, run, measure and save, on one core; then query kin."""
    began, imported = time.perf_counter(), peak_megabytes()
    scenario, behaviours = scenario_of(name, int(founders)), [CountSons()] * (name == "hook")
    results = kinsim.run(scenario, out=out, workers=1, behaviours=behaviours, report=False)
    figures = {"seconds": time.perf_counter() - began, "megabytes": peak_megabytes()}
    model = results.model(results.arms[0])
    if name != "plain":
        return {**figures, "lives": len(model.people)}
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


def profile(out: str, name: str, founders: str) -> dict[str, float]:
    """The job's time in the years that are simulated, and in kernels within them."""
    spent = {"years": 0.0, "kernels": 0.0}

    def timed(part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = time.perf_counter()
            answer = function(*arguments)
            spent[part] += time.perf_counter() - began
            return answer

        return call

    def run_year(engine: Engine) -> None:
        _Kernel.__call__ = timed_kernel
        timed_year(engine)
        _Kernel.__call__ = kernel

    kernel, timed_kernel = _Kernel.__call__, timed("kernels", _Kernel.__call__)
    timed_year, Engine.run_year = timed("years", Engine.run_year), run_year
    return job(out, name, founders) | spent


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


if __name__ == "__main__":
    load_kernels()  # like the imports, before the clock starts; start-up is timed apart
    tasks = {task.__name__: task for task in (job, profile, replicates, one_person)}
    print(json.dumps(tasks[sys.argv[1]](*sys.argv[2:])))
