import pandas as pd
import pytest

import kinsim


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    scenario = kinsim.Scenario.load("india-1976").set({"population.size": 50})
    out = tmp_path_factory.mktemp("export") / "out"
    return kinsim.run(scenario, out=out, replicates=2, workers=1, keep=[1], report=False)


def test_export_writes_the_chosen_arm_and_replicate(cli, results, tmp_path):
    chosen = "--arm", "after-2", "--replicate", 1
    outcome = cli("export", results.folder, *chosen, "--out", tmp_path / "x.csv")
    people = results.model("after-2", 1).people
    assert f"{len(people):,} people" in outcome.out
    assert (
        pd.read_csv(tmp_path / "x-people.csv", dtype={"key": "uint64"})["key"].tolist()
        == people.key.tolist()
    )


def test_export_of_one_person_holds_her_husband_and_children(cli, results, tmp_path):
    cli("export", results.folder, "--replicate", 1, "--person", 7, "--out", tmp_path / "x.ged")
    children = len(results.model(replicate=1).person(7).children)
    assert (tmp_path / "x.ged").read_text().count("@ INDI") == 2 + children


def test_export_replaces_a_file_only_when_forced(cli, results, tmp_path):
    (file := tmp_path / "x.graphml").write_text("mine")
    command = "export", results.folder, "--replicate", 1, "--out", file
    assert (cli(*command).code, file.read_text()) == (2, "mine")
    assert (cli(*command, "--force").code, file.read_text()[:5]) == (0, "<?xml")


@pytest.mark.parametrize(
    ("options", "message"), [((), "were not kept"), (("--arm", "after2"), "Did you mean 'after-2'")]
)
def test_export_of_a_run_that_is_not_there_gets_a_remedy(options, message, cli, results, tmp_path):
    outcome = cli("export", results.folder, *options, "--out", tmp_path / "x.ged")
    assert outcome.code == 2
    assert message in outcome.err
