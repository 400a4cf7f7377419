import numpy as np
import pytest
import worlds

import kinsim
from kinsim import AgeSchedule, ByYear
from kinsim.demography.fertility import Fecundity, birth_hazard
from kinsim.demography.parity import ParityProjection

FACTORS = [1, 1.6, 0.4, 0.3]
RATES = worlds.SHAPE.scaled(2 / 3)


@pytest.mark.parametrize("interval", [0, 0.6, 1, 2])
@pytest.mark.parametrize("fecundity", [Fecundity(), Fecundity(0.05, 0.6)])
def test_equal_factors_give_the_hazard_of_the_rates_alone(interval, fecundity):
    projection = ParityProjection(RATES, 3, interval, fecundity)
    for _ in range(4):
        hazard = projection.advance(RATES, [1, 1, 1], interval, 0.0).at_risk
    plain = birth_hazard((RATES,) * 3, (interval,) * 3, fecundity).at_risk
    ages = np.arange(15, 46, 5)
    assert np.diff(hazard.cumulative(ages)) == pytest.approx(np.diff(plain.cumulative(ages)), 0.01)


@pytest.mark.parametrize(
    "more", [{}, {"min_interval": 0}, {"sterility": 0.06, "variation": 0.5, "twins": 0.03}]
)
def test_the_rates_by_age_hold_from_the_first_year_and_across_a_change(more):
    tfr = ByYear({1900: 2.4, 1920: 1.6})
    fertility = {"rates": RATES, "tfr": tfr, "parity_factors": FACTORS, **more}
    model = worlds.stable(size=30_000, level=24, fertility=fertility).run()
    for years in (1900, 1905), (1905, 1920), (1920, 1925), (1925, 1940):
        born, asked = worlds.births_by_age(model, *years, RATES.scaled(tfr.at(years[0]) / 2))
        worlds.assert_count_matches(born[:-1], asked[:-1])
        worlds.assert_count_matches(born.sum(), asked.sum())


def test_the_hazards_of_two_parities_differ_by_their_factors():
    fertility = kinsim.Fertility(rates=RATES, parity_factors=FACTORS, min_interval=0)
    model = worlds.cohort(fertility, size=60_000, years=29).run()
    people = model.people
    women = np.flatnonzero(people.female & (people.mother < 0))
    before, after = (people.count_children(women, at, living=False) for at in (2027, 2028))
    hazards = [-np.log(np.mean(after[before == k] == k)) for k in range(3)]
    mothers = [np.sum(after[before == k] > k) for k in range(3)]
    for k in 1, 2:
        error = np.sqrt(1 / mothers[0] + 1 / mothers[k])
        assert abs(np.log(hazards[k] / hazards[0] / FACTORS[k])) < 4 * error


def test_inherited_fecundity_does_not_drift_where_the_factors_level_family_sizes():
    keys = {"rates": RATES, "parity_factors": [1, 2, 0.05], "variation": 1, "inheritance": 0.8}
    model = worlds.stable(size=20_000, years=30, level=24, fertility=keys | {"tfr": 1.7}).run()
    girls = model.people.female & (model.people.born > 1915)
    scores = model.people["fecundity_score"][girls]
    # Sisters are alike, which at most doubles the variance of the mean.
    assert abs(scores.mean()) < 4 * np.sqrt(2 / len(scores))


def test_founders_who_have_children_already_keep_the_rates():
    fertility = kinsim.Fertility(rates=RATES, parity_factors=[1, 3, 0.2])
    ages = AgeSchedule.from_counts({"15-39": 1})
    wives = kinsim.MarriedWomen(20_000, ages=ages, bride_ages=worlds.BRIDES)
    behaviours = [kinsim.Mortality(**worlds.west(24)), fertility]
    model = kinsim.FamilyModel(wives, behaviours, start=2000, end=2005, seed=1).run()
    worlds.assert_count_matches(*worlds.births_by_age(model, 2000, 2005, RATES))


def test_rates_that_the_factors_rule_out_are_told():
    with pytest.warns(kinsim.KinsimWarning, match=r"no hazard reaches the birth rates at ages"):
        worlds.stable(size=50, fertility={"parity_factors": [1, 1, 0]}).run()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rates": RATES, "parity_factors": [0, 1]}, "childless"),
        ({"rates": RATES, "parity_factors": [1, -1]}, "Each of parity_factors"),
        ({"by_parity": [RATES], "parity_factors": [1, 2]}, "not by_parity"),
    ],
)
def test_factors_that_make_no_sense_are_refused(keys, message):
    with pytest.raises(kinsim.InputError, match=message):
        kinsim.Fertility(**keys)
