"""Downloads from the HMD, HFD, WHO and UN, and SOCSIM's files, against published figures."""

import pytest

from kinsim.formats.people import read_people
from kinsim.formats.rates import read_fertility, read_life_table, read_mortality
from kinsim.model.listed_people import ListedPeople

pytestmark = pytest.mark.filterwarnings("error::kinsim.errors.KinsimWarning")


@pytest.mark.parametrize(
    ("name", "sex", "published"),
    [
        ("hmd_USA_fltper_1x1.txt", "female", [62.80, 76.68, 79.87]),
        ("hmd_USA_mltper_1x1.txt", "male", [59.19, 69.08, 74.34]),
    ],
)
def test_hmd_life_tables_give_the_published_e0(real, name, sex, published):
    tables = [read_life_table(real / name, year=year) for year in (1933, 1976, 2020)]
    assert [round(table.e0, 2) for table in tables] == published
    assert {table.sex for table in tables} == {sex}


@pytest.mark.parametrize("sex", ["female", "male", "both"])
def test_everyone_dies_in_every_year_of_spains_death_rates(real, sex):
    by_year = read_mortality(real / "hmd_ESP_Mx_1x1.txt", sex=sex).by_year
    assert by_year.years == tuple(range(1908, 2019))
    for table in by_year.values:
        assert 29 < table.e0 < 87
        assert table.survival(125) < 1e-5


def test_the_whos_table_gives_the_published_e0(real):
    path = real / "who_gho_life_table_nigeria_2019.csv"
    assert [round(read_life_table(path, sex=s).e0, 1) for s in ("male", "female")] == [61.2, 64.1]


def test_death_rates_under_the_uns_headings_are_read_by_sex_and_year(real):
    by_year = read_mortality(real / "wppstyle_nigeria_deaths.csv", sex="male").by_year
    assert by_year.years == (1990, 2000, 2010, 2020, 2030)
    assert by_year.at(1990).to_frame().mx.iloc[[0, -1]].tolist() == pytest.approx(
        [0.14221132, 0.68157034]
    )


@pytest.mark.parametrize(
    ("name", "year", "tfr"),
    [
        ("hfd_USAasfrRR.txt", 1933, 2.012),
        ("hfd_USAasfrRR.txt", 1957, 3.738),
        ("hfd_USAasfrRR.txt", 2020, 1.639),
        ("wppstyle_nigeria_asfr.csv", 1990, 6.371),
        ("socsim_SWEfert2022", 2022, 1.860),
    ],
)
def test_fertility_files_give_the_published_tfr(real, name, year, tfr):
    assert round(read_fertility(real / name).by_year.at(year).total, 3) == tfr


def test_socsims_death_rates_give_its_chance_of_surviving_infancy(real):
    table = read_life_table(real / "socsim_SWEmort2022", sex="male")
    assert table.survival(1) == pytest.approx((1 - 0.000282939887389921) ** 12)


def test_socsims_population_is_possible_and_has_its_801_living(real):
    people, couples = read_people(real / "socsim_result.opop", at=2000)
    ListedPeople(people, couples).check(2000)
    assert (len(people), people.died.isna().sum(), len(couples)) == (2470, 801, 804)
