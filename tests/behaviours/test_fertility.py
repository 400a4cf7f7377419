from functools import partial

import numpy as np
import pytest
import worlds

import kinsim
from kinsim import AgeSchedule, ByYear, Fertility
from kinsim.demography.fertility import Fecundity, _solve

HIGH = worlds.SHAPE.scaled(2)


def children_per_woman(model, size):
    """Of the founding women who lived through the fertile ages."""
    women = np.flatnonzero(model.people.female[:size] & np.isnan(model.people.died[:size]))
    return model.people.parity[women]


def assert_rates_realised(model, rates, years, errors=4):
    people, children = model.people, worlds.births(model)
    children = children[children["born"].between(*years)]
    ages = children["born"] - people.born[children["mother"]]
    women = np.flatnonzero(people.female)
    born = people.born[women]
    for age in range(15, 45, 5):
        begin = np.maximum(born + age, years[0])
        end = np.minimum(np.minimum(worlds.last_seen(model, women), born + age + 5), years[1])
        expected = worlds.summed(rates, born, begin, end)
        worlds.assert_count_matches(ages.between(age, age + 5).sum(), expected, errors)


@pytest.mark.parametrize(
    "options",
    [
        {"min_interval": 0},
        {"min_interval": 0.6},
        {"min_interval": 2},
        {"min_interval": 1, "sterility": 0.2},
        {"min_interval": 1.5, "variation": 0.6, "sterility": 0.05},
    ],
)
def test_realised_rates_equal_the_input_from_the_first_year(options):
    model = worlds.stable(size=150_000, years=8, fertility={"rates": HIGH, **options}).run()
    # Differences between women add to the Poisson variance: at most 1 + 1.8 * 0.43 times here.
    errors = 4 * np.sqrt(1.8) if "sterility" in options else 4
    assert_rates_realised(model, HIGH, (1900, 1901), errors)
    assert_rates_realised(model, HIGH, (1901, 1908), errors)


def test_realised_rates_follow_a_sudden_change():
    rates = ByYear({1900: HIGH, 1902: worlds.SHAPE})
    model = worlds.stable(
        size=300_000, years=4, fertility={"rates": rates, "min_interval": 1.5}
    ).run()
    for year in range(1901, 1904):
        assert_rates_realised(model, rates.at(year), (year, year + 1))


def test_married_women_bear_at_the_input_rates_from_the_wedding_and_others_never():
    model = worlds.couples(size=10_000, years=3, entry=1.0).run()
    couples, children = model.couples.to_frame().query("start >= 2000"), worlds.births(model)
    end = np.fmin(np.minimum(couples["start"] + 1, 2003), couples["end"])
    expected = worlds.summed(
        worlds.SHAPE.scaled(1.6), model.people.born[couples["wife"]], couples["start"], end
    )
    first_year = children["born"] < children["mother"].map(
        dict(zip(couples["wife"], end, strict=True))
    )
    worlds.assert_count_matches(first_year.sum(), expected)
    assert (children["father"] >= 0).all()


def test_with_no_interval_family_size_is_poisson_and_sexes_follow_the_ratio():
    model = worlds.cohort(Fertility(rates=worlds.SHAPE, tfr=2, min_interval=0, sex_ratio=1.5)).run()
    sizes = children_per_woman(model, 20_000)
    for size, chance in enumerate(np.exp(-2) * np.array([1, 2, 2, 4 / 3])):
        worlds.assert_share_matches(sizes == size, chance)
    worlds.assert_share_matches(worlds.births(model)["sex"] == "male", 0.6)


def test_sterile_women_are_childless():
    model = worlds.cohort(Fertility(rates=HIGH, sterility=0.15, min_interval=0), years=46).run()
    childless = 0.15 + 0.85 * np.exp(-6 / 0.85)
    worlds.assert_share_matches(children_per_woman(model, 20_000) == 0, childless)


def test_inherited_fecundity_runs_in_families_without_raising_fertility():
    fertility = {"tfr": 2.6, "variation": 0.6, "inheritance": 0.7}
    model = worlds.stable(size=30_000, years=130, level=20, fertility=fertility).run()
    daughters = worlds.births(model).query("sex == 'female' and born > 2000")
    own, mothers = (
        np.log(daughters["fecundity"]),
        np.log(model.people["fecundity"][daughters["mother"]]),
    )
    (slope, _), covariance = np.polyfit(mothers, own, 1, cov=True)
    assert abs(slope - 0.7) < 4 * np.sqrt(covariance[0, 0])
    # Kinswomen resemble each other, so count a tenth of them as independent.
    assert abs(daughters["fecundity"].mean() - 1) < 4 * 0.6 / np.sqrt(len(daughters) / 10)


def test_hazards_by_parity_stop_where_they_are_zero_and_can_be_scaled_to_a_tfr():
    hazards = (worlds.SHAPE, HIGH, worlds.SHAPE.scaled(0.3), worlds.SHAPE.scaled(0))
    fertility = Fertility(by_parity=hazards, tfr=1.8, min_interval=1.2, sterility=0.05)
    sizes = children_per_woman(worlds.cohort(fertility, size=60_000).run(), 60_000)
    assert sizes.max() == 3
    assert fertility.expected_rates(2000).total == pytest.approx(1.8, abs=1e-4)
    assert abs(sizes.mean() - 1.8) < 4 * sizes.std() / np.sqrt(len(sizes))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"rates": HIGH, "min_interval": 3.5},
            "at age 2. are too high for a least interval of 3.5",
        ),
        ({"rates": ByYear({1900: HIGH, 1950: HIGH.scaled(1000)})}, "not per 1,000"),
        ({"rates": AgeSchedule.from_groups({"15+": 0.1})}, "Close the last age group"),
        ({"rates": {"15-19": 0.1}}, "AgeSchedule.from_groups"),
        ({"rates": HIGH.scaled(0), "tfr": 2}, "cannot be scaled"),
        ({"by_parity": (HIGH, HIGH.scaled(0)), "tfr": 2}, "at most 1.00"),
        ({"rates": HIGH, "min_interval": -1}, "min_interval must be a number from 0"),
        ({}, "either rates or by_parity"),
    ],
)
def test_impossible_fertility_is_refused(options, message):
    with pytest.raises(kinsim.InputError, match=message):
        Fertility(**options)


@pytest.mark.parametrize("variation", [0, 0.5])
def test_a_years_hazard_is_the_same_to_the_bit_whatever_is_solved_with_it(variation):
    short = AgeSchedule.from_groups({"22-30": 0.2})
    rates = [*(worlds.SHAPE.scaled(factor) for factor in (0.1, 1, 2, 1.5)), short, short, short]
    cases = list(zip(rates[2:], rates[1:], rates, strict=False))
    solve = partial(_solve, intervals=(1.5,) * 3, fecundity=Fecundity(0.05, variation))
    assert solve(cases) == [solve([case])[0] for case in cases]


def test_a_year_of_impossible_rates_is_refused_by_its_age():
    rates = ByYear({1900: worlds.SHAPE, 1950: AgeSchedule.from_groups({"31-39": 2})})
    with pytest.raises(kinsim.InputError, match="at age 31 are too high"):
        Fertility(rates=rates)
