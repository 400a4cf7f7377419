"""The preset netherlands-1986 against the paper, and against an independent program."""

import numpy as np
import pytest

import kinsim
from kinsim.measures import lorenz_curve

INDEPENDENT = {
    "aged_share": [0.137, 0.150, 0.257],
    "working_without_aged_parent": [0.694, 0.661, 0.666],
    "aged_without_working_child": [0.066, 0.070, 0.212],
    "dependency_ratio": [0.126, 0.140, 0.230],
    "family_dependency_ratio": [0.385, 0.384, 0.544],
}


@pytest.fixture(scope="module")
def script(experiment):
    return experiment("wolf_1986")


@pytest.fixture(scope="module")
def results():
    return kinsim.run("netherlands-1986", workers=1)


@pytest.mark.parametrize("measure", INDEPENDENT)
def test_the_dependency_measures_are_those_of_an_independent_program(script, results, measure):
    ours = script.indicators(results)["kinsim"][measure]
    arms = ["base", "low-mortality", "low-fertility"]
    assert ours[arms].tolist() == pytest.approx(INDEPENDENT[measure], abs=0.02)


@pytest.mark.parametrize("column", ["mother_alive", "no_child"])
def test_living_mothers_and_childlessness_at_ages_30_to_84_are_the_papers(script, results, column):
    table = script.kin_by_age(results.model("base"), "base")[column].loc[30:80]
    assert len(table) == 11
    assert table["kinsim"].tolist() == pytest.approx(table["paper"].tolist(), abs=0.05)


def test_support_by_the_family_alone_is_as_unequal_as_in_the_paper(script, results):
    paper, ours = script.papers_family_curve(), lorenz_curve(results.model("base"), state_share=0)
    gini = 1 - 2 * np.trapezoid(paper["support"], paper["workers"])
    assert ours["gini"].iloc[0] == pytest.approx(gini, abs=0.02)


def test_the_script_prints_three_tables_and_draws_three_curves(script, results, tmp_path, capsys):
    script.report(results, tmp_path / "lorenz.png")
    printed = capsys.readouterr().out
    assert all(f"Table {number}" in printed for number in (1, 2, 3))
    assert (tmp_path / "lorenz.png").read_bytes().startswith(b"\x89PNG")
    lines = script.lorenz_figure(results.model("base")).axes[0].lines
    assert sum("Gini" in line.get_label() for line in lines) == 3
