"""Results saved by the first release must open in every later one.

The folder was made by `python tests/fixtures/make_saved_run.py tests/fixtures/saved-run-1`. Never
make it again: a new format version gets a new folder beside it.
"""

from pathlib import Path

import pytest

import kinsim

SAVED = Path(__file__).parents[1] / "fixtures" / "saved-run-1"


def test_the_summary_of_format_1_opens():
    results = kinsim.load(SAVED)
    assert (results.title, results.arms) == ("Two regions, kept for ever", ["control", "after-2"])
    rows = results.summary.query("arm == 'after-2' and group == 'all'").set_index("measure")
    births = rows.loc["births", ["estimate", "difference", "difference_high", "n"]]
    assert births.tolist() == pytest.approx([25.5, -13, 25.118614, 2])
    assert rows.loc["mean_dowry", ["estimate", "n"]].tolist() == pytest.approx([81.818182, 55])
    assert results.notes[0].startswith("4 marriages were missed")
    assert results.series is results.kin is None
    assert results.definitions["mean_dowry"].is_own
    assert results.kept == [0]


def test_the_tables_and_scenario_of_format_1_open():
    model = kinsim.load(SAVED).model("after-2")
    people, couples = model.people.to_frame(), model.couples.to_frame()
    assert people["region"].value_counts().to_dict() == {"village": 35, "town": 22}
    assert people["dowry"].sum() == 2100
    youngest = people.loc[56, ["key", "sex", "born", "mother", "father"]]
    assert youngest.tolist() == [2088138440658679488, "female", 1989.631344620768, 26, 39]
    assert couples["end_reason"].value_counts().to_dict() == {"divorce": 9, "death": 4}
    assert len(model.events.of_kind("sterilised")[0]) == 6
    assert len(model.register.moves) == 5
    assert model.kin.relatives(56, "siblings") == [47]
    assert model.behaviour(kinsim.Sterilisation).after_children == 2
