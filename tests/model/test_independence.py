"""Behaviours share no draws unless they are tied, and runs share no state."""

import itertools
import warnings

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scenario_files import REGIONS, lives, load

import kinsim
from kinsim import KinsimWarning, Migration, Sterilisation

HALF = {"at_age": 15, "compliance": 0.5}
PLUGIN = """
import kinsim
YEARS = []

class Log(kinsim.Behaviour):
    def __init__(self, log=[]):
        self.log = log

    def on_year(self, year):
        YEARS.append(year)
        self.log.append(year)

class Farmer(kinsim.Person):
    @classmethod
    def tally(cls):
        cls.asked += 1
        return cls.asked

Farmer.asked = 0

@kinsim.measure
def asked(model):
    return Farmer.tally()

@kinsim.measure
def counted(model):
    return len(YEARS) + len(model.behaviour(Log).log)
"""


@pytest.mark.parametrize(
    ("settings", "behaviours", "expected"),
    [
        ({"sterilisation.clinic": HALF, "sterilisation.camp": HALF}, [], 0.75),
        ({"sterilisation": [HALF, HALF]}, [], 0.75),
        ({"sterilisation": HALF}, [Sterilisation(**HALF), Sterilisation(**HALF)], 0.875),
        ({}, [Sterilisation(**HALF).named("a"), Sterilisation(**HALF).named("a")], 0.5),
        ({"sterilisation": HALF, "sterilisation.from.2001.at_age": 16}, [], 0.5),
        ({}, [Sterilisation(**HALF, end=2001), Sterilisation(**HALF, start=2001)], 0.5),
    ],
)
def test_programmes_reach_people_independently_and_spells_do_not(
    tmp_path, settings, behaviours, expected
):
    scenario = load(tmp_path, settings={"population.size": 6000, "end": 2002, **settings})
    people = lives(scenario.model(behaviours=behaviours))
    women = people[(people.sex == "female") & people.born.between(1955, 1980)]
    assert women.sterilised.notna().mean() == pytest.approx(expected, abs=2 / len(women) ** 0.5)


def test_draws_depend_neither_on_the_order_of_the_list_nor_on_idle_policies(tmp_path):
    real = Sterilisation(after_children=1, yearly_rate=0.2, compliance=0.6)
    other = Sterilisation(at_age=30, yearly_rate=0.1, compliance=0.6)
    late = Sterilisation(after_children=1, yearly_rate=0.2, start=2500)
    ignored = Sterilisation(after_children=1, yearly_rate=0.1, compliance=0)
    scenario = load(tmp_path)
    for acting in [real], [real, other]:
        expected = lives(scenario.model(behaviours=acting))
        for listed in [late, ignored, *acting], [*acting[::-1], late]:
            assert_frame_equal(lives(scenario.model(behaviours=listed)), expected)


def test_another_flow_leaves_the_draws_of_one_as_they_were(tmp_path):
    out = Migration(origin="south", destination="north", rates=0.05)
    idle = Migration(origin="north", destination="south", rates=0)
    scenario = load(tmp_path, settings=REGIONS)
    alone, both = (lives(scenario.model(behaviours=flows)) for flows in ([out], [idle, out]))
    assert_frame_equal(alone, both)


def test_two_classes_that_share_a_persons_chance_are_told_once(tmp_path):
    class Pill(kinsim.Behaviour):
        pill = kinsim.Column(bool)

        def on_birth(self, child):
            child.pill = child.chance("adopts", 0.5)

    class Coil(kinsim.Behaviour):
        coil = kinsim.Column(bool)

        def on_birth(self, child):
            child.coil = child.chance("adopts", 0.5)

    with pytest.warns(KinsimWarning, match="Pill and Coil both .* 'adopts'") as caught:
        people = lives(load(tmp_path).model(behaviours=[Pill(), Coil()]))
    assert len(caught) == 1
    assert np.array_equal(people.pill, people.coil)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        load(tmp_path).model(behaviours=[Pill(), Pill()]).run()


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
def test_each_run_of_an_experiment_has_its_own_class_state(tmp_path):
    class Count(kinsim.Behaviour):
        seen, tally, tickets = [], 0, itertools.count()

        def on_year(self, year):
            self.seen.append(next(self.tickets))
            Count.tally += 1

    measures = {"seen": lambda model: sum(Count.seen), "tally": lambda model: Count.tally}
    (plugin := tmp_path / "plugin.py").write_text(PLUGIN)
    scenario = load(tmp_path, "[behaviours.log]", {"end": 2003}, plugins=[plugin])
    results = kinsim.run(scenario, replicates=2, workers=1, behaviours=[Count()], measures=measures)
    values = results.replicates.groupby("measure").value.agg(list)
    assert values[["seen", "tally", "counted", "asked"]].sum() == [3, 3, 3, 3, 6, 6, 1, 1]
    assert (Count.seen, Count.tally) == ([], 0)


def test_each_model_built_by_hand_starts_with_an_empty_list_and_keeps_settings(tmp_path):
    class Count(kinsim.Behaviour):
        seen, weights = [], {"a": 1}

        def on_year(self, year):
            self.seen.append(self.weights["a"])

    scenario = load(tmp_path, settings={"end": 2002})
    first = scenario.model(behaviours=[Count()]).run()
    assert Count.seen == [1, 1]
    Count.weights["a"] = 2
    with pytest.warns(KinsimWarning, match=r"Count.seen is on the class"):
        second = scenario.model(behaviours=[Count()]).run()
    assert [model.behaviour(Count).seen for model in (first, second)] == [[1, 1], [2, 2]]
