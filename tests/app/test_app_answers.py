"""What the app's server answers, without a server or a browser."""

import io
import json
import shutil
import socket
import zipfile
from pathlib import Path

import numpy as np
import pytest
from socsim_files import BIRTHS, DEATHS, ONE_QUEUE, write_job

import kinsim
from kinsim.app import downloads, families, head_start
from kinsim.app.charts import Charts
from kinsim.app.draft import Checked, Draft, outline
from kinsim.app.shelf import Shelf
from kinsim.experiment.ages import pooled_ages
from kinsim.scenario import presets, schema
from kinsim.scenario.writing import write_out

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def india():
    return kinsim.Scenario.load("india-1976")


@pytest.fixture(scope="module")
def results(india, tmp_path_factory):
    small = india.set({"population.size": 150, "arms.after-4": "off", "mortality.scale": 1.5})
    out = tmp_path_factory.mktemp("app") / "out"
    kinsim.run(small, out=out, replicates=3, keep="all", workers=1, report=False)
    return kinsim.load(out)


def with_arm(form, name="new", **values):
    return Draft(source="", arms=[{"name": name, "changes": [{"form": form, "values": values}]}])


def reloaded(download, folder):
    if download.name.endswith(".zip"):
        zipfile.ZipFile(io.BytesIO(download.content)).extractall(folder)
    else:
        (folder / download.name).write_bytes(download.content)
    return kinsim.Scenario.load(folder)


def test_every_policy_has_a_form_with_its_keys_unless_it_needs_regions_or_groups(india):
    forms = outline(india)["changes"]
    for key, table in schema.SEVERAL.items():
        of_places = {k for k, one in table.parameters.items() if one.holds in ("region", "group")}
        if any(table.parameters[one].required for one in of_places):
            assert key not in forms
        else:
            assert {one["key"] for one in forms[key]["fields"]} == {*table.parameters} - of_places
    regions = india.set({"regions.north.share": 1, "regions.south.share": 1})
    assert outline(regions)["changes"]["migration"]["fields"][0]["choices"] == ["north", "south"]


@pytest.mark.parametrize(
    ("draft", "field", "words"),
    [
        (with_arm("sterilisation", after_children="two"), "arms.0.0.after_children", "whole"),
        (with_arm("sterilisation", "a.b", after_children="0"), "arms.0.0.after_children", "1 or"),
        (with_arm("sterilisation"), "arms.0.0", "after_children"),
        (with_arm("spacing", compliance="0.5"), "arms.0.0", "until_age"),
        (with_arm("spacing", until_age="3", compliance="50"), "arms.0.0.compliance", "1"),
        (with_arm("fertility", **{"from": "soon", "tfr": "2"}), "arms.0.0.from", "year"),
        (with_arm("fertility", **{"from": "1990", "tfr": "-1"}), "arms.0.0.tfr", "-1"),
        (with_arm("fertility", rates='{ file = "x.csv" }'), "arms.0.0.rates", "cannot name a file"),
        (with_arm("fertility", by_parity='[{ file = "x" }]'), "arms.0.0.by_parity", "cannot name"),
        (with_arm("spacing", "control", until_age="3"), "arms.0.name", "already"),
        (with_arm("spacing", " ", until_age="3"), "arms.0.name", "name"),
        (with_arm("behaviours.os"), "arms.0.0", "no such table"),
        (Draft(source="", run={"max_people": "2000000000"}), "run.max_people", "cannot set"),
        (Draft(source="", run={"population.size": "900000000"}), "run.population.size", "limit"),
        (Draft(source="", run={"end": "1900"}), "run.end", "before the start"),
        (Draft(source="", run={"replicates": "0"}), "run.replicates", "1"),
        (
            Draft(source="", questions=[{"name": "q", "values": {"share": "living_son == 0"}}]),
            "questions.0.share",
            "living_sons",
        ),
    ],
)
def test_a_bad_value_is_told_at_its_field(india, draft, field, words):
    checked = Checked(india, draft)
    assert checked.scenario is None
    (found,) = checked.faults
    assert f"{found}.".startswith(f"{field}."), checked.faults
    assert words in " ".join(checked.faults[found])


