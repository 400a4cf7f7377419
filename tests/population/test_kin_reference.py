"""Every query against a plain networkx walk, and against SOCSIM's own counts."""

from collections import Counter
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import worlds
from hypothesis import given, settings
from hypothesis import strategies as st

import kinsim
from kinsim.formats.people import read_people
from kinsim.population import kin_queries
from kinsim.population.kin_kinds import KINDS

REAL = Path(__file__).parents[3] / "shared" / "data" / "real"
BY_SEX = {
    "parents": "mother father",
    "children": "daughters sons",
    "siblings": "sisters brothers",
    "aunts_uncles": "aunts uncles",
    "nieces_nephews": "nieces nephews",
    "spouse": "wife husband",
    "grandparents": "grandmothers grandfathers",
    "grandchildren": "granddaughters grandsons",
    "great_grandparents": "great_grandmothers great_grandfathers",
    "great_grandchildren": "great_granddaughters great_grandsons",
    "full_siblings": "full_sisters full_brothers",
    "half_siblings": "half_sisters half_brothers",
    "parents_in_law": "mother_in_law father_in_law",
    "children_in_law": "daughters_in_law sons_in_law",
    "siblings_in_law": "sisters_in_law brothers_in_law",
    "step_parents": "step_mother step_father",
    "step_children": "step_daughters step_sons",
    "step_siblings": "step_sisters step_brothers",
}
COMPOSED = [
    "father.brothers.children",
    "cousins.female",
    "siblings.siblings.siblings.spouse",
    "children.cousins + uncles.wife - nieces",
]


class Plain:
    """Kin by sets and loops, on a graph built from the tables as they stood at a date."""

    def __init__(self, model, at, line=None):
        people = model.people.to_frame().query("born <= @at")
        self.people, self.at = people.to_dict("index"), at
        self.whole = self if line is None else Plain(model, at)
        self.graph = nx.DiGraph()
        self.graph.add_nodes_from(people.index)
        for role in {None: ["mother", "father"], "female": ["mother"], "male": ["father"]}[line]:
            self.graph.add_edges_from((up, id) for id, up in people[role].items() if up >= 0)
        self.married, self.partners, latest = nx.Graph(), nx.Graph(), {}
        self.married.add_nodes_from(people.index)
        self.partners.add_nodes_from(people.index)
        begun = model.couples.to_frame().query("start <= @at").sort_values("start")
        for couple in begun.itertuples():
            latest[couple.wife] = latest[couple.husband] = couple.Index
            self.partners.add_edge(couple.wife, couple.husband)
        for couple in begun.itertuples():
            divorced = couple.end_reason == "divorce" and couple.end <= at
            if latest[couple.wife] == latest[couple.husband] == couple.Index and not divorced:
                self.married.add_edge(couple.wife, couple.husband)

    def walk(self, id, *kinds):
        reached = {id}
        for kind in kinds:
            reached = {relative for each in reached for relative in self.kin(each, kind)}
        return reached - {id}

    def kin(self, id, kind):
        for both, names in BY_SEX.items():
            if kind in names.split():
                sex = ["female", "male"][names.split().index(kind)]
                return {each for each in self.kin(id, both) if self.people[each]["sex"] == sex}

        def via(*kinds):
            return self.walk(id, *kinds)

        def own(*kinds):
            return set().union(*(self.whole.kin(id, each) for each in kinds))

        match kind:
            case "parents":
                return set(self.graph.predecessors(id))
            case "children":
                return set(self.graph.successors(id))
            case "spouse" | "spouses":
                return set(self.married[id])
            case "former_spouses":
                return set(self.partners[id]) - via("spouse")
            case "siblings":
                return via("parents", "children")
            case "full_siblings" | "half_siblings":
                shared = 2 if kind == "full_siblings" else 1
                return {
                    each
                    for each in via("siblings")
                    if len(own("parents") & self.whole.kin(each, "parents")) == shared
                }
            case "grandparents" | "great_grandparents":
                return via(*["parents"] * (2 + kind.count("great")))
            case "grandchildren" | "great_grandchildren":
                return via(*["children"] * (2 + kind.count("great")))
            case "aunts_uncles":
                return via("parents", "siblings") - own("parents")
            case "nieces_nephews":
                return via("siblings", "children") - own("children")
            case "cousins":
                return via("parents", "siblings", "children") - own("siblings")
            case "great_aunts_uncles":
                return via("grandparents", "siblings") - own("grandparents")
            case "great_nieces_nephews":
                return via("siblings", "grandchildren") - own("grandchildren")
            case "second_cousins":
                return via("parents", "cousins", "children") - own("cousins", "siblings")
            case "parents_in_law":
                return via("spouse", "parents") - own("parents")
            case "children_in_law":
                return via("children", "spouse") - own("children")
            case "siblings_in_law":
                both = via("spouse", "siblings") | via("siblings", "spouse")
                return both - own("siblings", "spouse")
            case "in_laws":
                return via("parents_in_law") | via("children_in_law") | via("siblings_in_law")
            case "step_parents":
                return via("parents", "spouse") - own("parents")
            case "step_children":
                return via("spouse", "children") - own("children")
            case "step_siblings":
                return via("step_parents", "children") - own("siblings")
            case "step_kin":
                return via("step_parents") | via("step_children") | via("step_siblings")
            case "close_kin":
                return via("spouse") | via("parents") | via("children") | via("siblings")
            case "cousins.female":
                return {each for each in via("cousins") if self.people[each]["sex"] == "female"}
            case "children.cousins + uncles.wife - nieces":
                return (via("children", "cousins") | via("uncles", "wife")) - own("nieces")
        assert "." in kind, f"no plain definition of {kind}"
        return via(*kind.split("."))

    def alive(self, id):
        return not self.people[id]["died"] <= self.at

    def age(self, id):
        person = self.people[id]
        return (self.at if self.alive(id) else person["died"]) - person["born"]

    def passes(self, id, status, sex, age):
        low, high = age or (0, 999)
        return (
            status in ("all", "living" if self.alive(id) else "dead")
            and sex in (None, self.people[id]["sex"])
            and low <= self.age(id) < high
        )


