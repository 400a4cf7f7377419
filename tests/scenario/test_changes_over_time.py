"""`from.YEAR` changes a behaviour's parameters, and leaves its timers, risks and state alone."""

import pickle
from collections import defaultdict
from dataclasses import dataclass

import cloudpickle
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scenario_files import MARKET, REGIONS, lives, load

import kinsim
from kinsim import KinsimWarning, Scenario, Sterilisation

POISSON = {"fertility": {"rates": {"15-44": 0.15}, "min_interval": 0}, "mortality.level": 16}
FLOW = {"origin": "north", "destination": "south", "rates": 0.05}
POLICIES = [
    ("sterilisation", {"after_children": 2, "yearly_rate": 0.2, "compliance": 0.7}, "yearly_rate"),
    ("sterilisation", {"at_age": 31.0, "of": "husband"}, "at_age"),
    (
        "sterilisation",
        {"after_children": 1, "counting": "ever-born", "reversal_success": 0.9},
        "reversal_success",
    ),
    ("spacing", {"until_age": 4.0}, "until_age"),
    ("marriage_age", {"female": 24.0}, "female"),
    ("mortality_change", {"factor": 3.0, "yearly_decline": 0.05}, "factor"),
    ("migration", FLOW, "rates"),
]


class Contraception(kinsim.Behaviour):
    failure: float = 0.1
    uptake: float = 0.3
    using = kinsim.Column(bool, default=False)

    def setup(self):
        self.adopt = self.add_risk("adopt", self.uptake, then=self._begin)
        self.quit = self.add_risk("quit", 0.2, then=lambda people, times: self._end(people, times))
        self.adopted, self.quitters, self.starts = 0, defaultdict(lambda: 0), []

    def on_start(self):
        self.starts.append(self.model.year)

    def on_arrivals(self, people, times):
        women = self.people.female[people]
        self.adopt.start(people[women], times[women])

    def _begin(self, people, times):
        self.using[people] = True
        self.adopted += len(people)
        self.quit.start(people, times)

    def _end(self, people, times):
        self.using[people] = False
        self.quitters["all"] += len(people)
        self.adopt.start(people, times)

    def adjust_hazard(self, event, people, times):
        return np.where(self.using[people], self.failure, 1.0) if event == "birth" else None


@dataclass(slots=True)
class Visits(kinsim.Behaviour):
    age: float | None = None
    first_visit = kinsim.Column(float, default=np.nan)

    def setup(self):
        self.visit = None if self.age is None else self.add_timer(self._see)

    def on_arrivals(self, people, times):
        self._book(people, times)

    def _book(self, people, times):
        if self.visit:
            self.visit.set(people, np.maximum(self.people.born[people] + self.age, times))

    def _see(self, people, times):
        self.first_visit[people] = times


def with_plugin(tmp_path, keys, plugin=Contraception, **more):
    settings = {**POISSON, f"behaviours.{plugin.__name__}": keys, **more}
    return load(tmp_path, settings=settings, plugins=[plugin])


def by_key(model):
    return lives(model).set_index("key").sort_index().select_dtypes("float")


@pytest.mark.parametrize(("table", "keys", "key"), POLICIES)
def test_no_change_changes_nothing_and_a_tiny_one_next_to_nothing(tmp_path, table, keys, key):
    scenario = load(tmp_path, settings={**MARKET, **REGIONS, "mortality.e0": 40, table: keys})
    steady = scenario.model().run()
    same = scenario.set({f"{table}.from.2010.{key}": keys[key]}).model().run()
    for rows in "people", "couples", "events":
        assert getattr(same, rows).to_frame().to_csv() == getattr(steady, rows).to_frame().to_csv()
    nudged = scenario.set({f"{table}.from.2010.{key}": keys[key] + 1e-9}).model()
    assert_frame_equal(by_key(nudged), by_key(steady), rtol=0, atol=1e-4)


def test_a_plugin_keeps_its_risks_and_state(tmp_path):
    steady = with_plugin(tmp_path, {}).model().run()
    same = with_plugin(tmp_path, {"from": {"2010": {"failure": 0.1}}, "start": 2000, "uptake": 0.3})
    assert lives(same.model()).to_csv() == lives(steady).to_csv()
    nudged = with_plugin(tmp_path, {"failure": 0.1, "from": {"2010": {"failure": 0.1 + 1e-9}}})
    assert_frame_equal(by_key(model := nudged.model()), by_key(steady), rtol=0, atol=1e-4)
    ours, theirs = model.behaviour(Contraception), steady.behaviour(Contraception)
    assert (ours.adopted, ours.quitters, ours.starts) == (theirs.adopted, theirs.quitters, [2000])
    assert (ours.failure, ours.start, ours.end) == (0.1 + 1e-9, None, None)


def test_births_after_a_change_are_those_that_the_new_parameters_imply(tmp_path):
    keys = {"failure": 0.1, "from": {"2015": {"failure": 0.5}}}
    people = with_plugin(tmp_path, keys, **{"population.size": 4000}).model().run().people
    born, died = people.born[people.female], people.died[people.female]
    years = np.fmin(np.fmin(died, 2020), born + 45) - np.maximum(born + 15, 2015)
    expected = 0.15 * (0.4 + 0.6 * 0.5) * years.clip(0).sum()  # 0.3 / (0.3 + 0.2) are users
    assert (people.born >= 2015).sum() == pytest.approx(expected, abs=4 * expected**0.5)


