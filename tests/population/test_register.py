import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim.population.parquet import read_register, write_register
from kinsim.population.table import Table

FLOW = kinsim.AgeSchedule([0], [0.05])


class Scored(kinsim.Behaviour):
    score = kinsim.Column(np.int16, default=7)
    dowry = kinsim.Column(float, default=0.5, of="couples")


@pytest.fixture(scope="module")
def model():
    return worlds.stable(
        kinsim.MarriageAtChildbirth(),
        kinsim.Divorce(rates=FLOW),
        kinsim.Sterilisation(after_children=2, reversal_success=1),
        kinsim.Migration(origin="town", destination="country", female=FLOW, male=FLOW),
        kinsim.Migration(origin="country", destination="town", female=FLOW, male=FLOW),
        Scored(),
        regions={"town": 1, "country": 2},
        years=60,
    ).run()


def test_a_table_keeps_its_values_and_defaults_as_it_grows():
    table = Table()
    table.declare("given", int, -1)
    table.declare("left", float, 2.5)
    for first in range(0, 30_000, 3000):
        table.append(3000, given=np.arange(first, first + 3000))
    assert np.array_equal(table["given"], np.arange(30_000))
    assert (table["left"] == 2.5).all()
    assert table.lookup("given", np.array([-1, 5])).tolist() == [-1, 5]


@pytest.mark.parametrize("cache", ["none", "whole", "cut short"])
def test_a_saved_register_reopens_whole(model, cache, tmp_path, monkeypatch):
    if cache != "none":
        monkeypatch.setattr("kinsim.population.parquet.CACHED_FROM", 0)
    write_register(model.register, tmp_path)
    if cache == "cut short":
        (tmp_path / "couples.cache").write_bytes((tmp_path / "couples.cache").read_bytes()[:-100])
    reopened = read_register(tmp_path)
    assert reopened.people.born.flags.writeable == (cache != "whole")
    assert np.isnan(reopened.people.lookup("born", np.array([-1]))).all()
    for name in "people", "couples", "moves", "events":
        saved = getattr(model.register, name).to_frame()
        assert len(saved)
        pd.testing.assert_frame_equal(getattr(reopened, name).to_frame(), saved, check_exact=True)
    for index in (
        "entered",
        "parity",
        "youngest_child",
        "older_by_mother",
        "latest_couple",
        "spouse",
    ):
        assert np.array_equal(reopened.people[index], model.people[index])
    assert (reopened.start, reopened.end, reopened.now) == (1900, 1960, 1960)


def test_the_saved_events_are_those_of_the_frame(model, tmp_path):
    write_register(model.register, tmp_path)
    saved = pd.read_parquet(tmp_path / "events.parquet")
    assert saved["kind"].nunique() > 1
    pd.testing.assert_frame_equal(saved, model.events.to_frame())


def test_a_past_region_is_the_one_last_moved_to(model):
    moves = model.register.moves
    assert np.array_equal(model.register.region_at(moves.person, moves.time), moves.destination)
    assert np.array_equal(model.register.region_at(moves.person, moves.time - 1e-9), moves.origin)


def test_a_past_spouse_is_the_one_in_the_couples_table(model):
    couples = model.couples.to_frame().query("start <= 1930.5 and not end <= 1930.5")
    expected = np.full(len(model.people), -1)
    expected[couples["wife"]], expected[couples["husband"]] = couples["husband"], couples["wife"]
    assert np.array_equal(model.couples.spouse(np.arange(len(model.people)), 1930.5), expected)
