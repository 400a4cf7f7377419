import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import InputError, KinsimWarning
from kinsim.population.kin_kinds import KINDS, parse_kind

# name: sex, born, died, mother, father
FAMILY = {
    "Ada": ("female", 1880, 1960, None, None),
    "Bea": ("female", 1905, 1990, "Ada", None),
    "Cal": ("male", 1908, 1980, "Ada", None),
    "Dan": ("male", 1900, 1970, None, None),
    "Eve": ("female", 1930, None, "Bea", "Dan"),
    "Fred": ("male", 1932, None, "Bea", "Dan"),
    "Gus": ("male", 1935, None, None, "Cal"),
    "Hal": ("male", 1928, 1962, None, None),
    "Ian": ("male", 1929, None, None, None),
    "Jo": ("female", 1955, None, "Eve", "Hal"),
    "Kit": ("male", 1966, None, "Eve", "Ian"),
    "Liz": ("female", 1950, None, None, "Ian"),
    "Max": ("male", 1960, None, None, "Gus"),
    "Nan": ("female", 1980, None, "Jo", None),
    "Olga": ("female", 1934, None, None, None),
    "Pia": ("female", 1940, None, None, None),
}
MARRIAGES = [
    ("Bea", "Dan", 1928, None),
    ("Eve", "Hal", 1953, None),
    ("Eve", "Ian", 1965, None),
    ("Olga", "Fred", 1955, 1970),
    ("Pia", "Fred", 1975, None),
]
NAMES = list(FAMILY)


@pytest.fixture(scope="module")
def model():
    people = pd.DataFrame(FAMILY.values(), columns=["sex", "born", "died", "mother", "father"])
    couples = pd.DataFrame(MARRIAGES, columns=["wife", "husband", "start", "end"])
    listed = kinsim.ListedPeople(people.assign(id=NAMES), couples)
    return kinsim.FamilyModel(listed, start=2000, end=2000, require_mortality=False)


@pytest.mark.parametrize(
    ("person", "kind", "filters", "expected"),
    [
        ("Jo", "siblings", {}, "Kit"),
        ("Jo", "full_siblings", {}, ""),
        ("Eve", "full_siblings", {}, "Fred"),
        ("Bea", "half_siblings", {"status": "all"}, "Cal"),
        ("Eve", "cousins", {}, "Gus"),
        ("Eve", "cousins", {"line": "female"}, ""),
        ("Jo", "grandparents", {"status": "dead", "line": "female"}, "Bea"),
        ("Jo", "grandparents", {"at": 1975}, "Bea"),
        ("Jo", "step_kin", {}, "Ian Liz"),
        ("Jo", "step_kin", {"at": 1964}, ""),
        ("Eve", "children", {"at": 1960}, "Jo"),
        ("Eve", "children", {"age": (None, 45)}, "Kit"),
        ("Eve", "children", {"age": (45, None)}, "Jo"),
        ("Eve", "spouse", {"at": 1963}, ""),
        ("Eve", "spouse", {"at": 1963, "status": "all"}, "Hal"),
        ("Eve", "former_spouses", {"status": "all"}, "Hal"),
        ("Eve", "in_laws", {"at": 1960}, "Olga"),
        ("Eve", "in_laws", {"at": 1972}, ""),
        ("Eve", "in_laws", {}, "Pia"),
        ("Jo", "mother.brothers.wife", {}, "Pia"),
        ("Jo", "close_kin - mother", {}, "Kit Nan"),
        ("Nan", "mother", {"at": 1970}, ""),
    ],
)
def test_a_known_family_has_the_kin_it_should(model, person, kind, filters, expected):
    found = model.person(NAMES.index(person)).relatives(kind, **filters)
    assert [each.listed_id for each in found] == expected.split()