class AnyoneMarries(kinsim.Behaviour):
    """Short marriages in a small village, with no bar but that on parents and children."""

    def on_year(self, year):
        model, chance = self.model, self.model.random
        adults = [
            person
            for person in map(model.person, model.people.living(model.now))
            if 16 < person.age < 60
        ]
        for person in adults:
            other = chance.choice(adults)
            if person.couple:
                if chance.random() < 0.04 and person.couple.start < model.now:
                    person.couple.divorce()
            elif other.sex != person.sex and not other.couple:
                parents = person.mother, person.father, other.mother, other.father
                if person not in parents and other not in parents:
                    person.marry(other)


@cache
def village(seed):
    options = {"size": 14, "years": 110, "fertility": {"tfr": 3.2}}
    return worlds.stable(AnyoneMarries(), seed=seed, **options).run()


def test_the_villages_hold_the_awkward_cases():
    seen = Counter()
    for seed in range(6):
        model = village(seed)
        plain = Plain(model, model.now)
        for id, person in plain.people.items():
            for kind in KINDS:
                seen[kind] += len(plain.kin(id, kind))
            seen["cousin marriage"] += len(plain.kin(id, "spouse") & plain.kin(id, "cousins"))
            seen["no father"] += person["mother"] >= 0 > person["father"]
            seen["half by father"] += len(
                plain.kin(id, "father.children") - plain.kin(id, "mother.children")
            )
            seen["sibling and cousin"] += len(
                plain.kin(id, "parents.siblings.children") & plain.kin(id, "siblings")
            )
    assert min(seen.values()) >= 10, seen


