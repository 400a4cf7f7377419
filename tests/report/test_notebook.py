import re
from base64 import b64decode
from html import unescape
from xml.etree import ElementTree

from families import village, written_out


def picture(agent):
    """The people in the picture, after checking that it is an SVG."""
    source, described = re.search(r'base64,(.*?)" alt="(.*?)"', agent._repr_html_(), re.S).groups()
    assert ElementTree.fromstring(b64decode(source)).tag.endswith("svg")
    return {int(id) for id in re.findall(r"#(\d+)", unescape(described))}


def events(agent):
    return re.findall(r">([^<>]*)</td></tr>", agent._repr_html_())


def test_a_person_shows_their_near_kin_and_their_life():
    person = written_out().person(5)
    assert picture(person) == set(range(2, 12))
    assert events(person)[:2] == ["born to mother #2 and father #3", "married #8, aged 26"]


def test_a_family_shows_only_its_own_members():
    model = written_out()
    assert picture(model.person(5).family) == {5, 10, 11}
    assert picture(model.person(5).birth_family) == {2, 3, 4, 5}


def test_a_couple_shows_the_events_of_that_marriage():
    couple = written_out().person(5).marriages[0]
    assert picture(couple) == {5, 8, 9}
    assert events(couple) == [
        "married #8, aged 26",
        "son #9 born",
        "widowed: husband #8 died, aged 32",
    ]


def test_a_lone_mothers_family_shows_no_father():
    people = map(village().person, range(len(village().people)))
    family = next(p.birth_family for p in people if p.mother and not p.father)
    assert picture(family) == {family.mother.id, *(child.id for child in family.all_children)}


def test_a_users_text_stays_text():
    model = written_out()
    model.events.record_one("<script>", 5, 1999)
    assert "<script>" not in model.person(5)._repr_html_()
    assert events(model.person(5))[-1] == "&lt;script&gt;"
