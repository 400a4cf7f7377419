import gc
import math
import os
import signal
import subprocess
import sys
import threading
import warnings
import weakref

import numpy as np
import pandas as pd
import pytest
from experiment.small_runs import Faulty, KillsItsWorkerOnce, contents, run, write_scenario

import kinsim


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return kinsim.Scenario.load(write_scenario(tmp_path_factory.mktemp("scenario")))


def value(results, measure, group="all", column="estimate"):
    rows = results.summary.set_index(["measure", "group", "arm"]).sort_index()
    return rows.loc[(measure, group, results.arms[0]), column]


def test_without_a_folder_nothing_is_written_and_any_run_still_opens(
    scenario, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    results = run(scenario)
    model = results.model("after-1", 3)
    births = results.replicates.query("arm == 'after-1' and replicate == 3 and measure == 'births'")
    assert (model.people.born >= 2000)[model.people.mother >= 0].sum() == births["value"].item()
    assert results.folder is None
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
def test_workers_change_no_byte_even_when_one_is_killed(scenario, tmp_path):
    killer = KillsItsWorkerOnce(tmp_path / "killed")
    run(scenario, out=tmp_path / "two", workers=2, behaviours=[killer])
    assert (tmp_path / "killed").exists()
    run(scenario, out=tmp_path / "one", behaviours=[killer])
    assert contents(tmp_path / "two") == contents(tmp_path / "one")


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
def test_a_run_that_always_kills_its_worker_is_given_up(scenario):
    class Fatal(kinsim.Behaviour):
        def on_start(self):
            os.kill(os.getpid(), signal.SIGKILL)

    with pytest.raises(kinsim.KinsimError, match=r"died again and again.*replicate 0.*memory"):
        run(scenario, workers=2, behaviours=[Fatal()])


UNGUARDED = """
import threading
import kinsim

print("started", flush=True)
if {threaded}:  # as in a notebook, where workers are not forked
    threading.Thread(target=threading.Event().wait, daemon=True).start()

class NoBirths(kinsim.Behaviour):
    def adjust_hazard(self, event, people, times):
        return 0 if event == "birth" else None

def in_a_worker(model):
    import multiprocessing
    return multiprocessing.parent_process() is not None

results = kinsim.run("trial.toml", workers=2, behaviours=[NoBirths()], measures=[in_a_worker])
print(*results.summary.set_index("measure").loc[["births", "in_a_worker"], "estimate"])
"""


@pytest.mark.parametrize(("source", "threaded"), [("script.py", True), ("-", False)])
def test_a_script_needs_no_main_guard(tmp_path, source, threaded):
    write_scenario(tmp_path)
    code = UNGUARDED.format(threaded=threaded)
    (tmp_path / "script.py").write_text(code)
    ended = subprocess.run(
        [sys.executable, source], input=code, cwd=tmp_path, capture_output=True, text=True
    )
    assert (ended.stdout, ended.stderr) == ("started\n0.0 0.0 1.0 1.0\n", "")


def test_each_run_has_its_own_copy_of_a_behaviour(scenario):
    class Diary(kinsim.Behaviour):
        def __init__(self):
            self.years = []

        def on_year(self, year):
            self.years.append(year)

    diary = Diary()
    years = {"years": lambda model: len(model.behaviour(Diary).years)}
    results = run(scenario, behaviours=[diary], measures=years)
    assert set(results.replicates.query("measure == 'years'")["value"]) == {6}
    assert diary.years == []


def test_finished_models_do_not_pile_up(scenario):
    alive = weakref.WeakSet()

    def models_in_memory(model):
        alive.add(model.register)
        return len(alive)

    large = scenario.set({"population.size": 30_000, "end": 2001})
    gc.disable()  # left to itself, the collector comes too seldom to rely on
    try:
        results = run(large, replicates=2, measures=[models_in_memory])
    finally:
        gc.enable()
    assert results.replicates.query("measure == 'models_in_memory'")["value"].max() == 1


@pytest.mark.parametrize("workers", [1, 2])
def test_a_fault_in_a_behaviour_is_placed_and_traced(scenario, workers):
    with pytest.raises(kinsim.BehaviourError) as raised:
        run(scenario, behaviours=[Faulty()], workers=workers)
    for fact in "arm '", "replicate 1", "Faulty", "2002", "small_runs.py", "return 1 / 0":
        assert fact in str(raised.value)


def test_a_behaviour_that_exits_is_a_failure(scenario):
    class Leaves(kinsim.Behaviour):
        def on_start(self):
            sys.exit(0)

    with pytest.raises(kinsim.BehaviourError, match=r"replicate 0.*called exit"):
        run(scenario, behaviours=[Leaves()])


def test_passing_the_population_limit_names_the_run(scenario):
    class Fertile(kinsim.Behaviour):
        def adjust_hazard(self, event, people, times):
            return 100 if event == "birth" else None

    with pytest.raises(kinsim.InputError, match=r"arm 'control', replicate 0.*max_people"):
        run(scenario.set({"max_people": 1000}), behaviours=[Fertile()])


def test_a_population_that_dies_out_has_empty_measures(tmp_path):
    (tmp_path / "end.toml").write_text(
        "start = 1800\nend = 1930\nreplicates = 2\n"
        'population = { kind = "cohort", size = 10 }\n'
        'mortality = { model = "west", level = 3 }\n'
        'fertility = { of = "all-women", rates = { "15-44" = 0 } }\n'
    )
    results = run(tmp_path / "end.toml")
    assert value(results, "population") == 0
    assert math.isnan(value(results, "aged_share", "mothers"))


def test_warnings_from_all_runs_are_given_once_and_saved(scenario, tmp_path):
    class Grumbles(kinsim.Behaviour):
        def on_year(self, year):
            warnings.warn(f"Unhappy in {year}.", stacklevel=1)

    with pytest.warns(kinsim.KinsimWarning) as given:
        run(scenario, behaviours=[Grumbles()], out=tmp_path)
    assert [str(warning.message) for warning in given] == kinsim.load(tmp_path).notes
    assert len(given) == 1
    assert "Unhappy in 2000. (In arm 'control', replicate 0; 8 of the 8" in str(given[0].message)


def test_a_measure_can_answer_in_several_forms(scenario):
    by_id = pd.Series([1.0, np.nan, 5.0]).rename_axis("id")
    answers = {
        "number": 2.5,
        "pair": (0.25, 8),
        "flags": np.array([True, False, False, False]),
        "by_id": by_id,
        "nothing": None,
        "nobody": by_id[:0],
        "groups": {"a": 1, "b": (3, 5)},
        "series": pd.Series({0: 7, 1: 9}),
        "table": pd.DataFrame({"group": ["x"], "value": [4.0], "n": [3]}),
    }
    measures = {name: lambda model, answer=answer: answer for name, answer in answers.items()}
    results = run(scenario, replicates=2, measures=measures)
    own = results.summary.query("arm == 'control' and measure in @answers").fillna(-1)
    assert own[["measure", "group", "estimate", "n"]].to_numpy().tolist() == [
        ["number", "all", 2.5, 2],
        ["pair", "all", 0.25, 16],
        ["flags", "all", 0.25, 8],
        ["by_id", "all", 3.0, 4],
        ["nothing", "all", -1, 0],
        ["nobody", "all", -1, 0],
        ["groups", "a", 1.0, 2],
        ["groups", "b", 3.0, 10],
        ["series", "0", 7.0, 2],
        ["series", "1", 9.0, 2],
        ["table", "x", 4.0, 6],
    ]
    assert [name for name in answers if results.manifest["measures"][name]["is_share"]] == ["flags"]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda model: model.nothing, r"(?s)failed.*test_runner.py.*AttributeError"),
        (lambda model: "many", "returned a str"),
        (lambda model: math.inf, "returned infinity"),
        (lambda model: (1, -2), "zero or more"),
        (lambda model: model.people.to_frame(), "columns other than"),
        (lambda model: {1: 0, "1": 0}, "same group twice"),
    ],
)
def test_a_faulty_measure_is_named_with_its_run(scenario, function, message):
    with pytest.raises(kinsim.KinsimError, match=message) as raised:
        run(scenario, measures={"mine": function})
    assert "arm 'control', replicate 0: The measure 'mine'" in str(raised.value)