@pytest.mark.parametrize(
    ("person", "relative", "name", "converse"),
    [
        ("Jo", "Jo", "self", "self"),
        ("Jo", "Hal", "father", "daughter"),
        ("Nan", "Eve", "grandmother", "granddaughter"),
        ("Nan", "Ada", "great-great-grandmother", "great-great-granddaughter"),
        ("Eve", "Fred", "brother", "sister"),
        ("Bea", "Cal", "brother", "sister"),
        ("Jo", "Kit", "half-brother", "half-sister"),
        ("Jo", "Fred", "uncle", "niece"),
        ("Kit", "Cal", "great-uncle", "great-nephew"),
        ("Eve", "Gus", "first cousin", "first cousin"),
        ("Nan", "Gus", "first cousin twice removed", "first cousin twice removed"),
        ("Nan", "Max", "second cousin once removed", "second cousin once removed"),
        ("Eve", "Ian", "husband", "wife"),
        ("Fred", "Olga", "former wife", "former husband"),
        ("Jo", "Ian", "stepfather", "stepdaughter"),
        ("Jo", "Liz", "stepsister", "stepsister"),
        ("Pia", "Bea", "mother-in-law", "daughter-in-law"),
        ("Ian", "Fred", "brother-in-law", "brother-in-law"),
        ("Kit", "Pia", "aunt by marriage", "nephew by marriage"),
        ("Nan", "Ian", "step-grandfather", "step-granddaughter"),
        ("Olga", "Max", "unrelated", "unrelated"),
    ],
)
def test_relationships_have_their_english_names(model, person, relative, name, converse):
    one, other = NAMES.index(person), NAMES.index(relative)
    assert model.kin.relationship(one, other) == name
    assert model.kin.relationship(model.person(other), model.person(one)) == converse


def test_a_relationship_is_named_as_it_stood_at_the_date(model):
    assert model.kin.relationship(NAMES.index("Fred"), NAMES.index("Olga"), at=1960) == "wife"


def test_a_query_about_nobody_gives_empty_tables(model):
    assert model.kin.counts(["sons", "in_laws"], of=[]).shape == (0, 2)
    assert model.kin.pairs("cousins", of=[]).columns.tolist() == ["person", "relative", "kind"]


def test_people_can_be_given_as_agents_in_any_order(model):
    agents = [model.person(NAMES.index(name)) for name in ("Jo", "Eve", "Jo")]
    assert model.kin.counts("children", of=agents)["children"].tolist() == [1, 2, 1]
    everyone = model.kin.counts("children", of=model.agents_by_type[kinsim.Person])
    assert everyone.equals(model.kin.counts("children"))


@pytest.mark.parametrize(
    ("kinds", "options", "message"),
    [
        ("cousin", {}, "Did you mean 'cousins'"),
        ("in-laws", {}, "Did you mean 'in_laws'"),
        ("mother.bothers", {}, r"in 'mother.bothers'\). Did you mean 'brothers'"),
        ("mother..sons", {}, "lacks a kind"),
        ("cousins - sons + aunts", {}, "to add before"),
        ([], {}, "at least one kind"),
        ([["sons"]], {}, "is text"),
        ("sons", {"sex": "f"}, "sex cannot be 'f'"),
        ("sons", {"line": "maternal"}, "line cannot be"),
        ("sons", {"status": "alive"}, "status cannot be"),
        ("sons", {"ages": (0, 5)}, "Did you mean 'age'"),
        ("sons", {"age": 65}, "lower and a higher bound"),
        ("sons", {"age": (65, 20)}, "lower and a higher bound"),
        ("sons", {"at": 2001}, "covers 1880 to 2000"),
        ("sons", {"at": 1700}, "outside the run"),
        ("sons", {"at": np.nan}, "outside the run"),
        ("sons", {"at": "1990"}, "decimal year"),
        ("sons", {"at": [1990, 1991]}, "one for each"),
        ("sons", {"of": [1, 2], "at": [1990, np.nan]}, "outside the run"),
        ("sons", {"of": [-1]}, "no person -1"),
        ("sons", {"of": 99}, "no person 99"),
        ("sons", {"of": "Eve"}, "whole-number ids"),
        ("sons", {"of": np.ones(16, dtype=bool)}, "whole-number ids"),
    ],
)
def test_a_bad_query_is_refused_with_the_cause(model, kinds, options, message):
    with pytest.raises(InputError, match=message):
        model.kin.counts(kinds, **options)


