import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kinsim import AgeSchedule, InputError, LifeTable

REAL = Path(__file__).parents[3] / "shared" / "data" / "real"
needs_real_files = pytest.mark.skipif(not REAL.is_dir(), reason="the real rate files are absent")

SINGLE = np.arange(111)
ABRIDGED = np.array([0, 1, *range(5, 86, 5)])
IRREGULAR = np.array([0, 5, 15, 20, 30, 45, 60, 62, 70, 75, 80])


@cache
def siler():
    """A smooth human hazard in steps of 0.01 year: the truth that grouped tables should recover."""
    ages = np.arange(0, 120, 0.01)
    rates = (
        0.25 * np.exp(-6 * ages) + 0.01 * np.exp(-ages / 2) + 0.001 + 5e-5 * np.exp(0.093 * ages)
    )
    return LifeTable.from_hazard(AgeSchedule(ages, rates))


def assert_valid(table):
    frame = table.to_frame()
    assert np.isfinite(frame.to_numpy()).all()
    assert frame["qx"].between(0, 1).all()
    assert frame["lx"].is_monotonic_decreasing
    assert frame["dx"].sum() == pytest.approx(100_000)
    assert frame["ex"][0] == pytest.approx(table.e0)
    assert 100_000 * table.survival(frame["age"]) == pytest.approx(frame["lx"].to_numpy(), abs=1e-4)
    assert table.hazard.values[-1] > 0


def test_a_constant_hazard_gives_the_exponential_table():
    table = LifeTable.from_mx([0], [0.02])
    assert table.e0 == pytest.approx(50)
    assert table.survival([10, 200]) == pytest.approx(np.exp([-0.2, -4]))
    assert table.single_years().to_frame()["ex"].to_numpy() == pytest.approx(50)
    assert table.scaled(2).e0 == pytest.approx(25)


def test_a_small_table_has_the_textbook_columns():
    frame = LifeTable.from_mx([0, 1, 5], [0.1, 0.02, 0.05], ax=[0.3, 1.5, 20]).to_frame()
    q0, q1 = 0.1 / (1 + 0.7 * 0.1), 4 * 0.02 / (1 + 2.5 * 0.02)
    l1, l5 = 1 - q0, (1 - q0) * (1 - q1)
    assert list(frame) == ["age", "mx", "qx", "lx", "dx", "Lx", "Tx", "ex"]
    assert frame["qx"].tolist() == pytest.approx([q0, q1, 1])
    assert frame["ex"][0] == pytest.approx(l1 + 0.3 * q0 + 4 * l5 + 1.5 * (l1 - l5) + l5 / 0.05)


@pytest.mark.parametrize("ages", [SINGLE, ABRIDGED, IRREGULAR])
def test_mx_qx_lx_and_counts_give_the_same_table(ages):
    mx = siler().abridged(ages).to_frame()["mx"].to_numpy()
    frame = LifeTable.from_mx(ages, mx, sex="male").to_frame()
    assert frame["mx"].to_numpy() == pytest.approx(mx)
    for other in (
        LifeTable.from_qx(ages, frame["qx"], sex="male", open_mx=mx[-1]),
        LifeTable.from_lx(ages, frame["lx"] / 7, sex="male", open_mx=mx[-1]),
        LifeTable.from_counts(ages, frame["dx"], frame["Lx"], sex="male"),
    ):
        pd.testing.assert_frame_equal(other.to_frame(), frame, rtol=1e-7)


@pytest.mark.parametrize("ages", [SINGLE, ABRIDGED, IRREGULAR])
@pytest.mark.parametrize("column", ["mx", "qx", "lx"])
def test_grouped_columns_recover_the_hazard_they_came_from(ages, column):
    truth = siler()
    table = getattr(LifeTable, f"from_{column}")(ages, truth.abridged(ages).to_frame()[column])
    assert_valid(table)
    assert table.e0 == pytest.approx(truth.e0, abs=0.1)
    within = np.arange(5, ages[-1])
    assert table.survival(within) == pytest.approx(truth.survival(within), abs=0.005)
    assert LifeTable.from_hazard(table.hazard).e0 == pytest.approx(table.e0, abs=0.012)