@settings(max_examples=25)
@given(
    seed=st.integers(0, 5),
    at=st.sampled_from([2010, 2010, 1990, 1974.5, 1951.25, 1900]),
    line=st.sampled_from([None, None, "female", "male"]),
    status=st.sampled_from(["living", "all", "dead"]),
    sex=st.sampled_from([None, None, "female", "male"]),
    age=st.sampled_from([None, None, (0, 18), (20.5, 65)]),
)
def test_every_query_agrees_with_a_plain_walk(seed, at, line, status, sex, age):
    model, kinds = village(seed), [*KINDS, *COMPOSED]
    plain = Plain(model, at, line)
    everyone = list(plain.people)
    expected = {
        (kind, id): sorted(
            each for each in plain.kin(id, kind) if plain.passes(each, status, sex, age)
        )
        for kind in kinds
        for id in everyone
    }
    filters = {"at": at, "line": line, "status": status, "sex": sex, "age": age}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kin_queries, "_PEOPLE_AT_ONCE", 37)
        pairs = model.kin.pairs(kinds, of=everyone, warn=False, **filters)
        ages = model.kin.ages(kinds, of=everyone, warn=False, **filters)
        counts = model.kin.counts(kinds, warn=False, **filters)
    rows = [(id, each, kind) for (kind, id), found in expected.items() for each in found]
    assert list(pairs.itertuples(index=False, name=None)) == rows
    assert ages[pairs.columns].equals(pairs)
    for role in "person", "relative":
        assert ages[f"{role}_age"].tolist() == [plain.age(id) for id in ages[role]]
    assert counts.index.tolist() == [id for id in everyone if plain.alive(id)]
    for kind in kinds:
        assert counts[kind].tolist() == [len(expected[kind, id]) for id in counts.index]
        id = everyone[len(everyone) // 2]
        assert model.kin.relatives(id, kind, **filters) == expected[kind, id]


def test_each_person_can_be_asked_about_at_a_date_of_their_own():
    model = village(1)
    dates = np.resize([1960.0, 1985.5, 2010.0], len(model.people))
    ids, kinds = np.arange(len(dates)), [*KINDS, *COMPOSED]
    together = model.kin.counts(kinds, of=ids, at=dates, warn=False)
    assert together.to_numpy().any()
    for date in set(dates):
        apart = model.kin.counts(kinds, of=ids[dates == date], at=date, warn=False)
        assert together[dates == date].equals(apart)


def test_relationship_names_agree_with_a_plain_walk():
    kinds = {"first cousin": "cousins", "aunt": "aunts", "stepson": "step_sons", "wife": "wife"}
    kinds |= {"half-sister": "half_sisters", "great-nephew": "great_nieces_nephews"}
    seen = set()
    for model in map(village, range(6)):
        plain = Plain(model, model.now)
        lines = {id: nx.ancestors(plain.graph, id) | {id} for id in plain.people}
        for person in list(lines)[::10]:
            near = set().union(*(plain.kin(person, kind) for kind in kinds.values()))
            for other in [*near, *list(lines)[::10]]:
                name = model.kin.relationship(person, other)
                seen.add(name)
                if name == "unrelated":
                    assert not lines[person] & lines[other]
                elif name in kinds:
                    assert other in plain.kin(person, kinds[name])
    assert seen > {*kinds, "unrelated"}


@pytest.mark.skipif(not REAL.is_dir(), reason="SOCSIM's output files are not at hand")
def test_all_eight_counts_equal_those_of_socsim():
    files = REAL / "socsim_result.opop", REAL / "socsim_result.omar"
    listed = kinsim.ListedPeople(*read_people(files[0], marriages=files[1], at=2000))
    model = kinsim.FamilyModel(listed, start=2000, end=2000, require_mortality=False)
    theirs = pd.read_csv(REAL / "socsim_result_living_kin.csv", index_col="pid")
    ours = model.kin.counts(theirs.columns, warn=False)
    ours.index = model.people["listed_id"][ours.index]
    assert theirs.shape == (801, 8)
    assert ours.to_dict() == theirs.to_dict()
