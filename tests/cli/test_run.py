import io
import sys
from pathlib import Path

import pandas as pd
import pytest
from experiment.small_runs import write_scenario
from rich.cells import cell_len

import kinsim

QUICK = ["--workers", 1, "--no-report", "--replicates", 2]
PLUGIN = """
import kinsim

class Broken(kinsim.Behaviour):
    def on_birth(self, child):
        child.no_such_thing

@kinsim.measure
def girls(model):
    return model.people.female
"""


@pytest.fixture(autouse=True)
def _trial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_scenario(tmp_path)
    Path("mine.py").write_text(PLUGIN)


def widest(text):
    return max(map(cell_len, text.splitlines()))


def test_a_run_prints_its_main_table_and_saves_everything(cli):
    ran = cli("run", "trial.toml", "--workers", 1, "--replicates", 10)
    assert ran.code == 0
    assert "Saved in results/trial" in ran.err.replace("\\", "/")
    assert "A small trial" in Path("results/trial/report.html").read_text(encoding="utf-8")
    rows = kinsim.load("results/trial").summary.set_index(["measure", "group", "arm"]).sort_index()
    son = rows.loc["survived_by_son", "all", "after-1"] * 100
    assert f"{son.estimate:.1f} ({son.low:.1f}–{son.high:.1f})" in ran.out
    assert f"({son.difference_low:z.1f}, {son.difference_high:z.1f})" in ran.out
    for phrase in "Difference from control", "births averted", "independent seeds would need":
        assert phrase in ran.out
    assert widest(ran.out) <= 100


def test_csv_is_the_summary_file_and_nothing_else(cli):
    ran = cli("run", "trial.toml", *QUICK, "--format", "csv", "--out", "here")
    assert ran.out == Path("here/summary.csv").read_text()
    assert not Path("here/report.html").exists()


def test_options_reach_the_run(cli):
    options = ["--seed", 8, "--set", "population.size=20", "--replicates", 5, "--keep", "0,2-3"]
    cli("run", "trial.toml", *QUICK, *options)
    results = kinsim.load("results/trial")
    assert (results.manifest["replicates"], results.kept) == (5, [0, 2, 3])
    model = results.model("control", 3)
    assert (model.seed, (model.couples.start < 2000).sum()) == (8, 20)


def test_a_whole_population_gets_the_dependency_measures(cli):
    small = ["--set", "population.size=100", "--replicates", 1]
    ran = cli("run", "netherlands-1986", *QUICK, *small)
    assert "dependency ratio" in ran.out
    assert "survived" not in ran.out
    assert "two or more would give intervals" in ran.out
    assert pd.read_csv("results/netherlands-1986/summary.csv")["low"].isna().all()
    assert widest(ran.out) <= 100


def test_a_plugins_measure_is_printed(cli):
    assert "girls, per cent" in cli("run", "trial.toml", *QUICK, "--plugin", "mine.py").out


def test_a_plugins_fault_shows_its_own_traceback_alone(cli):
    write_scenario(Path(), "[behaviours.Broken]\n")
    ran = cli("run", "trial.toml", *QUICK, "--plugin", "mine.py", "--workers", 2)
    assert (ran.code, ran.out) == (1, "")
    for fact in "arm 'base', replicate", "Broken failed in 2000", "mine.py", "child.no_such_thing":
        assert fact in ran.err
    assert ran.err.count("Traceback") == 1


def test_names_are_printed_as_text_within_the_width(cli):
    write_scenario(Path(), f'[arms."[red]a[/b] :smile:"]\n[arms."{"長" * 99}"]\nend = 2005\n')
    ran = cli("run", "trial.toml", *QUICK, "--set", r'title="a\u001b[2Jb"')
    assert "[red]a[/b] :smile:" in ran.out
    assert "\x1b" not in ran.out
    assert widest(ran.out) <= 100


def test_a_terminal_gets_a_progress_bar(cli, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Terminal())
    cli("run", "trial.toml", *QUICK)
    assert "Simulating" in sys.stderr.getvalue()
    assert "4/4" in sys.stderr.getvalue()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--keep", "first"], "--keep takes all, none"),
        (["--keep", "3-1"], "--keep takes all, none"),
        (["--workers", 0], "1 or more"),
        (["--replicates", 0], "1 or more"),
        (["--set", "population.sise=5"], "Did you mean"),
        (["--out", "."], "not kinsim's results"),
        (["--out", "mine.py/inside"], "Cannot write to"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, options, message):
    ran = cli("run", "trial.toml", *options)
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err
    assert sorted(path.name for path in Path().iterdir()) == ["mine.py", "trial.toml"]


@pytest.mark.parametrize("command", [["run", "trial.toml", *QUICK], ["life-table", "--level", 14]])
def test_tables_fit_a_narrow_terminal_and_lose_no_figure(cli, monkeypatch, command):
    piped = cli(*command).out
    monkeypatch.setenv("COLUMNS", "60")
    monkeypatch.setenv("TERM", "dumb")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    narrow = cli(*command).out
    assert widest(narrow) <= 60 < widest(piped)
    assert {word for word in piped.split() if "─" not in word} <= set(narrow.split())


def test_a_scenario_named_by_the_working_folder_gets_a_folder_of_its_own(cli, tmp_path):
    assert cli("run", ".", *QUICK).code == 0
    assert Path("results", tmp_path.name, "summary.csv").exists()
