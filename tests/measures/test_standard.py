import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import measures
from kinsim.measures import standard_measures
from kinsim.measures.catalogue import definitions
from kinsim.population.parquet import read_register, write_register
from kinsim.population.register import Register

EVERY_MEASURE = [
    measures.age_pyramid,
    measures.dependency,
    measures.kin_by_year,
    measures.lexis_counts,
    measures.lorenz_curve,
    measures.measures_by_year,
    measures.policy_outcomes,
    measures.rates_by_age,
    measures.realised_rates,
    measures.sibships,
    measures.standard_measures,
    measures.survived_by,
    measures.surviving_children,
]


@pytest.fixture(scope="module")
def extinct():
    barren = {"rates": worlds.SHAPE.scaled(0)}
    return worlds.stable(kinsim.MarriageAtChildbirth(), size=20, years=130, fertility=barren).run()


def test_every_row_is_described_and_every_description_is_used(eventful):
    table = standard_measures(eventful)
    in_summary = {name for name, one in definitions().items() if one.in_summary}
    assert set(table["measure"]) == in_summary - {"births_averted", "orphaned_by_cause"}
    rows = pd.concat([table, measures.measures_by_year(eventful)])
    for name, groups in rows.groupby("measure")["group"]:
        assert set(groups) == set(definitions()[name].groups) - {"*"}
        assert all("{" not in definitions()[name].phrase(group) for group in set(groups))
    shares = table[[definitions()[measure].is_share for measure in table["measure"]]]
    assert shares["value"].between(0, 1).all()


def test_the_standard_rows_are_those_of_the_separate_measures(eventful):
    last = measures.survived_by(eventful, parents="last").query("group.str.endswith('followed')")
    parts = [
        measures.survived_by(eventful),
        last.assign(measure=last["measure"] + "_at_last_death"),
        measures.policy_outcomes(eventful),
        measures.dependency(eventful),
    ]
    assert len(pd.concat(parts).merge(standard_measures(eventful))) == sum(map(len, parts))


def test_a_control_has_the_rows_of_a_policy_arm_with_zeros_and_blanks():
    control, policy = (
        standard_measures(worlds.couples(*arm, years=8).run()).set_index(["measure", "group"])
        for arm in ([], [kinsim.Sterilisation(after_children=2)])
    )
    assert control.index.equals(policy.index)
    assert control.loc[("sterilisations", "all")].tolist() == [0, 1]
    assert control["value"].isna().equals(control["n"] == 0)
    assert control.loc["sterilised_lost_every_son", "value"].isna().all()
    assert "aged_share" not in control.index


def test_a_model_without_marriage_has_no_rows_about_couples_or_fathers():
    table = standard_measures(worlds.stable(years=70).run())
    assert not table["measure"].str.contains("survived|couple|marriages").any()
    assert set(table.query("group == 'parents'")["measure"]) == {"aged_share", "dependency_ratio"}


def test_following_up_changes_nothing_that_is_counted_to_the_end():
    policy = kinsim.Sterilisation(after_children=2, reversal_success=0.5)
    stopped, followed = (
        standard_measures(worlds.couples(policy, size=100, years=10, follow_up=follow_up).run())
        for follow_up in (False, True)
    )
    assert len(stopped.merge(followed)) == len(stopped) < len(followed)


@pytest.mark.parametrize("measure", EVERY_MEASURE)
def test_a_reopened_run_measures_the_same(eventful, measure, tmp_path):
    write_register(eventful.register, tmp_path)
    reopened = kinsim.FamilyModel.restore(
        read_register(tmp_path), seed=1, behaviours=eventful.behaviours
    )
    pd.testing.assert_frame_equal(measure(reopened), measure(eventful))


@pytest.mark.filterwarnings("error", "ignore::kinsim.errors.KinsimWarning")
@pytest.mark.parametrize("measure", EVERY_MEASURE)
def test_extinct_unstarted_and_empty_runs_have_the_usual_columns(measure, extinct):
    nobody = Register(2000, 2010)
    nobody.now = 2010
    usual = measure(worlds.couples(size=50, years=3).run()).columns
    for model in extinct, worlds.stable(size=20), kinsim.FamilyModel.restore(nobody, seed=1):
        assert measure(model).columns.equals(usual)


@pytest.mark.filterwarnings("error", "ignore::kinsim.errors.KinsimWarning")
def test_a_region_that_empties_is_measured_part_way_through_a_run():
    rates = kinsim.AgeSchedule([0], [5])
    exodus = kinsim.Migration(origin="a", destination="b", female=rates, male=rates)
    market = kinsim.MarriageMarket(rates=worlds.WEDDINGS)
    model = worlds.stable(exodus, market, size=100, regions={"a": 1, "b": 1, "c": 0})
    for _ in range(12):
        model.step()
    assert measures.survived_by(model, region="c")["value"].isna().all()
    rates = measures.realised_rates(model)
    empty = rates.query("region == 'c' or (region == 'a' and start == 1910)")
    assert empty["realised"].isna().all()
    assert set(empty["end"]) == {1910, 1912}


def test_an_extinct_population_has_empty_shares_and_counts_of_zero(extinct):
    table = standard_measures(extinct)
    known = table.dropna().groupby("measure")["value"].sum()
    assert known[known > 0].to_dict() == {"deaths": 20}
    assert not any(definitions()[measure].is_share for measure in known.index)
    assert {"survived_by_son", "aged_share"} < set(table["measure"])
    assert measures.lorenz_curve(extinct)["gini"].isna().all()
    assert measures.age_pyramid(extinct)["female_share"].isna().all()
