"""Damage to saved results is noticed, and the same command repairs it."""

import json
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from experiment.small_runs import contents, count_runs, run, write_scenario

import kinsim

WITHOUT_DIGESTS = Path(__file__).parents[1] / "fixtures" / "saved-run-1"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("kinsim.population.parquet.CACHED_FROM", 0)
        return run(write_scenario(folder), out=folder / "out", replicates=1)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original.folder, tmp_path / "copy")


@pytest.fixture
def old_folder(tmp_path):
    return shutil.copytree(WITHOUT_DIGESTS, tmp_path / "old")


def edit(folder, place, value):
    path = folder / "manifest.json"
    saved = inner = json.loads(path.read_text())
    for step in place[:-1]:
        inner = inner[step]
    inner[place[-1]] = value
    path.write_text(json.dumps(saved))


def replace_last(path, old, new):
    before, found, after = path.read_bytes().rpartition(old)
    assert found
    path.write_bytes(before + new + after)


@pytest.mark.parametrize(
    ("place", "value"),
    [
        (["arms", 0, "baseline"], "after-1"),
        (["arms", 1, "baseline"], "nope"),
        (["scenario"], {}),
        (["scenario", "arms", 0, "end"], 2050),
        (["title"], "Another"),
        (["checksums"], {}),
    ],
)
def test_an_edited_manifest_is_refused_and_rebuilt(original, folder, place, value):
    edit(folder, place, value)
    with pytest.raises(kinsim.InputError, match=r"manifest\.json is damaged.*again"):
        kinsim.load(folder)
    assert count_runs(original.scenario, out=folder) == 0
    assert contents(folder) == contents(original.folder)


def test_a_damaged_manifest_does_not_let_another_experiment_in(original, folder):
    edit(folder, ["title"], "Another")
    with pytest.raises(kinsim.InputError, match="another folder"):
        run(original.scenario, out=folder, seed=99)


def test_a_manifest_that_is_only_laid_out_anew_opens(folder):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()), indent=1, sort_keys=True))
    assert kinsim.load(folder).baseline("after-1") == "control"


@pytest.mark.parametrize(
    ("place", "value"),
    [
        (["arms", 0, "baseline"], "after-2"),
        (["arms", 1, "baseline"], "nope"),
        (["kept"], [7]),
        (["checksums", "../secret"], ""),
        (["scenario", "x"], json.loads("[" * 300 + "]" * 300)),
    ],
)
def test_a_manifest_with_no_seal_must_agree_with_itself(old_folder, place, value):
    edit(old_folder, place, value)
    with pytest.raises(kinsim.InputError, match=r"manifest\.json is damaged"):
        kinsim.load(old_folder)


def test_a_deeply_nested_record_is_damage(original, folder):
    (folder / "runs/control/0/measures.json").write_text("[" * 100_000)
    with pytest.raises(kinsim.InputError, match=r"measures\.json is missing or damaged"):
        kinsim.load(folder).model()
    assert count_runs(original.scenario, out=folder) == 1


@pytest.mark.parametrize("table", ["people", "couples", "events", "moves"])
def test_a_table_of_the_right_size_with_one_bit_changed_is_refused_and_rebuilt(
    original, folder, table
):
    path = folder / f"runs/control/0/{table}.parquet"
    replace_last(path, b"parquet-cpp", b"parquet-cpq")
    with pytest.raises(kinsim.InputError, match=rf"{table}\.parquet is missing or damaged"):
        kinsim.load(folder).model()
    assert count_runs(original.scenario, out=folder) == 1
    assert len(kinsim.load(folder).model().people) == len(original.model().people)


def test_a_table_with_no_digest_cannot_lose_its_sexes(old_folder):
    path = old_folder / "runs/control/0/people.parquet"
    path.write_bytes(path.read_bytes().replace(b"\x03sex", b"\x03sey"))
    with pytest.raises(kinsim.InputError, match="lacks the column 'sex'"):
        kinsim.load(old_folder).model()


def test_other_peoples_marriages_are_noticed_with_no_digest(old_folder, monkeypatch):
    path = old_folder / "runs/control/0/couples.parquet"
    table = pq.read_table(path)
    pq.write_table(table.set_column(1, "wife", table["wife"][::-1]), path)
    monkeypatch.setattr("kinsim.experiment.records.Record.damaged_file", lambda *_: None)
    with pytest.warns(kinsim.KinsimWarning, match="of different runs"):
        kinsim.load(old_folder).model()


@pytest.mark.parametrize("harm", ["type", "value", "another arm's"])
def test_a_damaged_cache_is_passed_over(folder, harm):
    sound = kinsim.load(folder).model().people
    assert not sound.born.flags.writeable
    expected, path = sound.to_frame(), folder / "runs/control/0/people.cache"
    if harm == "type":
        replace_last(path, b"<f8", b"<i8")
    elif harm == "value":
        replace_last(path, sound.born[5].tobytes(), bytes(8))
    else:
        shutil.copy(folder / "runs/after-1/0/people.cache", path)
    assert kinsim.load(folder).model().people.to_frame().equals(expected)


@pytest.mark.parametrize("report", [True, False])
def test_a_users_own_report_is_neither_replaced_nor_deleted(original, folder, report, recwarn):
    (folder / "report.html").write_text("My notes")
    run(original.scenario, out=folder, replicates=2, report=report)
    assert (folder / "report.html").read_text() == "My notes"
    assert any("is not kinsim's" in str(warning.message) for warning in recwarn) == report


def test_rewritten_results_keep_their_modes(original, folder):
    (folder / "report.html").write_text('<meta name="generator" content="kinsim">')
    paths = [folder / name for name in ("report.html", "summary.csv", "manifest.json")]
    for path in paths:
        path.chmod(0o600)
    run(original.scenario.set({"replicates": 2}), out=folder, report=True)
    assert [path.stat().st_mode & 0o777 for path in paths] == [0o600] * 3
    assert "2 replicates" in paths[0].read_text()


def test_a_report_on_an_unsealed_manifest_that_lost_its_scenario_names_the_damage(old_folder, cli):
    edit(old_folder, ["scenario"], {})
    outcome = cli("report", old_folder)
    assert (outcome.code, "is damaged" in outcome.err) == (2, True)
