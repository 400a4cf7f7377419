"""A quick scenario, and behaviours that watch or disturb a run without changing its results."""

import os
import signal
import time
from pathlib import Path

import kinsim

SCENARIO = """
title = "A small trial"
start = 2000
end = 2006
seed = 3
replicates = 4

[population]
kind = "married-women"
size = 150
ages = { "20-24" = 1 }

[mortality]
model = "west"
level = 3

[fertility]
of = "married-women"
rates = { "15-44" = 0.3 }

[marriage]
kind = "entry"
share = 0.05
bride_ages = { "18-22" = 1 }
"""
ARMS = """
[arms.control]

[arms.after-1]
sterilisation.after_children = 1
"""


def write_scenario(folder, arms=ARMS):
    path = folder / "trial.toml"
    path.write_text(SCENARIO + arms, encoding="utf-8")
    return path


def run(scenario, **options):
    """In this process and with no report, unless the options say otherwise."""
    local = {} if "scheduler" in options else {"workers": 1}
    return kinsim.run(scenario, **local | {"report": False} | options)


def count_runs(scenario, **options):
    calls = []
    run(scenario, progress=lambda done, total: calls.append(done), **options)
    return len(calls)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in files
        if path.name != ".kinsim-lock"
    }


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "waited three minutes in vain"
        time.sleep(0.02)


class KillsItsWorkerOnce(kinsim.Behaviour):
    def __init__(self, evidence):
        self.evidence = str(evidence)

    def on_year(self, year):
        if (self.model.replicate, year) == (1, 2003):
            try:
                Path(self.evidence).touch(exist_ok=False)
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)


class Faulty(kinsim.Behaviour):
    def on_year(self, year):
        if (self.model.replicate, year) == (1, 2002):
            return 1 / 0
        return None
