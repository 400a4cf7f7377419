from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kinsim import InputError, migration_impact
from kinsim.demography import migration_life_table

PUBLISHED = Path(__file__).parents[2] / "experiments" / "published"
COUNTS = pd.DataFrame(
    {
        "age": [0, 1],
        "reached": [1000, 900],
        "deaths_lower": [20, 3],
        "deaths_upper": [10, 6],
        "emigrants_lower": [90, 0],
        "emigrants_upper": [45, 0],
        "immigrants_lower": [30, 60],
        "immigrants_upper": [15, 30],
    }
)


def test_haralampievs_totals_come_out_to_one_part_in_ten_thousand():
    tables = pd.read_csv(PUBLISHED / "haralampiev_life_tables.csv").groupby(["area", "sex"])
    printed = pd.read_csv(PUBLISHED / "haralampiev_conditional_totals.csv")
    for key, paper in printed.groupby(["area", "sex"]):
        table = tables.get_group(key)
        impact = migration_impact(table["lx"], table["lx_with_migration"])
        ours = impact.loc[paper["no_migration_through_age"]]
        assert ours["total"].tolist() == pytest.approx(paper["total"].tolist(), rel=1e-4)
        percent = (100 * paper["total"] / table["Tx_with_migration"].iloc[0]).tolist()
        assert ours["percent_of_actual"].tolist() == pytest.approx(percent, rel=1e-4)


def test_the_impact_takes_away_migration_one_age_at_a_time():
    impact = migration_impact([100, 80, 40], [1, 0.4, 0.4])
    assert impact.index.name == "k"
    assert impact["total"].tolist() == pytest.approx([90 + 80 + 40, 90 + 60 + 20, 90 + 60 + 20])
    assert impact["percent_of_actual"][2] == pytest.approx(100 * 170 / (70 + 40 + 20))


def test_movers_are_at_risk_for_their_triangles_share_of_the_year():
    table = migration_life_table(COUNTS)
    assert table["qx"].tolist() == pytest.approx([30 / (1000 - 40 - 10), 9 / (900 + 40 + 10), 1])
    assert table["survival_ratio"].tolist() == pytest.approx([0.88, 1.09, 0])
    assert table["lx_with_migration"].tolist() == pytest.approx([100_000, 88_000, 95_920])
    assert table["Tx_with_migration"][0] == pytest.approx(50_000 + 88_000 + 95_920)


def test_migrants_known_only_by_age_are_split_evenly():
    counts = COUNTS.iloc[:, :4].assign(emigrants=[135, 0], immigrants=[45, 90])
    assert migration_life_table(counts)["qx"][0] == pytest.approx(30 / (1000 - 45))


def test_an_open_age_group_closes_the_table():
    counts = pd.concat([COUNTS, COUNTS[1:]]).assign(age=["0", "1", "2+"])
    pd.testing.assert_frame_equal(migration_life_table(counts), migration_life_table(COUNTS))


def test_counts_by_calendar_year_recover_true_mortality_despite_heavy_migration():
    random, size, hazard, years, ages = np.random.default_rng(1), 1_500_000, 0.03, 3, 4
    born = random.uniform(-ages, years, size)
    arrived = born + np.where(random.random(size) < 0.6, 0, random.uniform(0, 8, size))
    died = arrived + random.exponential(1 / hazard, size)
    left = arrived + random.exponential(1 / 0.25, size)
    gone = np.minimum(died, left)
    events = {
        "deaths": np.where(died < left, died, np.nan),
        "emigrants": np.where(left < died, left, np.nan),
        "immigrants": np.where(arrived > born, arrived, np.nan),
    }

    def tally(time, chosen):
        edges = np.arange(years + 1), np.arange(ages + 1)
        return np.histogram2d(time[chosen], (time - born)[chosen], edges)[0].ravel()

    columns = {"births": tally(born, arrived == born)}
    columns["population"] = sum(
        tally(np.full(size, year), (arrived < year) & (gone > year)) for year in range(years)
    )
    for name, time in events.items():
        columns[f"{name}_lower"] = tally(time, time % 1 >= born % 1)
        columns[f"{name}_upper"] = tally(time, time % 1 < born % 1)
    index = pd.MultiIndex.from_product([range(years), range(ages)], names=["year", "age"])
    counts = pd.DataFrame(columns, index)

    qx = migration_life_table(counts)["qx"][:ages]
    deaths = (counts["deaths_lower"] + counts["deaths_upper"]).groupby("age").sum()
    truth = 1 - np.exp(-hazard)
    assert (abs(qx - truth) < 4 * truth / np.sqrt(deaths * (years - 1) / years)).all()


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (COUNTS.drop(columns="deaths_upper"), "'deaths_lower' and 'deaths_upper'"),
        (COUNTS.drop(columns="reached"), "either 'reached'"),
        (COUNTS.assign(age=[0, 5]), "Age 1 is missing"),
        (COUNTS.assign(age=[0, 0]), "Age 0 comes twice"),
        (COUNTS.assign(deaths_lower=[1, -1]), "Row 1: deaths_lower is '-1'"),
        (COUNTS.assign(reached=[100, 900]), "at age 0 is 100"),
    ],
)
def test_impossible_counts_are_refused(counts, message):
    with pytest.raises(InputError, match=message):
        migration_life_table(counts)


def test_survivors_without_migration_cannot_rise():
    with pytest.raises(InputError, match="cannot rise"):
        migration_impact([100, 105, 90], [100, 95, 90])


def test_a_series_indexed_by_age_is_read_by_its_ages():
    lx, moved = (pd.Series(v).rename_axis("age") for v in ([100, 80, 40], [100, 60, 50]))
    expected = migration_impact(list(lx), list(moved))
    pd.testing.assert_frame_equal(migration_impact(lx, moved[::-1]), expected)
    for rows, missing in (slice(1, None), 0), (slice(None, None, 2), 1):
        with pytest.raises(InputError, match=f"Age {missing} is missing"):
            migration_impact(lx[rows], moved[rows])
