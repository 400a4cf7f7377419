"""The example behaviours, used as the manual says."""

import ast
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim

PLUGINS = Path(__file__).parents[2] / "experiments" / "plugins"


def scenario(plugin, **parameters):
    settings = {f"arms.changed.behaviours.{plugin}.{k}": value for k, value in parameters.items()}
    loaded = kinsim.Scenario.load("india-1976", plugins=[PLUGINS / f"{plugin}.py"])
    return loaded.set({"replicates": 2, **settings})


def test_mothers_stop_only_with_enough_living_sons():
    model = scenario("stop_after_sons", sons=2).model("changed").run()
    women, times = model.events.of_kind("sterilised")
    assert len(women) > 1000
    assert (model.people.count_children(women, times, sex="male") >= 2).all()


def test_ideal_sizes_are_inherited_and_kept_to():
    model = scenario("family_size_ideal", inherited=0.5).model("changed").run()
    children = worlds.births(model).query("born > 1976")
    mothers = model.people["ideal_size"][children["mother"]]
    worlds.assert_share_matches(children["ideal_size"] == mothers, 0.5 + 0.5 / 5)
    women, times = model.events.of_kind("sterilised")
    assert (model.people.count_children(women, times) >= model.people["ideal_size"][women]).all()


def test_only_young_orphans_die_sooner():
    experiment = scenario("orphan_mortality", factor=50.0)
    control, changed = (experiment.model(arm).run() for arm in ("control", "changed"))
    before, after = (m.people.to_frame().set_index("key") for m in (control, changed))
    after["orphaned"] = changed.people.lookup("died", changed.people.mother)
    sooner = after[after["died"] < before["died"].fillna(np.inf)[after.index] - 1e-6]
    assert (sooner["died"] - sooner["born"] < 5).sum() > 30
    assert (sooner["orphaned"] < np.minimum(sooner["died"], sooner["born"] + 5)).all()


def test_an_adjustment_by_one_changes_nothing():
    experiment = scenario("orphan_mortality", factor=1.0)
    worlds.assert_same_run(*(experiment.model(arm).run() for arm in ("control", "changed")))


def test_a_plugin_gives_the_same_summary_on_two_workers():
    experiment = scenario("family_size_ideal", largest=3).set({"population.size": 200})
    one, two = (kinsim.run(experiment, workers=workers).summary for workers in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.mark.parametrize("path", sorted(PLUGINS.glob("*.py")), ids=lambda path: path.stem)
def test_examples_touch_no_private_name(path):
    nodes = ast.walk(ast.parse(path.read_text()))
    names = {node.attr for node in nodes if isinstance(node, ast.Attribute)} - {"__init__"}
    assert not [name for name in names if name.startswith("_") or name == "engine"]
