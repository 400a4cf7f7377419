"""Small files in publishers' layouts, kept beside the checkout, against their right results."""

import pytest

from kinsim import InputError, KinsimWarning
from kinsim.formats.columns import read_columns
from kinsim.formats.people import read_people
from kinsim.formats.rates import read_age_distribution, read_fertility, read_life_table

pytestmark = pytest.mark.filterwarnings("error::kinsim.errors.KinsimWarning")


@pytest.fixture
def cases(real):
    folder = real.parents[1] / "cases" / "files"
    if not folder.is_dir():
        pytest.skip("the files in publishers' layouts are not beside the checkout")
    return folder


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("age-column-repeated.xlsx", {"column": "Chance of dying qx"}),
        ("age-column-repeated.xlsx", {}),
        ("mxF.txt", {"location": "Northland", "year": 1976, "column": "mx"}),
        ("mxF.txt", {"location": "901", "year": 1976}),
        ("actuarial-columns.csv", {"year": 2000}),
        ("flag-columns.csv", {}),
        ("folded-table.csv", {}),
        ("sdmx-life-table.csv", {}),
        ("packed-keys.tsv", {"year": 2018}),
    ],
)
def test_women_live_78_years(cases, name, options):
    assert read_life_table(cases / name, sex="female", **options).e0 == pytest.approx(78, abs=0.05)


@pytest.mark.parametrize(
    ("name", "options", "total"),
    [
        ("open-ended-class.csv", {"sex": "female"}, 89000),
        ("german-ages.csv", {"sex": "female", "year": 2014}, 77400),
        ("sex-over-ages.csv", {"sex": "female", "year": 1991}, 11700),
        ("area-total.csv", {"sex": "male", "year": 2010}, 21000),
        ("area-total.csv", {"sex": "male", "location": "Northland", "column": "Value"}, 21000),
        ("border-change.txt", {"sex": "female", "year": 1959}, 20200),
    ],
)
def test_everyone_is_counted(cases, name, options, total):
    (counts,) = read_age_distribution(cases / name, **options).by_year.values
    assert counts.total == pytest.approx(total)


@pytest.mark.parametrize(
    ("name", "options", "tfr"),
    [
        ("portal-one-year.csv", {"year": 2021, "per": 1000}, 2),
        ("ages-in-headings.csv", {"year": 2019, "per": 1000}, 2),
        ("per-ten-thousand.csv", {"year": 2016, "per": 10000}, 1.8),
    ],
)
def test_women_bear_the_published_tfr(cases, name, options, tfr):
    (rates,) = read_fertility(cases / name, **options).by_year.values
    assert rates.total == pytest.approx(tfr)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("portal-one-year.csv", {"year": 1990, "column": "Value", "per": 1000}, "1990.*: 2021"),
        ("per-ten-thousand.csv", {"year": 2016}, "`per` as 10000"),
        ("percentASFR.txt", {"location": "901", "year": 1976}, "shares.*add up to 100.*`tfr`"),
    ],
)
def test_a_refusal_names_its_cause(cases, name, options, message):
    with pytest.raises(InputError, match=message):
        read_fertility(cases / name, **options)


def test_lists_of_people_and_districts_are_read_or_refused(cases):
    with pytest.raises(InputError, match=r"line 2: died is '\?'"):
        read_people(cases / "died-unknown.csv", at=2020)
    with pytest.warns(KinsimWarning, match="a year alone"):
        people, _ = read_people(cases / "infant-year-of-death.csv", at=2020)
    assert people.born[0] <= people.died[0] < 1951
    assert read_people(cases / "birth-year-heading.csv", at=2020)[0].died[0] == 1990
    assert len(read_people(cases / "family.ged", at=2020)[0]) == 1
    with pytest.warns(KinsimWarning, match="read as cp1251"):
        districts = read_columns(cases / "districts-cp1251.csv", {"district": "text"})
    assert districts.district.iloc[0] == "Тихий Лес"
