"""Arms that share their past give what separate runs give, to the byte."""

import functools
import io
import itertools
import os
import random
import threading
import warnings
from collections import Counter, defaultdict, deque
from contextlib import contextmanager
from dataclasses import dataclass
from unittest import mock

import mesa
import numpy as np
import pytest
from experiment import tallies
from experiment.small_runs import contents, run
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import kinsim
from kinsim.experiment import sharing
from kinsim.experiment.bundles import Waiting, bundled
from kinsim.experiment.job import Job
from kinsim.experiment.outcome import Task
from kinsim.experiment.runner import run_experiment
from kinsim.measures.questions import FewQuestions
from kinsim.population import table

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")

BASE = """
start = 2000
end = 2012
burn_in = 4
series = "off"
population = { kind = "stable", size = 400 }
mortality = { model = "west", e0 = 40 }
fertility = { rates = { "15-44" = 0.2 } }
marriage = { kind = "at-childbirth" }
"""
REGIONS = {
    "regions.town.share": 0.4,
    "regions.country.share": 0.6,
    "migration.in": {"origin": "country", "destination": "town", "rates": {"0+": 0.05}},
}
GROUPS = {"groups.rich.share": 0.3, "groups.poor.share": 0.7}
MARKET = {"marriage": {"kind": "market", "rates": {"15-49": 0.2}}, "divorce.rates": {"0+": 0.03}}
STOPPING = {"stopping": {"children": 3, "sterilised": 0.5, "from": {"2003": {"children": 2}}}}
LIMIT = {"birth_limit": {"children": 1, "start": 2006}}
PILL = {"uptake": {"15-49": 0.3}, "discontinuation": {"0+": 0.2}}


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    (path := tmp_path_factory.mktemp("sharing") / "base.toml").write_text(BASE)

    def load(common, plugins=(), **arms):
        keys = {"arms.control": {}} if arms else {}
        keys |= {f"arms.{arm}.{key}": one for arm in arms for key, one in arms[arm].items()}
        with warnings.catch_warnings(action="ignore"):
            loaded = kinsim.Scenario.load(path, plugins=plugins, settings=common | keys)
        if "series" not in common:  # measuring would take most of the time
            loaded._questions = FewQuestions(series=None)
        return loaded

    return load


@contextmanager
def forks_taken():
    """The year from which each arm that shared a past went on by itself."""
    years = {}

    def note(text, *facts):
        print(text % facts)
        if "goes on" in text:
            years[facts[0]] = facts[2]

    with mock.patch.object(sharing.log, "debug", note):
        yield years


@mock.patch("kinsim.scenario.pilots._MOST_PILOTS", 1)
def compare(scenario, folder, **options):
    """Runs it with and without sharing, and says in which years the arms parted."""
    options = {"keep": "all", "replicates": 1} | options
    with warnings.catch_warnings(action="ignore"):
        with mock.patch.object(Job, "families", lambda job: [[a] for a in job.scenario.arms]):
            run(scenario, out=folder / "apart", **options)
        with forks_taken() as years:
            run(scenario, out=folder / "shared", **options)
    apart, shared = contents(folder / "apart"), contents(folder / "shared")
    assert [name for name in apart | shared if apart.get(name) != shared.get(name)] == []
    return years


