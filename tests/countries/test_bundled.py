import numpy as np
import pytest

from kinsim import InputError, LifeTable, countries
from kinsim.countries import naming, store
from kinsim.countries.archive import DEATH_AGES, SEXES, Archive, pack


def test_the_table_is_small_and_every_country_has_sound_figures():
    table = store.bundled()
    assert len(table.content) < 3e6
    assert len(table.places) == len(countries.names()) == 187
    for place in table.places:
        deaths, births, sex_ratio, people = table.figures(place)
        assert ((deaths > 0) & (deaths < 5)).all(), place
        assert ((births.sum(axis=1) > 0.1) & (births.sum(axis=1) < 1.9)).all(), place
        assert ((sex_ratio > 1) & (sex_ratio < 1.25)).all(), place
        assert (people.sum(axis=2) > 1000).all(), place


def test_packing_keeps_figures_to_four_in_ten_thousand():
    place = store.bundled().places[0]
    figures = store.bundled().figures(place)
    rng = np.random.default_rng(1)
    shaken = type(figures)(*(part * rng.choice([0, 0.7, 9], part.shape) for part in figures))
    for given, kept in zip(shaken, Archive(pack({place: shaken}, {})).figures(place), strict=True):
        large = given > given.max() / 1000
        assert np.allclose(kept[large], given[large], rtol=4e-4, atol=0)
        assert (kept[given == 0] == 0).all()


@pytest.mark.parametrize(("code", "year"), [("IND", 1950), ("JPN", 2100), ("RWA", 1994)])
def test_life_tables_keep_the_rates_and_agree_with_the_general_method(code, year):
    place = next(place for place in store.bundled().places if place.iso3 == code)
    for sex, rates in zip(SEXES, store.bundled().figures(place).deaths[year - 1950], strict=True):
        table = countries.load(code).mortality(sex).at(year)
        assert np.allclose(table.abridged(DEATH_AGES).to_frame()["mx"], rates, rtol=1e-5)
        assert table.e0 == pytest.approx(LifeTable.from_mx(DEATH_AGES, rates, sex=sex).e0, abs=0.05)


@pytest.mark.parametrize(
    ("name", "crisis", "calm"),
    [
        ("Rwanda", 1994, 1996),
        ("Cambodia", 1976, 1981),
        ("China", 1960, 1957),
        ("Haiti", 2010, 2009),
    ],
)
def test_a_crisis_stays_in_its_own_years(name, crisis, calm):
    tables = countries.load(name).mortality("female")
    assert tables.at(crisis).e0 < tables.at(calm).e0 - 15


def test_the_pandemic_does_not_reach_back_into_the_years_before_it():
    tables = countries.load("Mexico").mortality("male")
    assert tables.at(2019).e0 > tables.at(2015).e0 > tables.at(2020).e0 + 4


def test_the_sex_ratio_shows_sex_selection():
    ratios = countries.load("China").sex_ratio
    assert (ratios.at(1970), ratios.at(2005)) == pytest.approx((1.065, 1.175), abs=0.01)


@pytest.mark.parametrize(
    ("code", "spellings"),
    [
        ("USA", ["USA", "us", "U.S.A.", "840", "united states", "United States of America"]),
        ("KOR", ["south korea", "Republic of Korea", "KR", " SOUTH_KOREA "]),
        ("CIV", ["Côte d'Ivoire", "CÔTE D’IVOIRE", "cote divoire", "Ivory Coast"]),
        ("TUR", ["Turkey", "Türkiye", "turkiye"]),
        ("TWN", ["Taiwan", "China, Taiwan Province of China"]),
        ("LCA", ["St. Lucia"]),
        ("STP", ["ST", "São Tomé & Príncipe"]),
        ("NER", ["Niger"]),
        ("GMB", ["The Gambia"]),
        ("AFG", ["4", "004"]),
    ],
)
def test_names_aliases_and_codes(code, spellings):
    assert {countries.load(name).code for name in spellings} == {code}


def test_every_country_is_found_by_its_own_name_and_codes():
    known = store.Store.open().known
    for place in known:
        for name in naming.common_name(place), place.iso3.lower(), place.iso2:
            assert naming.find(name, known) == place


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Korea", "'North Korea' or 'South Korea'"),
        ("congo", "'Republic of the Congo' or 'Democratic Republic of the Congo'"),
        ("Inda", "Did you mean 'India'"),
        ("Scotland", "United Kingdom"),
        ("Atlantis", "kinsim data --countries"),
        ("", "not a country"),
        (356, "by name"),
    ],
)
def test_an_unknown_or_ambiguous_name_gets_the_candidates(name, words):
    with pytest.raises(InputError, match=words):
        countries.load(name)


def test_large_errors_and_migration_are_warned_of_only_where_they_matter():
    assert countries.load("India").warnings() == []
    assert "years too high in 1975-1980" in countries.load("Cambodia").warnings()[0]
    for name in "Qatar", "Australia":
        assert "Migration is not simulated" in countries.load(name).warnings()[-1]
    assert countries.load("Australia").warnings(end=1960) == []


def test_there_is_no_population_outside_the_un_years():
    with pytest.raises(InputError, match="from 1950 to 2100"):
        countries.load("India").population(1949)


def test_the_countries_are_listed(cli):
    assert "KOR  South Korea\n" in cli("data", "--countries").out
