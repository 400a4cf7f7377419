"""How well two arms stay paired when women search for husbands.

    python experiments/pairing.py [--replicates 20]

A policy reaches 1% of women from 2020. Of the control's births in 2060-2099, this counts those that
the policy's arm has too, and those that it has with the same father.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np

import kinsim

SCENARIO = """
start = 2000
end = 2100
population = { kind = "stable", size = 4000 }
mortality.level = 18
fertility = { of = "married-women", rates = { "15-29" = 0.17, "30-44" = 0.05 } }
marriage = { kind = "market", rates = { "15-49" = 0.2 } }

[arms.control]
[arms.policy]
sterilisation = { after_children = 1, compliance = 0.01, start = 2020 }
"""
VARIANTS = {
    "women marry at 0.2 a year": {},
    "the same, with almost no deaths under 50": {"mortality.level": 25},
    "women marry at 0.06 a year": {"marriage.rates": {"15-49": 0.06}},
}


def late_births(model: kinsim.FamilyModel) -> tuple[set, set]:
    people = model.people
    late = np.flatnonzero(people.born >= 2060)
    births = people.key[late], people.born[late]
    fathers = people.lookup("key", people.father[late])
    return set(zip(*births, strict=True)), set(zip(*births, fathers, strict=True))


def shares_kept(scenario: kinsim.Scenario, replicate: int) -> list[float]:
    control, policy = (
        late_births(scenario.model(arm, replicate=replicate).run()) for arm in scenario.arms
    )
    return [len(ours & theirs) / len(ours) for ours, theirs in zip(control, policy, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=20)
    replicates = parser.parse_args().replicates
    warnings.filterwarnings("ignore", ".*missed for want")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pairing.toml").write_text(SCENARIO)
        scenario = kinsim.Scenario.load(Path(folder, "pairing.toml"))
    for name, changes in VARIANTS.items():
        shares = np.array([shares_kept(scenario.set(changes), n) for n in range(replicates)])
        means, errors = shares.mean(axis=0), shares.std(axis=0, ddof=1) / np.sqrt(replicates)
        print(
            f"{name}: same birth {means[0]:.3f} ± {errors[0]:.3f}, "
            f"and same father {means[1]:.3f} ± {errors[1]:.3f}"
        )


if __name__ == "__main__":
    main()