CASES = {
    "a late policy": ({}, LIMIT, 2006),
    "a policy from the start": ({}, {"spacing.until_age": 3}, 2000),
    "a policy taken away": (LIMIT, {"birth_limit": "off"}, 2006),
    "another start": (LIMIT, {"birth_limit.start": 2004}, 2004),
    "another end": (LIMIT, {"birth_limit.end": 2009}, 2009),
    "idle timers": ({}, {"sterilisation": {"at_age": 30, "yearly_rate": 1, "start": 2005}}, 2005),
    "an idle column": (STOPPING, {"sex_selection": {"from_birth": 1, "start": 2007}}, 2007),
    "a further spell": (STOPPING, {"stopping.from.2008.children": 1}, 2008),
    "a first change": ({"spacing.until_age": 2}, {"spacing.from.2005.until_age": 4}, 2005),
    "another second spell": (STOPPING, {"stopping.from.2003.children": 1}, 2003),
    "a second method": (
        {"contraception.pill": PILL},
        {"contraception.ring": PILL | {"start": 2006}},
        2006,
    ),
    "birth rates": ({}, {"fertility.from.2005.tfr": 2}, 2005),
    "death rates": ({"mortality.from.2002.e0": 45}, {"mortality.from.2007.e0": 70}, 2007),
    "a shock": ({}, {"mortality_change": {"factor": 3, "start": 2004, "end": 2006}}, 2004),
    "a cause removed": (
        {
            "mortality.causes.flu": 0.4,
            "mortality_change": {"cause": "flu", "factor": 2, "start": 2008},
        },
        {"mortality_change.factor": 0},
        2008,
    ),
    "parity factors": (
        {"fertility.parity_factors": [1, 1.2, 0.8]},
        {"fertility.from.2006.parity_factors": [1, 0.9, 0.9]},
        2006,
    ),
    "a market": (MARKET, {"divorce.from.2004.rates": {"0+": 0.2}}, 2004),
    "a later least age": (MARKET, {"marriage_age": {"female": 25, "start": 2005}}, 2005),
    "one region's rates": (REGIONS, {"regions.town.fertility.from.2006.tfr": 2}, 2006),
    "a flow that changes": (REGIONS, {"migration.in.from.2007.rates": {"0+": 0.3}}, 2007),
    "groups": (
        GROUPS,
        {
            "transition": {
                "origin": "poor",
                "destination": "rich",
                "rates": {"0+": 0.1},
                "start": 2005,
            }
        },
        2005,
    ),
    "an alignment": (
        STOPPING | {"fertility.align": True, "fertility.pilot_size": 5000, "end": 2008},
        LIMIT,
        2006,
    ),
    "a series": ({"series": {"every": 4}}, LIMIT, 2006),
    "no burn-in": ({"burn_in": 0}, LIMIT, 2006),
    "strict order": ({"order": "strict", "population.size": 100}, LIMIT, 2006),
    "many people": ({"population.size": 45_000, "end": 2008} | STOPPING, LIMIT, 2006),
    # In these the past is not the same, or not surely so.
    "another seed": ({}, {"seed": 5} | LIMIT, None),
    "rates of the start": ({}, {"fertility.from.2000.tfr": 2}, None),
    "a longer interval": ({}, {"fertility.from.2008.min_interval": 2.5}, None),
    "more parities": (
        {"fertility.parity_factors": [1, 1.2]},
        {"fertility.from.2006.parity_factors": [1, 1.2, 0.5]},
        None,
    ),
    "a new cause": (
        {},
        {"mortality_change": {"adds_cause": "war", "factor": 3, "start": 2005}},
        None,
    ),
    "the end of a wait": (MARKET | {"marriage_age.female": 25}, {"marriage_age.end": 2006}, 2000),
    "a spell that adds a timer": (
        {"sterilisation.after_children": 4},
        {"sterilisation.from.2006.at_age": 30},
        None,
    ),
}


@pytest.mark.parametrize(("common", "changes", "year"), CASES.values(), ids=CASES)
def test_an_arm_parts_from_the_control_when_they_first_differ(
    scenario, tmp_path, common, changes, year
):
    assert compare(scenario(common, other=changes), tmp_path).get("other") == year


def test_a_past_survives_forgotten_columns_and_dates_not_yet_worked_out(
    scenario, tmp_path, monkeypatch
):
    monkeypatch.setattr(table, "_LARGE", 100)
    falling = {f"mortality.from.{year}.e0": year - 1970 for year in range(2001, 2009)}
    arms = scenario(falling | {"burn_in": 110, "population.size": 2000}, other=LIMIT)
    assert compare(arms, tmp_path) == {"other": 2006}


