import numpy as np
import pandas as pd
import pytest
import worlds
from hypothesis import given
from hypothesis import strategies as st

import kinsim
from kinsim import AgeSchedule, ByYear, InputError, LifeTable
from kinsim.measures import age_pyramid, lexis_counts, rates_by_age, realised_rates
from kinsim.measures.exposure import Spells, grid_for
from kinsim.measures.summaries import Cells, life_expectancy

years = st.one_of(st.integers(0, 4).map(float), st.floats(0, 4))


def errors(table):
    return (table["realised"] - table["input"]) / table["standard_error"]


@given(st.lists(st.tuples(years, years, years), max_size=6))
def test_person_years_are_the_overlap_of_each_spell_with_each_year_and_age(steps):
    origin, begin, end = 1997 + np.cumsum(np.reshape(steps, (-1, 3)), axis=1).T
    spells = Spells(np.arange(len(steps)), origin, begin, end).between(2000, 2006)
    grid = grid_for(range(2000, 2006), spells)
    for (year, age), exposure in np.ndenumerate(grid.person_years(spells)):
        since = np.maximum(np.maximum(begin, origin + age), 2000 + year)
        until = np.minimum(np.minimum(end, origin + age + 1), 2001 + year)
        assert exposure == pytest.approx(np.maximum(until - since, 0).sum(), abs=2e-6)


def test_nobody_is_at_risk_before_the_start_or_before_joining(monkeypatch):
    monkeypatch.setattr("kinsim.measures.exposure._AT_ONCE", 97)
    model = worlds.couples(years=10).run()
    people, table = model.people, realised_rates(model).set_index("group")
    lived = np.fmin(people.died, 2010) - np.maximum(people.entered, 2000)
    assert table["exposure"]["male"] == pytest.approx(lived[~people.female].clip(0).sum())
    assert table["events"]["male"] == (people.died[~people.female] >= 2000).sum()
    married = np.fmin(model.couples.end, 2010) - np.maximum(model.couples.start, 2000)
    assert table["exposure"]["married-women"] == pytest.approx(married.sum())
    assert set(table["measure"]) == {"e0", "tfr"}


def test_women_are_always_in_exactly_one_marital_state(eventful):
    table = rates_by_age(eventful, period=30).query("event != 'divorce' and group != 'male'")
    years = table.pivot_table("exposure", ["region", "start"], "group", "sum")
    assert years.pop("female").tolist() == pytest.approx(years.sum(axis=1).tolist())
    weddings = table.query("event == 'marriage'")["events"].sum()
    assert weddings == len(eventful.couples)


def test_a_regions_exposure_follows_the_moves(eventful):
    dates = np.arange(1900, 1990) + 0.5
    counted = sum(age_pyramid(eventful, at=at, region="town")["male"].sum() for at in dates)
    table = realised_rates(eventful, period=None).query("group == 'male'").set_index("region")
    assert table["exposure"]["town"] == pytest.approx(counted, rel=0.005)
    whole = realised_rates(eventful, period=None, by_region=False).query("group == 'male'")
    assert "region" not in whole
    assert whole["exposure"].item() == pytest.approx(table["exposure"].sum())


def test_periods_begin_at_round_years_and_stop_at_the_end(eventful):
    table = realised_rates(eventful, period=40, by_region=False).query("group == 'male'")
    assert table[["start", "end"]].to_numpy().tolist() == [[1900, 1920], [1920, 1960], [1960, 1990]]
    with pytest.raises(InputError, match="whole number"):
        realised_rates(eventful, period=0)


@pytest.mark.parametrize("closed", [False, True])
def test_the_input_e0_under_constant_rates_is_the_tables_own(closed):
    table = LifeTable.coale_demeny(level=10, sex="female")
    table = table.closed_at(80) if closed else table
    mortality = kinsim.Mortality(female=table, male=table)
    model = kinsim.FamilyModel(kinsim.Cohort(20_000), [mortality], start=0, end=110, seed=1).run()
    result = realised_rates(model, period=None)
    assert result["input"].tolist() == pytest.approx([table.e0] * 2, abs=0.01)
    # A cohort's e0 is its mean age at death, whose standard error is known.
    lives = pd.Series(model.people.died).groupby(~model.people.female)
    assert result["realised"].tolist() == pytest.approx(lives.mean().tolist(), abs=0.02)
    assert result["standard_error"].tolist() == pytest.approx(lives.sem().tolist(), rel=0.02)


