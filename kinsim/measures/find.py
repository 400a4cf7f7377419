"""Finding people by a condition, such as "sterilised and living_sons == 0"."""

from __future__ import annotations

import numpy as np
import pandas as pd

from kinsim.measures.facts import Facts
from kinsim.measures.life_story import checked_date
from kinsim.model.family_model import FamilyModel


def find_people(model: FamilyModel, where: str, *, at: float | None = None) -> pd.DataFrame:
    """Everyone born by `at` who meets a condition: the living first, then in order of id.

    The dead are judged as they were when they died, so `living_sons == 0` finds those who left
    no son. The frame is indexed by id, with `sex`, `born`, `died` and the names that were used.
    """
    facts = Facts(model.register, np.arange(len(model.people)), checked_date(model, at))
    condition = facts.condition(where)
    found = np.flatnonzero(condition.evaluate() & (model.people.born <= facts.at))
    found = found[np.argsort(facts.dead[found], kind="stable")]
    names = dict.fromkeys(["sex", "born", "died", *condition.used])
    columns = {name: condition.values(name)[found] for name in names if name != "id"}
    return pd.DataFrame(columns, index=pd.Index(found, name="id"))
