"""Runs benchmark.toml as a nation of a billion lives, in parts, on a Dask cluster on this machine.

    python experiments/billion.py [--lives 1e9] [--size 100000] [--out DIR]
    python experiments/billion.py --memory 5000

One of the two workers is killed a third of the way through. `--memory` instead runs so many tiny
parts, and prints the client's memory as they go by. Dask's scheduler runs in the client's process,
so its memory and time are counted as the client's.
"""

import argparse
import math
import os
import resource
import signal
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import distributed
import psutil

import kinsim

JOB = Path(__file__).with_name("benchmark.toml")
WORKERS, MANY_CORES = 2, 100
LIVES_PER_FOUNDER = 3.7
"""A little under what the job gives, so that the total is not short."""
TINY = {"population.size": 50, "start": 1999}
"""Hardly any work, but the same measures come back."""
TINY_PARTS_TIMED = 400


def nation(settings: dict[str, int]) -> kinsim.Scenario:
    return kinsim.Scenario.load(JOB, settings={"series": {"years": [2000]}, **settings})


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


@contextmanager
def cluster(folder: str) -> Iterator[distributed.Client]:
    with (
        distributed.LocalCluster(
            n_workers=WORKERS,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=folder,
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


def run(
    scenario: kinsim.Scenario,
    parts: int,
    client: distributed.Client,
    out: Path,
    progress: Callable[[int, int], None],
) -> kinsim.Results:
    return kinsim.run(
        scenario,
        parts=parts,
        scheduler=client,
        out=out,
        keep="none",
        report=False,
        progress=progress,
    )


def run_tiny(
    parts: int, client: distributed.Client, out: Path, each: Callable[[int], None]
) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kinsim.KinsimWarning)  # a year gives nobody kin
        run(nation(TINY), parts, client, out, lambda done, _: each(done))


def client_seconds_per_part(client: distributed.Client, out: Path) -> float:
    """From tiny parts, since a client that mostly waits spends its time on keeping in touch."""
    clock = []
    run_tiny(TINY_PARTS_TIMED, client, out, lambda _: clock.append(time.process_time()))
    return (clock[-1] - clock[0]) / (len(clock) - 1)


def show_memory(parts: int, client: distributed.Client, out: Path) -> None:
    def note(done: int) -> None:
        if done == 100 or done % math.ceil(parts / 10) == 0:
            print(f"| {done:,} | {psutil.Process().memory_info().rss / 1e6:.0f} MB |", flush=True)

    print("| Parts done | The client's memory |\n|---|---|")
    run_tiny(parts, client, out, note)
    print(f"| at its peak | {peak_megabytes():.0f} MB |")


def show_nation(
    lives: float, size: int, client: distributed.Client, out: Path, spare: Path
) -> None:
    parts = max(math.ceil(lives / (size * LIVES_PER_FOUNDER)), 3)
    peaks: dict[str, float] = {}

    def follow(done: int, _: int) -> None:
        if done == parts // 3:
            peaks.update(client.run(peak_megabytes))
            os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)
            print(f"Killed a worker after {done:,} parts.", file=sys.stderr)
        if done % math.ceil(parts / 20) == 0:
            print(f"{done:,} of {parts:,} parts done.", file=sys.stderr)

    began, cpu = time.perf_counter(), time.process_time()
    results = run(nation({"population.size": size}), parts, client, out, follow)
    wall, cpu, peak = time.perf_counter() - began, time.process_time() - cpu, peak_megabytes()
    client.wait_for_workers(WORKERS)
    peaks.update(client.run(peak_megabytes))
    own = client_seconds_per_part(client, spare)

    totals = results.summary.query("group == 'all'").set_index("measure")
    living, births = totals.loc["population"], totals.loc["births", "estimate"]
    by_workers = math.ceil(parts / MANY_CORES) * wall * WORKERS / parts
    rows = {
        "lives": f"{parts * size + births:,.0f}, in {parts:,} parts of {size:,} founders",
        "alive in 2000": f"{living.estimate:,.0f} ({living.low:,.0f} to {living.high:,.0f})",
        "wall time": f"{wall:,.0f} s on {WORKERS} workers, with {len(peaks) - WORKERS} killed",
        "the client's peak memory": f"{peak:,.0f} MB",
        "a worker's peak memory": f"{max(peaks.values()):,.0f} MB",
        "the client's CPU time": f"{cpu:,.0f} s in all; {1000 * own:.1f} ms a part when kept busy",
        f"estimate for {MANY_CORES} cores": f"{max(by_workers, parts * own):,.0f} s: the workers "
        f"need {by_workers:,.0f} s, and the client {parts * own:,.0f} s",
    }
    print("| Figure | Result |\n|---|---|")
    print("\n".join(f"| {name} | {text} |" for name, text in rows.items()))
    kin = results.kin.query("sex == 'female' and age == 40")
    print("\nMean living kin of women aged 40-44 in 2000:")
    print(kin[["kind", "estimate", "low", "high", "n"]].to_string(index=False))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--lives", type=float, default=1e9, help="in all parts together")
    parser.add_argument("--size", type=int, default=100_000, help="founders in each part")
    parser.add_argument("--out", type=Path, help="a new folder in which to keep the results")
    parser.add_argument("--memory", type=int, metavar="PARTS", help="follow the client's memory")
    options = parser.parse_args()
    if options.out and options.out.exists():
        parser.error(f"{options.out} exists, and a resumed run would not be a fair timing.")
    with tempfile.TemporaryDirectory() as folder, cluster(folder) as client:
        out = options.out or Path(folder, "results")
        if options.memory:
            show_memory(options.memory, client, out)
        else:
            show_nation(options.lives, options.size, client, out, Path(folder, "tiny"))


if __name__ == "__main__":
    main()
