import copy
import dataclasses
import enum

import mesa
import numpy as np
import pytest
import worlds

import kinsim


class Farmer(kinsim.Person):
    land: float = 0.5
    harvests: int = 0
    crop: str = "rice"
    debt = kinsim.Column(float, default=2)

    def step(self):
        self.harvests += 1

    def plots(self):
        return self.land * 2


class Pair(kinsim.Couple):
    anniversaries: int = 0

    def step(self):
        self.anniversaries += 1


class Home(kinsim.Family):
    years: int = 0

    def __init__(self, model):
        super().__init__(model)
        self.founded = model.now

    def step(self):
        self.years += 1


def village(*classes, behaviours=(), years=20):
    market = kinsim.MarriageMarket(rates=worlds.WEDDINGS)
    return worlds.stable(market, *behaviours, size=120, years=years, agent_classes=classes)


@pytest.fixture(scope="module")
def model():
    return village(Farmer, Pair, Home).run()


def new_years_between(begin, end, model):
    return np.ceil(np.fmin(end, model.end)) - np.ceil(np.maximum(begin, model.start))


def test_people_step_on_each_new_year_of_their_lives(model):
    people = model.people.to_frame()
    expected = new_years_between(people["born"], people["died"], model)
    assert people["harvests"].tolist() == expected.tolist()
    assert people["died"].count() > 10 < (people["born"] > 1900).sum()


def test_couples_step_while_they_are_intact(model):
    couples = model.couples.to_frame()
    expected = new_years_between(couples["start"], couples["end"], model)
    assert couples["anniversaries"].tolist() == expected.tolist()
    assert couples["end"].count() > 0


def test_a_family_is_made_at_the_wedding_or_a_lone_mothers_first_birth(model):
    homes = model.agents_by_type[Home]
    assert {home.couple is None for home in homes} == {True, False}
    for home in homes:
        began = home.couple.start if home.couple else home.all_children[0].born
        assert (home.founded, home.years) == (began, new_years_between(began, np.nan, model))
    couples = model.couples.to_frame()
    assert couples["family_founded"].tolist() == couples["start"].tolist()


def test_queries_and_mesas_sets_give_the_subclasses(model):
    child = next(p for p in model.agents_by_type[Farmer] if p.father and p.relatives("siblings"))
    kin = [child.mother, child.father, *child.relatives("siblings"), *child.family.members]
    assert {type(person) for person in kin} == {Farmer}
    assert (type(child.father.marriages[0]), type(child.birth_family)) == (Pair, Home)
    assert (child.plots(), child.crop, child.debt) == (1, "rice", 2)
    assert model.agent_types == [Farmer, Pair, Home]
    assert list(model.agents_by_type[kinsim.Person]) == list(model.agents_by_type[Farmer])
    collector = mesa.DataCollector(agenttype_reporters={kinsim.Person: {"land": "land"}})
    collector.collect(model)
    land = collector.get_agenttype_vars_dataframe(kinsim.Person)["land"]
    assert land.tolist() == [0.5] * len(model.people.living(model.now))


def test_hooks_are_handed_the_subclass_and_arrays_share_its_attributes():
    class Gifts(kinsim.Behaviour):
        def on_births(self, children, times):
            self.people.land[children] = 3

        def on_birth(self, child):
            child.land = child.plots()

    people = village(Farmer, behaviours=[Gifts()], years=5).run().people.to_frame()
    assert set(people.query("born > 1900")["land"]) == {6}


def test_agents_that_change_nothing_leave_every_life_as_it_was(model):
    plain = village().run()
    assert not any(plain.views._made.values())
    for table in "people", "couples":
        before = getattr(plain, table).to_frame()
        assert getattr(model, table).to_frame()[before.columns].equals(before)


class Trade(enum.Enum):
    SMITH = 1


@pytest.mark.parametrize("style", ["model", "model and id", "anything"])
def test_init_runs_once_at_birth_and_its_attributes_reach_the_table(style):
    def begin(self):
        self.seen = self.model.now
        self.generation = self.mother.generation + 1 if self.mother else 0
        self.savings, self.literate, self.trade, self.carer = 0, False, Trade.SMITH, self.mother
        self.savings += 0.5

    def with_model(self, model):
        kinsim.Person.__init__(self, model)
        begin(self)

    def with_id(self, model, id):
        kinsim.Person.__init__(self, model, id)
        begin(self)

    def with_anything(self, *arguments, **options):
        kinsim.Person.__init__(self, *arguments, **options)
        begin(self)

    init = {"model": with_model, "model and id": with_id, "anything": with_anything}[style]
    model = village(type("Villager", (kinsim.Person,), {"__init__": init}), years=25).run()
    people = model.people.to_frame()
    assert people["seen"].tolist() == np.maximum(people["born"], 1900).tolist()
    assert set(people["generation"]) == {0, 1, 2}
    assert people["carer"].fillna(-1).tolist() == people["mother"].tolist()
    assert people[["savings", "literate", "trade"]].drop_duplicates().to_numpy().tolist() == [
        [0.5, False, "SMITH"]
    ]
    assert model.person(0).trade is Trade.SMITH


