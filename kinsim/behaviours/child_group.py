"""The group that a child is born into."""

from typing import Literal

import numpy as np

from kinsim.arrays import NOBODY, Floats, Ids
from kinsim.behaviours.declarations import check_regions, declare
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.settings import Varying, every_value, value_at
from kinsim.errors import InputError
from kinsim.model.behaviour import Behaviour

Rule = Literal["mother", "father", "same-sex-parent", "opposite-sex-parent"]


@declare("child_group", needs=["births"], regional=True, when_off={}, position=5)
class ChildGroup(Behaviour):
    """The group that a child is born into. Without it, that is the mother's.

    Under a region or a group, it holds for the mothers there. With no known father, a child
    that would take his group takes the mother's.
    """

    of: Varying[Rule] = parameter("Whose group the child takes.", default="mother")
    always: Varying[str | None] = parameter(
        "A group that every child is born into instead.", default=None, holds="group"
    )

    acts_in_history = True
    keeps_to_couple = True

    def setup(self) -> None:
        if not self.model.groups:
            raise InputError("A rule for a child's group needs a population with groups.")
        check_regions(self)
        for name in filter(None, every_value(self.always)):
            self.model.group_code(name)

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        table, model = self.people, self.model
        children = people[(table.born[people] == times) & (table.mother[people] != NOBODY)]
        strata = table.stratum(table.mother[children])
        for code in np.unique(strata).tolist():
            own, where = children[strata == code], model.strata[code]
            if (name := value_at(self.always, model.year, where)) is not None:
                table["group"][own] = model.group_code(name)
                continue
            rule = value_at(self.of, model.year, where)
            sons = rule in ("father", "same-sex-parent")
            daughters = rule in ("father", "opposite-sex-parent")
            own = own[np.where(table.female[own], daughters, sons) & (table.father[own] != NOBODY)]
            table["group"][own] = table["group"][table.father[own]]
        # Another behaviour may have begun their risks already, at the rates of the mother's group.
        changed = children[table["group"][children] != table["group"][table.mother[children]]]
        model.review_hazards(changed, table.born[changed])
