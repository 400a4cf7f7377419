"""Agent classes from a plugin, through workers, saved results and exports."""

import pandas as pd
import pytest

import kinsim

PLUGIN = """
from __future__ import annotations
import kinsim

class Farmer(kinsim.Person):
    harvests: int = 0
    crop: str = "rice"

    def __init__(self, model):
        super().__init__(model)
        if self.sex == "female":
            self.village = "Rampur"

    def step(self):
        self.harvests += 1

class Home(kinsim.Family):
    stores: float = 0

    def step(self):
        self.stores += 0.5

@kinsim.measure
def harvests(model):
    return [person.harvests for person in model.agents_by_type[Farmer]]
"""
SMALL = {"population.size": 40, "end": 1980, "replicates": 2}
SMALL |= {"arms.after-3": "off", "arms.after-4": "off"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("agents")
    (folder / "farm.py").write_text(PLUGIN)
    kinsim.run(load(folder / "farm.py"), out=folder / "out", workers=2, report=False)
    return folder


def load(*plugins):
    return kinsim.Scenario.load("india-1976", plugins=plugins, settings=SMALL)


def test_workers_use_the_classes_in_every_arm(folder):
    here = kinsim.run(load(folder / "farm.py"), workers=1).summary
    there = kinsim.load(folder / "out").summary
    own, theirs = (table.query("measure == 'harvests'")["estimate"] for table in (here, there))
    assert own.tolist() == pytest.approx(theirs.tolist())
    assert own.between(3, 4).tolist() == [True, True]


def test_a_saved_run_has_the_attributes_without_the_code(folder):
    live = load(folder / "farm.py").model("after-2").run()
    saved = kinsim.load(folder / "out").model("after-2")
    for table in "people", "couples":
        pd.testing.assert_frame_equal(*(getattr(m, table).to_frame() for m in (saved, live)))
    couple = next(iter(saved.agents_by_type[kinsim.Couple]))
    assert type(couple.wife) is kinsim.Person
    assert (couple.wife.harvests, couple.wife.crop, couple.family.stores) == (4, "rice", 2)
    assert (couple.wife.village, couple.husband.village) == ("Rampur", None)


def test_attributes_can_be_searched_and_exported(folder, cli):
    model = kinsim.load(folder / "out").model()
    found = kinsim.measures.find_people(model, "village == 'Rampur' and harvests == 4")
    assert set(found["sex"]) == {"female"}
    for name in "all.csv", "all.graphml":
        assert cli("export", folder / "out", "--out", folder / name).code == 0
    assert set(pd.read_csv(folder / "all-people.csv")["village"].dropna()) == {"Rampur"}
    assert "Rampur" in (folder / "all.graphml").read_text()


def test_a_saved_scenario_is_not_run_without_its_classes(folder):
    scenario = kinsim.load(folder / "out").scenario
    for lacking in scenario, scenario.set({"end": 1979}):
        with pytest.raises(kinsim.InputError, match="needs the class Farmer"):
            lacking.model()


@pytest.mark.filterwarnings("error")
def test_a_class_alone_is_a_plugin_whose_code_is_in_the_fingerprint():
    def farmer(gain):
        class Farmer(kinsim.Person):
            land: float = 0

            def step(self):
                self.land += gain

        return Farmer

    one, same, other = (load(farmer(gain)) for gain in (1, 1, 2))
    assert one.fingerprint == same.fingerprint != other.fingerprint
    assert "Farmer" in one.describe()
    assert other.model().run().people.land.max() == 8
    with pytest.raises(kinsim.InputError, match="both subclasses of Person"):
        load(farmer(1), farmer(2))
