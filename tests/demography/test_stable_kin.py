from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kinsim import AgeSchedule, InputError, LifeTable
from kinsim.demography import expected_kin, stable_population

PUBLISHED = Path(__file__).parents[2] / "experiments" / "published"
DUTCH = AgeSchedule(range(15, 51, 5), [4.50, 28.58, 37.83, 19.12, 7.71, 2.11, 0.15, 0])
FEMALE, MALE = (LifeTable.coale_demeny(level=9, sex=sex) for sex in ("female", "male"))


def fertility(tfr):
    return DUTCH.scaled(tfr / DUTCH.total)


@pytest.mark.parametrize("tfr", [0.8, 3.3, 8])
def test_the_stable_population_renews_itself(tfr):
    stable = stable_population(FEMALE, MALE, fertility(tfr))
    assert stable.female.total + stable.male.total == pytest.approx(1)
    ages = np.arange(0.5, 120 * 120) / 120
    women, men = stable.female.at(ages) / 120, stable.male.at(ages) / 120
    births = women @ fertility(tfr).at(ages)
    deaths = women @ FEMALE.hazard.at(ages) + men @ MALE.hazard.at(ages)
    assert births - deaths == pytest.approx(stable.growth_rate, abs=1e-6)
    daughters = FEMALE.survival(ages) @ fertility(tfr).at(ages) / 120 / 2.05
    assert stable.net_reproduction_rate == pytest.approx(daughters)


def test_equal_mortality_keeps_the_sex_ratio_of_births():
    stable = stable_population(FEMALE, FEMALE, fertility(4), sex_ratio=1.2)
    assert stable.male.total / stable.female.total == pytest.approx(1.2)


@pytest.mark.parametrize(
    ("rates", "message"), [(fertility(0), "needs births"), (AgeSchedule([15], [0.1]), "never ends")]
)
def test_fertility_that_is_zero_or_endless_is_refused(rates, message):
    with pytest.raises(InputError, match=message):
        stable_population(FEMALE, MALE, rates)


def test_expected_kin_agree_with_demokin():
    demokin = pd.read_csv(PUBLISHED / "demokin_expected_kin.csv", index_col="age")
    female = LifeTable.coale_demeny(e0=77.5, sex="female")
    ours = expected_kin(female, fertility(2.65), demokin.index)[demokin.columns]
    assert ((ours - demokin).abs() <= 0.02 + 0.02 * demokin).all(axis=None)


def test_with_no_early_deaths_sisters_and_cousins_are_powers_of_the_daughters_born():
    until_200 = LifeTable.from_hazard(AgeSchedule([0, 200], [0, 1]))
    kin = expected_kin(until_200, fertility(3), [100], sex_ratio=1, male=until_200).loc[100]
    assert kin[["daughters", "sisters", "brothers"]].tolist() == pytest.approx([1.5] * 3)
    assert kin[["granddaughters", "nieces", "cousins"]].tolist() == pytest.approx([2.25] * 3)


def test_families_drawn_in_continuous_time_have_the_expected_kin():
    random, size, rates = np.random.default_rng(1), 100_000, fertility(6)
    ages = np.array([0, 7.3, 20, 45, 75])
    growth = stable_population(FEMALE, MALE, rates).growth_rate

    def dies(born, table=FEMALE, alive_at=0):
        hazard = table.hazard
        return born + hazard.age_at(
            hazard.cumulative(alive_at) + random.exponential(size=len(born))
        )

    def children(women, table=FEMALE, share=1 / 2.05):
        ego, born, died = women
        mother = np.repeat(np.arange(len(ego)), random.poisson(share * rates.total, len(ego)))
        birth = born[mother] + rates.age_at(random.uniform(0, rates.total, len(mother)))
        happens = birth < died[mother]
        return ego[mother][happens], birth[happens], dies(birth[happens], table)

    def mother_of(women):
        grid = np.arange(15.0005, 50, 0.001)
        weight = np.exp(-growth * grid) * FEMALE.survival(grid) * rates.at(grid)
        age = random.choice(grid, size, p=weight / weight.sum())
        return women[0], women[1] - age, dies(women[1] - age, alive_at=age)

    ego = np.arange(size), np.zeros(size), np.full(size, np.inf)
    kin = {"ego": ego, "mother": mother_of(ego)}
    kin["grandmother"] = mother_of(kin["mother"])
    kin["great_grandmother"] = mother_of(kin["grandmother"])
    for mothers, girls, boys in [
        ("ego", "daughters", "sons"),
        ("daughters", "granddaughters", "grandsons"),
        ("granddaughters", "great_granddaughters", "great_grandsons"),
        ("mother", "sisters", "brothers"),
        ("sisters", "nieces", "nephews"),
        ("grandmother", "aunts", "uncles"),
        ("aunts", "cousins", "male_cousins"),
    ]:
        kin[girls], kin[boys] = children(kin[mothers]), children(kin[mothers], MALE, 1.05 / 2.05)

    exact = expected_kin(FEMALE, rates, ages, male=MALE)
    assert set(exact) == set(kin) - {"ego"}
    for name in exact:
        whose, born, died = kin[name]
        for age in ages:
            counts = np.bincount(whose[(born <= age) & (died > age)], minlength=size)
            error = max(counts.std() / np.sqrt(size), 1 / size)
            assert counts.mean() == pytest.approx(exact[name][age], abs=4 * error), (name, age)
