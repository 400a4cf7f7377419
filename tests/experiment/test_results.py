import json
import pickle
import shutil

import pandas as pd
import pytest
from experiment.small_runs import run, write_scenario

import kinsim
from kinsim.experiment.manifest import seal


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    return run(write_scenario(folder), out=folder / "out", replicates=3)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original.folder, tmp_path / "copy")


def edit_manifest(folder, **changes):
    """As another release might have written it, checksum and all."""
    path = folder / "manifest.json"
    saved = json.loads(path.read_text()) | changes
    del saved["checksum"]
    path.write_text(json.dumps(saved | {"checksum": seal(saved)}))


def test_the_summary_is_the_csv_file(original, folder):
    saved = pd.read_csv(folder / "summary.csv")
    assert ",".join(saved) == (
        "arm,measure,group,estimate,low,high,difference,difference_low,difference_high,n"
    )
    pd.testing.assert_frame_equal(original.summary, saved, check_exact=True)
    pd.testing.assert_frame_equal(kinsim.load(folder).summary, saved, check_exact=True)


@pytest.mark.filterwarnings("ignore:The run is too short")
def test_a_reopened_run_is_the_run_that_was_simulated(original, folder):
    results = kinsim.load(folder)
    reopened, live = results.model("after-1"), original.scenario.model("after-1").run()
    pd.testing.assert_frame_equal(reopened.people.to_frame(), live.people.to_frame())
    pd.testing.assert_frame_equal(reopened.couples.to_frame(), live.couples.to_frame())
    pd.testing.assert_frame_equal(reopened.kin.counts(["siblings"]), live.kin.counts(["siblings"]))
    assert reopened.behaviour(kinsim.Sterilisation).after_children == 1
    assert results.model("after-1") is reopened
    assert pickle.loads(pickle.dumps(results)).summary.equals(results.summary)


def test_only_the_first_replicates_tables_are_kept(folder):
    kept = sorted(path.parent.relative_to(folder).parts for path in folder.rglob("people.parquet"))
    assert kept == [("runs", "after-1", "0"), ("runs", "control", "0")]
    results = kinsim.load(folder)
    assert results.kept == [0]
    with pytest.raises(kinsim.InputError, match=r"not kept.*--keep 2"):
        results.model("control", 2)
    with pytest.raises(kinsim.InputError, match="from 0 to 2"):
        results.model("control", 3)
    with pytest.raises(kinsim.InputError, match="Did you mean 'after-1'"):
        results.model("after1")


def test_an_arm_with_a_seed_of_its_own_reopens_with_it(tmp_path):
    run(
        write_scenario(tmp_path, "[arms.a]\n[arms.b]\nseed = 9\n"),
        out=tmp_path / "out",
        replicates=1,
    )
    assert [kinsim.load(tmp_path / "out").model(arm).seed for arm in "ab"] == [3, 9]


def test_an_arms_name_stays_text(tmp_path):
    names = ["../x", "a/b", "CON", "=1+1", "'=1", "NA", "007", "Same", "same", "長" * 99]
    arms = "".join(
        f"[arms.{json.dumps(name)}]\npopulation.size = {10 + place}\n"
        for place, name in enumerate(names)
    )
    run(write_scenario(tmp_path, arms), out=tmp_path / "out", replicates=1)
    results = kinsim.load(tmp_path / "out")
    assert results.arms == results.summary["arm"].unique().tolist() == names
    sizes = [(results.model(name).couples.start < 2000).sum() for name in names]
    assert sizes == list(range(10, 20))
    homes = {path.parents[2] for path in tmp_path.rglob("people.parquet")}
    assert homes == {tmp_path / "out/runs"}
    assert "\n=" not in (tmp_path / "out/summary.csv").read_text()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "newer kinsim, in format version 2.*Upgrade"),
        ({"format_version": "one"}, "damaged.*no version 'one'"),
        ({"arms": None}, r"damaged \(arms"),
        (
            {"arms": [{"name": "a", "baseline": "a", "seed": 1, "folder": "../.."}]},
            "not the name of a folder",
        ),
        ({"format": "other"}, "holds no results"),
    ],
)
def test_a_newer_or_damaged_manifest_is_explained(folder, changes, message):
    edit_manifest(folder, **changes)
    with pytest.raises(kinsim.InputError, match=message):
        kinsim.load(folder)


@pytest.mark.parametrize("harm", ["delete", "shorten", "alter"])
@pytest.mark.parametrize(
    "name", ["summary.csv", "runs/control/0/people.parquet", "runs/control/0/measures.json"]
)
def test_a_damaged_file_is_never_misread(folder, name, harm):
    path = folder / name
    content = bytearray(path.read_bytes())
    path.unlink()
    if harm == "shorten":
        path.write_bytes(content[: content.rfind(b"\n", 0, -1) + 1])
    elif harm == "alter":
        content[len(content) // 3] ^= 1
        path.write_bytes(content)
    with pytest.raises(kinsim.InputError, match=r"damaged.*again"):
        kinsim.load(folder).model()


def test_what_is_not_a_results_folder_is_explained(folder):
    with pytest.raises(kinsim.InputError, match="does not exist"):
        kinsim.load(folder / "absent")
    with pytest.raises(kinsim.InputError, match=r"Did you mean .*copy"):
        kinsim.load(folder.parent)
    (folder / "manifest.json").write_text('{"format": "kinsim-res')
    with pytest.raises(kinsim.InputError, match=r"manifest\.json is damaged"):
        kinsim.load(folder)


def test_results_open_even_if_their_scenario_cannot_be_rebuilt(original, folder):
    edit_manifest(folder, scenario={"of": "another age"}, added_by_a_later_release=True)
    results = kinsim.load(folder)
    assert results.summary.equals(original.summary)
    with pytest.warns(kinsim.KinsimWarning, match="without its input rates"):
        assert len(results.model().people) == len(original.model().people)
    with pytest.raises(kinsim.InputError, match="cannot be rebuilt"):
        _ = results.scenario


def test_a_failing_report_loses_no_results_and_leaves_no_stale_page(folder, original, monkeypatch):
    def fail(results, path, two_cores):
        raise RuntimeError("no fonts")

    (folder / "report.html").write_text('<meta name="generator" content="kinsim">Of three.')
    monkeypatch.setattr("kinsim.report.html.save_report", fail)
    with pytest.warns(kinsim.KinsimWarning, match=r"report\.html could not be written.*no fonts"):
        run(original.scenario, out=folder, replicates=2, report=True)
    assert kinsim.load(folder).manifest["replicates"] == 2
    assert not (folder / "report.html").exists()
