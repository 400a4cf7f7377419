import gzip

import numpy as np
import pytest
import un_site
from un_site import death_rate, fertility, indicators, life_tables, population

from kinsim import InputError, countries

TWO_YEARS = [1993, 1994]


@pytest.fixture
def take(cli, cache, tmp_path):
    def take(*texts, name="table"):
        paths = [tmp_path / f"{name}{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return cli("data", "import", *paths)

    return take


def test_the_files_give_their_own_figures_and_add_a_country(take):
    with pytest.raises(InputError, match="Somalia is not in the bundled table"):
        countries.load("Somalia")
    first, *rest = un_site.files().values()
    assert "still short of some tables: Somalia" in take(*rest).out
    with pytest.raises(InputError, match="needs the UN's own sex ratios at birth for"):
        countries.load("Somalia")
    assert "188 countries" in take(first).out
    somalia = countries.load("SO")
    for year, sex in (1994, "Male"), (2050, "Female"):
        table = somalia.mortality(sex.lower()).at(year).abridged([0, 1, *range(5, 101, 5)])
        rates = table.to_frame().set_index("age")["mx"]
        assert np.allclose(rates, [death_rate(year, sex, age) for age in rates.index], rtol=1e-3)
    assert somalia.fertility.at(1980).at([12, 15, 49]) == pytest.approx([0, 0.1, 0.1], rel=1e-3)
    assert somalia.sex_ratio.at(2100) == 1.1
    assert somalia.ages("female", 1950).total == pytest.approx(420_000, rel=1e-3)
    assert somalia.source["data"] == "imported"
    assert len(somalia.source["imported"]["files"]) == 5


def test_the_bundled_table_gives_what_the_files_leave_out(take):
    before = countries.load("Namibia")
    assert "birth rates: 1993-1994 for 2 countries" in take(fertility(TWO_YEARS, span=1)).out
    after = countries.load("NA")
    assert after.fertility.at(1994).total == pytest.approx(3.5, rel=1e-3)
    assert after.fertility.at(1995) == before.fertility.at(1995)
    assert after.mortality("male").at(1994) == before.mortality("male").at(1994)
    assert after.source["data"] == "bundled and imported"
    assert after.source["imported"]["years"] == {"birth rates": "1993-1994"}
    assert countries.load("India").source["data"] == "bundled"


def test_imported_years_lift_the_warning_about_the_bundled_ones(take):
    assert "life expectancy" in countries.load("Cambodia").warnings()[0]
    take(life_tables(range(1970, 1981)).replace("NAM,NA", "KHM,KH"))
    assert "life expectancy" not in " ".join(countries.load("Cambodia").warnings())


def without_last_line(text):
    return text[: text.rindex("\n", 0, -1)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "none of the UN's tables"),
        ("<html>", "a web page"),
        (indicators(TWO_YEARS).replace(",", ";"), "comma-separated"),
        (indicators(TWO_YEARS).replace("ISO3_code", "iso"), "no column ISO3_code"),
        (indicators(TWO_YEARS).replace("TFR", "SRB"), "more than one column SRB"),
        (indicators([]), "no rows for a country"),
        (indicators(TWO_YEARS).replace("Medium", "High"), "Medium variant"),
        (indicators(TWO_YEARS).replace(",110", ",1.1"), "SRB in line 4 is '1.1'"),
        (indicators(TWO_YEARS).replace(",110", ",..."), "SRB in line 4 is '...'"),
        (indicators(TWO_YEARS).replace("Namibia", "Namibia, Republic"), "Time in line 4"),
        (indicators(TWO_YEARS).replace("NAM", "../x"), "not a three-letter"),
        (indicators([1993, 1993]), "line 5 repeats"),
        (gzip.compress(population(TWO_YEARS).encode())[:-30], "cut short"),
        (without_last_line(population(TWO_YEARS)), "in 1994 some rows are missing"),
        (population(TWO_YEARS, 100 / 21, 100 / 21), "percentages"),
        (population(TWO_YEARS, -1), "PopMale in line 44"),
        (fertility(TWO_YEARS).replace(",100,", ",0.1,"), "per 1,000 women"),
        (fertility(TWO_YEARS).replace("25-29,25", "55-59,55"), "the ages are not"),
        (life_tables(TWO_YEARS, ages=range(101)), "abridged"),
        (life_tables(TWO_YEARS).replace("Female", "Women"), "Female or the Male"),
    ],
    ids=lambda value: value if len(value) < 36 else "",
)
def test_a_faulty_file_is_named_and_nothing_is_imported(take, cache, text, words):
    refused = take(indicators([2000]), text)
    assert refused.code == 2
    assert "table1.csv" in refused.err
    assert words in refused.err
    assert not (cache / "wpp.zip").exists()


def test_two_files_may_not_give_the_same_figure(take):
    assert "both have the birth rates" in take(fertility([2000]), fertility([2000], span=1)).err


def test_the_population_of_january_is_refused(take):
    assert "1 July" in take(population([2000]), name="WPP2024_Population1JanuaryByAge5").err


def test_a_damaged_cache_is_reported_and_can_be_reset(take, cli, cache):
    take(indicators([2000]))
    (cache / "wpp.zip").write_bytes((cache / "wpp.zip").read_bytes()[:100])
    with pytest.raises(InputError, match="kinsim data reset"):
        countries.load("India")
    assert cli("data", "reset").code == 0
    assert countries.load("India").source["data"] == "bundled"