def test_the_manual_gives_every_kind_as_it_is_defined():
    manual = (Path(__file__).parents[2] / "docs" / "kin.md").read_text(encoding="utf-8")
    assert [kind for kind in KINDS if f"`{kind}`" not in manual] == []
    defined = re.findall(r"^\| `(\w+)` \| `([^`]+)` \|.*\|$", manual.split("## Kinds")[1], re.M)
    assert len(defined) > 15
    assert all(parse_kind(name) == parse_kind(path) for name, path in defined)


def warnings_of(model, kinds, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.kin.counts(kinds, **options)
    assert all(each.category is KinsimWarning and each.filename == __file__ for each in caught)
    return " ".join(str(each.message) for each in caught)


def test_the_warning_names_the_kinds_that_a_run_is_too_short_for():
    model = worlds.stable(kinsim.MarriageAtChildbirth(), years=180).run()
    kinds = ["parents", "children", "cousins"]
    assert not warnings_of(model, kinds)
    later, early = (warnings_of(model, kinds, at=date) for date in (1985, 1910))
    assert [kind in later.split("undercount")[1] for kind in kinds] == [False, False, True]
    assert all(f"{kind} for about" in early for kind in kinds)
    assert not warnings_of(model, kinds, at=1910, warn=False)


def test_no_warning_is_given_for_unknown_kin_who_would_be_long_dead():
    model = worlds.stable(kinsim.MarriageAtChildbirth(), years=120).run()
    assert not warnings_of(model, "great_grandparents")
    assert "too short" in warnings_of(model, "great_grandparents", status="all")


def test_couples_with_a_simulated_past_have_all_their_children():
    model = worlds.couples().run()
    assert not warnings_of(model, ["children", "spouse"])
    assert "too short" in warnings_of(model, "siblings")


def test_absent_fathers_are_mentioned_once_and_only_where_they_matter():
    model = worlds.stable(years=180).run()
    women = np.flatnonzero(model.people.female & np.isnan(model.people.died))
    assert not warnings_of(model, ["mother", "siblings"])
    assert not warnings_of(model, "children", of=women)
    assert not warnings_of(model, "cousins", line="female")
    message = warnings_of(model, ["mother", "cousins"])
    assert "known father" in message
    assert "affects cousins." in message
    assert "too short" not in message
    assert not warnings_of(model, "cousins")


@pytest.mark.parametrize("asked", [1, 50], ids=["in Python", "compiled"])
def test_a_man_of_many_wives_and_children_has_them_all(asked):
    wives, children = list(range(1, 61)), list(range(61, 121))
    people = [(0, "male", 1900, None, None)]
    people += [(wife, "female", 1900 + wife, None, None) for wife in wives]
    people += [(wife + 60, "male", 1920.5 + wife, wife, 0) for wife in wives]
    couples = [(wife, 0, 1920 + wife, 1920.75 + wife, "divorce") for wife in wives]
    listed = kinsim.ListedPeople(
        pd.DataFrame(people, columns=["id", "sex", "born", "mother", "father"]),
        pd.DataFrame(couples, columns=["wife", "husband", "start", "end", "end_reason"]),
    )
    model = kinsim.FamilyModel(listed, start=2000, end=2000, require_mortality=False)
    for person, kind, expected in (
        (0, "former_spouses", wives),
        (0, "children", children),
        (61, "half_siblings", children[1:]),
    ):
        pairs = model.kin.pairs(kind, of=[person] * asked, warn=False)
        assert pairs["relative"].tolist() == expected * asked
