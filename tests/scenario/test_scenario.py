"""A scenario builds the model that its keys describe."""

import json
import pickle
import tomllib
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scenario_files import MARKET, REGIONS, e0, every, lives, load, refusal, write

import kinsim
from kinsim import AgeSchedule, InputError, LifeTable, Scenario
from kinsim.behaviours.share_married import shares_by_status
from kinsim.scenario import presets

SHARED = Path(__file__).parents[3] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")
PEOPLE = """\
id,sex,born,mother,father,spouse,region
ann,f,1975,,,bob,east
bob,m,1973,,,ann,east
cy,m,1998.5,ann,bob,,west
"""


def death_rates(folder, name, **columns):
    rows = [",".join(["age", *(f"mx {name}".removesuffix(" mx") for name in columns)])]
    for age in 0, 1, *range(5, 101, 5):
        rates = [
            f"{factor * (0.002 + 4e-5 * np.exp(0.095 * age)):.6f}" for factor in columns.values()
        ]
        rows.append(",".join([str(age), *rates]))
    (folder / name).write_text("\n".join(rows))


def test_a_scenario_gives_the_lives_of_the_same_model_built_in_python(tmp_path):
    tables = {sex: LifeTable.coale_demeny(e0=60, sex=sex) for sex in ("female", "male")}
    rates = AgeSchedule.from_groups({"15-19": 0.05, "20-29": 0.15, "30-39": 0.08})
    behaviours = [kinsim.Mortality(**tables), kinsim.Fertility(rates=rates)]
    behaviours.append(kinsim.Sterilisation(after_children=1, start=2005))
    population = kinsim.Stable(400, **tables, fertility=rates)
    model = kinsim.FamilyModel(population, behaviours, start=2000, end=2020, seed=1, replicate=2)
    scenario = load(tmp_path, "[sterilisation]\nafter_children = 1\nstart = 2005")
    assert_frame_equal(lives(scenario.model(replicate=2)), lives(model))


def test_two_models_of_one_scenario_do_not_disturb_each_other(tmp_path):
    scenario = load(tmp_path, settings={**MARKET, "sterilisation.at_age": 30})
    alone = lives(scenario.model())
    first, second = scenario.model(), scenario.model(replicate=1)
    while first.running:
        first.step()
        second.step()
    assert_frame_equal(first.people.to_frame(), alone)
    assert not second.people.to_frame().equals(alone)


def test_an_unknown_arm_or_preset_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'india-1976'"):
        Scenario.load("india1976")
    with pytest.raises(InputError, match="Did you mean 'after-2'"):
        Scenario.load("india-1976").model("after_2")


@needs_shared
@pytest.mark.parametrize("name", ["india-1976", "netherlands-1986"])
def test_a_preset_equals_its_shared_scenario(name):
    preset, shared = Scenario.load(name), Scenario.load(SHARED / "scenarios" / f"{name}.toml")
    assert (preset.title, preset.replicates) == (shared.title, shared.replicates)
    assert preset.fingerprint == shared.fingerprint
    text = (SHARED / "scenarios" / f"{name}.toml").read_text().replace("../data/published/", "")
    assert tomllib.loads(presets.path(name).read_text()) == tomllib.loads(text)


@needs_shared
def test_files_with_years_vary_by_themselves_and_hold_at_both_ends():
    scenario = Scenario.load(SHARED / "scenarios" / "usa-1933-2020.toml")
    assert [e0(scenario, year) for year in (1833, 1933, 2020)] == [62.80, 62.80, 79.87]
    assert every(scenario, kinsim.Fertility)[0].expected_rates(1957).total == pytest.approx(
        3.738, abs=1e-3
    )
    spliced = scenario.set({"mortality.from.2000.e0": 70})
    assert [e0(spliced, year) for year in (1933, 1976, 2000, 2020)] == [62.80, 76.68, 70, 70]


def test_each_indian_policy_is_compared_with_the_control_at_its_own_level():
    scenario = Scenario.load("india-policies")
    assert len(scenario.arms) == 15
    assert sorted({e0(scenario, arm=arm) for arm in scenario.arms}) == [50, 62.5, 75]
    for arm in scenario.arms:
        baseline = scenario.baseline(arm)
        assert e0(scenario, arm=baseline) == e0(scenario, arm=arm)
        assert not every(scenario, kinsim.Policy, baseline)


