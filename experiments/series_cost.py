"""The CPU time that the default series adds to an experiment, saved but with no report."""

import argparse
import tempfile
import time
import warnings
from pathlib import Path
from statistics import median

import kinsim

CASES = {
    "benchmark": (Path(__file__).with_name("benchmark.toml"), {"series": {"every": 5}}),
    "india-1976": ("india-1976", {"replicates": 4}),
    "netherlands-1986": ("netherlands-1986", {"replicates": 2}),
    "Kenya": (None, {"replicates": 1}),
}


def seconds(scenario: kinsim.Scenario) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        kinsim.run(scenario, out=folder, workers=1, report=False)
        return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--repeats", type=int, default=5)
    given = parser.parse_args()
    warnings.simplefilter("ignore", kinsim.KinsimWarning)
    for name in given.cases:
        source, settings = CASES[name]
        load = kinsim.Scenario.load if source else kinsim.Scenario.for_country
        on = load(source or name, settings=settings)
        off = on.set({"series": "off"})
        # In turns, so that a busy spell slows both.
        pairs = [(seconds(off), seconds(on)) for _ in range(given.repeats)]
        without, added = median(a for a, _ in pairs), median(b / a - 1 for a, b in pairs)
        print(f"{name}: {without:.2f} s with no series; the series adds {added:.0%}", flush=True)


if __name__ == "__main__":
    main()