@pytest.mark.parametrize("lives_kept", [0, 10**6])
def test_arms_that_agree_for_longer_branch_from_each_other(
    scenario, tmp_path, monkeypatch, lives_kept
):
    monkeypatch.setattr(sharing, "_MOST_LIVES_KEPT", lives_kept)
    early = {"spacing": {"until_age": 3, "start": 2002, "from": {"2004": {"until_age": 4}}}}
    late = {"fertility.from.2009.tfr": 1}
    tree = scenario({}, limit=LIMIT, both=early | LIMIT, all=early | LIMIT | late, early=early)
    years = compare(tree, tmp_path, replicates=2)
    assert years == {"both": 2002, "all": 2009, "early": 2006, "limit": 2006} or not lives_kept
    assert years.keys() == {"both", "all", "early", "limit"}


def test_a_sweep_is_one_chain_of_branches(scenario, tmp_path):
    swept = scenario(
        {"birth_limit.children": 1, "sweep": {"birth_limit.start": [2003, 2009, 2006]}}
    )
    assert sorted(compare(swept, tmp_path).values()) == [2003, 2006]


@pytest.mark.parametrize(
    ("preset", "changes", "years"),
    [
        ("india-1976", {"end": 1980}, [1976] * 3),
        ("india-today", {"end": 1992, "burn_in": 5}, [1965, 1985, 1990]),
        ("china-one-child", {"end": 1985, "burn_in": 5}, [1980] * 2),
    ],
)
def test_the_presets_share_their_past(tmp_path, preset, changes, years):
    small = {"population.size": 300, "series": "off"} | changes
    if preset != "india-1976":
        small |= {"fertility.align": False, "measures": "off"}
    with warnings.catch_warnings(action="ignore"):
        loaded = kinsim.Scenario.load(preset, settings=small)
    assert sorted(compare(loaded, tmp_path).values()) == years


def late(key, **values):
    years = st.tuples(st.integers(2000, 2011), st.none() | st.integers(1, 5))
    spans = years.map(lambda y: {"start": y[0]} | ({"end": sum(y)} if y[1] else {}))
    return spans.map(lambda span: {key: values | span})


def from_year(key, value):
    return st.integers(2001, 2011).map(lambda year: {key.format(f"from.{year}"): value})


CHANGES = st.one_of(
    late("sterilisation", after_children=2, yearly_rate=0.5),
    late("sterilisation", at_age=28, reversal_success=0.5),
    late("spacing", until_age=3),
    late("birth_limit", children=2, compliance=0.7),
    late("sex_selection", from_birth=1),
    late("contraception", **PILL),
    late("mortality_change", factor=2),
    from_year("fertility.{}.tfr", 3),
    from_year("fertility.{}.twins", 0.2),
    from_year("fertility.{}.sex_ratio", 1.5),
    from_year("mortality.{}.scale", 2),
    from_year("marriage.{}.age_gap", {"mean": 6, "sd": 1}),
    from_year("stopping.{}.children", 1),
)


@settings(max_examples=int(os.environ.get("KINSIM_WORLDS", 8)), phases=[Phase.generate])
@given(
    st.sampled_from([{}, REGIONS, GROUPS, MARKET, {"fertility.variation": 0.4}]),
    st.lists(CHANGES, min_size=3, max_size=3),
    st.lists(st.sets(st.integers(0, 2), min_size=1), min_size=2, max_size=3),
)
def test_any_tree_of_arms_equals_separate_runs(scenario, tmp_path_factory, world, changes, choices):
    arms = {
        f"arm-{place}": {key: value for one in chosen for key, value in changes[one].items()}
        for place, chosen in enumerate(choices)
    }
    compare(scenario(world | {"stopping.children": 4}, **arms), tmp_path_factory.mktemp("tree"))