def test_mortality_comes_from_any_of_its_sources(tmp_path):
    death_rates(tmp_path, "both.csv", female=1, male=2)
    death_rates(tmp_path, "light.csv", mx=1)
    light, heavy = (LifeTable.read(tmp_path / "both.csv", sex=sex).e0 for sex in ("female", "male"))
    bihar = [LifeTable.from_imr(0.08, region="Bihar", sex=sex).e0 for sex in ("female", "male")]
    for keys, expected in [
        ('rates = { file = "both.csv" }', [light, heavy]),
        ('female.file = "light.csv"\nmale = { "0+" = 0.02 }', [light, 50]),
        ('rates = { per = 1000, "0+" = 25 }\nscale = 0.5', [80, 80]),
        ('imr = 0.08\nregion = "Bihar"', bihar),
        ("level = 13", [50, 47.08]),
        ('model = "north"\ne0 = { female = 70, male = 65 }', [70, 65]),
    ]:
        text = write(tmp_path).read_text().replace("e0 = 60", keys)
        scenario = Scenario.load(write(tmp_path, text=text))
        assert [e0(scenario), e0(scenario, sex="male")] == pytest.approx(expected, abs=0.02), keys


def test_a_file_for_women_does_not_stand_for_both_sexes(tmp_path):
    death_rates(tmp_path, "women.csv", female=1)
    assert "'male'" in refusal(tmp_path, settings={"mortality.rates.file": tmp_path / "women.csv"})


def test_paths_start_at_the_file_and_those_that_are_set_at_the_working_folder(
    tmp_path, monkeypatch
):
    (inner := tmp_path / "inner").mkdir()
    death_rates(inner, "rates.csv", mx=1)
    death_rates(tmp_path, "rates.csv", mx=3)
    monkeypatch.chdir(tmp_path)
    scenario = load(inner, '[arms.a]\nmortality.rates.file = "rates.csv"')
    changed = scenario.set({"arms.b.mortality.rates.file": "rates.csv"})
    for arm, folder in ("a", inner), ("b", tmp_path):
        assert e0(changed, arm=arm) == round(
            LifeTable.read(folder / "rates.csv", sex="female").e0, 2
        )


def test_a_cohort_is_born_at_the_start_with_the_sex_ratio_of_its_births(tmp_path):
    model = load(tmp_path, "sex_ratio = 0", {"population.kind": "cohort"}).model()
    assert set(model.people.born) == {2000}
    assert model.people.female.all()


@pytest.mark.parametrize(
    ("table", "women"),
    [("age,female,male\n0-9,1500,0\n10-19,0,500", 1500), ("age,n\n0-9,1500\n10-19,500", 1000)],
)
def test_a_table_of_counts_gives_the_size(tmp_path, table, women):
    (tmp_path / "ages.csv").write_text(table)
    population = {"kind": "age-sex-table", "size": None, "ages": {"file": tmp_path / "ages.csv"}}
    people = load(tmp_path, settings={"population": population}).model().people
    assert len(people) == 2000
    assert people.female.sum() == pytest.approx(women, abs=4 * (2000 / 4) ** 0.5)


def test_listed_people_bring_their_marriages_and_regions(tmp_path):
    (tmp_path / "people.csv").write_text(PEOPLE)
    settings = {
        "population": {"kind": "listed-people", "people": {"file": tmp_path / "people.csv"}},
        "fertility.of": "married-women",
        "spacing": {"until_age": 3, "region": "west"},
    }
    scenario = load(tmp_path, settings=settings)
    model = scenario.model()
    assert (model.regions, len(model.couples), model.people.mother[2]) == (("east", "west"), 1, 0)
    saved = Scenario.from_manifest(json.loads(json.dumps(scenario.to_manifest(), allow_nan=False)))
    assert_frame_equal(lives(saved.model()), lives(model))


def test_each_region_starts_at_the_ages_of_its_own_rates(tmp_path):
    own = {"regions.north.fertility.tfr": 7, "regions.south.mortality.level": 23}
    scenario = load(tmp_path, settings={**REGIONS, **own, "population.size": 20_000})
    assert (e0(scenario, region="north"), e0(scenario, region="south")) == (60, 75)
    mortality, fertility = scenario.behaviours()
    people = scenario.model().people
    for code, region in enumerate(("north", "south")):
        tables = [mortality.table(sex, 2000, region) for sex in ("female", "male")]
        stable = kinsim.demography.stable_population(
            *tables, fertility.expected_rates(2000, region)
        )
        young = people.born[people.region == code] > 1985
        assert len(young) == pytest.approx(5000 * (1 + 2 * code), abs=4 * 3750**0.5)
        expected = stable.female.cumulative(15) + stable.male.cumulative(15)
        assert young.mean() == pytest.approx(expected, abs=4 * 0.5 / len(young) ** 0.5)


def test_the_share_married_that_shapes_a_stable_start_is_that_of_a_simulated_cohort(tmp_path):
    settings = {
        "population": {"kind": "cohort", "size": 12_000, "sex_ratio": 2},
        "end": 2040,
        "fertility": "off",
        "marriage": {"kind": "market", "rates": {"18-49": 0.1}, "age_gap": {"mean": 0, "sd": 0}},
        "marriage.widowed_rates": {"18-49": 0.02},
        "divorce.rates": {"0-4": 0.08, "5+": 0.01},
    }
    scenario = load(tmp_path, settings=settings)
    mortality, market, divorce = scenario.behaviours()
    expected = shares_by_status(market, divorce, mortality.table("male", 2000), 2000, None)[1].at(
        40
    )
    people = scenario.model().run().people
    married = people.spouse[people.female & np.isnan(people.died)] >= 0
    assert married.mean() == pytest.approx(expected, abs=4 * married.std() / len(married) ** 0.5)


