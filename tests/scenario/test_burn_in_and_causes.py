"""A burn-in and causes of death, from a scenario file to saved results and exports."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

import kinsim
from kinsim import InputError
from kinsim.population import parquet

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")

SCENARIO = """
start = 2000
end = 2020
burn_in = 30
replicates = 2

[population]
kind = "age-sex-table"
size = 600
ages = { "0-19" = 4, "20-49" = 4, "50-79" = 2 }

[mortality]
e0 = 45
causes.cancer = { file = "shares.csv", column = "cancer", per = 100 }
causes.plague = 0
from.1980.causes.plague = { "0-49" = 0.5 }
from.1990.causes.plague = "off"

[fertility]
rates = { "20-39" = 0.17 }

[marriage]
kind = "at-childbirth"

[regions.coast]
share = 1
mortality.causes.drowning = { female = 0, male = 0.3 }

[regions.hills]
share = 1

[arms.observed]

[arms.cure.from.2005.mortality_change]
cause = "cancer"
factor = 0
region = "hills"

[arms.war.mortality_change]
factor = 1
from.2005 = { adds_cause = "war", factor = 6 }
from.2010.factor = 1
"""
SHARES = """year,sex,age,cancer
1950,female,0+,40
1950,male,0+,0
2010,female,0+,40
2010,male,0+,20
"""


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("causes")
    (folder / "shares.csv").write_text(SHARES)
    (folder / "causes.toml").write_text(SCENARIO)
    return kinsim.Scenario.load(folder / "causes.toml")


@pytest.fixture(scope="module")
def folder(scenario, tmp_path_factory):
    out = tmp_path_factory.mktemp("results") / "out"
    kinsim.run(scenario, out=out, workers=1, report=False)
    return out


def people_of(folder, arm):
    return kinsim.load(folder).model(arm).people.to_frame().set_index("key")


def test_shares_follow_the_file_the_year_and_the_region_in_the_burn_in_too(folder):
    dead = people_of(folder, "observed").dropna(subset="died")
    by_cause = dict(list(dead.groupby("cause")))
    assert set(by_cause) == {"cancer", "plague", "drowning", "other"}
    assert by_cause["plague"]["died"].between(1980, 1990).all()
    assert by_cause["drowning"].eval("sex == 'male' and region == 'coast'").all()
    assert by_cause["cancer"].query("sex == 'male'")["died"].min() >= 2010


def test_arms_share_their_burn_in_and_every_death_that_they_do_not_touch(folder):
    observed, cure, war = (people_of(folder, arm) for arm in ("observed", "cure", "war"))
    assert not len(cure.query("cause == 'cancer' and region == 'hills' and died >= 2005"))
    assert war.query("cause == 'war'")["died"].between(2005, 2010).all()
    early = observed.query("born < 2005")
    cured = early.eval("cause == 'cancer' and region == 'hills' and died >= 2005")
    for arm, touched in (cure, cured), (war, war["cause"][early.index] == "war"):
        assert touched.any()
        columns = ["born", "died", "cause"]
        pd.testing.assert_frame_equal(
            arm.loc[early.index][~touched][columns], early[~touched][columns]
        )


@pytest.mark.parametrize("cached_from", [0, 10**9])
def test_saved_tables_know_their_burn_in_and_causes(scenario, tmp_path, monkeypatch, cached_from):
    monkeypatch.setattr(parquet, "CACHED_FROM", cached_from)
    model = scenario.model("war")
    parquet.write_register(model.register, tmp_path)
    saved = parquet.read_register(tmp_path)
    assert (saved.start, saved.burn_in, saved.people.entered.min()) == (2000, 30, 1970)
    assert saved.people.causes == model.people.causes
    assert "war" in saved.people.causes
    pd.testing.assert_frame_equal(saved.people.to_frame(), model.people.to_frame())


def test_a_resumed_run_and_a_saved_scenario_give_the_same_results(scenario, folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    shutil.rmtree(copy / "runs" / "cure" / "0")
    kinsim.run(scenario, out=copy, workers=1, report=False)
    assert (copy / "summary.csv").read_bytes() == (folder / "summary.csv").read_bytes()
    again = kinsim.load(folder).scenario.model("cure").run().people.to_frame().set_index("key")
    pd.testing.assert_frame_equal(again, people_of(copy, "cure"))


def test_exports_carry_the_causes_of_the_deaths_so_far(folder, tmp_path):
    model = kinsim.load(folder).model("war")
    people = model.people.to_frame()
    wanted = people["cause"][people["died"] <= 2007].value_counts().to_dict()
    for name in "people.csv", "tree.ged", "graph.graphml":
        kinsim.export_population(model, tmp_path / name, at=2007)
    listed = pd.read_csv(tmp_path / "people.csv")["cause"]
    gedcom = re.findall(r"1 DEAT\n2 DATE .*\n2 CAUS (.*)", (tmp_path / "tree.ged").read_text())
    graph = re.findall(f">({'|'.join(wanted)})<", (tmp_path / "graph.graphml").read_text())
    for causes in listed, gedcom, graph:
        assert pd.Series(causes).value_counts().to_dict() == wanted
    assert len(kinsim.read_people(tmp_path / "people.csv", at=2007)[0]) == len(listed)


def test_a_burn_in_of_no_years_is_a_scenario_without_the_key(scenario):
    none, zero = (scenario.set({"burn_in": years}) for years in (None, 0))
    assert none.fingerprint == zero.fingerprint != scenario.fingerprint
    assert np.array_equal(zero.model().people.entered, np.full(600, 2000))


def test_ages_that_need_unlikely_birth_rates_are_warned_of(scenario):
    assert not any("needs a TFR" in note for note in scenario._notes)
    with pytest.warns(kinsim.KinsimWarning, match=r"needs a TFR of 0\.\d in 19\d0-19\d9"):
        scenario.set({"population.ages": {"0-19": 0.5, "20-49": 4, "50-79": 2}})


def test_check_describes_both_and_counts_the_lives_of_the_burn_in(scenario):
    text = scenario.describe()
    assert re.search(r"Burn-in +30 years, from about \d+ founders in 1970; birth rates", text)
    assert re.search("Causes of death +cancer, plague, drowning, other", text)
    forecast = int(re.search(r"observed +([\d,]+)", text)[1].replace(",", ""))
    assert len(scenario.model().run().people) == pytest.approx(forecast, rel=0.12)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"population": {"kind": "cohort", "size": 9}}, "burn_in: leads up to a population"),
        ({"fertility": None, "marriage": None}, "burn_in: needs births"),
        ({"fertility.tfr": 0}, "cannot begin from the rates of 1970"),
        ({"arms.cure.from.2005.mortality_change.cause": "cancr"}, "Did you mean 'cancer'"),
        ({"mortality.causes.flu": 0.9}, "add up to 1.3"),
        ({"mortality.causes.flu": {"female": 0.1}}, "needs just female and male"),
        ({"mortality.causes": 0.1}, "must give each cause its share"),
    ],
)
def test_a_scenario_that_makes_no_sense_is_refused_as_it_is_read(scenario, settings, message):
    with pytest.raises(InputError, match=message):
        scenario.set(settings)
