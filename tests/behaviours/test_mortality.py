import numpy as np
import pytest
import worlds

import kinsim


def deaths_and_expected(model, table, sex, ages, years):
    people = model.people
    own = np.flatnonzero(people.female == (sex == "female"))
    born = people.born[own]
    begin = np.maximum(np.maximum(people.entered[own], born + ages[0]), years[0])
    end = np.minimum(np.minimum(worlds.last_seen(model, own), born + ages[1]), years[1])
    died = (people.died[own] > begin) & (people.died[own] <= end)
    return died.sum(), worlds.summed(table.hazard, born, begin, end)


def test_a_cohort_lives_as_its_life_table_says():
    model = worlds.cohort(size=100_000, years=125, level=8).run()
    for sex, table in worlds.west(8).items():
        ages = (model.people.died - 2000)[model.people.female == (sex == "female")]
        assert abs(ages.mean() - table.e0) < 4 * ages.std() / np.sqrt(len(ages))
        for age in 1, 5, 40, 80:
            worlds.assert_share_matches(
                ages > age, table.to_frame().set_index("age")["lx"][age] / table.to_frame()["lx"][0]
            )


def test_death_rates_change_on_the_first_of_january_at_every_age():
    before, after = worlds.west(4), worlds.west(15)
    tables = {sex: kinsim.ByYear({2000: before[sex], 2003: after[sex]}) for sex in before}
    population = kinsim.Stable(200_000, **before, fertility=worlds.SHAPE.scaled(2))
    model = kinsim.FamilyModel(
        population, [kinsim.Mortality(**tables)], start=2000, end=2006, seed=1
    ).run()
    for sex in before:
        for ages in (0, 15), (15, 60), (60, 200):
            for table, years in (before[sex], (2000, 2003)), (after[sex], (2003, 2006)):
                worlds.assert_count_matches(*deaths_and_expected(model, table, sex, ages, years))


def test_a_shock_strikes_only_its_ages_sex_and_years():
    shock = kinsim.MortalityChange(factor=3, ages="<1", sex="male", start=1902, end=1904)
    model = worlds.stable(shock, size=150_000, years=6, level=8).run()
    for sex, table in worlds.west(8).items():
        for ages in (0, 1), (1, 2):
            for years in (1900, 1902), (1902, 1904), (1904, 1906):
                deaths, expected = deaths_and_expected(model, table, sex, ages, years)
                struck = (sex, ages, years) == ("male", (0, 1), (1902, 1904))
                worlds.assert_count_matches(deaths, expected * (3 if struck else 1))


def test_an_improvement_compounds_and_never_shortens_a_life():
    plain = worlds.stable(size=50_000, years=4).run()
    better = worlds.stable(kinsim.MortalityChange(yearly_decline=0.2), size=50_000, years=4).run()
    deaths, expected = deaths_and_expected(
        better, worlds.west()["male"], "male", (0, 200), (1903, 1904)
    )
    worlds.assert_count_matches(deaths, expected * 0.8**4)
    founders = np.arange(50_000)
    assert (worlds.last_seen(better, founders) >= worlds.last_seen(plain, founders)).all()


def test_swapped_life_tables_are_refused():
    tables = worlds.west()
    with pytest.raises(kinsim.InputError, match="given as female is a male one"):
        kinsim.Mortality(female=tables["male"], male=tables["female"])
