"""The behaviour and the measure that CONTRIBUTING.md adds work as it says."""

import re
import runpy
from pathlib import Path

import numpy as np
import worlds

import kinsim
from kinsim.measures.census import Census

PAGE = (Path(__file__).parents[2] / "CONTRIBUTING.md").read_text(encoding="utf-8")
BEHAVIOUR, MEASURE = re.findall(r"^```python\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


def test_the_policy_saves_infants_and_nobody_else(tmp_path):
    (path := tmp_path / "care.py").write_text(BEHAVIOUR, encoding="utf-8")
    settings = {"population.size": 200, "behaviours.maternity_care.factor": 0}
    model = kinsim.Scenario.load("india-1976", plugins=[path], settings=settings).model().run()
    ages = (model.people.died - model.people.born)[model.people.born > 1976]
    assert 1 <= np.nanmin(ages) < 2


def test_the_measure_counts_the_children_with_no_living_sibling(tmp_path):
    (path := tmp_path / "only.py").write_text(MEASURE, encoding="utf-8")
    (definition,) = runpy.run_path(str(path))["DEFINITIONS"]
    model = worlds.stable(size=300, years=25).run()
    (tally,) = definition.at_dates(Census(model, [1925]))
    children = model.agents_by_type[kinsim.Person].select(lambda person: person.age < 18)
    alone = [child for child in children if not child.relatives("siblings")]
    assert [list(part) for part in tally[2:]] == [[len(alone)], [len(children)]]
    assert alone
