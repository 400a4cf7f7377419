import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim.demography.ratios import smoothed_ratios
from kinsim.report.alignment import alignment_section
from kinsim.scenario import pilots

pytestmark = pytest.mark.filterwarnings("ignore:Founders have no known kin")

SCENARIO = """
start = 2000
end = 2016
series = "off"
population = { kind = "stable", size = 40000 }
mortality.level = 22

[fertility]
rates = { 15-19 = 0.05, 20-24 = 0.16, 25-29 = 0.18, 30-34 = 0.12, 35-39 = 0.07, 40-44 = 0.02 }
align = true

[arms.limit]
birth_limit = { children = 2, compliance = 0.6 }

[arms.none]
"""
ONE_CHILD = {"arms.limit.birth_limit": {"children": 1, "compliance": 0.5}}


@pytest.fixture
def load(tmp_path):
    (path := tmp_path / "aligned.toml").write_text(SCENARIO)
    return lambda settings=None, **more: kinsim.Scenario.load(path, settings=settings, **more)


@pytest.fixture
def small(load, monkeypatch):
    """For what does not depend on how exact the factors are."""
    monkeypatch.setattr(pilots, "_BIRTHS_A_YEAR", 100)
    usual = {"population.size": 1000, "end": 2008, **ONE_CHILD}
    return lambda settings=None: load(usual | (settings or {}))


def assert_realised(model, first, last, rates=worlds.SHAPE, **options):
    born, asked = worlds.births_by_age(model, first, last, rates, **options)
    for observed, expected in (born, asked), (born.sum(), asked.sum()):
        # The pilot's own error adds to the run's, and it has at least twice the births.
        assert np.all(np.abs(observed - expected) < 4 * np.sqrt(1.5 * expected))


def test_the_baseline_realises_the_rates_under_a_limit_and_the_other_arms_move_from_it(load):
    stricter = {"children": 2, "compliance": 0.9}
    settings = {"burn_in": 25, "arms.stricter.birth_limit": stricter, "population.size": 50_000}
    scenario = load(settings)
    limit, none, stricter = (scenario.model(arm).run() for arm in scenario.arms)
    assert_realised(limit, 2000, 2016)
    assert_realised(limit, 2000, 2003)
    births = [
        worlds.births_by_age(one, 2000, 2016, worlds.SHAPE)[0].sum()
        for one in (stricter, limit, none)
    ]
    assert births[0] < 0.9 * births[1] < 0.8 * births[2]
    # The arms are paired: a first birth, which no limit touches, comes on the same day in each.
    firsts = [
        worlds.births(one).groupby("mother").first().set_index("key")["born"]
        for one in (limit, none)
    ]
    # In the last year, girls born under the limit begin to have children.
    ours, theirs = (dates[dates < 2015].sort_index() for dates in firsts)
    pd.testing.assert_series_equal(ours, theirs, atol=1e-6, rtol=0)


class Veto(kinsim.Behaviour):
    start = 2008

    def decide_births(self, births):
        young = self.people.age(births.mothers, births.times) < 30
        births.prevent(
            self.chance("veto", births.mothers, np.where(young, 0.4, 0.1), births.counter)
        )

    keeps_to_couple = True


def test_it_foresees_a_plugin_that_suddenly_prevents_births(load):
    model = load({"arms.limit.birth_limit": "off"}).model(behaviours=[Veto()]).run()
    for years in (2000, 2008), (2008, 2009), (2009, 2016):
        assert_realised(model, *years)


def test_each_region_realises_its_own_rates_of_married_women(load):
    settings = {
        "fertility.of": "married-women",
        "fertility.parity_factors": [2, 1, 0.5],
        "marriage": {"kind": "market", "rates": {"15-49": 0.4}},
        "regions": {"town": {"share": 1, "fertility": {"tfr": 2}}, "country": {"share": 1}},
        "fertility.align": False,
        "arms.limit": "off",
        "population.size": 20_000,
    }
    model = load(settings).model().run()
    assert_realised(model, 2000, 2016, worlds.SHAPE.scaled(2 / 3), region=0, married=True)
    assert_realised(model, 2000, 2016, region=1, married=True)


def test_a_model_made_in_python_aligns_itself():
    policy = kinsim.Sterilisation(after_children=1, compliance=0.5)
    model = worlds.stable(policy, size=20_000, years=20, fertility={"align": True}).run()
    assert_realised(model, 1900, 1920)


def test_rates_out_of_reach_are_told_by_age_and_year(small):
    scenario = small({"arms.limit.sterilisation": {"at_age": 30, "start": 2003}})
    with pytest.warns(kinsim.KinsimWarning, match="birth rates at ages 30-44 in 2003-2007"):
        scenario.model().run()
    factors = scenario.alignment().query("year >= 2003")
    assert (factors["reached"][factors["age"] > 30] < 0.05).all()
    assert (factors["reached"][factors["age"] < 30] == 1).all()


