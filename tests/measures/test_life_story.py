import pandas as pd
import pytest
from families import Operations, village, written_out

from kinsim import Behaviour, EventKind, FamilyModel, InputError, ListedPeople
from kinsim.measures.life_story import life_story
from kinsim.population.parquet import read_register, write_register
from kinsim.report import tree_text
from kinsim.report.tree.drawing import Drawing
from kinsim.report.tree.trees import pedigrees

CALLED_UP = EventKind("conscripted", story="was called up", spouse_story="left for the army")


def test_a_life_is_told_in_order():
    story = life_story(written_out(), 5)
    assert list(zip(story["time"], story["description"], strict=True)) == [
        (1955.5, "born to mother #2 and father #3"),
        (1976.5, "married #8, aged 26"),
        (1978.5, "son #9 born"),
        (1982.5, "widowed: husband #8 died, aged 32"),
        (1984.5, "married #10, aged 31"),
        (1985.25, "daughter #11 born"),
        (1986.5, "sterilised"),
        (1988.5, "son #9 died, aged 10"),
        (1990.5, "father #3 died, aged 62"),
    ]
    assert story["age"].iloc[-1] == 35
    assert story["relative"].tolist() == [2, 8, 9, 8, 10, 11, -1, 9, 3]


def test_a_life_ends_at_death_and_says_who_survived():
    story = life_story(written_out(), 8)
    assert story["event"].tolist() == ["born", "married", "child_born", "died"]
    assert story["description"].iloc[-1] == "died, survived by 1 son"


def test_a_life_stops_at_the_date_asked_for():
    assert life_story(written_out(), 5, at=1978)["event"].tolist() == ["born", "married"]


def test_divorce_and_a_spouses_sterilisation_are_told():
    assert "divorced from #2" in life_story(written_out(), 3)["description"].tolist()
    assert "wife #5 sterilised" in life_story(written_out(), 10)["description"].tolist()


def test_reversals_moves_and_a_behaviours_own_events_are_told():
    story = life_story(written_out(Operations(), end=2006), 7)
    assert story["description"].tolist()[1:] == [
        "sterilised",
        "moved from town to hills",
        "won a prize",
        "sterilisation reversed",
        "sterilised",
    ]


def test_every_marriage_that_a_person_outlives_ends_in_the_story():
    model = village()
    for person in map(model.person, range(0, len(model.people), 9)):
        events = life_story(model, person)["event"].tolist()
        outlived = [c for c in person.marriages if c.end is not None and c.end != person.died]
        assert events.count("widowed") + events.count("divorced") == len(outlived)
        assert events.count("child_born") == person.parity
        assert (events[-1] == "died") == (not person.alive)


@pytest.mark.parametrize(
    ("person", "at", "message"),
    [(99, None, "no person 99"), (5, 1950, "born in 1955.50"), (5, 2030, "reaches only 2000")],
)
def test_a_person_or_date_outside_the_run_is_refused(person, at, message):
    with pytest.raises(InputError, match=message):
        life_story(written_out(), person, at=at)


def test_a_person_from_another_model_is_refused():
    with pytest.raises(InputError, match="another model"):
        life_story(written_out(), village().person(3))


def test_a_declared_event_reads_as_declared_in_a_saved_run_too(tmp_path):
    live = written_out()
    live.events.record(CALLED_UP, [10], 1987.0)
    write_register(live.register, tmp_path)
    for model in live, FamilyModel.restore(read_register(tmp_path), seed=1):
        assert "was called up" in life_story(model, 10)["description"].tolist()
        hers = life_story(model, 5).set_index("event")["description"]
        assert hers["spouse_conscripted"] == "husband #10 left for the army"
        assert model.events.of_kind("conscripted")[0].tolist() == [10]


def test_two_kinds_of_event_cannot_share_a_name():
    with pytest.raises(InputError, match="Two kinds of event are named 'sterilised'"):
        written_out().events.record(EventKind("sterilised", story="had the snip"), [10], 1987.0)


def test_twins_are_told_and_drawn_as_twins():
    people = {
        "sex": ["female", "male", "female", "male"],
        "born": [1950.5, 1975.5, 1975.5, 1978.5],
        "mother": [None, 0, 0, 0],
    }
    listed = ListedPeople(pd.DataFrame(people).rename_axis("id"))
    model = FamilyModel(listed, [], start=2000, end=2000, seed=1, require_mortality=False)
    told = life_story(model, 0)["description"].tolist()
    assert told[1:] == ["son #1 born, a twin", "daughter #2 born, a twin", "son #3 born"]
    assert life_story(model, 1)["description"][0] == "born to mother #0, a twin with sister #2"
    assert tree_text(model, 0).count("(twin)") == 2
    [(_, tree)] = pedigrees(model, 0, 1, 1, None, 10)
    leaves = {line.joins[0].ref.own: line.points[0] for line in Drawing(tree).lines if line.joins}
    assert leaves[1] == leaves[2] != leaves[3]


def test_a_cause_of_death_is_told_in_ones_own_life_and_in_a_mothers():
    class Cholera(Behaviour):
        causes_of_death = ("cholera",)

        def on_year(self, year):
            self.model.person(11).die("cholera")

    model = written_out(Cholera(), end=2001)
    assert life_story(model, 11)["description"].iloc[-1] == "died (cause: cholera)"
    hers = life_story(model, 5)["description"].tolist()
    assert "daughter #11 died, aged 14 (cause: cholera)" in hers
    assert "son #9 died, aged 10" in hers
