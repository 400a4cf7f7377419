"""The preset india-1976 against the paper, and against an independent program of the same model."""

import numpy as np
import pytest
import worlds

import kinsim
from kinsim.measures import rates_by_age

MEASURES = [f"survived_by_{kind}" for kind in ("child", "son", "daughter", "both_sexes")]
INDEPENDENT = {
    ("all", "control"): [91.4, 79.1, 77.3, 65.0],
    ("all", "after-2"): [91.2, 72.4, 69.8, 51.0],
    ("all", "after-3"): [91.4, 76.4, 73.9, 58.9],
    ("all", "after-4"): [91.4, 78.0, 76.0, 62.6],
    ("entrants", "after-2"): [72.2, 46.7, 44.9, 19.5],
    ("entrants", "after-3"): [72.4, 51.1, 49.2, 27.8],
}


@pytest.fixture(scope="module")
def script(experiment):
    return experiment("mukhopadhyay_1979")


@pytest.fixture(scope="module")
def scenario():
    return kinsim.Scenario.load("india-1976")


@pytest.fixture(scope="module")
def results(scenario):
    return kinsim.run(scenario, workers=1)


@pytest.fixture(scope="module")
def followed(scenario):
    return kinsim.run(scenario.set({"follow_up": True, "replicates": 2}), workers=1)


@pytest.mark.parametrize(("group", "arm"), INDEPENDENT)
def test_the_shares_survived_are_those_of_an_independent_program(results, group, arm):
    ours = results.summary.query("group == @group and arm == @arm").set_index("measure")
    points = {"all": 1.5, "entrants": 2.5}[group]
    percent = (100 * ours["estimate"][MEASURES]).tolist()
    assert percent == pytest.approx(INDEPENDENT[group, arm], abs=points)


def test_a_run_has_about_as_many_couples_as_the_papers(results):
    couples = results.replicates.query("measure == 'couples' and group == 'all'")["value"]
    assert len(couples) == 4 * 40
    # Entry depends on how many couples survive, so single runs vary by about 30.
    assert 5500 <= couples.mean() <= 5650


def test_births_averted_are_the_controls_births_less_the_arms(results):
    table = results.summary.query("group == 'all'").pivot_table("estimate", "arm", "measure")
    fewer = table["births"]["control"] - table["births"]
    assert table["births_averted"].tolist() == pytest.approx(fewer.tolist())
    assert fewer["after-2"] > fewer["after-3"] > fewer["after-4"] > 0


def test_the_couples_of_1976_have_the_papers_numbers_of_living_children(script, scenario):
    table = script.living_children(scenario)
    assert (table["kinsim"] - table["paper"]).abs().max() < 3


def test_boys_survival_is_the_papers_but_for_its_four_misreadings(script, scenario):
    table = script.boys_survival(scenario)
    assert table.index[(table["kinsim"] - table["paper"]).abs() > 0.005].tolist() == script.MISREAD


def test_simulated_boys_survive_as_the_changing_tables_say(script, scenario):
    mortality = scenario.model().behaviour(kinsim.Mortality)
    model = kinsim.FamilyModel(kinsim.Cohort(400_000), [mortality], start=1979, end=1989, seed=1)
    boys = np.flatnonzero(~model.run().people.female)
    for years, chance in script.boys_survival(scenario)["kinsim"][1979].items():
        worlds.assert_share_matches(model.people.alive(boys, 1979 + years), chance)


def test_death_and_birth_rates_estimated_back_match_the_input(scenario):
    model = scenario.set({"population.size": 40_000}).model().run()
    table = rates_by_age(model, period=10)
    table["expected"] = table["input"] * table["exposure"]
    cells = table.query("expected > 100")
    assert set(cells["group"]) == {"female", "male", "married-women"}
    assert len(cells) > 80
    worlds.assert_count_matches(cells["events"], cells["expected"])
    totals = table.groupby("group")[["events", "expected"]].sum()
    worlds.assert_count_matches(totals["events"], totals["expected"])


def test_the_script_prints_the_papers_figures_with_the_range_of_one_run(script, results, capsys):
    script.report(results)
    assert "run_low" in capsys.readouterr().out
    table = script.beside_the_paper(results)
    assert len(table) == 28
    row = table.loc["all", "after 2", "survived_by_son"]
    assert (row["paper"], row["outside"]) == (66.8, True)
    runs = results.replicates.query("arm == 'after-2' and measure == 'survived_by_son'")
    percent = 100 * runs.query("group == 'all'")["value"]
    # Of 40 runs, over 7 fall outside a 95% range about once in 1,400 times.
    assert percent.between(row["run_low"], row["run_high"]).sum() >= 33
    assert row["run_high"] - row["run_low"] < 5 * percent.std()


def test_counting_to_2000_sees_only_the_entrants_who_are_widowed_young(script, followed):
    table = script.to_2000_and_to_the_end(followed)
    early, everyone = table.loc["entrants"], table.loc["entrants_followed"]
    assert (early["couples"] < everyone["couples"] / 10).all()
    assert (everyone["survived_by_child"] - early["survived_by_child"] > 15).all()
    medians = script.entrants_at_the_first_death(followed.model())
    assert medians["years married"]["by 2000"] < 10 < 30 < medians["years married"]["later"]


def test_counting_to_2000_understates_what_a_limit_costs_in_sons(script, followed):
    sons = script.to_2000_and_to_the_end(followed)["survived_by_son"].unstack()
    cost = sons["control"] - sons["after-2"]
    assert cost["all_followed"] > 1.5 * cost["all"] > 0
