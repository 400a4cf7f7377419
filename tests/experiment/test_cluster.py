"""A real Dask scheduler and two worker processes, on loopback."""

import logging
import os
import socket
import sys
import warnings

import pytest
from experiment.small_runs import Faulty, KillsItsWorkerOnce, contents, run, write_scenario

import kinsim
from kinsim.experiment import parts, workers

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        client.run(os.chdir, tmp_path_factory.mktemp("elsewhere"))
        yield client


def test_rates_and_plugins_travel_with_the_task(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write_scenario(tmp_path, "[arms.control]\n[arms.mine.behaviours.Stop]\n")
    rates, plugin = tmp_path / "rates.csv", tmp_path / "stop.py"
    rates.write_text("age,rate\n15-29,0.3\n30-44,0.2\n")
    path.write_text(path.read_text().replace('{ "15-44" = 0.3 }', '{ file = "rates.csv" }'))
    plugin.write_text(
        "import kinsim\n"
        "class Stop(kinsim.Behaviour):\n"
        "    def on_birth(self, child):\n"
        "        child.mother.sterilise()\n"
    )
    scenario = kinsim.Scenario.load(path, plugins=[plugin])
    for file in path, rates, plugin:
        file.unlink()
    run(scenario, out="here")
    results = run(scenario, out="there", scheduler=client.scheduler.address)
    assert contents(tmp_path / "there") == contents(tmp_path / "here")
    assert results.summary.query("arm == 'mine' and measure == 'births'")["difference"].item() < 0
    assert list(client.run(os.listdir).values()) == [[], []]


@pytest.mark.filterwarnings("ignore:Founders have no known kin")
def test_the_pilot_of_an_alignment_runs_on_the_cluster_too(client, tmp_path):
    settings = {"start": 2000, "end": 2002, "burn_in": 0, "population.size": 500, "series": "off"}
    settings |= {"fertility.align": True, "arms.limit.birth_limit.children": 1, "arms.none": {}}
    scenario = kinsim.Scenario.for_country("Kenya", settings=settings | {"replicates": 1})
    run(scenario, out=tmp_path / "here")
    assert run(scenario, out=tmp_path / "there", scheduler=client).alignment is not None
    assert contents(tmp_path / "there") == contents(tmp_path / "here")


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
def test_a_sweep_of_burn_in_and_of_a_cause_of_death_runs_on_the_cluster(client, tmp_path):
    settings = {
        "population": {"kind": "stable", "size": 600},
        "fertility.of": "all-women",
        "marriage": {"kind": "at-childbirth"},
        "mortality.causes.flu": 0.4,
        "mortality_change": {"cause": "flu", "start": 2003},
        "sweep": {"burn_in": [5, 20], "mortality_change.factor": [1, 0]},
        "replicates": 2,
    }
    scenario = kinsim.Scenario.load(write_scenario(tmp_path, ""), settings=settings)
    run(scenario, out=tmp_path / "here")
    results = run(scenario, out=tmp_path / "there", scheduler=client)
    assert contents(tmp_path / "there") == contents(tmp_path / "here")
    for arm, swept in scenario.sweep.iterrows():
        model = results.model(arm)
        years = model.people.to_frame().query("cause == 'flu'")["died"]
        assert model.burn_in == swept["burn_in"]
        assert 2000 - model.burn_in < years.min() < 2002 - model.burn_in
        assert (years.max() > 2003) == swept["mortality_change.factor"]


def test_a_fault_on_a_worker_is_placed_and_traced(client, tmp_path):
    with pytest.raises(kinsim.BehaviourError, match=r"(?s)replicate 1.*Faulty.*2002.*1 / 0"):
        run(write_scenario(tmp_path), scheduler=client, behaviours=[Faulty()])
    assert client.status == "running"


def test_a_worker_with_another_kinsim_is_refused(client, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "release", lambda: "kinsim 99.0 on Python 3.11")
    with pytest.raises(kinsim.KinsimError, match="Install the same on every worker"):
        run(write_scenario(tmp_path), scheduler=client)


def test_a_worker_that_lacks_kinsim_is_explained_and_does_not_hang_the_run(client, tmp_path):
    def hide():
        sys.hidden = {name: one for name, one in sys.modules.items() if name.startswith("kinsim")}
        for name in sys.hidden:
            del sys.modules[name]
        sys.modules["kinsim"] = None

    def restore():
        del sys.modules["kinsim"]
        sys.modules.update(sys.hidden)

    client.run(hide)
    try:
        with pytest.raises(kinsim.InputError, match=r"cannot import kinsim.*on every worker"):
            run(write_scenario(tmp_path), scheduler=client)
    finally:
        client.run(restore)


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
def test_parts_come_to_the_same_totals_on_a_cluster(client, tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "BATCHES", 2)
    there, here = (run(write_scenario(tmp_path), parts=5, **o) for o in ({"scheduler": client}, {}))
    assert there.manifest["checksums"] == here.manifest["checksums"]


def test_a_worker_killed_midway_changes_no_byte(client, tmp_path):
    path, killer = write_scenario(tmp_path), KillsItsWorkerOnce(tmp_path / "killed")
    run(path, out=tmp_path / "there", scheduler=client, behaviours=[killer])
    assert (tmp_path / "killed").exists()
    run(path, out=tmp_path / "here", behaviours=[killer])
    assert contents(tmp_path / "there") == contents(tmp_path / "here")


@pytest.fixture
def small_cluster(tmp_path, monkeypatch):
    """With no workers yet."""
    monkeypatch.setattr(workers, "_SECONDS_BETWEEN_COUNTS", 0)
    with distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path / "dask",
        silence_logs=logging.ERROR,
    ) as cluster:
        yield cluster


