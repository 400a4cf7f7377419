"""Simulated kin against the exact means of Goodman, Keyfitz and Pullum."""

import numpy as np
import pandas as pd
import pytest
import worlds
from scipy import stats

from kinsim.demography.expected_kin import expected_kin

REPLICATES = 20
FALSE_ALARMS = 0.001
QUERIES = {
    "grandmother": "grandmothers",
    "great_grandmother": "great_grandmothers",
    "cousins": "cousins.female",
    "male_cousins": "cousins.male",
}
TABLES = worlds.west(14)
EXACT = expected_kin(TABLES["female"], worlds.SHAPE, np.arange(0, 110, 0.25), male=TABLES["male"])


def compared(replicate, **fertility):
    """Simulated and exact kin of the women alive, summed in three age bands."""
    # Long enough that the grandmothers of the oldest were born in the run.
    options = {"size": 3000, "years": 200, "fertility": {"min_interval": 0, **fertility}}
    model = worlds.stable(replicate=replicate, **options).run()
    women = np.flatnonzero(model.people.female & np.isnan(model.people.died))
    ages = model.people.age(women, model.now)
    kinds = [QUERIES.get(name, name) for name in EXACT]
    counts = model.kin.counts(kinds, of=women, line="female").set_axis(EXACT.columns, axis=1)
    exact = pd.DataFrame({name: np.interp(ages, EXACT.index, EXACT[name]) for name in EXACT})
    bands = np.digitize(ages, [25, 55])
    return pd.DataFrame(
        {
            "simulated": counts.groupby(bands).sum().unstack(),
            "exact": exact.groupby(bands).sum().unstack(),
        }
    )


def scores(runs):
    """Each gap in standard errors, which come from the replicates because kin are clustered."""
    gaps = pd.concat([run["simulated"] - run["exact"] for run in runs], axis=1)
    exact = sum(run["exact"] for run in runs) / len(runs)
    # Where a run expects only a handful, the mean of the runs is far from normal.
    return (gaps.mean(axis=1) / gaps.sem(axis=1))[exact > 20]


def limit(found, replicates):
    return stats.t.isf(FALSE_ALARMS / 2 / len(found), replicates - 1)


@pytest.mark.filterwarnings("error::kinsim.errors.KinsimWarning")
def test_a_poisson_simulation_has_the_expected_kin_of_every_kind():
    found = scores([compared(replicate) for replicate in range(REPLICATES)])
    assert set(found.index.get_level_values(0)) == set(EXACT)
    assert found.abs().max() < limit(found, REPLICATES), found


def test_a_least_birth_interval_leaves_fewer_sisters_than_a_poisson_process():
    found = scores([compared(replicate, min_interval=1.5) for replicate in range(10)])
    assert found["sisters"].min() < -limit(found, 10)
