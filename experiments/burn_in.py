"""How near a burn-in comes to the population asked for, and its kin to the exact ones.

Prints the figures in docs/burn-in.md and docs/exact-results.md, in about two minutes.
"""

import warnings

import numpy as np
import pandas as pd

import kinsim
from kinsim import countries
from kinsim.demography import expected_kin

COUNTRIES = "India", "Japan", "Kenya", "Russia"
SIZE, REPLICATES = 10_000, 8
AGES = np.array([0, 15, 30, 45, 65, 120])
KINDS = ["parents", "grandparents", "children", "grandchildren", "siblings", "cousins"]


def measure(name: str) -> dict[str, float]:
    scenario = kinsim.Scenario.for_country(name, settings={"end": 1950, "population.size": SIZE})
    sexes = ("female", "male")
    table = np.array([np.diff(countries.load(name).ages(s, 1950).cumulative(AGES)) for s in sexes])
    middles = np.arange(110) + 0.5
    exact = {sex: expected_kin(scenario, ages=middles, sex=sex).loc[1950] for sex in sexes}
    counts, found, expected = [], pd.Series(0.0, KINDS), pd.Series(0.0, KINDS)
    for replicate in range(REPLICATES):
        model = scenario.model(replicate=replicate)
        alive = model.people.living(1950)
        ages, female = model.people.age(alive, 1950), model.people.female[alive]
        counts.append([np.histogram(ages[own], AGES)[0] for own in (female, ~female)])
        found += model.kin.counts(KINDS, of=alive).sum()
        for sex, own in zip(sexes, (female, ~female), strict=True):
            expected += exact[sex][KINDS].iloc[ages[own].astype(int)].sum()
    sizes, shares = np.sum(counts, axis=(1, 2)), np.sum(counts, axis=0) / np.sum(counts)
    return {
        "people": sizes.mean(),
        "their sd": sizes.std(ddof=1),
        "largest gap in a share": np.abs(shares - table / table.sum()).max(),
        "65+": shares[:, -1].sum(),
        "65+ in the table": table[:, -1].sum() / table.sum(),
        **{f"{kind}, run / exact": found[kind] / expected[kind] for kind in KINDS},
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", kinsim.KinsimWarning)
    print(pd.DataFrame({name: measure(name) for name in COUNTRIES}).round(4).to_string())
