import json
import warnings

import numpy as np
import pytest
import un_site

import kinsim
from kinsim import KinsimWarning, Scenario, countries

pytestmark = pytest.mark.filterwarnings("ignore:Founders have no known kin")

SHORT = {"start": 2000, "end": 2010, "burn_in": 20, "population.size": 600, "replicates": 2}
SET_SHORT = [word for key, value in SHORT.items() for word in ("--set", f"{key}={value}")]


def part(scenario, kind, arm=None):
    return next(one for one in scenario.behaviours(arm) if isinstance(one, kind))


def test_a_country_supplies_a_whole_scenario_and_any_key_overrides_it(tmp_path):
    (tmp_path / "own.toml").write_text(
        'country = "kenya"\nstart = 1990\nfertility.from.2030.tfr = 2\n'
        "[arms.base]\n[arms.model]\nmortality.from.2000.e0 = 50\nfertility.sex_ratio = 1.2\n"
    )
    scenario, kenya = Scenario.load(tmp_path / "own.toml"), countries.load("KEN")
    births, deaths = part(scenario, kinsim.Fertility), part(scenario, kinsim.Mortality, "model")
    assert births.expected_rates(2029) == kenya.fertility.at(2029)
    assert births.expected_rates(2030).total == pytest.approx(2)
    assert births.sex_ratio.at(2005) == kenya.sex_ratio.at(2005)
    assert part(scenario, kinsim.Fertility, "model").sex_ratio == 1.2
    assert deaths.table("male", 1999) == kenya.mortality("male").at(1999)
    assert deaths.table("male", 2050).e0 == pytest.approx(50, abs=0.01)
    marriage = "single women marry as they give birth"
    for words in "Kenya (KEN)", "1 January 1990 to 1 January 2100", "170 years", marriage:
        assert words in scenario.describe()


def test_a_population_of_another_kind_has_no_burn_in_and_may_start_earlier():
    settings = {"population.kind": "cohort", "start": 1940, "end": 1945, "population.size": 50}
    with pytest.warns(KinsimWarning, match="rates of the nearest"):
        model = Scenario.for_country("India", settings=settings).model()
    assert (model.burn_in, len(model.people.living(1940))) == (0, 50)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "--country NAME"),
        (["--country", "Korea"], "'North Korea' or 'South Korea'"),
        (["--country", ""], "not a country"),
        (["--country", "India", "--set", "country=[1]"], "one name in quotes"),
        (["--country", "India", "--set", "start=1900"], "populations are of 1950 to 2100"),
        (["--country", "India", "--set", "from.2000.country=Japan"], "cannot change with the year"),
    ],
)
def test_a_slip_gets_one_clear_error(cli, arguments, words):
    refused = cli("check", *arguments)
    assert refused.code == 2
    assert words in refused.err
    assert "is missing" not in refused.err


def test_check_warns_of_errors_migration_and_overridden_rates(cli):
    assert cli("check", "--country", "India").err == ""
    warned = cli("check", "--country", "Cambodia").err
    assert "life expectancy is 5.2 years too high" in warned
    assert "Migration is not simulated" in warned
    assert "override those of Japan" in cli("check", "netherlands-1986", "--country", "Japan").err


def test_init_writes_a_scenario_with_arms_and_overwrites_nothing(cli, tmp_path):
    assert cli("init", "--country", "jp", tmp_path / "study").code == 0
    scenario = Scenario.load(tmp_path / "study" / "japan.toml")
    assert (scenario.country().code, len(scenario.arms)) == ("JPN", 3)
    assert "exists already" in cli("init", "--country", "Japan", tmp_path / "study").err
    assert "not both" in cli("init", "india-1976", tmp_path, "--country", "Japan").err
    assert "--country NAME" in cli("init").err


def test_a_run_records_its_data_and_keeps_its_rates_when_the_data_change(
    cli, cache, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    command = ["run", "--country", "NA", *SET_SHORT, "--workers", 1, "--no-report"]
    assert cli(*command).code == 0
    manifest = json.loads((tmp_path / "results" / "namibia" / "manifest.json").read_text())
    assert manifest["scenario"]["countries"][0]["source"]["data"] == "bundled"

    (tmp_path / "births.csv").write_text(un_site.fertility([2005]), encoding="utf-8")
    assert cli("data", "import", "births.csv").code == 0
    saved = kinsim.load("results/namibia").scenario.set({"seed": 2})
    assert (saved.title, saved.country().source["data"]) == ("Families in Namibia", "bundled")
    assert part(saved, kinsim.Fertility).expected_rates(2005).total != pytest.approx(3.5, abs=0.01)
    assert cli(*command).code == 2  # it is another scenario now, and not to be resumed
    assert cli(*command, "--out", "again").code == 0
    source = kinsim.load("again").scenario.country().source
    assert source["imported"]["files"][0]["name"] == "births.csv"


@pytest.fixture(scope="module")
def results():
    arms = {
        "base": {},
        "no-births": {"fertility": {"from": {"2000": {"tfr": 0}}}},
        "larger": {"population": {"size": 1800}},
        "japan": {"country": "Japan"},
    }
    settings = SHORT | {"arms": arms, "measures.ages": {"of": "female", "mean": "age"}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", KinsimWarning)
        return kinsim.run(Scenario.for_country("India", settings=settings), workers=1, keep="all")


def test_the_national_population_is_the_uns_and_a_policy_departs_from_it(results):
    rows = results.series.query("measure == 'national_population'").set_index(["arm", "year"])
    for arm, name in ("base", "India"), ("japan", "Japan"):
        un = [countries.load(name).population(year) for year in (2000, 2005, 2010)]
        assert rows.loc[arm, "estimate"].tolist() == un
    assert rows.loc[("no-births", 2000), "difference"] == 0
    # India had some 27 million births a year, of whom 6% died young.
    assert rows.loc[("no-births", 2010), "difference"] == pytest.approx(-255e6, rel=0.25)
    assert rows.loc[("larger", 2010), "estimate"] == pytest.approx(1.24e9, rel=0.15)
    assert results.definitions["national_population"].is_total


def test_national_numbers_are_recounts_scaled_to_the_uns_population(results):
    aged, years = [], []
    for replicate in range(2):
        people, base = (results.model(arm, replicate).people for arm in ("no-births", "base"))
        factor = countries.load("India").population(2010) / len(base.living(2010))
        living = people.living(2010)
        ages = 2010 - people.born[living]
        aged.append(factor * (ages >= 65).sum())
        years.append(factor * ages[people.female[living]].sum())
    rows = results.national.query("arm == 'no-births' and year == 2010")
    rows = rows.set_index(["measure", "group"])["estimate"]
    assert rows["aged_share", "parents"] == pytest.approx(np.mean(aged))
    assert rows["ages", "all"] == pytest.approx(np.mean(years))
    assert not {"tfr", "e0", "dependency_ratio"} & set(results.national["measure"])
