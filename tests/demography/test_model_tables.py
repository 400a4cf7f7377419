import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kinsim import InputError, KinsimWarning, LifeTable
from kinsim.demography import district_life_expectancies
from kinsim.demography.coale_demeny import _Tables
from kinsim.demography.coefficients import published

PUBLISHED = Path(__file__).parents[2] / "experiments" / "published"
KESARWANI = pd.DataFrame(published("kesarwani_2015_coefficients.csv")).astype(
    {"age": int, "constant": float, "coefficient": float}
)
FAMILIES = ["west", "north", "east", "south"]


def regression(imr, region, sex):
    rows = KESARWANI[(KESARWANI["region"] == region) & (KESARWANI["sex"] == sex)].set_index("age")
    e0 = np.exp(rows["constant"][0] + rows["coefficient"][0] * imr)
    return (np.exp(rows["constant"]) * e0 ** rows["coefficient"]).where(rows.index > 0, e0)


@pytest.mark.parametrize("family", FAMILIES)
def test_coale_demeny_survivors_are_within_200_of_the_check_values(family):
    checks = pd.read_csv(PUBLISHED / "coale_demeny_check_values.csv")
    tables = checks[checks["family"] == family].groupby(["sex", "level"])
    assert len(tables) == 10
    for (sex, level), rows in tables:
        lx = LifeTable.coale_demeny(family, level=level, sex=sex).to_frame().set_index("age")["lx"]
        assert lx[rows["age"]].to_numpy() == pytest.approx(rows["lx"].to_numpy(), abs=200)


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("sex", ["female", "male"])
def test_a_model_table_has_the_e0_asked_for(family, sex):
    for e0 in (17, 20, 33.3, 61, 80, 88):
        assert LifeTable.coale_demeny(family, e0=e0, sex=sex).e0 == pytest.approx(e0, abs=1e-3)


def test_childhood_mortality_falls_fastest_at_first():
    rates = LifeTable.coale_demeny(level=10, sex="female").hazard.at([0.5, 1, 2, 3, 4])
    assert (np.diff(rates) < 0).all()
    assert (np.diff(rates, 2) > 0).all()


def test_a_fractional_level_lies_between_its_neighbours():
    assert LifeTable.coale_demeny(level=14.5, sex="female").e0 == pytest.approx(53.75)


def test_an_e0_beyond_the_published_tables_warns_every_time():
    for _ in range(2):
        with pytest.warns(KinsimWarning, match="extrapolation"):
            LifeTable.coale_demeny(e0=84, sex="female")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 60}, "1 to 25"),
        ({"e0": 95}, "17 to 88"),
        ({"e0": float("nan")}, "17 to 88"),
        ({}, "either a level"),
        ({"level": 3, "e0": 50}, "not both"),
        ({"level": 3, "family": "wets"}, "Did you mean 'west'"),
        ({"level": 3, "sex": "both"}, "'female' or 'male'"),
    ],
)
def test_a_model_table_that_does_not_exist_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        LifeTable.coale_demeny(**{"sex": "male", **options})


@pytest.mark.filterwarnings("error")
def test_kesarwanis_example_comes_out():
    ex = LifeTable.from_imr(0.10).to_frame()["ex"]
    assert ex[[0, 1]].round(2).tolist() == [56.02, 61.24]


@pytest.mark.filterwarnings("error")
def test_a_table_that_needs_no_repair_has_every_regressions_expectancy():
    expected = regression(0.08, "Bihar", "female")
    table = LifeTable.from_imr(0.08, region="Bihar", sex="female")
    assert table.to_frame()["ex"][expected.index].to_numpy() == pytest.approx(expected.to_numpy())


@pytest.mark.parametrize("region", KESARWANI["region"].unique())
def test_every_model_gives_a_valid_table_with_its_e0_and_at_most_one_warning(region):
    for sex in ("female", "male", "both"):
        for imr in (0.005, 0.02, 0.04, 0.09, 0.15, 0.3):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                table = LifeTable.from_imr(imr, region=region, sex=sex)
            ex = regression(imr, region, sex)
            assert table.to_frame()["qx"].between(0, 1, inclusive="right").all()
            assert table.e0 == pytest.approx(ex[0], abs=1e-6)
            assert LifeTable.from_hazard(table.hazard).e0 == pytest.approx(ex[0], abs=0.01)
            assert len(caught) <= 1
            if (np.diff(ex + ex.index) < 0).any():
                assert "repaired" in str(caught[0].message)


def test_a_repair_keeps_the_infant_mortality_given_and_old_age():
    with pytest.warns(KinsimWarning, match="from age 1, so the table was repaired"):
        table = LifeTable.from_imr(0.03)
    assert table.survival(1) == pytest.approx(0.97)
    assert table.expectancy(60) == pytest.approx(regression(0.03, "India", "both")[60])


def test_mortality_higher_than_the_model_was_made_for_warns():
    with pytest.warns(KinsimWarning, match="outside"):
        LifeTable.from_imr(0.22)


def test_states_are_known_by_their_usual_spellings():
    assert LifeTable.from_imr(0.08, region="odisha") == LifeTable.from_imr(0.08, region="Orissa")
    assert LifeTable.from_imr(0.07, region="Jammu and Kashmir").e0 == pytest.approx(
        regression(0.07, "Jammu & Kashmir", "both")[0]
    )


@pytest.mark.parametrize(
    ("imr", "options", "message"),
    [
        (45, {}, "per 1,000.*0.045"),
        (0, {}, "above 0"),
        (0.45, {}, "at most 0.3"),
        (0.05, {"region": "Behar"}, "Did you mean 'Bihar'"),
        (0.05, {"sex": "girl"}, "sex 'girl'"),
    ],
)
def test_infant_mortality_that_has_no_model_is_refused(imr, options, message):
    with pytest.raises(InputError, match=message):
        LifeTable.from_imr(imr, **options)


def test_districts_get_a_row_each_and_one_warning_in_all():
    districts = pd.DataFrame({"imr": [0.08, 0.02, 0.01], "region": ["Bihar", "India", "India"]})
    with pytest.warns(KinsimWarning, match="2 of 3") as caught:
        result = district_life_expectancies(districts, sex="male")
    assert len(caught) == 1
    expected = regression(0.08, "Bihar", "male")[[0, 15, 60]].tolist()
    assert result.loc[0, ["e0", "e15", "e60"]].tolist() == pytest.approx(expected)
    assert result["note"].str.contains("repaired").tolist() == [False, True, True]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_table_is_the_same_to_the_bit_whatever_is_solved_with_it(family):
    e0s = np.linspace(17, 88, 19).tolist()
    together, apart = _Tables(family, "male").hazards, _Tables(family, "male").hazards
    together.prepare(e0s)
    for e0 in e0s:
        assert together[e0] == apart[e0]
        assert LifeTable.from_hazard(together[e0]).e0 == pytest.approx(e0, abs=1e-3)