def test_a_run_without_old_people_has_no_e0_and_one_without_all_ages_no_tfr():
    for model in worlds.couples(size=3000).run(), worlds.cohort(years=75, size=2000).run():
        e0 = realised_rates(model, period=None).query("measure == 'e0'")
        assert e0[["realised", "standard_error", "input"]].isna().all(axis=None)
    young = worlds.cohort(kinsim.Fertility(rates=worlds.SHAPE), years=30, size=500).run()
    tfr = realised_rates(young, period=None).query("measure == 'tfr'")
    assert tfr["events"].item() > 0
    assert tfr["realised"].isna().all()


def test_a_gap_in_the_ages_leaves_e0_empty():
    ages = np.arange(100.0)
    exposure, rates = np.full(100, 1000.0), 0.001 * np.exp(0.06 * ages)
    assert life_expectancy(Cells(ages, rates * exposure, exposure, rates * exposure)).realised > 50
    exposure[30] = 0
    assert np.isnan(life_expectancy(Cells(ages, rates * exposure, exposure, exposure))).all()


@pytest.mark.filterwarnings("ignore:.*missed for want")
def test_marriage_divorce_and_marital_fertility_match_their_inputs():
    market = kinsim.MarriageMarket(
        rates=worlds.WEDDINGS.scaled(0.5),
        widowed_rates=AgeSchedule([15, 60], [0.02, 0]),
        divorced_rates=AgeSchedule([15, 60], [0.05, 0]),
    )
    rates = ByYear({0: AgeSchedule([0, 5], [0.04, 0.01]), 1925: AgeSchedule([0], [0.03])})
    model = worlds.stable(
        market, kinsim.Divorce(rates=rates), size=10_000, fertility={"of": "married-women"}
    ).run()
    table = realised_rates(model, period=20).query("measure != 'e0'")
    assert len(table) == 10
    assert errors(table).abs().lt(4).all()
    assert table.query("measure == 'tfr'")["input"].tolist() == pytest.approx([3, 3])
    by_age = rates_by_age(model, period=20).query("event == 'divorce' and start == 1900")
    assert by_age["input"].tolist() == pytest.approx([0.04, 0.01, 0.01, 0.01])


def test_standard_errors_are_the_spread_between_periods():
    table = realised_rates(worlds.stable(size=8000, years=200, level=9).run(), period=1)
    for _, own in errors(table).groupby(table["group"]):
        assert own.count() > 150
        assert abs(own.mean()) < 4 / np.sqrt(own.count())
        assert abs(own.std() - 1) < 4 / np.sqrt(2 * own.count())


def test_a_policy_shows_as_a_gap_from_the_input():
    shock = kinsim.MortalityChange(factor=1.5, start=1910, end=1920)
    table = realised_rates(worlds.stable(shock, size=10_000, years=30).run())
    gaps = errors(table.query("group == 'male'").set_index("start"))
    assert gaps[1910] < -6
    assert gaps[[1900, 1920]].abs().lt(4).all()


@pytest.mark.parametrize("region", ["town", None])
def test_lexis_counts_carry_the_population_from_one_new_year_to_the_next(eventful, region):
    counts = lexis_counts(eventful, region=region, sex="female", start=1930, end=1980)
    for year in 1930, 1931, 1979:
        census = age_pyramid(eventful, at=year, region=region, width=1, open_age=150)["female"]
        population = counts.query("year == @year")["population"].to_numpy()
        assert population.tolist() == census[: len(population)].tolist()
        assert population.sum() == census.sum()
    assert (counts.filter(like="migrants").sum() > 0).tolist() == [region is not None] * 4


def test_an_event_after_that_years_birthday_is_in_the_lower_triangle(recorded):
    people = [
        (0, "male", 1990.5, 2010.7, None, None),
        (1, "male", 1990.5, 2010.2, None, None),
        (2, "male", 2000.0, 2000.4, None, None),
    ]
    counts = lexis_counts(recorded(people)).set_index(["year", "age"])
    assert counts.query("deaths_lower > 0").index.tolist() == [(2010, 20)]
    assert counts.query("deaths_upper > 0").index.tolist() == [(2000, 0), (2010, 19)]
    assert counts["population"][2011].sum() == counts["births"].sum() == 0


def test_couples_who_enter_the_model_are_immigrants():
    model = worlds.couples(years=10).run()
    counts = lexis_counts(model)
    assert counts.filter(like="immigrants").sum(axis=None) == 2 * (len(model.couples) - 400)
    assert counts.query("year == 2009")["population"].sum() == len(model.people.living(2009))
