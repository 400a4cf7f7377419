"""What must hold in any scenario."""

import networkx as nx
import numpy as np
import worlds
from hypothesis import given, settings
from hypothesis import strategies as st

import kinsim
from kinsim import AgeSchedule


class Grief(kinsim.Behaviour):
    """Makes deaths depend on one another, to test the order of events."""

    def adjust_hazard(self, event, people, times):
        if event == "death":
            return np.where(self.people.lookup("died", self.people.mother[people]) <= times, 4, 1)
        return None


sterilisations = st.builds(
    kinsim.Sterilisation,
    after_children=st.integers(1, 4),
    at_age=st.none() | st.integers(25, 40),
    of=st.sampled_from(["wife", "husband"]),
    counting=st.sampled_from(["living", "ever-born"]),
    compliance=st.sampled_from([0.5, 1]),
    yearly_rate=st.none() | st.just(2.0),
    reversal_success=st.none() | st.just(0.7),
)
others = st.one_of(
    st.builds(kinsim.Spacing, until_age=st.floats(0.5, 4)),
    st.builds(kinsim.MarriageAge, female=st.integers(16, 25), male=st.integers(0, 25)),
    st.builds(kinsim.MortalityChange, factor=st.floats(0.5, 6)),
    st.builds(kinsim.Divorce, rates=st.just(AgeSchedule([0], [0.3]))),
    st.builds(Grief),
)


@st.composite
def models(draw):
    behaviours = draw(st.lists(others, max_size=3, unique_by=type))
    behaviours += draw(st.lists(sterilisations, max_size=1))
    options = {"seed": draw(st.integers(0, 10**6)), "level": draw(st.integers(1, 20)), "size": 150}
    kind = draw(st.sampled_from(["entry", "none", "at-childbirth", "market"]))
    if kind == "entry":
        return worlds.couples(*behaviours, years=15, **options).run()
    if kind == "at-childbirth":
        behaviours.append(kinsim.MarriageAtChildbirth())
    if kind == "market":
        behaviours.append(kinsim.MarriageMarket(rates=worlds.WEDDINGS.scaled(8)))
    if draw(st.booleans()):
        flow = AgeSchedule([0], [0.2])
        options["regions"] = {"a": 1, "b": 1}
        behaviours += [
            kinsim.Migration(origin=origin, destination=destination, female=flow, male=flow)
            for origin, destination in ("ab", "ba")
        ]
    fertility = {
        "tfr": draw(st.floats(2, 7)),
        "min_interval": draw(st.sampled_from([0, 0.3, 1, 1.5])),
        "of": draw(st.sampled_from(["all-women", "married-women"])),
        "variation": draw(st.sampled_from([0, 0.5])),
    }
    return worlds.stable(*behaviours, years=45, fertility=fertility, **options).run()


def check_nobody_gives_birth_after_dying(model):
    children = worlds.births(model)
    for parent in "mother", "father":
        assert not (model.people.lookup("died", children[parent]) <= children["born"]).any()
    assert not (model.people.died < model.people.born).any()


def check_nobody_has_a_child_while_sterilised(model):
    children, events = worlds.births(model), model.events.to_frame()
    events = events[events["kind"].isin(["sterilised", "reversed"])]
    for person, own in events.groupby("person"):
        assert own["kind"].tolist() == (["sterilised", "reversed"] * len(own))[: len(own)]
        born = children["born"][(children["mother"] == person) | (children["father"] == person)]
        assert (np.searchsorted(own["time"], born, side="left") % 2 == 0).all()
        assert np.isnan(model.people.sterilised[person]) == (len(own) % 2 == 0)


def check_no_birth_falls_inside_the_least_interval(model):
    gaps = worlds.births(model).groupby("mother")["born"].diff().dropna()
    assert (gaps >= model.behaviour(kinsim.Fertility).min_interval - 1e-9).all()


def check_marriages_join_the_living_and_never_overlap(model):
    couples, people = model.couples.to_frame().sort_values("start"), model.people
    first_death = np.fmin(people.died[couples["wife"]], people.died[couples["husband"]])
    divorced = (couples["end_reason"] == "divorce").to_numpy(dtype=bool, na_value=False)
    assert np.array_equal(couples["end"][~divorced], first_death[~divorced], equal_nan=True)
    assert not (couples["end"][divorced] > first_death[divorced]).any()
    assert not (couples["end"] <= couples["start"]).any()
    for spouse in "wife", "husband":
        assert (people.female[couples[spouse]] == (spouse == "wife")).all()
        previous_end = couples.fillna({"end": np.inf}).groupby(spouse)["end"].shift()
        assert not (couples["start"] < previous_end).any()


def check_agents_graph_and_tables_agree(model):
    people = model.people.to_frame()
    assert nx.is_directed_acyclic_graph(model.kin)
    assert list(model.kin) == people.index.tolist()
    for row in people.sample(60, random_state=0).itertuples():
        person = model.person(row.Index)
        parents = {row.mother, row.father} - {-1}
        children = people[(people["mother"] == row.Index) | (people["father"] == row.Index)]
        assert {p.id for p in (person.mother, person.father) if p} == parents
        assert set(model.kin.predecessors(row.Index)) == parents
        assert set(model.kin.successors(row.Index)) == set(children.index)
        assert [c.id for c in person.all_children] == children.sort_values("born").index.tolist()
        assert {c.id for c in person.children} == set(children.index[children["died"].isna()])
        assert (person.sex, person.born, person.alive) == (row.sex, row.born, np.isnan(row.died))
        assert person.spouse is None or person.spouse.spouse is person
        assert person.mother is None or person in person.birth_family.all_children


@settings(max_examples=30)
@given(models())
def test_no_scenario_breaks_the_facts_of_life(model):
    check_nobody_gives_birth_after_dying(model)
    check_nobody_has_a_child_while_sterilised(model)
    check_no_birth_falls_inside_the_least_interval(model)
    check_marriages_join_the_living_and_never_overlap(model)
    check_agents_graph_and_tables_agree(model)
