import copy
import gc
import pickle
import weakref

import mesa
import pytest
import worlds

import kinsim
from kinsim import Couple, Family, Person


@pytest.fixture
def model():
    return worlds.couples(size=100, years=10).run()


def test_agents_are_the_living_people_intact_couples_and_their_families(model):
    people, couples = model.people.to_frame(), model.couples.to_frame()
    by_type = model.agents_by_type
    assert isinstance(model, mesa.Model)
    assert [p.id for p in by_type[Person]] == people.index[people["died"].isna()].tolist()
    assert [c.id for c in by_type[Couple]] == couples.index[couples["end"].isna()].tolist()
    families = [model.couple(id).family for id in couples.index]
    assert list(by_type[Family]) == [family for family in families if family.members]
    assert len(model.agents) == sum(len(agents) for agents in by_type.values())
    assert all(isinstance(agent, mesa.Agent) for agent in model.agents)


def test_agent_sets_select_and_act(model):
    mothers = model.agents_by_type[Person].select(lambda p: p.sex == "female" and p.sons)
    mothers.do("sterilise")
    sterilised = model.people.to_frame().dropna(subset="sterilised")
    assert sterilised.index.tolist() == mothers.get("id") != []
    assert set(mothers.groupby("sex").groups) == {"female"}


def test_selecting_in_place_leaves_the_model_whole(model):
    before = len(model.agents)
    model.agents.select(at_most=1, inplace=True)
    model.agents_by_type[Person].select(at_most=1, inplace=True)
    assert len(model.agents) == before


def test_users_plain_agents_live_beside_the_views(model):
    clinic = mesa.Agent(model)
    ids = model.agents.get("unique_id")
    assert clinic in model.agents
    assert list(model.agents_by_type[mesa.Agent]) == [clinic]
    assert len(set(ids)) == len(ids)
    model.remove_all_agents()
    assert len(model.agents) == len(ids) - 1
    with pytest.raises(kinsim.InputError, match="cannot be removed"):
        model.person(0).remove()


def test_a_data_collector_reads_the_agents(model):
    collector = mesa.DataCollector(
        model_reporters={"year": "year"},
        agent_reporters={"kind": lambda agent: type(agent).__name__},
        agenttype_reporters={Person: {"age": "age"}},
    )
    collector.collect(model)
    ages = 2010 - model.people.to_frame().query("died != died")["born"]
    assert collector.get_model_vars_dataframe()["year"].tolist() == [2010]
    assert collector.get_agenttype_vars_dataframe(Person)["age"].tolist() == ages.tolist()
    assert set(collector.get_agent_vars_dataframe()["kind"]) == {"Person", "Couple", "Family"}


def test_the_default_collector_counts_people_and_couples_each_year(model):
    people, couples = model.people.to_frame(), model.couples.to_frame()
    series = model.datacollector.get_model_vars_dataframe().set_index("year")
    assert series.index.tolist() == list(range(2001, 2011))
    assert series.loc[2010].tolist() == [people["died"].isna().sum(), couples["end"].isna().sum()]


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_batch_run_varies_the_seed():
    population, behaviours = kinsim.Cohort(2000), [kinsim.Mortality(**worlds.west(5))]
    fixed = {"population": population, "behaviours": [behaviours], "start": 0, "end": 5}
    rows = mesa.batch_run(kinsim.FamilyModel, {**fixed, "rng": [1, 2]}, display_progress=False)
    alone = [
        kinsim.FamilyModel(population, behaviours, start=0, end=5, seed=seed).run()
        for seed in (1, 2)
    ]
    assert [row["people"] for row in rows] == [len(m.people.living(5)) for m in alone]
    assert rows[0]["people"] != rows[1]["people"]


@pytest.mark.parametrize("clone", [lambda model: pickle.loads(pickle.dumps(model)), copy.deepcopy])
def test_a_model_copied_midway_finishes_the_same(clone):
    model = worlds.stable(kinsim.MarriageAtChildbirth(), kinsim.Spacing(until_age=3), years=20)
    for _ in range(8):
        model.step()
    assert len(model.agents) > 0 < len(model.kin)
    twin = clone(model)
    worlds.assert_same_run(twin.run(), model.run())
    assert twin.person(3).model is twin
    assert len(twin.kin) == len(twin.people)
    assert twin.steps == model.steps == 20


def interrupt(*_):
    raise KeyboardInterrupt


@pytest.mark.parametrize("where", ["hook", "collector"])
def test_a_year_that_was_broken_off_cannot_be_resumed(where):
    class Interrupted(kinsim.Behaviour):
        on_birth = interrupt

    model = worlds.stable(Interrupted()) if where == "hook" else worlds.stable()
    model.datacollector.collect = interrupt
    with pytest.raises(KeyboardInterrupt):
        model.run()
    for go_on in model.step, model.step, model.run:
        with pytest.raises(kinsim.KinsimError, match="1900 was broken off"):
            go_on()


def test_a_saved_run_refuses_every_step(model):
    saved = kinsim.FamilyModel.restore(model.register, seed=1)
    for _ in range(2):
        with pytest.raises(kinsim.KinsimError, match="saved run"):
            saved.step()


def test_a_subclass_can_extend_the_step():
    class Counting(kinsim.FamilyModel):
        def step(self):
            super().step()
            years.append(self.year)

    years = []
    Counting(kinsim.Cohort(5), [kinsim.Mortality(**worlds.west())], start=0, end=3).run()
    assert years == [1, 2, 3]