@pytest.mark.parametrize("source", ["preset:india-1976", "preset:india-policies", "country:KEN"])
def test_a_downloaded_scenario_is_the_one_in_the_forms(source, tmp_path):
    draft = with_arm("mortality", 'a "new".arm', **{"from": "1980", "scale": "0.8"})
    base = Shelf(None, ()).scenario(source)
    draft.run = {"replicates": "3"}
    draft.without = [arm["name"] for arm in outline(base)["arms"] if not arm["baseline"]][-1:]
    checked = Checked(base, draft)
    assert checked.faults == {}
    again = reloaded(downloads.scenario_file(checked.scenario, ()), tmp_path)
    assert (again.arms, again.title) == (checked.scenario.arms, checked.scenario.title)
    assert (again.fingerprint, again.replicates) == (checked.scenario.fingerprint, 3)


@pytest.mark.parametrize(
    ("form", "values", "same_as"),
    [
        ("spacing", {"switched_off": "true"}, {"spacing": "off"}),
        ("spacing", {"from": "1990", "until_age": "4"}, {"spacing.from.1990.until_age": 4}),
        ("birth_limit.town", {"children": "3"}, {"birth_limit.town.children": 3}),
        ("birth_limit.added", {"children": "3"}, {"birth_limit.added.children": 3}),
    ],
)
def test_an_arm_changes_a_policy_that_the_whole_scenario_has(india, form, values, same_as):
    base = india.set({"spacing.until_age": 2, "birth_limit.town.children": 5})
    by_hand = base.set({f"arms.new.{key}": value for key, value in same_as.items()})
    assert Checked(base, with_arm(form, **values)).scenario.fingerprint == by_hand.fingerprint
    shown = {one["key"]: one["default"] for one in outline(base)["changes"]["spacing"]["fields"]}
    assert (shown["until_age"], shown["compliance"]) == ("as in the scenario", "1.0")


def test_a_socsim_job_is_opened_in_its_years_and_downloaded_with_its_founders(tmp_path):
    settings = f"{ONE_QUEUE}marriage_after_childbirth 1\noutput_file x\n"
    job = write_job(tmp_path, (240, DEATHS + BIRTHS), (126, DEATHS), settings=settings)
    earlier = kinsim.Scenario.load(job).model().run()
    assert len(earlier.couples)  # which are in a second file, that nothing names
    kinsim.export_population(earlier, tmp_path / "married.opop")
    job.write_text(job.read_text().replace("input_file start", "input_file married"))
    shelf = Shelf(str(job), (), 1980)
    assert "output_file" in " ".join(shelf.listing()["remarks"]["opened"])
    base = shelf.scenario("opened")
    assert "start" not in [one["key"] for one in outline(base)["run"]["fields"]]
    scenario = Checked(base, with_arm("sterilisation", after_children="2")).scenario
    again = reloaded(downloads.scenario_file(scenario, ()), tmp_path / "again")
    assert (again.arms, again.model().end) == (["base", "new"], 1981)
    assert again.fingerprint == scenario.fingerprint


def test_saved_results_give_back_their_scenario_with_its_overrides(results, tmp_path):
    again = reloaded(downloads.scenario_as_run(results, ()), tmp_path)
    assert (again.fingerprint, again.replicates) == (results.manifest["fingerprint"], 3)


def test_totals_of_parts_are_downloaded_with_the_command_that_repeats_them(tmp_path):
    cohort = {"start": 2000, "end": 2002, "population.kind": "cohort", "population.size": 50}
    (file := tmp_path / "few.toml").write_text("mortality.e0 = 50")
    summed = kinsim.run(kinsim.Scenario.load(file, settings=cohort), parts=3, workers=1)
    assert Charts(summed).overview()["parts"] == 3
    text = downloads.scenario_as_run(summed, ()).content.decode()
    assert text.startswith("# Run it with: kinsim run few.toml --parts 3\n")