def test_an_abridged_table_expands_to_single_years_and_back():
    table = LifeTable.from_mx(ABRIDGED, siler().abridged().to_frame()["mx"])
    single = table.single_years()
    assert single.ages.tolist() == list(range(111))
    assert (np.diff(single.to_frame()["mx"][20:]) > 0).all()
    pd.testing.assert_frame_equal(single.abridged().to_frame(), table.to_frame(), rtol=1e-9)


def test_the_open_group_follows_coale_and_guo():
    frame = siler().abridged().to_frame()
    table = LifeTable.from_qx(ABRIDGED, frame["qx"])
    m75, m80 = -np.log1p(-frame["qx"][[16, 17]]) / 5
    k = np.log(m80 / m75)
    shrink = (6 * k - np.log((m75 + 0.66) / m75)) / 15
    expected = m80 * np.exp(np.cumsum(k - shrink * np.arange(1, 6)))
    assert table.hazard.at([87, 92, 97, 102, 107]) == pytest.approx(expected)


@pytest.mark.parametrize("open_mx", [0.05, 0.17, 0.25, 0.9, 6])
def test_the_extension_keeps_the_open_groups_own_rate(open_mx):
    table = LifeTable.from_qx(ABRIDGED, siler().abridged().to_frame()["qx"], open_mx=open_mx)
    assert LifeTable.from_hazard(table.hazard).expectancy(85) == pytest.approx(1 / open_mx)


def test_the_hazard_keeps_how_early_infants_die():
    table = LifeTable.from_qx([0, 1], [0.08, 1], ax=[0.2, 50], open_mx=0.02)
    moments = np.linspace(0, 1, 1201)
    assert np.trapezoid(table.survival(moments), moments) == pytest.approx(0.92 + 0.2 * 0.08)


@pytest.mark.parametrize("ages", [SINGLE, ABRIDGED, ABRIDGED[:-3]])
def test_nobody_reaches_81_in_a_table_closed_at_80(ages):
    table = LifeTable.from_mx(ages, siler().abridged(ages).to_frame()["mx"])
    closed = table.closed_at(80)
    assert_valid(closed)
    assert closed.survival([40, 80]) == pytest.approx(table.survival([40, 80]))
    assert closed.to_frame().iloc[-1][["age", "ex"]].tolist() == [80, 0.5]
    for same in (closed, closed.scaled(0.5), closed.single_years(), closed.closed_at(90)):
        assert same.survival(81) < 1e-12
        assert same.ages[-1] == 80
    assert LifeTable.from_hazard(closed.hazard).e0 == pytest.approx(closed.e0, abs=0.01)


def test_a_table_ends_where_its_survivors_run_out():
    table = LifeTable.from_lx([0, 20, 40, 60, 80], [10, 9, 6, 0, 0])
    assert table.ages.tolist() == [0, 20, 40]
    assert table.survival([50, 60]) == pytest.approx([0.3, 0], abs=0.01)


def test_a_last_qx_below_one_is_not_taken_for_the_open_group():
    qx = siler().to_frame()["qx"][:90]
    table = LifeTable.from_qx(np.arange(90), qx)
    assert table.to_frame()["qx"].tolist() == pytest.approx([*qx, 1])


def test_missing_rates_at_the_oldest_ages_are_extended():
    mx = siler().to_frame()["mx"][:111].to_numpy()
    table = LifeTable.from_mx(SINGLE, np.where(SINGLE == 104, np.nan, mx))
    assert table.ages[-1] == 104
    assert table.e0 == pytest.approx(siler().e0, abs=0.02)


def test_a_freak_rate_among_centenarians_does_not_let_them_live_for_decades():
    mx = siler_rates(tuple(SINGLE))
    assert LifeTable.from_mx(SINGLE, [*mx[:-1], 0.02]).expectancy(110) < 2
    assert LifeTable.from_mx(SINGLE, np.full(111, 0.02)).expectancy(110) == pytest.approx(50)


