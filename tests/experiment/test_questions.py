"""The series of an experiment, and the measures that a scenario or a function adds to it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from experiment.small_runs import contents, count_runs, run
from scipy import stats

import kinsim
from kinsim import measures
from kinsim.errors import InputError, KinsimWarning

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.errors.KinsimWarning")

SCENARIO = """
start = 2000
end = 2012
burn_in = 70
replicates = 3

[population]
kind = "stable"
size = 500

[mortality]
level = 16

[fertility]
rates = { "20-39" = 0.14 }

[marriage]
kind = "at-childbirth"

[measures.sonless]
of = "female and age >= 65"
share = "living_sons == 0"

[measures.peers]
mean = "living_siblings + living_cousins"

[measures.dying_orphaned]
among = "deaths"
of = "age >= 20"
share = "dead_parents == 2"

[arms.peace]

[arms.war]
mortality_change = { factor = 4, ages = "15-49", start = 2005, adds_cause = "war" }
"""
FIGURES = ["estimate", "low", "high", "difference", "difference_low", "difference_high", "n"]


def girls(model, year):
    return model.people.female[model.people.living(year)]


def weddings(model, since, until):
    return ((model.couples.start >= since) & (model.couples.start < until)).sum() / (until - since)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("questions") / "war.toml"
    path.write_text(SCENARIO, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def results(path):
    return run(path, out=path.parent / "out", keep="all", measures=[girls, weddings])


def line(results, measure, group="all", arm="war"):
    rows = results.series.query("arm == @arm and measure == @measure and group == @group")
    return rows.set_index("year")[FIGURES]


def models(results, arm):
    return [results.model(arm, replicate) for replicate in range(3)]


def test_the_files_have_the_fixed_columns_and_the_years_from_start_to_end(results):
    assert list(results.series) == ["arm", "measure", "group", "year", *FIGURES]
    assert list(results.kin) == ["arm", "year", "kind", "sex", "age", *FIGURES]
    assert list(line(results, "population").index) == [2000, 2005, 2010, 2012]
    assert list(line(results, "births").index) == [2000, 2005, 2010]
    assert results.period(2010) == (2010, 2012)
    for name in "series", "kin":
        plain = pd.read_csv(results.folder / f"{name}.csv")
        pd.testing.assert_frame_equal(getattr(kinsim.load(results.folder), name), plain)


def test_the_series_pools_and_pairs_every_replicate(results):
    war, peace = (
        [len(model.people.living(2010)) for model in models(results, arm)]
        for arm in ("war", "peace")
    )
    own, paired = stats.ttest_1samp(war, 0), stats.ttest_rel(war, peace)
    expected = [np.mean(war), *own.confidence_interval(), np.mean(war) - np.mean(peace)]
    assert line(results, "population").loc[2010].tolist() == pytest.approx(
        [*expected, *paired.confidence_interval(), 3]
    )
    before = results.series.query("arm == 'war' and year == 2000 and n > 0").dropna()
    assert len(before) > 30
    assert (before[FIGURES[3:6]] == 0).all(axis=None)
    assert results.series.query("arm == 'peace'")["difference"].isna().all()


def test_mean_kin_are_all_kin_over_all_people_and_empty_where_there_are_none(results):
    def pooled(arm):
        tables = [
            measures.kin_by_age(m, "siblings", at=2010, sex="male") for m in models(results, arm)
        ]
        people = sum(table["people"] for table in tables)
        return sum(t["mean"].fillna(0) * t["people"] for t in tables) / people, people

    (war, people), (peace, _) = pooled("war"), pooled("peace")
    rows = results.kin.query(
        "arm == 'war' and year == 2010 and kind == 'siblings' and sex == 'male'"
    )
    np.testing.assert_allclose(
        rows[["estimate", "difference", "n"]].T, [war, war - peace, people], atol=1e-9
    )
    assert results.kin["estimate"].isna().equals(results.kin["n"] == 0)
    assert (results.kin["n"] == 0).any()


def test_nothing_in_the_burn_in_is_counted(results):
    summary = results.replicates.query("arm == 'peace' and replicate == 0 and group == 'all'")
    value, model = summary.set_index("measure")["value"], results.model("peace")
    people, couples = model.people.to_frame(), model.couples.to_frame()
    assert (people["died"] < 2000).sum() > 100
    assert value["births"] == (people["born"] >= 2000).sum()
    assert value["deaths"] == (people["died"] >= 2000).sum()
    assert value["couples"] == (~(couples["end"] <= 2000)).sum()
    widowed = summary.set_index("measure").loc["survived_by_son", "n"]
    assert widowed == (couples["end"] >= 2000).sum()
    assert "sandwiched" in value  # its founders are not taken for a sample of married women
    assert measures.realised_rates(model)["start"].min() == 2000
    assert measures.kin_losses(model, until=2003, warn=False)["time"].min() > 2000
    assert measures.lexis_counts(model)["year"].min() == 2000


def test_a_measure_without_code_equals_the_built_in_one_that_asks_the_same(results):
    own, built_in = line(results, "sonless"), line(results, "aged_without_son", "female")
    pd.testing.assert_frame_equal(own, built_in)
    summary = results.summary.set_index(["arm", "measure"]).loc["war", "sonless"]
    assert summary[FIGURES].squeeze().tolist() == pytest.approx(own.loc[2012].tolist())
    assert kinsim.load(results.folder).definitions["sonless"].phrase() == (
        "the share with living_sons == 0, of the living (female and age >= 65)"
    )


def test_a_mean_of_kin_and_a_share_of_deaths_are_what_the_queries_give(results):
    kinds, runs = ["siblings", "cousins"], models(results, "war")
    peers = pd.concat(model.kin.counts(kinds, at=2005, warn=False).sum(axis=1) for model in runs)
    assert line(results, "peers").loc[2005, ["estimate", "n"]].tolist() == pytest.approx(
        [peers.mean(), len(peers)]
    )
    orphaned = []
    for people in (model.people.to_frame() for model in runs):
        dead = people.query("2005 <= died < 2010 and died - born >= 20")
        last = [people["died"].reindex(dead[role]).to_numpy() for role in ("mother", "father")]
        orphaned += list(np.maximum(*last) < dead["died"])
    assert line(results, "dying_orphaned").loc[2005, ["estimate", "n"]].tolist() == pytest.approx(
        [np.mean(orphaned), len(orphaned)]
    )


def test_a_function_of_a_year_or_a_period_is_in_the_series(results):
    people = {sex: line(results, "population", sex)["estimate"] for sex in ("female", "all")}
    np.testing.assert_allclose(line(results, "girls")["estimate"], people["female"] / people["all"])
    expected = np.mean([weddings(model, 2010, 2012) for model in models(results, "war")])
    assert line(results, "weddings").loc[2010, "estimate"] == pytest.approx(expected)
    assert {"girls", "weddings"} < set(results.summary["measure"])
    reopened = kinsim.load(results.folder)
    about = reopened.definitions
    assert pickle.loads(pickle.dumps(reopened)).definitions.keys() == about.keys()
    assert (about["girls"].timing, about["girls"].is_share) == ("date", True)
    assert about["weddings"].timing == "period"


def test_losses_by_cause_add_up_and_follow_the_deaths_of_that_cause(results):
    by_cause = [line(results, "bereaved_per_death", cause).fillna(0) for cause in ("war", "other")]
    every = line(results, "bereaved_per_death")
    bereaved = sum(one["estimate"] * one["n"] for one in by_cause)
    np.testing.assert_allclose(bereaved, every["estimate"] * every["n"])
    assert (by_cause[0]["n"] > 0).tolist() == [False, True, True]

    orphans = children = 0
    for model in models(results, "war"):
        people = model.people.to_frame()
        young = people.query("born > 2012 - 18 and died.isna() and mother >= 0 and father >= 0")
        killed = people.index[people["cause"] == "war"]
        lost = (young["mother"].isin(killed) | young["father"].isin(killed)).sum()
        table = measures.orphanhood(model, cause="war", width=18).iloc[0]
        assert table["either_dead"] == pytest.approx(lost / len(young))
        orphans, children = orphans + lost, children + len(young)
        losses = measures.kin_losses(model, warn=False)
        of_war = measures.kin_losses(model, cause="war", warn=False)
        assert len(of_war) == losses["relative"].isin(killed).sum() > 0
        assert set(of_war["cause"]) == {"war"}
        assert measures.kin_loss_by_age(model, cause="war", warn=False)["losses"].sum() == len(
            of_war
        )
    assert orphans > 0
    assert line(results, "orphaned_by_cause", "war").loc[2012, "estimate"] == pytest.approx(
        orphans / children
    )
    with pytest.raises(InputError, match="Did you mean 'war'"):
        measures.orphanhood(model, cause="wars")


def test_the_series_is_the_same_after_a_resume_and_on_two_workers(path, results, tmp_path):
    options = {"out": tmp_path, "keep": "all", "measures": [girls, weddings]}
    run(path, replicates=2, workers=2, **options)
    assert count_runs(path, **options) == 2
    resumed, whole = contents(tmp_path), contents(results.folder)
    assert all(resumed[name] == whole[name] for name in ("series.csv", "kin.csv", "summary.csv"))
    with pytest.raises(InputError, match="differs in its series or its measures"):
        run(kinsim.Scenario.load(path, settings={"series.every": 2}), **options)


def test_the_years_and_kinds_can_be_chosen_or_the_series_left_out(path, results, tmp_path):
    one = {"replicates": 1, "arms": "off", "series.every": 3}
    scenario = kinsim.Scenario.load(path, settings=one)
    chosen = run(scenario.set({"series.years": [2008, 2001], "series.kin": ["mother.sisters"]}))
    assert set(chosen.series["year"]) == set(chosen.kin["year"]) == {2001, 2008}
    assert set(chosen.kin["kind"]) == {"mother.sisters"}
    assert chosen.period(2008) == (2008, 2012)
    without = run(scenario.set({"series": "off"}), out=tmp_path)
    assert without.series is without.kin is None
    assert not {"series.csv", "kin.csv"} & set(contents(tmp_path))
    pd.testing.assert_frame_equal(without.summary, chosen.summary)
    assert (
        kinsim.load(tmp_path).scenario.set({"seed": 1}).fingerprint == without.scenario.fingerprint
    )


def test_a_short_burn_in_is_told_the_number_that_is_enough(path, results):
    assert "Set burn_in = 150 " in " ".join(results.notes)
    assert results.complete_from("orphaned") == 2000
    assert results.complete_from("cousins", kin=True) == 2080
    small = {"replicates": 1, "arms": "off", "population.size": 100, "burn_in": 150}
    assert "burn_in" not in " ".join(run(kinsim.Scenario.load(path, settings=small)).notes)
    with pytest.warns(KinsimWarning, match="Set burn_in = 1[0-9]0,"):
        results.model().kin.counts("cousins", at=2000)


def test_a_function_takes_the_place_of_a_measure_that_the_first_release_lacked(path):
    scenario = kinsim.Scenario.load(path, settings={"replicates": 1, "arms": "off"})
    results = run(scenario, measures={"tfr": lambda model: -1, "orphaned": lambda model: -2})
    own = results.summary.query("measure in ('tfr', 'orphaned')")
    assert own["estimate"].tolist() == [-1, -2]
    assert not {"tfr", "orphaned"} & set(results.series["measure"])
    with pytest.raises(InputError, match="already a measure called 'sonless'"):
        run(scenario, measures={"sonless": girls})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"measures.peers.mean": "living_cusins"}, "peers.mean.*Did you mean 'living_cousins'"),
        ({"measures.sonless.of": "sex == 'femal'"}, "Did you mean 'female'"),
        ({"measures.sonless.of": "region == 'north'"}, "no name 'region'"),
        ({"measures.sonless.share": "living_sons"}, "not true or false"),
        ({"measures.sonless.share": "__import__('os').system('true')"}, "is not allowed"),
        ({"measures.sonless.of": "dead"}, 'among = "deaths"'),
        ({"measures.dying_orphaned.of": "cause == 'war'"}, "in arm 'peace'.*no name 'cause'"),
        ({"measures.sonless.shaer": "female"}, "Did you mean 'share'"),
        ({"measures.new": {"share": "female", "mean": "age"}}, "has both share and mean"),
        ({"measures.new.of": "female"}, "Give either share or mean"),
        ({"measures.births.mean": "age"}, "name of another measure"),
        ({"measures.share": "female"}, "must be a table with a name"),
        ({"arms.war.series.every": 2}, "shared by all arms"),
        ({"series.every": 0}, "1 or more"),
        ({"series": 5}, "Write series.every = 10"),
        ({"series.years": [1990, 2005]}, "1990, which is outside the run.*burn-in"),
        ({"series": {"every": 2, "years": [2005]}}, "has both every and years"),
        ({"series.from.2005.every": 1}, "cannot change with the year"),
        ({"series.kin": ["cousin"]}, "Did you mean 'cousins'"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused_before_any_run(path, settings, message):
    with pytest.raises(InputError, match=message):
        kinsim.Scenario.load(path, settings=settings)