class Remembers(kinsim.Behaviour):
    """Keeps state of every ordinary kind, all of which decides who dies."""

    luck = kinsim.Column(float)

    def setup(self):
        self.counts, self.recent, self.by_year = Counter(), deque(maxlen=5), defaultdict(list)
        self.table = np.zeros((2, 3))
        self.row, self.own, self.shared = self.table[1], np.random.default_rng(1), self.model.random
        total = 0

        def add(people, times):
            nonlocal total
            total += len(people)
            self.counts["alarms"] = total

        self.alarm = self.add_timer(add)
        self.model.datacollector = mesa.DataCollector({"alarms": lambda _: total})

    def on_start(self):
        self.made = np.zeros(4)
        self.end_of_made, steps = self.made[2:], [0]
        self.step_once = lambda by=1: steps.append(steps[-1] + by) or steps[-1] + len(self.recent)

    def on_birth(self, child):
        self.recent.append(child)
        self.by_year[self.model.year].append(child.id)
        self.luck[child.id] = self.shared.random() + self.own.random() + self.model.rng.random()
        self.alarm.set([child.id], self.model.now + 1.5)

    def on_year(self, year):
        self.row += 1
        self.end_of_made += 1
        number = self.table.sum() + self.made.sum() + self.step_once() + self.counts["alarms"]
        living = self.people.living(year)
        self.model.kill(living[[int(number) % len(living)]], year)
        assert all(child is self.model.person(child.id) for child in self.recent)


def collected(model):
    return model.datacollector.get_model_vars_dataframe().iloc[:, -1].to_numpy(float)


class Farmer(kinsim.Person):
    land: float = 1.0

    def __init__(self, model):
        super().__init__(model)
        self._friends = []

    def step(self):
        self.land += self.random.random() + len(self._friends)
        self.mood = "glad" if self.land > 3 else "sad"
        if self.mother and self.mother.alive:
            self._friends.append(self.mother)


class Warns(kinsim.Behaviour):
    def __init__(self, word="early"):
        self.word = word

    def setup(self):
        warnings.warn(f"set up {self.word}", stacklevel=1)

    def on_year(self, year):
        warnings.warn(f"{self.word} {'abcdefghijkl'[year % 12]} in {year}", stacklevel=1)


class Famine(kinsim.Behaviour):
    hunger = kinsim.Column(float, default=1)

    def __init__(self, share=0.1):
        self.share = share

    def setup(self):
        self.lock, chance = threading.Lock(), self.model.random
        self.alarm = self.add_timer(lambda people, times: self.model.kill(people, times))
        self.unlucky = lambda: chance.random() < self.share

    def on_arrivals(self, people, times):
        with self.lock:
            struck = np.array([self.unlucky() for _ in people])
        self.hunger[people] += struck
        self.alarm.set(people[struck], times[struck] + 1)

    def on_change(self, before):
        pass


class DrawsInSetup(kinsim.Behaviour):
    def setup(self):
        self.model.random.random()


class Retires(kinsim.Behaviour):
    def on_year(self, year):
        self.model.kill(self.people.living(year)[:1], year)
        if year == 2002:
            self.end = 2008


@dataclass
class Seasons(kinsim.Behaviour):
    def setup(self):
        self.risk = self.add_risk("chill", lambda group: 0.01 * (group.year % 3), self.model.kill)

    def on_arrivals(self, people, times):
        self.risk.start(people, times)


PLUGINS = [Seasons, Remembers, Warns, Famine, DrawsInSetup, Retires]
REMEMBERS = {"behaviours.Remembers": {}}
FAMINE = {"behaviours.Famine": {"start": 2005}}
PLUGIN_CASES = {
    "state of every kind": (REMEMBERS, LIMIT, 2006),
    "a dataclass with a lambda": ({"behaviours.Seasons": {}}, LIMIT, 2006),
    "an idle plugin that cannot be copied": (REMEMBERS, FAMINE, 2005),
    "a plugin taken away": (REMEMBERS | FAMINE, {"behaviours.Famine": "off"}, 2005),
    "a plugin's parameter": (FAMINE, {"behaviours.Famine.share": 0.3}, 2005),
    "a plugin that moves its own end": ({"behaviours.Retires": {}}, LIMIT, 2006),
    "warnings": (
        {"behaviours.Warns.a": {}},
        {"behaviours.Warns.b": {"word": "late", "start": 2003}},
        2003,
    ),
    "an acting plugin that cannot be copied": (FAMINE, LIMIT, None),
    "a setup that changes the past": (REMEMBERS, {"behaviours.DrawsInSetup.start": 2008}, None),
}