@pytest.mark.filterwarnings("always")
def test_the_last_worker_leaving_is_announced_and_a_new_one_carries_on(small_cluster, tmp_path):
    said = []

    def on_warning(message, *_):
        if "no workers" in str(message):
            said.append(str(message).partition(";")[0])
            small_cluster.scale(1)

    def on_progress(done, total):
        if done == 1:
            small_cluster.scale(0)
            small_cluster.sync(small_cluster._correct_state)

    path = write_scenario(tmp_path)
    with warnings.catch_warnings():
        warnings.showwarning = on_warning
        run(path, scheduler=small_cluster.scheduler_address, replicates=6, progress=on_progress)
    assert said == ["The cluster has no workers yet", "The cluster has no workers left"]


@pytest.mark.filterwarnings("always")
def test_losing_the_scheduler_while_waiting_is_one_sentence(small_cluster, tmp_path):
    errors = logging.Handler(logging.ERROR)
    errors.emit = (logged := []).append
    logging.getLogger("distributed.client").addHandler(errors)
    with warnings.catch_warnings():
        warnings.showwarning = lambda *_: small_cluster.close()
        with pytest.raises(kinsim.KinsimError, match="scheduler went away"):
            run(write_scenario(tmp_path), scheduler=small_cluster.scheduler_address)
    logging.getLogger("distributed.client").removeHandler(errors)
    assert not logged


def test_an_address_with_no_scheduler_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        with pytest.raises(kinsim.InputError, match="No Dask scheduler answers"):
            run(write_scenario(tmp_path), scheduler=address)


def test_a_calibration_makes_the_same_trials_on_a_cluster(client, tmp_path):
    table = """
        [calibrate]
        replicates = 2
        keys = { "mortality.scale" = [0.5, 3] }
        targets = [{ measure = "deaths", value = 90, tolerance = 10 }]
    """
    path = write_scenario(tmp_path, table)
    here, there = kinsim.calibrate(path, workers=1), kinsim.calibrate(path, scheduler=client)
    assert len(here.trials) > 3
    assert there.trials.equals(here.trials)
    assert there.targets.equals(here.targets)
