"""The preset sweden-registers against the registers' figures that it carries."""

import pytest

import kinsim

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.errors.KinsimWarning")


def test_womens_family_sizes_and_the_siblings_of_1960_are_near_the_registers():
    settings = {"population.size": 10_000, "burn_in": 70, "calibrate.check_replicates": 2}
    scenario = kinsim.Scenario.load("sweden-registers", settings=settings)
    rows = kinsim.calibrate(scenario, compare=True, workers=1).targets
    # Two such runs have about 1,300 people of each sex in a cohort.
    for measure in "women_without_child", "women_with_two":
        shares = rows[rows["measure"] == measure]
        error = (shares["target"].mean() * (1 - shares["target"].mean()) / (4 * 1300)) ** 0.5
        assert len(shares) == 4
        assert abs(shares["miss"].mean()) < 0.03 + 3 * error
    siblings = rows[rows["measure"] == "siblings"].set_index("age").loc[55]
    assert abs(siblings["miss"]) < siblings["tolerance"] + 3 * 1.5 / 1300**0.5
