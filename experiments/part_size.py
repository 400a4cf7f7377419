"""Whether the size of a part biases the kin counts of benchmark.toml.

    python experiments/part_size.py [--effort 1] [--workers N]

Each size has its own seed, and is set against the largest. `--effort` multiplies the parts.
"""

import argparse
import math
import warnings
from pathlib import Path

import pandas as pd
from scipy import stats

import kinsim
from kinsim.experiment.parts import BATCHES

JOB = Path(__file__).with_name("benchmark.toml")
PARTS = {30: 100, 100: 60, 1_000: 40, 10_000: 40, 100_000: 30, 1_000_000: 5}
KINDS = ["spouse", "father", "children", "siblings", "grandparents", "aunts_uncles", "cousins"]


def living_kin(model: kinsim.FamilyModel) -> dict[str, tuple[float, int]]:
    """The mean of each kind, among everyone alive at the end."""
    by_age = kinsim.measures.kin_by_year(model, KINDS, [model.end])
    sums = by_age.assign(kin=by_age["mean"] * by_age["people"]).groupby("kind")[["kin", "people"]]
    return {kind: (kin / max(n, 1), n) for kind, kin, n in sums.sum().itertuples()}


def measured(size: int, parts: int, workers: int | None) -> pd.DataFrame:
    """The `estimate` and its standard `error`, by kind."""
    scenario = kinsim.Scenario.load(JOB, settings={"population.size": size, "seed": size})
    results = kinsim.run(scenario, parts=parts, workers=workers, measures=[living_kin])
    rows = results.summary.query("measure == 'living_kin'").set_index("group").loc[KINDS]
    spread = stats.t.ppf(0.975, min(parts, BATCHES) - 1)
    return rows.assign(error=(rows["high"] - rows["estimate"]) / spread)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--effort", type=float, default=1)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    warnings.simplefilter("ignore", kinsim.KinsimWarning)  # the smallest parts run short of men
    parts = {size: max(math.ceil(count * options.effort), 2) for size, count in PARTS.items()}
    found = {size: measured(size, count, options.workers) for size, count in parts.items()}
    largest = found.pop(max(found))

    def line(size: int, cells: list[str]) -> None:
        print(f"| {size:,} | {parts[size]} | {' | '.join(cells)} |")

    print(f"| Founders | Parts | {' | '.join(KINDS)} |\n" + "|---" * (len(KINDS) + 2) + "|")
    line(max(parts), [f"{one.estimate:.4f} ± {one.error:.4f}" for one in largest.itertuples()])
    for size, own in reversed(found.items()):
        ratio = own["estimate"] / largest["estimate"]
        relative = sum((one["error"] / one["estimate"]) ** 2 for one in (own, largest)) ** 0.5
        gaps = zip(ratio - 1, ratio * relative, strict=True)
        line(size, [f"{gap:+.2%} ± {100 * error:.2f}" for gap, error in gaps])


if __name__ == "__main__":
    main()
