import pytest
from families import Operations, village, written_out

from kinsim import InputError
from kinsim.measures.life_story import life_story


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
