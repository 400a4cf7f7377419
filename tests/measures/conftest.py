import warnings

import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import AgeSchedule


@pytest.fixture(scope="session")
def eventful():
    """A small population in which everything happens, 1900-1990, and is then followed up."""
    moving = AgeSchedule([0], [0.03])
    behaviours = [
        kinsim.MarriageMarket(rates=worlds.WEDDINGS),
        kinsim.Divorce(rates=AgeSchedule([0, 10], [0.03, 0.01])),
        kinsim.Migration(origin="hills", destination="town", female=moving, male=moving),
        kinsim.Migration(origin="town", destination="hills", female=moving, male=moving),
        kinsim.Sterilisation(after_children=3, reversal_success=0.6),
        kinsim.Sterilisation(after_sons=2, of="husband", compliance=0.5),
    ]
    model = worlds.stable(
        *behaviours,
        size=400,
        years=90,
        level=9,
        regions={"hills": 1, "town": 1},
        fertility={"rates": worlds.SHAPE.scaled(2.2), "of": "married-women"},
        follow_up=True,
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*missed for want")
        return model.run()


@pytest.fixture
def recorded():
    """Makes a finished run from rows of people and of couples."""

    def make(people, couples=(), *, start=2000, end=2050, now=None):
        listed = kinsim.ListedPeople(
            pd.DataFrame(people, columns=["id", "sex", "born", "died", "mother", "father"]),
            pd.DataFrame(couples, columns=["wife", "husband", "start", "end", "end_reason"]),
        )
        now = now or end
        model = kinsim.FamilyModel(listed, start=now, end=now, seed=1, require_mortality=False)
        model.register.start, model.register.end = start, end
        return kinsim.FamilyModel.restore(model.register, seed=1)

    return make
