import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import Behaviour, Column
from kinsim.errors import PopulationLimitError


class StopAfterSon(Behaviour):
    def on_birth(self, child):
        if child.sex == "male":
            child.mother.sterilise()


class Watcher(Behaviour):
    """Uses every hook, and changes nothing."""

    noise = Column(float, saved=False)

    def setup(self):
        self.seen = []

    def on_year(self, year):
        self.noise = self.uniform("noise", np.arange(len(self.people)), year)
        self.model.random.random()

    def on_arrivals(self, people, times):
        self.model.review_hazards(people, times + 2.5)

    def on_birth(self, child):
        self.seen.append(("birth", child.mother.id, self.model.now, len(child.mother.children)))

    def on_death(self, person):
        self.seen.append(("death", person.id, self.model.now, person.alive))

    def on_marriage(self, couple):
        self.seen.append(("marriage", couple.id, self.model.now, couple.intact))

    def on_separation(self, couple):
        self.seen.append(("separation", couple.id, self.model.now, couple.intact))

    def adjust_hazard(self, event, people, times):
        return np.ones(len(people))

    def adjust_rates(self, event, rates, group):
        return rates

    def postpone(self, event, people, times):
        return times


def test_an_object_hook_stops_births_after_a_son_but_not_in_the_past():
    children = worlds.births(worlds.couples(StopAfterSon()).run())
    last = children.groupby("mother")["born"].transform("max") == children["born"]
    sons = children["sex"] == "male"
    assert last[sons & (children["born"] >= 2000)].all()
    assert not last[sons & (children["born"] < 2000)].all()
    assert not last[~sons & (children["born"] >= 2000)].all()


def test_the_object_and_array_forms_of_a_rule_give_the_same_run():
    rule = kinsim.Sterilisation(after_sons=1, counting="ever-born")
    by_array, by_object = (
        worlds.stable(behaviour, fertility={"min_interval": 0, "tfr": 6}).run()
        for behaviour in (rule, StopAfterSon())
    )
    worlds.assert_same_run(by_array, by_object)


def test_a_behaviour_that_changes_nothing_leaves_every_result_identical():
    worlds.assert_same_run(worlds.couples().run(), worlds.couples(Watcher()).run())
    plain, watched = (
        worlds.stable(*extra, kinsim.MarriageMarket(rates=worlds.WEDDINGS)).run()
        for extra in ([], [Watcher()])
    )
    worlds.assert_same_run(plain, watched)


def test_hooks_see_each_event_once_with_the_family_as_it_then_was():
    watcher = Watcher()
    fertility = {"min_interval": 0, "tfr": 9}
    model = worlds.stable(
        watcher, kinsim.MarriageAtChildbirth(), level=2, fertility=fertility
    ).run()
    seen = pd.DataFrame(watcher.seen, columns=["kind", "id", "time", "state"])
    seen = {kind: rows.sort_values("id") for kind, rows in seen.groupby("kind")}
    people, couples = model.people.to_frame(), model.couples.to_frame()
    assert seen["death"]["time"].tolist() == people["died"].dropna().tolist()
    assert seen["marriage"]["time"].tolist() == couples["start"].tolist()
    assert seen["separation"]["time"].tolist() == couples["end"].dropna().tolist()
    assert seen["marriage"]["state"].all()
    assert not seen["death"]["state"].any()
    assert not seen["separation"]["state"].any()
    born = seen["birth"]
    assert sorted(born["time"]) == sorted(worlds.births(model)["born"])
    living = model.people.count_children(born["id"].to_numpy(), born["time"].to_numpy())
    assert born["state"].tolist() == living.tolist()


def test_a_declared_column_is_an_array_an_attribute_and_a_table_column():
    class Generation(Behaviour):
        generation = Column(int, default=1)

        def on_birth(self, child):
            child.generation = child.mother.generation + 1

    behaviour = Generation()
    model = worlds.stable(behaviour).run()
    children = worlds.births(model)
    assert children["generation"].max() >= 3
    assert (children["generation"] == behaviour.generation[children["mother"]] + 1).all()
    with pytest.raises(AttributeError, match="kept by the model"):
        model.person(0).key = 4


def test_a_hazard_multiplier_acts_from_the_moment_of_a_mothers_death():
    class Orphans(Behaviour):
        def adjust_hazard(self, event, people, times):
            orphaned = self.people.lookup("died", self.people.mother[people]) <= times
            return np.where(orphaned, 20.0, 1.0) if event == "death" else None

    model = worlds.stable(Orphans(), size=40_000, years=25, level=3).run()
    people, children = model.people, worlds.births(model).index.to_numpy()
    orphaned = people.died[people.mother[children]]
    # Within three months, which a multiplier applied only on 1 January would mostly miss.
    until = np.minimum(orphaned + 0.25, worlds.last_seen(model, children))
    expected = 0
    for sex, table in worlds.west(3).items():
        own = (people.female[children] == (sex == "female")) & (orphaned < until)
        expected += 20 * worlds.summed(
            table.hazard, people.born[children][own], orphaned[own], until[own]
        )
    died = people.died[children]
    worlds.assert_count_matches(((died > orphaned) & (died <= orphaned + 0.25)).sum(), expected)


