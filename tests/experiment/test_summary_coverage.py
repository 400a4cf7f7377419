"""Intervals of whole experiments, against values that are known exactly."""

import math

import pytest
from experiment.small_runs import run

import kinsim

HAZARD, WORSE, BETTER = 0.02, 20, 10
TRIAL = f"""
start = 2000
end = 2001
replicates = 3
population = {{ kind = "cohort", size = 200 }}
mortality.rates = {{ file = "deaths.csv" }}
fertility.rates = {{ "15-49" = 0 }}

[arms.control]
mortality_change.factor = {WORSE}

[arms.healthier]
mortality_change.factor = {BETTER}
"""


def girls_who_died(model):
    """A share of a number that varies between replicates, as most measures are."""
    return model.people.died[model.people.female] < 2001


def count_intervals_that_hold(folder, seeds):
    """How many hold the control's exact value, and how many the exact difference."""
    (folder / "deaths.csv").write_text("age,mx\n" + "".join(f"{x},{HAZARD}\n" for x in range(111)))
    (folder / "trial.toml").write_text(TRIAL)
    scenario = kinsim.Scenario.load(folder / "trial.toml")
    level = 1 - math.exp(-HAZARD * WORSE)
    difference = 1 - math.exp(-HAZARD * BETTER) - level
    levels = differences = 0
    for seed in seeds:
        summary = run(scenario, seed=seed, measures=[girls_who_died]).summary
        control, healthier = summary[summary["measure"] == "girls_who_died"].itertuples()
        levels += control.low <= level <= control.high
        differences += healthier.difference_low <= difference <= healthier.difference_high
    return levels, differences


def test_about_95_per_cent_of_intervals_hold_the_exact_value(tmp_path):
    # With three replicates, a normal interval in place of Student's would hold only 81%.
    seeds = range(200)
    held = count_intervals_that_hold(tmp_path, seeds)
    error = math.sqrt(len(seeds) * 0.95 * 0.05)
    assert held == pytest.approx([0.95 * len(seeds)] * 2, abs=3 * error)


def test_pairing_cuts_the_variance_of_a_difference_at_least_fourfold():
    two_arms = {"arms.after-3": None, "arms.after-4": None, "population.size": 500}
    results = run(kinsim.Scenario.load("india-1976", settings=two_arms))
    sons = "measure == 'survived_by_son' and group == 'all'"
    values = results.replicates.query(sons).pivot(index="replicate", columns="arm", values="value")
    paired = (values["after-2"] - values["control"]).var()
    # Another replicate of the control has draws of its own, as another seed would give.
    independent = (values["after-2"] - values["control"].shift()).var()
    assert independent / paired >= 4
    expected = values.var().sum() / paired
    gain = results.pairing.query(sons)["gain"].item()
    assert gain == pytest.approx(expected, rel=0.1)  # these variances are not weighted by n