@pytest.mark.parametrize(("common", "changes", "year"), PLUGIN_CASES.values(), ids=PLUGIN_CASES)
def test_plugins_share_what_can_be_copied(scenario, tmp_path, common, changes, year):
    loaded = scenario(common, PLUGINS, other=changes)
    assert compare(loaded, tmp_path, measures=[collected]).get("other") == year


def test_agents_of_ones_own_class_are_carried_over(scenario, tmp_path):
    assert compare(scenario({}, [Farmer], other=LIMIT), tmp_path) == {"other": 2006}


class Strikes(kinsim.Behaviour):
    def _strike(self, number):
        living = self.people.living(self.model.year)
        self.model.kill(living[[int(number) % len(living)]], self.model.year)


class CountsOnItsClass(Strikes):
    years = 0

    def on_year(self, year):
        type(self).years += 1
        self._strike(self.years)


class UsesGlobalChance(Strikes):
    def setup(self):
        random.seed(1)

    def on_year(self, year):
        self._strike(random.randrange(1000))


class LooksAtTheOthers(Strikes):
    def on_year(self, year):
        self._strike(len(self.model.behaviours))


class KeepsAGenerator(Strikes):
    def setup(self):
        self.numbers = (number for number in itertools.count())

    def on_year(self, year):
        self._strike(next(self.numbers))


class WalksThroughASet(Strikes):
    def on_start(self):
        self.some = set(range(1000))
        self.some -= set(range(1000)) - {7, 64, 130, 515}

    def on_year(self, year):
        self._strike(next(iter(self.some)))


class EmptiesASet(Strikes):
    def setup(self):
        self.some = set()

    def on_year(self, year):
        numbers = range(200) if year == 2000 else (7, 64, 130, 203)
        self.some.update(numbers)
        self._strike(next(iter(self.some)))
        for number in numbers:
            self.some.remove(number)


class CountsInAModule(Strikes):
    def setup(self):
        tallies.count = 0

    def on_year(self, year):
        self._strike(tallies.add_one())


class ImportsLate(Strikes):
    def on_year(self, year):
        import experiment.tallies as module

        module.count *= year > 2000
        self._strike(module.add_one())


class CountsOnAFunction(Strikes):
    def setup(self):
        collected.calls = 0

    def on_year(self, year):
        collected.calls += 1
        self._strike(collected.calls)


LINES = io.BufferedReader(io.BytesIO(b"3 1 4 1 5 9 2 6 5 3 5 8 "))


class ReadsAGlobalFile(Strikes):
    def setup(self):
        LINES.seek(0)

    def on_year(self, year):
        self._strike(LINES.read(2))


@functools.cache
def luck(model):
    return model.random.randrange(1000)


class CachesItsDraws(Strikes):
    def on_year(self, year):
        self._strike(luck(self.model))


class Forgetful:
    count = 0

    def __getstate__(self):
        return {}


class PicklesItsOwnWay(Strikes):
    def on_start(self):
        self.kept = Forgetful()

    def on_year(self, year):
        self.kept.count += 1
        self._strike(self.kept.count)


class KeepsAColumn(Strikes):
    def on_start(self):
        self.parity = self.people.parity

    def on_year(self, year):
        self._strike(self.parity.sum())


class MakesPlainAgents(Strikes):
    def on_year(self, year):
        self._strike(mesa.Agent(self.model).unique_id)


class StopsTheRun(kinsim.Behaviour):
    def on_year(self, year):
        self.model.running = year < 2003


@pytest.mark.parametrize(
    "kind",
    [
        *(CountsOnItsClass, UsesGlobalChance, LooksAtTheOthers),
        *(KeepsAGenerator, WalksThroughASet, EmptiesASet, StopsTheRun),
        *(CountsInAModule, ImportsLate, CountsOnAFunction, ReadsAGlobalFile),
        *(CachesItsDraws, PicklesItsOwnWay, KeepsAColumn),
    ],
)
def test_a_past_that_cannot_be_handed_on_is_lived_again(scenario, tmp_path, kind):
    assert compare(scenario({}, other=LIMIT), tmp_path, behaviours=[kind()]) == {}


def test_plain_agents_keep_their_numbers(scenario, tmp_path):
    compare(scenario({}, other=LIMIT), tmp_path, behaviours=[MakesPlainAgents()])


@pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="needs Mesa 3.5")
def test_mesas_events_of_one_time_keep_their_order(scenario, tmp_path):
    class Schedules(Strikes):
        def setup(self):
            self.order = []
            self.model.schedule_event(self.first, at=9)

        def on_year(self, year):
            if year == 2001:
                self.model.schedule_event(self.second, at=9)
            self._strike(self.order[0] if self.order else 0)

        def first(self):
            self.order.append(50)

        def second(self):
            self.order.append(90)

    years = compare(scenario({}, other=LIMIT), tmp_path, behaviours=[Schedules()])
    assert years == {"other": 2006}


def test_a_sentinel_is_still_itself(scenario, tmp_path):
    unset = object()

    class Waits(Strikes):
        def on_start(self):
            self.state = unset

        def on_year(self, year):
            self._strike(self.state is unset)

    assert compare(scenario({}, other=LIMIT), tmp_path, behaviours=[Waits()]) == {"other": 2006}


def test_workers_and_resuming_change_no_byte(scenario, tmp_path):
    arms = scenario({"replicates": 3}, limit=LIMIT, late={"fertility.from.2009.tfr": 1})
    compare(arms, tmp_path, replicates=None)

    def stop(done, total):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(arms, out=tmp_path / "resumed", keep="all", progress=stop)
    counts, wholes = [], []
    run_experiment(
        arms,
        **dict.fromkeys(["scheduler", "replicates", "seed", "write_report"]),
        **{"behaviours": (), "measures": (), "keep": "all", "workers": 2},
        out=tmp_path / "resumed",
        progress=lambda done, total: counts.append(done),
        interim=lambda so_far: wholes.append(len(set(so_far().replicates["replicate"]))),
    )
    assert counts == [5, 6, 7, 8, 9]
    assert wholes in ([1], [2], [1, 2])
    assert contents(tmp_path / "resumed") == contents(tmp_path / "apart")


@pytest.mark.parametrize(
    ("replicates", "workers", "sizes"),
    [(1, 1, [4]), (1, 2, [2, 2]), (1, 3, [1, 1, 2]), (1, 9, [1] * 4), (3, 2, [4, 4, 2, 2])],
)
def test_bundles_are_split_so_that_no_worker_is_idle(replicates, workers, sizes):
    waiting = Waiting(bundled(["abcd"], replicates, lambda _: False), 4 * replicates)
    bundles = [waiting.take(workers) for _ in sizes]
    assert list(map(len, bundles)) == sizes
    tasks = [task for bundle in bundles for task in bundle]
    assert tasks == [Task(arm, replicate) for replicate in range(replicates) for arm in "abcd"]


@pytest.mark.parametrize(("workers", "sizes"), [(1, [4, 4, 4]), (2, [2, 2, 4, 4])])
def test_all_workers_begin_on_the_first_replicate_for_someone_who_is_watching(workers, sizes):
    waiting = Waiting(bundled(["abcd"], 3, lambda _: False), 12, watching=True)
    assert [len(waiting.take(workers)) for _ in sizes] == sizes
    assert waiting.runs == 0


def test_a_pilot_is_not_flown_again_on_resuming_unless_it_is_damaged(scenario, tmp_path):
    aligned = scenario({"fertility.align": True, "fertility.pilot_size": 5000, "end": 2003})
    run(aligned, out=tmp_path / "unbroken", replicates=2)
    run(aligned, out=tmp_path / "resumed", replicates=1)
    with mock.patch.object(kinsim.Scenario, "_fly", side_effect=AssertionError):
        run(aligned, out=tmp_path / "resumed", replicates=2)
    assert contents(tmp_path / "resumed") == contents(tmp_path / "unbroken")
    (saved,) = tmp_path.glob("resumed/runs/*/pilot.json")
    saved.write_bytes(saved.read_bytes().replace(b'"first_year": 2000', b'"first_year": 2001'))
    run(aligned, out=tmp_path / "resumed", replicates=2)
    assert contents(tmp_path / "resumed") == contents(tmp_path / "unbroken")
