"""`kin.csv` against exact kin: in a stable population, and under Sweden's changing rates."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import kinsim
from kinsim.demography import expected_kin

FOLDERS = [parent / "shared" / "data" / "real" for parent in Path(__file__).parents]
REAL = next((folder for folder in FOLDERS if (folder / "sweden_rates.csv").exists()), None)
REPLICATES = 10
FALSE_ALARMS = 0.001
STABLE = """
start = 2000
end = 2010
burn_in = 150
series.kin = ["mother", "daughters", "sisters",
    "granddaughters", "aunts", "nieces", "cousins.female"]
population = { kind = "stable", size = 3000 }
mortality.level = 16
fertility = { rates = { "18-39" = 0.13 }, min_interval = 0 }
"""

pytestmark = pytest.mark.filterwarnings("error::kinsim.errors.KinsimWarning")


def assert_within_sampling_error(scores, least):
    assert len(scores) >= least
    assert np.abs(scores).max() < stats.t.isf(FALSE_ALARMS / 2 / len(scores), REPLICATES - 1)
    # By chance their root mean square is near 1.1. This shows a bias too small to see in any one.
    assert np.sqrt(np.mean(scores**2)) < 2


def test_a_stable_population_has_its_exact_kin_from_the_first_year_after_the_burn_in(tmp_path):
    (tmp_path / "stable.toml").write_text(STABLE, encoding="utf-8")
    scenario = kinsim.Scenario.load(tmp_path / "stable.toml")
    mortality, fertility = scenario.behaviours()
    ages = np.arange(0, 90, 0.25)
    exact = expected_kin(mortality.table("female", 2000), fertility.expected_rates(2000), ages)

    def expected(model, year):
        women = model.people.living(year)
        own = model.people.age(women[model.people.female[women]], year)
        return {
            f"{kind} {age}": np.interp(own[own // 5 == age // 5], ages, exact[kind])
            for kind in exact
            for age in range(0, 85, 5)
        }

    results = kinsim.run(scenario, replicates=REPLICATES, workers=1, measures=[expected])
    kin = results.kin.query("sex == 'female'")
    kin = kin.assign(group=kin["kind"].str.removesuffix(".female") + " " + kin["age"].astype(str))
    both = kin.merge(results.series, on=["year", "group"], suffixes=("", "_exact"))
    both = both.query("estimate_exact * n > 100 and high > estimate")
    errors = (both["high"] - both["estimate"]) / stats.t.isf(0.025, REPLICATES - 1)
    assert_within_sampling_error((both["estimate"] - both["estimate_exact"]) / errors, least=200)


def test_swedens_kin_and_kin_deaths_are_those_of_demokin(experiment):
    if REAL is None:
        pytest.skip("needs Sweden's HMD and HFD rates, which kinsim may not distribute")
    sweden = experiment("sweden_kin")
    results = sweden.simulate(REAL, size=5000, replicates=REPLICATES, workers=1)
    assert_within_sampling_error(sweden.scores(sweden.living_kin(results)), least=200)
    assert_within_sampling_error(sweden.scores(sweden.kin_deaths(results)), least=8)