def test_a_finished_model_is_freed():
    model = worlds.couples(size=50, years=3).run()
    assert len(model.agents) > 0 < len(model.kin)
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize("name", ["sterilised", "id"])
def test_assigning_what_the_model_keeps_is_refused_with_the_remedy(model, name):
    with pytest.raises(AttributeError, match=r"sterilise\(\)"):
        model.agents_by_type[Person].set(name, 1)


def test_an_agent_set_pickled_with_its_model_keeps_its_attributes(model):
    model.datacollector = mesa.DataCollector(agent_reporters={"kind": repr})
    people = model.agents_by_type[Person].set("mood", 3)
    twin_model, twins = pickle.loads(pickle.dumps((model, people)))
    gc.collect()
    assert twins.get(["id", "age", "mood"]) == people.get(["id", "age", "mood"])
    assert all(twin_model.person(twin.id) is twin for twin in twins)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: kinsim.FamilyModel(100, start=0, end=1), "Begin with a population"),
        (lambda: worlds.cohort(seed=1.5), "seed must be a whole number"),
        (lambda: kinsim.Cohort(5, sex_ratio=105), "boys per girl"),
        (lambda: kinsim.ByYear({1980.5: 2}), "whole year"),
    ],
)
def test_a_model_built_wrongly_says_how(make, message):
    with pytest.raises(kinsim.InputError, match=message):
        make()


def test_asking_a_couple_its_age_says_how_to_reach_people_alone(model):
    with pytest.raises(AttributeError, match=r"model.agents_by_type\[Person\]"):
        model.agents.select(lambda agent: agent.age > 60)
    with pytest.raises(AttributeError, match=r"agenttype_reporters=\{Person"):
        model.couple(0).family.age  # noqa: B018


def test_run_for_and_run_until_step_through_calendar_years():
    model = worlds.stable(size=50, years=30)
    model.run_for(5)
    assert model.year == 1905
    model.run_until(1912)
    model.run_until(1912)
    assert (model.year, model.steps) == (1912, 12)
    model.run_until(20)  # on Mesa's own scale
    assert model.year == 1920
    worlds.assert_same_run(model.run(), worlds.stable(size=50, years=30).run())


@pytest.mark.parametrize(
    ("method", "value"),
    [("run_for", 0.5), ("run_for", -1), ("run_until", 1899), ("run_until", 1905.5)],
)
def test_a_run_of_no_whole_years_is_refused(method, value):
    with pytest.raises(kinsim.InputError, match="whole"):
        getattr(worlds.stable(size=5), method)(value)


def test_run_for_does_not_go_round_the_guards(model):
    saved = kinsim.FamilyModel.restore(model.register, seed=1)
    with pytest.raises(kinsim.KinsimError, match="saved run"):
        saved.run_for(1)
    assert saved.end == 2010
    broken = worlds.stable(size=5)
    broken.datacollector.collect = interrupt
    with pytest.raises(KeyboardInterrupt):
        broken.run_for(3)
    with pytest.raises(kinsim.KinsimError, match="broken off"):
        broken.run()


HAS_EVENTS = hasattr(mesa.Model, "schedule_event")
needs_mesa_35 = pytest.mark.skipif(not HAS_EVENTS, reason="needs Mesa 3.5")


@pytest.mark.skipif(HAS_EVENTS, reason="needs Mesa 3.3")
def test_an_older_mesa_says_what_to_use_in_place_of_events(model):
    with pytest.raises(kinsim.KinsimError, match="on_year"):
        model.schedule_event(print, at=2005)


@needs_mesa_35
def test_events_are_scheduled_in_calendar_years():
    def note():
        years.append(model.now)

    model, years = worlds.stable(size=5), []
    model.schedule_event(note, at=1900)
    model.schedule_event(note, at=1907)
    model.run_for(2)
    model.schedule_event(note, after=1)
    model.schedule_event(note, at=model.time + 2)
    model.schedule_recurring(note, mesa.time.Schedule(interval=10, start=1910, end=1925))
    with pytest.raises(kinsim.InputError, match="1901 has passed"):
        model.schedule_event(note, at=1901)
    with pytest.warns(kinsim.KinsimWarning, match="after the model's end"):
        model.schedule_event(note, at=1980)
    with pytest.warns(kinsim.KinsimWarning, match="on 1 January 1930"):
        model.schedule_event(note, at=1930.5)
    model.run()
    assert years == [1900, 1903, 1904, 1907, 1910, 1920, 1930]


@needs_mesa_35
def test_batch_run_never_drops_a_seed_in_silence():
    behaviours = [kinsim.Mortality(**worlds.west(5))]
    fixed = {"population": kinsim.Cohort(500), "behaviours": [behaviours], "start": 0, "end": 2}
    with pytest.raises(kinsim.InputError, match=r"rng=\[1, 2, 3\]"):
        mesa.batch_run(kinsim.FamilyModel, {**fixed, "seed": [1, 2]}, display_progress=False)
    rows = mesa.batch_run(kinsim.FamilyModel, fixed, rng=[1, 2, 1], display_progress=False)
    assert [row["seed"] for row in rows] == [1, 2, 1]
    assert rows[0]["people"] == rows[2]["people"] != rows[1]["people"]


@needs_mesa_35
def test_a_worker_of_batch_run_warns_that_its_seed_is_random():
    given = {"population": kinsim.Cohort(5), "start": 0, "end": 1, "require_mortality": False}
    with pytest.warns(kinsim.KinsimWarning, match="seed is random"):
        mesa.batchrunner._model_run_func(kinsim.FamilyModel, (0, 0, given), 5, -1)