def test_a_users_own_risk_fires_at_its_rate_between_its_years():
    class Accidents(Behaviour):
        start, end = 2005, 2010

        def setup(self):
            self.accident = self.add_risk("accident", 0.7, then=self.happen)

        def on_arrivals(self, people, times):
            self.accident.start(people, times)

        def happen(self, people, times):
            self.model.events.record("accident", people, times)
            self.accident.start(people, times)

    model = worlds.cohort(Accidents(), size=5000, years=15).run()
    _, times = model.events.of_kind("accident")
    exposure = np.clip(worlds.last_seen(model, np.arange(5000)) - 2005, 0, 5).sum()
    worlds.assert_count_matches(len(times), 0.7 * exposure)
    assert 2005 <= times.min() < times.max() < 2010


def test_hooks_can_end_lives_and_marriages():
    class Fate(Behaviour):
        def on_birth(self, child):
            if child.sex == "male":
                child.mother.die()
            else:
                child.mother.couple.divorce()

    model = worlds.couples(Fate(), years=5).run()
    children = worlds.births(model).query("born >= 2000")
    for child in map(model.person, children.index):
        marriage = child.mother.marriages[-1]
        assert marriage.end == child.born
        assert marriage.end_reason == ("death" if child.sex == "male" else "divorce")
    assert children["mother"].is_unique


def test_one_behaviour_can_serve_two_models_at_once():
    policy = kinsim.Sterilisation(after_children=2, yearly_rate=0.5)
    first, second = worlds.couples(policy), worlds.couples(policy)
    worlds.assert_same_run(first.run(), second.run())
    assert first.people.to_frame()["sterilised"].notna().any()


def test_an_exception_names_the_behaviour_the_year_and_the_users_line():
    class Faulty(Behaviour):
        def on_birth(self, child):
            return 1 / 0

    with pytest.raises(kinsim.BehaviourError, match=r"(?s)Faulty failed in 2000.*1 / 0") as caught:
        worlds.couples(Faulty()).run()
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert "engine.py" not in str(caught.value)


class Misspelt(Behaviour):
    def on_brith(self, child): ...


class Clashing(Behaviour):
    age = Column(float)


class Negative(Behaviour):
    def adjust_hazard(self, event, people, times):
        return -1


@pytest.mark.parametrize(
    ("behaviour", "message"),
    [
        (Misspelt(), "Did you mean 'on_birth'"),
        (StopAfterSon, "Pass an instance"),
        (Clashing(), "'age' is taken"),
        (Negative(), "(?s)Negative failed.*zero or more"),
        (kinsim.Spacing(until_age=2, region="north"), "no region 'north'"),
    ],
)
def test_a_faulty_behaviour_gets_a_clear_error(behaviour, message):
    with pytest.raises(kinsim.KinsimError, match=message):
        worlds.couples(behaviour).run()


def test_missing_death_rates_are_an_error():
    with pytest.raises(kinsim.InputError, match="nobody would die"):
        kinsim.FamilyModel(kinsim.Cohort(10), [], start=0, end=5)


def test_a_run_stops_at_its_limit_of_lives():
    with pytest.raises(PopulationLimitError, match="limit of 2,000 lives"):
        worlds.stable(years=500, fertility={"tfr": 7}, max_people=2000).run()


def test_a_population_that_dies_out_ends_normally():
    model = worlds.stable(kinsim.MarriageAtChildbirth(), years=150, fertility={"tfr": 0}).run()
    assert (model.year, len(model.agents)) == (2050, 0)


def test_a_follow_up_outlasts_every_couple_and_changes_nothing_before_the_end():
    short, followed = worlds.couples(size=100).run(), worlds.couples(size=100, follow_up=True).run()
    couples = followed.couples.to_frame()
    assert couples["start"].tolist() == short.couples.start.tolist()
    assert not np.isnan(followed.people.died[[*couples["wife"], *couples["husband"]]]).any()
    assert np.array_equal(followed.people.living(2025), short.people.living(2025))
    assert (followed.people.born > 2025).any()


def test_every_alarm_rings_once_on_time_whenever_it_was_set():
    class Alarms(Behaviour):
        start = 2003

        def setup(self):
            self.alarm = self.add_timer(lambda people, times: rung.extend(times))

        def on_start(self):
            self.alarm.set(np.arange(20), 2003.5 + np.arange(20))

    rung, alarms = [], Alarms()
    model = kinsim.FamilyModel(
        kinsim.Cohort(20), [alarms], start=2000, end=2030, require_mortality=False
    )
    for _ in range(5):
        model.step()
    alarms.alarm.set(np.array([2, 19]), np.array([2025.25, 2005.25]))
    model.run()
    assert rung == sorted([2003.5, 2004.5, 2005.25, *(2006.5 + np.arange(16)), 2025.25])