def test_a_rate_that_was_handed_to_a_risk_changes_too(tmp_path):
    model = with_plugin(tmp_path, {"uptake": 0.3, "from": {"2010": {"uptake": 0.0}}}).model()
    for _ in range(10):
        model.step()
    adopted = model.behaviour(Contraception).adopted
    resumed = pickle.loads(cloudpickle.dumps(model))
    assert model.run().behaviour(Contraception).adopted == adopted > 0
    assert_frame_equal(lives(resumed), lives(model))


def test_a_timer_that_only_a_later_spell_has_is_set_and_one_that_it_lacks_is_stopped(tmp_path):
    keys = {"start": 2000, "from": {"2005": {"age": 20}, "2015": {"age": None}}}
    people = lives(with_plugin(tmp_path, keys, Visits).model())
    there = people[people.died.isna() & (people.born < 1995)]
    assert np.array_equal(there.first_visit, np.maximum(there.born + 20, 2005))
    assert people.first_visit.max() < 2015


def test_a_plugin_that_read_a_parameter_on_arrival_is_told_to_take_up_the_change(tmp_path):
    class Gift(kinsim.Behaviour):
        amount: float = 1.0
        wealth = kinsim.Column(float)

        def on_arrivals(self, people, times):
            self.wealth[people] = self.amount

    class TopUp(Gift):
        def on_change(self, before):
            self.wealth[:] += self.amount - before["amount"]

    keys = {"start": 2000, "from": {"2010": {"amount": 5}}}
    with pytest.warns(KinsimWarning, match="Gift.on_arrivals reads amount, which changes in 2010"):
        people = lives(with_plugin(tmp_path, keys, Gift).model())
    assert np.array_equal(people.wealth, np.where(people.born < 2010, 1, 5))
    assert set(lives(with_plugin(tmp_path, keys, TopUp).model()).wealth) == {5}


def test_a_stricter_rule_takes_effect_at_once_and_keeps_to_those_who_comply(tmp_path):
    more = "[sterilisation]\nat_age = 45\ncompliance = 0.5\nfrom.2010.at_age = 30"
    people = lives(load(tmp_path, more).model())
    at_once = lives(load(tmp_path, "[sterilisation]\nat_age = 30\ncompliance = 0.5").model())
    founders = (people.sex == "female") & people.died.isna() & people.born.between(1966, 1989)
    expected = np.maximum(at_once.sterilised[founders.index[founders]], 2010)
    assert np.array_equal(people.sterilised[founders], expected, equal_nan=True)
    assert 0.2 < expected.notna().mean() < 0.8


def test_a_lower_age_at_marriage_frees_those_who_were_waiting(tmp_path):
    more = "[marriage_age]\nfemale = 40\nfrom.2010.female = 18"
    model = load(tmp_path, more, {**MARKET, "population.size": 2000}).model().run()
    ages = model.couples.start - model.people.born[model.couples.wife]
    assert ages[model.couples.start < 2010].min() == pytest.approx(40)
    assert np.median(ages[model.couples.start == 2010]) < 35


def test_a_decline_in_mortality_is_the_same_in_one_spell_or_two(tmp_path):
    change = load(
        tmp_path, "[mortality_change]\nyearly_decline = 0.1\nfrom.2002.yearly_decline = 0.05"
    )
    model = change.model()
    for _ in range(4):
        model.step()
    group, flat = kinsim.Group(2004, "male", None, 0), kinsim.AgeSchedule([0], [1])
    rates = model.behaviour(kinsim.MortalityChange).adjust_rates("death", flat, group)
    assert rates.at(50) == pytest.approx(0.9**2 * 0.95**3)


def test_a_programme_that_is_switched_off_and_on_acts_in_its_years_alone(tmp_path):
    more = "[sterilisation]\nafter_children = 1\nyearly_rate = 0.3"
    settings = {"from.2005.sterilisation": "off", "from.2015.sterilisation.after_children": 1}
    dates = lives(load(tmp_path, more, settings).model()).sterilised
    assert not dates.between(2005, 2015, inclusive="left").any()
    assert (dates < 2005).any()
    assert (dates >= 2015).any()


def test_named_spells_in_python_are_a_scenarios_and_serve_a_second_model(tmp_path):
    more = "[sterilisation.a]\nafter_children = 2\nyearly_rate = 0.1\nfrom.2010.yearly_rate = 0.4"
    scenario = load(tmp_path, more)
    expected = lives(scenario.model())
    assert_frame_equal(lives(Scenario.from_manifest(scenario.to_manifest()).model()), expected)
    spells = [
        Sterilisation(after_children=2, yearly_rate=0.4, start=2010).named("a"),
        Sterilisation(after_children=2, yearly_rate=0.1, end=2010).named("a"),
    ]
    for _ in range(2):
        assert_frame_equal(lives(load(tmp_path).model(behaviours=spells)), expected)
