"""Simulated populations against the exact methods of Gupta and Haralampiev."""

import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import AgeSchedule, LifeTable
from kinsim.demography.lexis import by_cohort
from kinsim.demography.migration import migration_life_table
from kinsim.measures import lexis_counts, survived_by

FAMILIES, HORIZON = 40_000, 25
TABLES = worlds.west(14)
CHILDREN = [("son", 0), ("daughter", 2), ("son", 5)]


@pytest.fixture(scope="module")
def families():
    """Mothers of 23 and fathers of 27 with the same three children, followed until both die."""
    wives = np.arange(FAMILIES)
    husbands, parents = wives + FAMILIES, {"mother": wives, "father": wives + FAMILIES}
    members = [
        pd.DataFrame({"sex": "female", "born": 2000 - 23}, index=wives),
        pd.DataFrame({"sex": "male", "born": 2000 - 27}, index=wives),
        *(
            pd.DataFrame(
                {"sex": "male" if kind == "son" else "female", "born": 2000 - age} | parents
            )
            for kind, age in CHILDREN
        ),
    ]
    people = pd.concat(members, ignore_index=True).rename_axis("id")
    listed = kinsim.ListedPeople(people, pd.DataFrame({"wife": wives, "husband": husbands}))
    mortality = kinsim.Mortality(**TABLES)
    return kinsim.FamilyModel(
        listed, [mortality], start=2000, end=2000 + HORIZON, seed=1, follow_up=True
    ).run()


@pytest.mark.parametrize("parents", ["father", "mother", "first", "last"])
@pytest.mark.parametrize("by", ["child", "son", "daughter"])
@pytest.mark.parametrize(("group", "horizon"), [("all", HORIZON), ("all_followed", None)])
def test_simulated_families_are_survived_as_often_as_gupta_computes(
    families, parents, by, group, horizon
):
    exact = kinsim.survived_by(
        CHILDREN, parents=parents, by=by, horizon=horizon, mother_age=23, father_age=27, **TABLES
    )
    table = survived_by(families, parents=parents).set_index(["measure", "group"])
    share, deaths = table.loc[f"survived_by_{by}", group]
    assert abs(share * deaths / FAMILIES - exact) < 4 * np.sqrt(exact * (1 - exact) / FAMILIES)


MORTALITY = {
    "hills": LifeTable.coale_demeny(level=8, sex="female"),
    "coast": LifeTable.coale_demeny(level=12, sex="female"),
}


@pytest.fixture(scope="module")
def migrants():
    """Young families go to the hills, and many more of the old to the coast."""
    young, old = AgeSchedule([15, 35], [0.04, 0]), AgeSchedule([0, 50, 70], [0.005, 0.1, 0.005])
    behaviours = [
        kinsim.Mortality(female=MORTALITY, male=MORTALITY),
        kinsim.Fertility(rates=worlds.SHAPE.scaled(1.4)),
        kinsim.Migration(origin="coast", destination="hills", female=young, male=young),
        kinsim.Migration(origin="hills", destination="coast", female=old, male=old),
    ]
    population = kinsim.Stable(
        400_000, **worlds.west(8), fertility=worlds.SHAPE, regions={"hills": 3, "coast": 1}
    )
    return kinsim.FamilyModel(population, behaviours, start=2000, end=2020, seed=1).run()


def errors_by_age_band(qx, reached, region):
    true = MORTALITY[region].single_years().to_frame()["qx"]
    bands = pd.cut(np.arange(85), [0, 1, 5, 15, 35, 50, 70, 85], right=False)
    gap, variance = (qx - true) * reached, true * (1 - true) * reached
    return gap[:85].groupby(bands, observed=True).sum() / np.sqrt(
        variance[:85].groupby(bands, observed=True).sum()
    )


@pytest.mark.parametrize("region", MORTALITY)
def test_haralampievs_estimator_recovers_a_regions_true_mortality(migrants, region):
    counts = lexis_counts(migrants, region=region)
    cohorts = by_cohort(counts)
    reached = cohorts["reached"]
    errors = errors_by_age_band(migration_life_table(counts)["qx"], reached, region)
    assert (errors.abs() < 4).all()
    # The test has power: ignoring the migrants is plainly wrong where they are many.
    ignoring = (cohorts["deaths_lower"] + cohorts["deaths_upper"]) / reached
    assert abs(errors_by_age_band(ignoring, reached, region).loc[60]) > 4
