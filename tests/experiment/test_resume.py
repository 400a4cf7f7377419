import errno
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from experiment.small_runs import Faulty, contents, count_runs, run, wait_until, write_scenario

import kinsim
from kinsim.experiment import job, manifest
from kinsim.scenario.own_digest import digest

# Holds every run after the first two replicates for as long as the file `gate` exists.
GATED = """
import os, time
from pathlib import Path
import kinsim

class Gate(kinsim.Behaviour):
    def on_start(self):
        while self.model.replicate >= 2 and Path("gate").exists():
            Path(f"waiting-{os.getpid()}").touch()
            time.sleep(0.05)
"""
COMMAND = ["run", "trial.toml", "--plugin", "gated.py", "--no-report"]


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return kinsim.Scenario.load(write_scenario(tmp_path_factory.mktemp("scenario")))


@pytest.fixture(scope="module")
def unbroken(scenario, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    run(scenario, out=folder)
    return contents(folder)


@contextmanager
def held_at_the_gate():
    """A real `kinsim run` with four runs saved and both workers busy."""
    path = write_scenario(Path())
    path.write_text(path.read_text() + "\n[behaviours.Gate]\n")
    Path("gated.py").write_text(GATED)
    Path("gate").touch()
    process = subprocess.Popen(
        [sys.executable, "-m", "kinsim", *COMMAND, "--out", "out", "--workers", "2"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell that runs the tests in the background hands down Ctrl-C as ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )

    def held():
        assert process.poll() is None, process.stderr.read()
        saved = list(Path("out").glob("runs/*/*"))
        return len(list(Path().glob("waiting-*"))) == 2 and len(saved) == 4

    try:
        wait_until(held)
        yield process, [int(file.name.partition("-")[2]) for file in Path().glob("waiting-*")]
    finally:
        Path("gate").unlink()
        process.kill()
        process.communicate()


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
@pytest.mark.parametrize("ending", ["Ctrl-C", "kill -9"])
def test_a_stopped_run_resumes_to_the_same_summary(ending, unbroken, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with held_at_the_gate() as (process, workers):
        second = cli(*COMMAND, "--out", "out")
        assert (second.code, "Another run is writing to out" in second.err) == (2, True)
        if ending == "Ctrl-C":
            os.killpg(process.pid, signal.SIGINT)
            said = process.communicate(timeout=180)[1]
            assert process.returncode == 130
            assert "same command" in said
            assert "Traceback" not in said
        else:
            process.kill()
        wait_until(lambda: all(map(has_ended, workers)))
    with pytest.raises(kinsim.InputError, match="unfinished, with 4 of 8"):
        kinsim.load("out")
    resumed = cli(*COMMAND, "--out", "out", "--workers", 1)
    assert "4 of 8 runs are already saved" in resumed.err
    assert Path("out/summary.csv").read_bytes() == unbroken["summary.csv"]


@pytest.mark.parametrize(
    ("owner", "name", "calls_that_work"),
    [(os, "fsync", 0), (job, "write_register", 1), (Path, "write_bytes", 5), (os, "fsync", 2)],
    ids=["manifest", "tables", "replicate", "summary"],
)
def test_a_run_resumes_after_a_full_disk(
    scenario, unbroken, tmp_path, monkeypatch, owner, name, calls_that_work
):
    real, calls = getattr(owner, name), iter(range(100))

    def filling(*arguments):
        real(*arguments)  # what was written stays behind
        if next(calls) >= calls_that_work:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, filling)
        with pytest.raises(kinsim.KinsimError, match=r"No space left.*same command"):
            run(scenario, out=tmp_path)
    assert not (tmp_path / "summary.csv").exists()
    run(scenario, out=tmp_path)
    assert contents(tmp_path) == unbroken


def test_only_new_replicates_are_run_and_lowering_loses_none(scenario, unbroken, tmp_path):
    assert count_runs(scenario, out=tmp_path, replicates=3) == 6
    three = (tmp_path / "summary.csv").read_bytes()
    assert count_runs(scenario, out=tmp_path, replicates=4) == 2
    assert count_runs(scenario, out=tmp_path, replicates=3) == 0
    assert (tmp_path / "summary.csv").read_bytes() == three != unbroken["summary.csv"]
    assert count_runs(scenario, out=tmp_path) == 0
    assert contents(tmp_path) == unbroken


def test_earlier_results_still_open_while_more_are_being_added(scenario, tmp_path):
    before = run(scenario, out=tmp_path, replicates=1).summary

    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(scenario, out=tmp_path, progress=interrupt)
    assert kinsim.load(tmp_path).summary.equals(before)


def test_tables_can_be_added_later_and_are_never_dropped(scenario, tmp_path):
    run(scenario, out=tmp_path)
    assert count_runs(scenario, out=tmp_path, keep=[0, 2]) == 2
    assert run(scenario, out=tmp_path, keep="none").kept == [0, 2]


def test_damaged_replicates_are_run_again(scenario, unbroken, tmp_path):
    run(scenario, out=tmp_path)
    runs = tmp_path / "runs/control"
    (runs / "0/people.parquet").write_bytes(b"")
    (runs / "1/measures.json").write_bytes((runs / "2/measures.json").read_bytes())
    (runs / "3/measures.json").write_text((runs / "3/measures.json").read_text().replace("1", "2"))
    assert count_runs(scenario, out=tmp_path) == 3
    assert contents(tmp_path) == unbroken


def test_another_experiment_is_never_mixed_in(scenario, tmp_path, monkeypatch):
    run(scenario, out=tmp_path, replicates=1)
    before = contents(tmp_path)
    with pytest.raises(kinsim.InputError, match=r"another seed \(3, not 4\)"):
        run(scenario, out=tmp_path, seed=4)
    with pytest.raises(
        kinsim.InputError, match=r"another scenario \(it differs in population.size\)"
    ):
        run(scenario.set({"population.size": 151}), out=tmp_path)
    with pytest.raises(kinsim.InputError, match=r"other code.*Faulty"):
        run(scenario, out=tmp_path, behaviours=[Faulty()])
    monkeypatch.setitem(manifest.installed_versions(), "kinsim", "99.0")
    with pytest.raises(kinsim.InputError, match=r"this is 99.0"):
        run(scenario, out=tmp_path)
    assert contents(tmp_path) == before


def test_a_changed_plugin_is_another_experiment(tmp_path):
    path, plugin = write_scenario(tmp_path, "[behaviours.Gate]\n"), tmp_path / "gated.py"
    plugin.write_text(GATED)
    run(kinsim.Scenario.load(path, plugins=[plugin]), out=tmp_path / "out", replicates=1)
    plugin.write_text(GATED.replace(">= 2", ">= 3"))
    with pytest.raises(kinsim.InputError, match="another scenario"):
        run(kinsim.Scenario.load(path, plugins=[plugin]), out=tmp_path / "out")


@pytest.mark.parametrize("name", ["thesis.txt", "summary.csv", "manifest.json"])
def test_a_folder_of_the_users_own_files_is_left_alone(scenario, tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(kinsim.InputError, match="not kinsim's results"):
        run(scenario, out=tmp_path)
    with pytest.raises(kinsim.InputError, match="is a file"):
        run(scenario, out=tmp_path / name)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "{}")]


def test_a_first_attempt_that_fails_leaves_the_folder_free(scenario, unbroken, tmp_path):
    def mistaken(model):
        return 1 / (len(model.events.of_kind("sterilised")[0]) == 0)

    with pytest.raises(kinsim.KinsimError, match="arm 'after-1', replicate 0"):
        run(scenario, out=tmp_path, measures=[mistaken])
    run(scenario, out=tmp_path)
    assert contents(tmp_path) == unbroken


NOTEBOOK = """
import dataclasses, functools, kinsim, numpy as np
LIMIT = 2
RATES = np.array([0.1, 0.2])

@functools.cache
def helper(count):
    return count >= LIMIT

@dataclasses.dataclass
class Mine(kinsim.Behaviour):
    share: float
    places: frozenset = frozenset({"north", "south"})
    wealth = kinsim.Column(float, default=5)

    @property
    def rate(self):
        return RATES[0] * 7

    def on_birth(self, child):
        super().on_birth(child)
        return [helper(count) for count in (3, 4)]

mine = Mine(0.5)
"""


def digest_of(source):
    cell = {"__name__": "__main__"}
    exec(source, cell)
    return digest(cell["mine"])


@pytest.mark.parametrize(
    "edit",
    [
        *[("LIMIT = 2", "LIMIT = 3"), ("0.2]", "0.3]"), (">=", ">"), ("0.5", "0.6")],
        *[("south", "east"), ("default=5", "default=6"), ("* 7", "* 8"), ("(3, 4)", "(3, 5)")],
    ],
    ids=lambda edit: edit[0],
)
def test_any_edit_to_code_from_a_notebook_is_noticed(edit):
    assert digest_of(NOTEBOOK.replace(*edit)) != digest_of(NOTEBOOK)


def test_code_that_is_run_again_or_moved_is_the_same_code():
    assert digest_of("# A remark\n\n" + NOTEBOOK) == digest_of(NOTEBOOK)