class Quota(kinsim.Behaviour):
    def on_year(self, year):
        living = self.people.living(year)
        ages = self.people.age(living, year)
        women = living[self.people.female[living] & (ages > 15) & (ages < 35)]
        self.model.sterilise(women[np.argsort(self.people.key[women])][:400], year)


def test_a_quota_that_misleads_the_pilot_is_told_and_has_a_remedy(load, monkeypatch):
    monkeypatch.setattr(pilots, "_BIRTHS_A_YEAR", 500)
    scenario = load({"population.size": 5000, "end": 2008})
    with pytest.warns(kinsim.KinsimWarning, match="set fertility.pilot_size"):
        scenario.model(behaviours=[Quota()]).run()
    model = scenario.set({"fertility.pilot_size": 5000}).model(behaviours=[Quota()]).run()
    assert_realised(model, 2000, 2008)


def test_the_factors_are_saved_shown_and_the_same_on_any_number_of_workers(load, tmp_path):
    settings = {"population.size": 500, "end": 2003, "replicates": 2, "series": {"every": 1}}
    settings |= {"sweep.mortality.level": [15, 22], "sweep.baseline": "limit", **ONE_CHILD}
    scenario = load(settings)
    one = kinsim.run(scenario, workers=1, out=tmp_path / "one", report=False)
    kinsim.run(scenario, workers=2, out=tmp_path / "two", report=False)
    for name in "alignment.csv", "summary.csv":
        assert (tmp_path / "one" / name).read_bytes() == (tmp_path / "two" / name).read_bytes()
    assert list(one.alignment["arm"].unique()) == ["limit,level=15", "limit,level=22"]
    assert "Factors on the hazard of birth" in kinsim.report.plot_alignment(one).axes[0].get_title(
        "left"
    )
    assert "limit,level=15 realises" in next(alignment_section(one, None)).blocks[0].text
    saved = kinsim.load(tmp_path / "one")
    again = saved.scenario.model("none,level=22").run()
    worlds.assert_same_lives(again, saved.model("none,level=22"))


def test_a_resumed_run_equals_one_made_at_once(small, tmp_path):
    options = {"workers": 1, "report": False}
    kinsim.run(small(), out=tmp_path / "out", replicates=1, **options)
    resumed = kinsim.run(small(), out=tmp_path / "out", replicates=2, **options)
    pd.testing.assert_frame_equal(
        resumed.summary, kinsim.run(small(), replicates=2, **options).summary
    )


def test_an_arm_that_cannot_keep_the_baselines_hazards_is_refused(small):
    with pytest.raises(kinsim.InputError, match='baseline = "none"'):
        small({"arms.none.start": 1990})
    own = small({"arms.none.start": 1990, "arms.none.baseline": "none"})
    assert own.alignment("none")["year"].min() == 1990


def test_smoothing_keeps_a_step_and_a_lone_year():
    truth = np.concatenate([np.ones(20), np.full(20, 0.7)])
    truth[8] = 0.8
    events = np.random.default_rng(1).poisson(4000 * truth).astype(float)
    errors = smoothed_ratios(events, np.full(40, 4000.0), 4) - truth
    assert np.abs(errors).max() < 4 / np.sqrt(4000)
    assert errors.std() < 0.6 * (events / 4000 - truth).std()


@pytest.mark.filterwarnings("ignore:To give the ages of 1950")
@pytest.mark.parametrize(("preset", "arms"), [("india-today", 4), ("china-one-child", 3)])
def test_every_arm_of_a_preset_keeps_the_hazards_of_the_first(preset, arms):
    scenario = kinsim.Scenario.load(preset)
    assert len(scenario.arms) == arms
    assert f"the rates hold in arm '{scenario.arms[0]}', by" in scenario.describe()


def test_a_measure_by_cohort_counts_each_cohort_and_leads_the_report(small, tmp_path):
    asked = {"of": "female", "mean": "children_born", "cohorts": [1970, 1980, 1981]}
    results = kinsim.run(small({"measures.size": asked}), workers=1, replicates=1)
    people = results.model().people
    women = people.living(2008)[people.female[people.living(2008)]]
    found = results.summary.query("measure == 'size' and arm == 'limit'").set_index("group")
    for group, (first, stop) in {"born 1970-1979": (1970, 1980), "born 1980": (1980, 1981)}.items():
        cohort = women[(first <= people.born[women]) & (people.born[women] < stop)]
        assert found["estimate"][group] == pytest.approx(people.parity[cohort].mean())
    page = kinsim.report.write_report(results, tmp_path / "report.html").read_text()
    assert (
        page.index("by year of birth") < page.index('id="cohorts"') < page.index('id="alignment"')
    )
    with pytest.raises(kinsim.InputError, match="rising years"):
        small({"measures.size": asked | {"cohorts": [1980, 1970]}})
