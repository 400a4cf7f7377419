"""Kernels: their cache, and the sort that they share."""

import os
import subprocess
import sys

import numpy as np
import pytest
import worlds

import kinsim
from kinsim.engine.ordering import by_date

KERNEL = """
from helper import doubled
from kinsim.compiled import kernel

@kernel
def answer(number: int) -> int:
    return doubled(number)
"""
HELPER = """
from kinsim.compiled import inlined

@inlined
def doubled(number):
    return number * {factor}
"""


def test_the_cache_follows_a_change_in_another_file_and_outlives_damage(tmp_path):
    def answer():
        command = [sys.executable, "-B", "-c", "import own; print(own.answer(7))"]
        own_cache = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return int(subprocess.check_output(command, cwd=tmp_path, env=own_cache))

    (tmp_path / "own.py").write_text(KERNEL)
    (tmp_path / "helper.py").write_text(HELPER.format(factor=2))
    assert answer() == 14
    (tmp_path / "helper.py").write_text(HELPER.format(factor=3))
    assert answer() == 21
    kept = list(tmp_path.glob("cache/*/*.nb?"))
    assert len(kept) == 4
    for file in kept:
        file.write_bytes(file.read_bytes()[:40])
    assert answer() == 21


@pytest.mark.parametrize("count", [0, 1, 2, 50, 3000, 40_000])
@pytest.mark.parametrize("spread", ["even", "few dates", "one date", "far apart"])
def test_dates_are_sorted_with_ties_by_rank_and_then_key(count, spread):
    random = np.random.default_rng(count)
    dates = 2000 + random.random(count) * (spread != "one date")
    if spread == "few dates":
        dates = dates.round(1)
    elif spread == "far apart":
        dates += 2.0**16 * random.integers(3, size=count)
    people, ranks = random.permutation(count), random.integers(-1, 2, count)
    keys = random.integers(2**64, size=count, dtype=np.uint64)
    expected = np.lexsort((keys[people], ranks, dates))
    for clustered in False, True:
        found = by_date(dates, people, keys, ranks, clustered=clustered)
        np.testing.assert_array_equal(found, expected)


def test_an_id_past_the_end_is_an_error_and_not_a_stray_write():
    model = worlds.stable()
    beyond = [len(model.people) + 3]
    for act in model.kill, model.give_birth, model.engine.risks[0].start:
        with pytest.raises(IndexError):
            act(beyond, 1900.0)


@pytest.mark.skipif(sys.platform != "linux", reason="only there is memory given back")
def test_forgetting_the_working_columns_of_the_dead_changes_no_life(monkeypatch):
    def run():
        return worlds.stable(kinsim.MarriageAtChildbirth(), size=3000, years=130).run()

    whole = run()
    monkeypatch.setattr("kinsim.population.table._LARGE", 1000)
    forgetful = run()
    worlds.assert_same_run(whole, forgetful)
    assert whole.people["timer 0 since"][:512].all()
    assert not forgetful.people["timer 0 since"][:512].any()