def test_a_group_that_only_some_replicates_give_is_pointed_out(scenario):
    with pytest.warns(kinsim.KinsimWarning, match="only 1 of the 2 replicates.*not as zero"):
        run(scenario, replicates=2, measures={"mine": lambda model: {model.replicate: 1}})


def test_a_sweep_has_a_tidy_table(tmp_path):
    sweep = '[sweep]\n"sterilisation.after_children" = [1, 2]\n"mortality.level" = [3, 20]\n'
    run(write_scenario(tmp_path, sweep), replicates=1, out=tmp_path / "out")
    table = kinsim.load(tmp_path / "out").sweep
    pd.testing.assert_frame_equal(table, pd.read_csv(tmp_path / "out/sweep.csv"))
    deaths = table.query("measure == 'deaths'").pivot_table(
        "estimate", "sterilisation.after_children", "mortality.level"
    )
    assert (deaths.loc[[1, 2], 3] > deaths.loc[[1, 2], 20]).all()


class HoldsALock(kinsim.Behaviour):
    def __init__(self):
        self.lock = threading.Lock()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers must be a whole number, 1 or more"),
        ({"replicates": 2.5}, "replicates must be a whole number"),
        ({"keep": [4]}, "no replicate 4 to keep"),
        ({"keep": "some"}, '"all", "none" or a list'),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
        ({"scheduler": 7}, "not a scheduler"),
        ({"behaviours": [Faulty]}, "Pass an instance"),
        ({"behaviours": [HoldsALock()]}, "HoldsALock, and it cannot be copied"),
        ({"measures": [lambda model: 1]}, "Give the measure a name"),
        ({"measures": {"births": len}}, "already a measure called 'births'"),
        ({"measures": ["births"]}, "is not one"),
    ],
)
def test_bad_options_are_refused_before_a_folder_is_made(scenario, tmp_path, options, message):
    with pytest.raises(kinsim.InputError, match=message):
        run(scenario, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
