"""Calibrating small scenarios, and the files that come of it."""

import io
import shlex
import tomllib
import warnings
from pathlib import Path

import pandas as pd
import pytest

import kinsim
from kinsim.errors import InputError
from kinsim.experiment.calibration.fitting import Fitting
from kinsim.scenario.rewriting import rewritten

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.errors.KinsimWarning")

TOWN = """\
# A town of our own.
start = 2000
end = 2002
population = { kind = "age-sex-table", size = 4000, ages = { "0-49" = 1 } }
mortality.level = 5  # from the parish books

[fertility]
rates = { file = "data/rates.csv" }
tfr = 4  # a first guess
"""
KEYS = "[calibrate.keys]\nfertility.tfr = [2, 8]\n"
BIRTHS = '[[calibrate.targets]]\nmeasure = "births"\nvalue = 400\n'
PLUGIN = """
import kinsim

@kinsim.declare("plague")
class Plague(kinsim.Behaviour):
    factor: float = kinsim.parameter("On every death rate.", low=0)

    def adjust_hazard(self, event, people, times):
        return self.factor + 0 * times if event == "death" else None

@kinsim.measure
def dead(model):
    return model.people.died <= model.now
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study/data").mkdir(parents=True)
    Path("study/data/rates.csv").write_text("age,rate\n15-29,0.2\n30-44,0.1\n")
    Path("plague.py").write_text(PLUGIN)


def town(*more):
    path = Path("study/town.toml")
    path.write_text("".join([TOWN, *more]))
    return path


def target(measure, value, **keys):
    lines = "".join(f"{key} = {item!r}\n".replace("False", "false") for key, item in keys.items())
    return f'[[calibrate.targets]]\nmeasure = "{measure}"\nvalue = {value}\n{lines}'


def test_known_values_are_recovered_from_a_simulated_truth_and_written_to_run(cli):
    base = "[behaviours.plague]\nfactor = 1\n"
    true = {"fertility.tfr": 6.2, "behaviours.plague.factor": 2.5}
    settings = true | {"seed": 77, "population.size": 100_000}
    truth = kinsim.run(kinsim.Scenario.load(town(base), plugins=["plague.py"], settings=settings))
    dead = truth.summary.query("measure == 'dead'")["estimate"].item()
    tfr = truth.series.query("measure == 'tfr'")["estimate"].item()
    keys = KEYS + "behaviours.plague.factor = [0.5, 4]\n"
    targets = target("dead", dead, tolerance=0.01) + target("tfr", tfr, year=2000, tolerance=0.4)
    path = town(base, keys, targets, target("deaths", 1, fit=False))

    command = ["calibrate", path, "--plugin", "plague.py", "--set", "seed=5", "--workers", 1]
    outcome = cli(*command, "--out", "far/away/fitted.toml")
    assert outcome.code == 0, outcome.err
    text = Path("far/away/fitted.toml").read_text()
    fitted = tomllib.loads(text)
    # About 1,900 births and 1,300 deaths are behind a trial, so each value is good to 2 or 3%.
    assert fitted["fertility"]["tfr"] == pytest.approx(6.2, rel=4 / 1900**0.5)
    assert fitted["behaviours"]["plague"]["factor"] == pytest.approx(2.5, rel=4 / 1300**0.5)
    for comment in (
        "# A town of our own.",
        "# from the parish books",
        "# a first guess",
        "plague.py",
    ):
        assert comment in text
    assert Path("far/away/fitted-fit.png").read_bytes().startswith(b"\x89PNG")
    table = pd.read_csv("far/away/fitted-fit.csv")
    assert list(table["verdict"]) == ["met", "met", "missed"]

    advice = shlex.split(outcome.err.rpartition("Run it with: kinsim ")[2])
    assert cli(*advice, "--replicates", 8, "--workers", 1, "--no-report").code == 0
    summary = kinsim.load("results/fitted").summary.set_index("measure")
    assert summary.loc["dead", "estimate"] == table["estimate"][0]
    assert summary.loc["deaths", "high"] == table["high"][2]


def test_trials_share_their_seeds_which_the_check_does_not_and_workers_change_nothing():
    asked = (
        '[measures.infants]\nshare = "age < 2"\n[calibrate]\nreplicates = 2\ncheck_replicates = 2\n'
    )
    keys = "[calibrate.keys]\nfertility.sex_ratio = [1, 1.1]\n"
    path = town(asked, keys, target("infants", 0.5), target("births", 400))
    fit = kinsim.calibrate(path, workers=1)
    assert fit.trials["births"].nunique() == 1
    assert fit.targets["estimate"][0] not in set(fit.trials["infants"])
    assert list(fit.keys["verdict"]) == ["no effect"]
    assert fit.targets["verdict"][0] == "out of reach"
    assert not fit.met
    pd.testing.assert_frame_equal(kinsim.calibrate(path, workers=2).trials, fit.trials)


def test_a_whole_number_in_one_arm_is_fitted_to_that_arms_figure():
    arms = (
        "[arms.free]\n[arms.other]\nfertility.tfr = 1\n[arms.late]\nmortality.from.2001.level = 9\n"
    )
    keys = '[calibrate]\nreplicates = 2\n[calibrate.keys]\n"arms.late.end" = [2001, 2005]\n'
    path = town(arms, "end = 2002\n", keys, target("births", 470, arm="late", tolerance=70))
    fit = kinsim.calibrate(path, workers=1)
    # Some 155 children are born a year.
    assert fit.values == {"arms.late.end": 2003}
    assert [fit.scenario.model(arm).end for arm in fit.scenario.arms] == [2002, 2002, 2003]


def test_the_search_keeps_away_from_runs_that_grow_too_large():
    path = town("[calibrate]\nreplicates = 2\n", KEYS, BIRTHS, "tolerance = 60\n")
    fit = kinsim.calibrate(kinsim.Scenario.load(path, settings={"max_people": 4500}), workers=1)
    assert fit.met
    assert "With fertility.tfr = 8, the lives would pass max_people" in " ".join(fit.notes)


def test_a_comparison_fits_nothing_and_takes_the_kin_of_both_sexes_together(cli):
    asked = '[measures.own]\nof = "20 <= age < 25"\nmean = "living_children"\n'
    targets = target("own", 0.4) + target("children", 0.4, year=2002, age=20)
    path = town(asked, targets, target("children", 0, year=2002, age=20, group="male", tolerance=1))
    outcome = cli("calibrate", path, "--compare", "--workers", 1, "--format", "csv")
    own, both, men = pd.read_csv(io.StringIO(outcome.out))["estimate"]
    assert both == pytest.approx(own)
    assert men == 0 < both


@pytest.mark.parametrize(
    "settings",
    [
        {"mortality.e0": 60},
        {"mortality.e0.female": 60, "mortality.e0.male": 50},
        {"fertility.tfr": 3},
        {"fertility.from.2001.tfr": 5, "population.size": 50},
        {"fertility.rates": {"20-39": 0.1}},
        {"fertility.rates.file": "study/data/rates.csv"},
        {"arms.cold.mortality.level": 2},
        {"sweep.mortality.level": [3, 4]},
        {"sterilisation": "off"},
        {"sterilisation.2.after_children": 5},
        {"country": "Sweden", "marriage": "off"},
    ],
    ids=str,
)
def test_settings_made_beside_the_file_are_written_into_it(settings):
    more = "from.2001.tfr = 2\n" + "[[sterilisation]]\nafter_children = 3 # a rule\n" * 2
    keys = "[calibrate.keys]\nfertility.twins = [0, 0.1]\n"
    scenario = kinsim.Scenario.load(town(more, keys, BIRTHS), settings=settings)
    space = Fitting(scenario).space
    text, _ = rewritten(space.source, space.document((0.05,)), Path())
    Path("fitted.toml").write_text(text)
    expected = scenario.set({"fertility.twins": 0.05})
    assert kinsim.Scenario.load("fitted.toml").fingerprint == expected.fingerprint
    assert "# A town of our own." in text


def test_a_fitted_key_keeps_its_later_changes_and_the_rest_of_its_list_or_schedule():
    keys = 'population.ages."0-24" = [0, 9]\nfertility.parity_factors = [1, [1, 3], 0.5]\n'
    path = town("from.2001.tfr = 2\n", KEYS, keys, BIRTHS)
    path.write_text(path.read_text().replace('"0-49" = 1', '"0-24" = 1, "25-49" = 2'))
    space = Fitting(kinsim.Scenario.load(path)).space
    assert dict(zip(map(str, space.keys), space.start, strict=True)) == {
        "fertility.tfr": 4,
        "fertility.parity_factors[1]": 2,
        "population.ages.0-24": 1,
    }
    written = tomllib.loads(rewritten(space.source, space.document((5, 1.5, 7)), path.parent)[0])
    assert written["population"]["ages"] == {"0-24": 7, "25-49": 2}
    assert written["fertility"] == {
        "rates": {"file": "data/rates.csv"},
        "tfr": 5,
        "from": {"2001": {"tfr": 2}},
        "parity_factors": [1, 1.5, 0.5],
    }


def test_a_presets_data_go_beside_the_fitted_file():
    table = {"keys": {"mortality.scale": [0.5, 2]}, "targets": [{"measure": "deaths", "value": 9}]}
    space = Fitting(kinsim.Scenario.load("india-1976", settings={"calibrate": table})).space
    text, data = rewritten(space.source, space.document(space.start), Path("new"))
    assert list(data) == [Path("new/india_1976_by_age.csv")]
    assert 'file = "india_1976_by_age.csv"' in text


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ("", r"has no \[calibrate\]"),
        ("[calibration]\nreplicates = 3\n", "Did you mean 'calibrate'"),
        ("[arms.a.calibrate]\nreplicates = 3\n", "is shared by all arms"),
        (KEYS, "calibrate.targets: must be a list of tables"),
        (BIRTHS, "nothing to fit, since .*gives no bounds"),
        (KEYS.replace("2, 8", "8, 2") + BIRTHS, "line 11: .*The first must be the lower"),
        (KEYS.replace("[2, 8]", "3") + BIRTHS, r"must be bounds, as \[low, high\], not 3"),
        (KEYS.replace("8", "inf") + BIRTHS, "must be bounds"),
        (KEYS.replace("tfr", "tfrr") + BIRTHS, "Did you mean 'tfr'"),
        (KEYS.replace("2,", "-2,") + BIRTHS, "the bound -2 of fertility.tfr is refused"),
        (KEYS + "seed = [1, 9]\n" + BIRTHS, "seed: cannot be fitted"),
        ("[calibrate]\nreplicate = 3\n" + KEYS + BIRTHS, "Did you mean 'replicates'"),
        (KEYS + BIRTHS + "yaer = 2000\n", "line 15: calibrate.targets.1.yaer: .*'year'"),
        (KEYS + BIRTHS + "fit = false\n", "nothing to fit, since every target"),
        (KEYS + target("births", 0), "needs a tolerance above 0"),
        (KEYS + target("birth", 1), "line 12: .*Did you mean 'births'"),
        (KEYS + target("births", 1, group="al"), "Did you mean 'all'"),
        (KEYS + target("births", 1, arm="x"), "no such arm"),
        (KEYS + target("births", 1, year=2001), "Put it in series.years"),
        (KEYS + target("births", 1, year=2002), "has the years 2000"),
        (KEYS + target("births", 1, year=1999), "outside the run"),
        (KEYS + target("sibs", 1, year=2000, age=5), "is a kind of kin"),
        (KEYS + target("siblings", 1, year=2000, age=7), "an age from 0, 5, 10"),
        (KEYS + target("tfr", 1), "only in the series"),
        (KEYS + target("men_never_married", 0.1), "do not have it"),
        (KEYS + target("aged_share", 14), "For 14%, write 0.14"),
        (KEYS + target("aged_without_son", 0.1), "nobody to measure for aged_without_son"),
    ],
)
def test_a_mistake_is_placed_and_explained(tables, complaint):
    with pytest.raises(InputError, match=complaint):
        kinsim.calibrate(town(tables), out="fitted.toml", workers=1)
    assert not list(Path().glob("fitted*"))


def test_no_scenario_is_written_over_and_that_is_known_before_any_run(cli, monkeypatch):
    monkeypatch.setattr(Fitting, "run", None)
    path = town(KEYS, BIRTHS)
    Path("mine.toml").write_text("# mine")
    Path("other-fit.csv").write_text("my,own\n")
    assert "--force" in cli("calibrate", path, "--out", "mine.toml").err
    assert "other-fit.csv exists" in cli("calibrate", path, "--out", "other.toml").err
    assert "is being read" in cli("calibrate", path, "--out", path, "--force").err
    assert "end its name in .toml" in cli("calibrate", path, "--out", "fitted").err


def test_a_run_ignores_the_table_and_check_shows_it():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plain = kinsim.Scenario.load(town())
        scenario = kinsim.Scenario.load(town(KEYS, BIRTHS))
    assert scenario.fingerprint == plain.fingerprint
    assert "fertility.tfr, from 2 to 8" in scenario.describe()
    saved = kinsim.Scenario.from_manifest(scenario.to_manifest())
    assert "births: 400 ± 8" in saved.describe()