def test_a_pilot_is_made_ahead_only_while_it_is_small_and_stays_valid(tmp_path):
    (tmp_path / "aligned.toml").write_text(
        'start = 2000\nend = 2040\npopulation = { kind = "stable", size = 500 }\n'
        'mortality.e0 = 60\nfertility = { rates = { "20-39" = 0.12 }, align = true }\n'
        "birth_limit.children = 4"
    )
    base = kinsim.Scenario.load(tmp_path)
    key = head_start.key_of(base)
    assert key
    assert head_start.key_of(base.set({"arms.new.spacing.until_age": 3, "replicates": 9})) == key
    for change in {"seed": 7}, {"end": 2041}, {"population.size": 99}, {"birth_limit.children": 3}:
        assert head_start.key_of(base.set(change)) not in (key, ""), change
    assert head_start.key_of(base.set({"population.size": 2_000_000})) == ""
    assert head_start.key_of(base.set({"fertility.align": False})) == ""


def test_a_scenario_whose_data_have_changed_is_not_handed_out(tmp_path):
    scenario, data = presets.copy("india-1976", tmp_path)
    loaded = kinsim.Scenario.load(scenario)
    data.write_text(data.read_text().replace("0.2", "0.1"))
    with pytest.raises(kinsim.InputError, match="changed since it was opened"):
        write_out(loaded, "study")


def test_the_pyramid_pools_the_people_of_all_replicates(results):
    runs = [results.model("after-2", replicate) for replicate in range(3)]
    tables = [kinsim.measures.age_pyramid(run, at=1991, open_age=90) for run in runs]
    people = sum(table[["female", "male"]].to_numpy().T for table in tables).ravel()
    pooled = pooled_ages(results, "after-2").query("year == 1991")
    assert pooled["n"].tolist() == people.tolist()
    np.testing.assert_allclose(pooled["estimate"], people / people.sum())
    assert (pooled["low"] < pooled["high"]).all()


def test_every_measure_in_every_group_can_be_shown(results):
    charts = Charts(results)
    for name, _ in (one for topic in charts.overview()["measures"].values() for one in topic):
        for group, _ in charts.measure(name, None, results.arms)["groups"]:
            answer = charts.measure(name, group, results.arms)
            assert answer["group"] == group
            json.dumps(answer, allow_nan=False)


def test_a_difference_names_its_baseline(india, results):
    answer = Charts(results).measure("births", None, results.arms)
    assert answer["table"]["difference"] == "Difference from control"
    chained = india.set({"population.size": 60, "arms.after-3.baseline": "after-2"})
    chained = kinsim.run(chained, replicates=2, workers=1)
    table = Charts(chained).measure("births", None, chained.arms)["table"]
    told = [row["difference"][0].partition(" from ")[2] for row in table["rows"]]
    assert told == ["", "control", "after-2", "control"]


def test_results_of_the_first_release_are_shown_without_a_series(tmp_path):
    old = Shelf(str(shutil.copytree(FIXTURES / "saved-run-1", tmp_path / "old")), ()).results
    charts = Charts(old)
    answer = charts.measure(charts.overview()["lead"], None, old.arms)
    assert (answer["charts"], len(answer["table"]["rows"])) == ([], len(old.arms))
    assert len(charts.pyramid(old.arms)["years"]) == 1
    found = families.find(old, old.arms[:2], "")
    assert families.tree(old, old.arms[:2], found["arm"], found["people"][0], None, 2, True)
    with pytest.raises(kinsim.InputError, match="no series"):
        charts.kin(None, "female", old.arms)


def test_without_the_extra_the_command_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setattr("kinsim.cli.commands.app.find_spec", lambda _: None)
    outcome = cli("app")
    assert outcome.code == 2
    assert 'pip install "kinsim[app]"' in outcome.err


def test_a_missing_scenario_or_a_taken_port_stops_the_command(cli):
    assert "Did you mean 'india-1976'" in cli("app", "india-1967", "--no-browser").err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("app", "--no-browser", "--port", taken.getsockname()[1])
    assert outcome.code == 2
    assert "cannot be used" in outcome.err