def test_a_stable_start_is_older_when_only_the_married_give_birth(tmp_path):
    scenario = load(tmp_path, settings=MARKET)
    of_wives = scenario.set({"fertility.of": "married-women"})
    assert of_wives.model().people.born.mean() < scenario.model().people.born.mean() - 2


def test_flows_and_policies_may_be_several_named_or_listed(tmp_path):
    more = """
[[migration]]
origin = "north"
destination = "south"
rates = 0.5
start = 2010
[sterilisation.early]
after_children = 1
region = "north"
[sterilisation.late]
at_age = 35
"""
    scenario = load(tmp_path, more, REGIONS)
    assert [one.region for one in every(scenario, kinsim.Sterilisation)] == ["north", None]
    model = scenario.model()
    before = model.people.region.copy()
    for _ in range(10):
        model.step()
    assert (model.people.region[: len(before)] == before).all()
    assert (model.run().people.region[model.people.living(2020)] == 1).mean() > 0.98


def test_fertility_by_parity_is_scaled_to_the_tfr(tmp_path):
    settings = {"fertility.by_parity": [{"20-39": 0.3}, {"20-39": 0.1}], "fertility.tfr": 2}
    (fertility,) = every(load(tmp_path, settings=settings), kinsim.Fertility)
    assert fertility.expected_rates(2000).total == pytest.approx(2, abs=1e-4)
    assert fertility.highest_parity == 1


def test_a_saved_or_pickled_scenario_needs_none_of_its_files(tmp_path):
    presets.copy("india-1976", tmp_path)
    scenario = Scenario.load(tmp_path / "india-1976.toml", settings={"population.size": 100})
    for file in tmp_path.iterdir():
        file.unlink()
    text = json.dumps(scenario.to_manifest(), allow_nan=False, sort_keys=True)
    assert str(tmp_path) not in text
    saved = Scenario.from_manifest(json.loads(text))
    assert saved.to_manifest() == scenario.to_manifest()
    assert saved.describe() == scenario.describe()
    for again in saved, pickle.loads(cloudpickle.dumps(scenario)), saved.set({"seed": 1}):
        assert again.fingerprint == scenario.fingerprint
        assert_frame_equal(lives(again.model("after-2")), lives(scenario.model("after-2")))


@pytest.mark.parametrize(
    ("years", "told"),
    [
        ({"start": 1980}, "from 1980"),
        ({"end": 1990}, "before 1990"),
        ({"start": 1980, "end": 1990}, "in 1980-1989"),
        ({"start": 1980, "end": 1981}, "in 1980"),
    ],
)
def test_a_scenario_is_described_in_words(years, told):
    limit = {"children": 2, "compliance": 0.125, **years}
    lines = Scenario.load("india-1976", settings={"birth_limit": limit}).describe().splitlines()
    texts = [line.split("  ")[-1].strip() for line in lines]
    assert f"at most 2 children, 12.5% comply, {told}" in texts
    assert any(text.startswith("of married women, rates by year") for text in texts)


def test_one_rate_for_all_ages_is_described_by_its_value(tmp_path):
    settings = MARKET | {"divorce.rates": 0.01}
    text = load(tmp_path, settings=settings).describe()
    assert "women marry at given rates, rates by age" in text
    assert "rates = 0.01" in text


def test_a_damaged_manifest_is_called_so(tmp_path):
    with pytest.raises(InputError, match="damaged"):
        Scenario.from_manifest(load(tmp_path).to_manifest() | {"tables": {}})


def test_the_fingerprint_covers_what_decides_a_result_and_no_more(tmp_path):
    scenario = load(tmp_path)
    same = scenario.set({"title": "Other", "replicates": 9, "mortality.e0": 60.0})
    assert (same.title, same.replicates, same.fingerprint) == ("Other", 9, scenario.fingerprint)
    changes = {"seed": 2, "end": 2021, "population.size": 401, "mortality.e0.male": 60.1}
    changes |= {"fertility.from.2010.sex_ratio": 1.1, "spacing.until_age": 2}
    prints = {scenario.set({key: value}).fingerprint for key, value in changes.items()}
    assert len(prints | {scenario.fingerprint}) == len(changes) + 1


def test_a_scenario_shows_itself_and_a_title_stays_text(tmp_path):
    scenario = load(tmp_path, settings={"title": "<script>x</script>"})
    assert "2000-2020" in repr(scenario)
    assert "<script>" not in scenario._repr_html_()
    assert "&lt;script&gt;" in scenario._repr_html_()