@given(st.data())
def test_any_rates_give_a_valid_table_in_which_everyone_dies(data):
    ages = data.draw(st.sampled_from([SINGLE[:101], ABRIDGED, IRREGULAR]))
    mx = siler_rates(tuple(ages)).copy()
    odd = st.dictionaries(st.integers(0, len(ages) - 1), st.sampled_from([0, 1e-6, 0.3, 1, 2, 6]))
    for group, rate in data.draw(odd).items():
        mx[group] = rate
    table = LifeTable.from_mx(ages, mx, sex="female")
    assert table.to_frame()["mx"][:-1].to_numpy() == pytest.approx(mx[:-1], rel=1e-6)
    for form in (table, table.single_years(), table.abridged(), table.closed_at(70)):
        assert_valid(form)


@cache
def siler_rates(ages):
    return siler().abridged(ages).to_frame()["mx"].to_numpy()


def test_tables_survive_pickling_and_compare_by_value():
    table = LifeTable.coale_demeny(level=14, sex="male")
    copy = pickle.loads(pickle.dumps(table))
    assert len({table, copy, LifeTable.from_hazard(table.hazard, "male")}) == 1
    assert table not in (table.scaled(1.01), table.abridged(), LifeTable.from_hazard(table.hazard))


def test_changing_what_went_in_or_came_out_leaves_a_table_alone():
    ages, qx = ABRIDGED.astype(float), np.append(np.full(18, 0.1), np.nan)
    table = LifeTable.from_qx(ages, qx)
    before = table.to_frame()
    assert np.isnan(qx[-1])
    ages[3] = qx[3] = table.ages[3] = 0.5
    pd.testing.assert_frame_equal(table.to_frame(), before)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("from_mx", ([20, 25], [0.1, 0.2]), "start at 20"),
        ("from_mx", ([0, 5, 5], [0.1, 0.2, 0.3]), "ages must rise"),
        ("from_mx", ([0, 5], [0.1]), "2 ages and 1 values"),
        ("from_mx", ([0, 5], [-0.1, 0.1]), "age 0 is -0.1"),
        ("from_mx", ([0, 5, 60], [0.1, np.nan, 0.1]), "age 5 is missing"),
        ("from_mx", (["0", "1-4"], [0.1, 0.1]), "must be numbers"),
        ("from_mx", ([0, 5], [0.1, 0]), "too young"),
        ("from_qx", ([0, 60], [45, 1000]), "from 0 to 1"),
        ("from_lx", ([0, 5, 60], [100, 90, 95]), "age 60 is 95; survivors cannot rise"),
        ("from_counts", ([0, 5, 60], [1, 1, 1], [9, 0, 9]), "Exposure at age 5"),
        ("from_hazard", (AgeSchedule([0, 50], [0.1, 0]),), "never die"),
    ],
)
def test_impossible_columns_are_refused_with_the_cause(method, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(LifeTable, method)(*arguments)


@needs_real_files
@pytest.mark.parametrize("sex", ["female", "male"])
def test_every_us_table_has_the_human_mortality_databases_e0(sex):
    source = pd.read_csv(REAL / f"hmd_USA_{sex[0]}ltper_1x1.txt", sep=r"\s+", skiprows=2)
    for _, year in source.groupby("Year"):
        for column in ("mx", "qx", "lx"):
            table = getattr(LifeTable, f"from_{column}")(SINGLE, year[column], sex=sex)
            assert table.e0 == pytest.approx(year["ex"].iloc[0], abs=0.01)


@needs_real_files
def test_every_spanish_year_gives_a_table_in_which_everyone_dies():
    source = pd.read_csv(REAL / "hmd_ESP_Mx_1x1.txt", sep=r"\s+", skiprows=2, na_values=".")
    for _, year in source.groupby("Year"):
        for sex in ("Female", "Male"):
            table = LifeTable.from_mx(SINGLE, year[sex], sex=sex.lower())
            assert_valid(table)
            assert table.survival(135) < 1e-5


@needs_real_files
@pytest.mark.parametrize(("sex", "e0"), [("male", 61.2), ("female", 64.1)])
def test_whos_abridged_table_has_its_printed_e0(sex, e0):
    table = LifeTable.read(REAL / "who_gho_life_table_nigeria_2019.csv", sex=sex)
    assert table.e0 == pytest.approx(e0, abs=0.1)