def test_an_undeclared_attribute_is_only_on_those_who_were_given_it():
    model = village(Farmer, years=0)
    model.person(0).mood = True
    model.person(1).mood = 0.25
    assert not hasattr(model.person(2), "mood")
    assert model.people.to_frame()["mood"][:2].tolist() == [1, 0.25]


def test_what_cannot_be_saved_lasts_and_is_named_once():
    model = village(Farmer, years=0)
    with pytest.warns(kinsim.KinsimWarning, match="Farmer.friends was given a list") as caught:
        model.agents_by_type[Farmer].set("friends", [1])
    assert len(caught) == 1
    assert model.person(3).friends == [1]


@pytest.mark.parametrize(("name", "value"), [("harvests", 0.5), ("land", "two"), ("crop", 3)])
def test_a_declared_attribute_refuses_what_it_would_mangle(model, name, value):
    with pytest.raises(kinsim.InputError, match=f"'{name}' is declared as"):
        setattr(model.person(0), name, value)


def test_people_step_oldest_first_and_not_after_a_step_has_killed_them():
    stepped = []

    class Doomed(kinsim.Person):
        def step(self):
            stepped.append(self)
            youngest.die()

    model = village(Doomed, years=1)
    by_age = sorted(model.agents_by_type[Doomed], key=lambda person: person.born)
    youngest = by_age.pop()
    model.run()
    assert stepped == by_age


@pytest.mark.parametrize("in_history", [False, True])
def test_agents_step_in_a_simulated_past_only_if_they_ask(in_history):
    class Asking(Farmer):
        acts_in_history = in_history
        land = 4

    model = worlds.couples(size=20, years=0, agent_classes=[Farmer, Asking])
    assert model.people.harvests.any() == in_history
    assert set(model.people.land) == {4}


def test_a_model_copied_midway_keeps_its_agents(model):
    halfway = village(Farmer, Pair, Home)
    halfway.run_until(1910)
    worlds.assert_same_run(copy.deepcopy(halfway).run(), model)


def test_a_failing_step_names_the_class_and_the_true_cause():
    class Clumsy(kinsim.Person):
        @property
        def dowry(self):
            return self.mother.land

        def step(self):
            return self.dowry

    with pytest.raises(kinsim.BehaviourError, match=r"(?s)Clumsy failed in 1900.*'NoneType'"):
        village(Clumsy).run()


def subclass(**members):
    return type("Peasant", (kinsim.Person,), members)


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        (lambda: [Farmer, subclass()], "Farmer and Peasant are both"),
        (lambda: [mesa.Agent], "is not a subclass of kinsim.Person"),
        (lambda: [subclass(age=0)], "would hide kinsim's own 'age'"),
        (lambda: [subclass(__annotations__={"key": int})], "'key' is taken"),
        (lambda: [subclass(friends=[])], "shared by every agent"),
        (lambda: [subclass(on_death=print)], "would never be called"),
        (lambda: [subclass(__init__=lambda self, model, land: 0)], "no 'land' to give"),
        (lambda: [dataclasses.dataclass(subclass())], "cannot be a dataclass"),
    ],
)
def test_a_class_that_would_mislead_is_refused(classes, message):
    with pytest.raises(kinsim.InputError, match=message):
        village(*classes())


def test_making_an_agent_by_hand_or_listing_it_as_a_behaviour_says_what_to_write(model):
    with pytest.raises(kinsim.InputError, match="agent_classes="):
        Farmer(model)
    with pytest.raises(kinsim.InputError, match=r"agent_classes=\[Farmer\]"):
        village(behaviours=[Farmer])


class Heir(kinsim.Person):
    def __init__(self, model):
        super().__init__(model)
        self.elder_siblings = len(self.mother.children) - 1 if self.mother else 0

    def step(self):
        if self.elder_siblings > 1 and self.chance("leaves", 0.05, counter=self.model.year):
            self.die()


def test_the_default_order_gives_the_agents_of_the_strict_one():
    market = kinsim.MarriageMarket(rates=worlds.WEDDINGS)
    models = [
        worlds.stable(market, size=80, years=25, agent_classes=[Heir, Home], **order).run()
        for order in ({}, {"order": "strict"})
    ]
    worlds.assert_same_lives(*models)
    usual, strict = (model.people.to_frame().set_index("key").sort_index() for model in models)
    assert usual["elder_siblings"].equals(strict["elder_siblings"])
    assert usual["elder_siblings"].max() > 1


@pytest.mark.parametrize(("asks", "steps"), [(False, 2), (True, 32)])
def test_a_burn_in_makes_agents_and_steps_those_that_ask(asks, steps):
    classes = [type("Asking", (Farmer,), {"acts_in_burn_in": asks}), Home]
    model = worlds.stable(size=100, years=2, burn_in=30, agent_classes=classes).run()
    assert model.people.harvests.max() == steps
    assert min(model.agents_by_type[Home].get("founded")) < 1880
