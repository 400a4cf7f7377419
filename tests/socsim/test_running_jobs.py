"""Jobs from their files to result.opop, against what SOCSIM's rules imply."""

import numpy as np
import pandas as pd
import pytest
import worlds
from socsim_files import BIRTHS, DEATHS, ONE_QUEUE, block, write_job
from worlds import assert_count_matches, assert_share_matches

import kinsim
from kinsim.formats.socsim_population import OPOP_COLUMNS
from kinsim.scenario.socsim.writing import write_scenario

IMMORTAL = "death 1 F single\n100 0 0\ndeath 1 M single\n100 0 0\n"
WEDDINGS = block("marriage 1 F single", 0.02) + block("marriage 1 M single", 0.02)
pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")


def opop(folder):
    return pd.read_csv(folder / "result.opop", sep=" ", names=OPOP_COLUMNS, index_col=0)


def results(job, **options):
    scenario = kinsim.Scenario.load(job, settings={"series": "off"})
    kinsim.run(scenario, out=job.parent / "out", workers=1, report=False, **options)
    return opop(job.parent / "out")


def finished(job):
    return kinsim.Scenario.load(job).model().run()


def test_the_files_carry_on_the_jobs_own_ids_and_months(tmp_path):
    settings = ONE_QUEUE + "marriage_after_childbirth 1\nbint 14\n"
    job = write_job(
        tmp_path, (245, DEATHS + BIRTHS), settings=settings, size=1000, fmult=2.25, groups=3
    )
    people = results(job, replicates=2, keep="all")
    founders = pd.read_csv(tmp_path / "start.opop", sep=" ", names=OPOP_COLUMNS, index_col=0)
    kept = ["fem", "group", "dob", "fmult"]
    pd.testing.assert_frame_equal(people[kept][:1000], founders[kept])
    born = people[1000:]
    assert born.index.tolist() == list(range(2010, 2010 + len(born)))
    assert born["dob"].is_monotonic_increasing
    assert (born["dob"].min(), born["dob"].max()) == (1201, 1445)
    assert people["dod"].max() <= 1445
    assert born.groupby("mom")["dob"].diff().min() == 14
    pd.testing.assert_frame_equal(opop(tmp_path / "out/socsim/base/0"), people)
    assert not opop(tmp_path / "out/socsim/base/1").equals(people)
    # And the next job can start from them.
    job.write_text(job.read_text().replace("input_file start", "input_file out/result"))
    assert len(kinsim.Scenario.load(job).model().people) == len(people)


def test_a_segment_of_a_few_months_has_its_own_rates(tmp_path):
    plague = "death 1 F single\n100 0 0.1\ndeath 1 M single\n100 0 0.1\n"
    people = results(write_job(tmp_path, (15, IMMORTAL), (2, plague), (3, IMMORTAL), size=3000))
    assert set(people["dod"]) == {0, 1216, 1217}
    assert_share_matches(people["dod"] == 1216, 0.1)
    assert_share_matches(people["dod"] == 1217, 0.09)


def test_births_follow_socsims_months(tmp_path):
    """A month has the chance 1 - exp(-hazard) of a birth, and the next bint - 1 have none."""
    rates = IMMORTAL + block("birth 1 F single 0", 0.06, ages=(1, 60))
    job = write_job(
        tmp_path, (240, rates + "sex_ratio 0.8\nhetfert 0\n"), size=600, born=(900, 901)
    )
    born = results(job).query("0 < mom < 1200")
    chance = -np.expm1(-0.06 / (1 + 9 * np.expm1(-0.06)))
    gaps = born.groupby("mom")["dob"].diff()[born["dob"] > 1300].dropna()
    assert_share_matches(gaps == 9, chance)
    assert_share_matches(born["fem"] == 0, 0.8)


def test_multipliers_have_socsims_distribution_and_are_handed_down(tmp_path):
    rates = IMMORTAL + BIRTHS + "alpha 0.4\nbetaT 2\n"
    model = finished(write_job(tmp_path, (180, rates), size=8000, born=(960, 1020)))
    people = model.people.to_frame().query("sex == 'female'")
    founders, girls = people.query("mother < 0")["fmult"], people.query("mother >= 0")
    assert founders.mean() == pytest.approx(1, abs=4 * 0.645 / 4000**0.5)
    assert_share_matches(founders < 0.897375, 0.5)  # the cubic at one half
    own = (2.5 * (girls["fmult"] / 2.5) ** 0.5 - 0.4 * founders[girls["mother"]].to_numpy()) / 0.6
    assert own.between(0, 2.41).all()
    assert_share_matches(own < 0.897375, 0.5)
    children = model.people.parity[founders.index]
    assert children[founders > 1.5].mean() > 3 * children[founders < 0.5].mean()


def test_in_two_queues_nobody_marries_before_searching_or_outside_the_limits(tmp_path):
    rates = (
        IMMORTAL + block("marriage 1 F single", 0.03) + block("marriage 1 M single", 0.01, (25, 60))
    )
    settings = "marriage_agedif_min -12\nmarriage_agedif_max 60\n"
    model = finished(write_job(tmp_path, (240, rates), settings=settings, size=3000))
    born, couples = model.people.born, model.couples
    gaps = born[couples.wife] - born[couples.husband]
    assert gaps.min() >= -1
    assert gaps.max() <= 5
    assert np.median(gaps) == pytest.approx(3, abs=0.25)
    assert (couples.start - born[couples.husband]).min() >= 25
    # Women are waiting for them, so the younger men marry at their own rate.
    men = np.flatnonzero(~model.people.female & (born > 1985))
    wed = np.fmin(couples.lookup("start", model.people.latest_couple[men]), 2020)
    searching = kinsim.AgeSchedule([25], [-12 * np.log(0.99)])
    assert_count_matches((wed < 2020).sum(), worlds.summed(searching, born[men], 2000, wed))


def test_each_segment_empties_the_queues(tmp_path):
    """Men search only in the first year, and women only in the second."""
    men, women = (IMMORTAL + block(f"marriage 1 {sex} single", 0.2) for sex in "MF")
    scenario = kinsim.Scenario.load(write_job(tmp_path, (12, men), (12, women)))
    assert not len(scenario.model().run().couples)
    assert len(scenario.set({"marriage.emptied": False}).model().run().couples) > 30


def test_random_fathers_are_living_men_of_age_who_do_not_marry(tmp_path):
    settings = ONE_QUEUE + "random_father 1\nrandom_father_min_age 20\nendogamy 1\n"
    model = finished(write_job(tmp_path, (360, DEATHS + BIRTHS), settings=settings, groups=2))
    people, children = model.people, np.flatnonzero(model.people.mother >= 0)
    fathers = people.father[children]
    assert len(children) > 100
    assert not len(model.couples)
    assert people.alive(fathers, people.born[children]).all()
    assert people.age(fathers, people.born[children]).min() >= 20
    assert (people["group"][fathers] == people["group"][children]).all()


def test_endogamy_gives_rsocsims_odds(tmp_path):
    rates = IMMORTAL + block("marriage 1 F single", 0.002) + ONE_QUEUE + "endogamy 0.2\n"
    model = finished(write_job(tmp_path, (60, rates), size=20_000, groups=2))
    group = model.people["group"]
    assert_share_matches(group[model.couples.wife] == group[model.couples.husband], 0.2)


EVERYTHING = (
    DEATHS
    + BIRTHS
    + WEDDINGS
    + block("birth 2 F married 0", 0.02)
    + block("birth 2 F married 1", 0.01)
    + block("death 2 M widowed", 0.01)
    + block("divorce 1 F married", 0.001, (1, 30))
    + block("divorce 2 M married", 0.002, (1, 30))
    + block("transit 1 F single 2", 0.004)
    + "random_father 1\nendogamy 0.7\nchild_inherits_group from_father\n"
)
LATER = "bint 12\nhetfert 0\nchild_inherits_group 2\nmarriage_after_childbirth 1\n" + ONE_QUEUE


def test_init_writes_a_scenario_that_gives_the_same_lives_and_takes_arms(tmp_path):
    segments = (125, EVERYTHING), (1, DEATHS + BIRTHS), (150, EVERYTHING + LATER)
    job = write_job(tmp_path, *segments, groups=2, size=400)
    path, *_ = write_scenario(job, tmp_path / "study")
    direct = kinsim.Scenario.load(job)
    job.unlink()
    (tmp_path / "start.opop").unlink()
    assert kinsim.Scenario.load(path).fingerprint == direct.fingerprint
    path.write_text(
        path.read_text().replace("# [arms", "[arms").replace("# mortality", "mortality")
    )
    scenario = kinsim.Scenario.load(path)
    assert scenario.arms == ["as-it-is", "longer-lives"]
    worlds.assert_same_run(model := scenario.model().run(), direct.model().run())
    strict = direct.set({"order": "strict"}).model().run()
    worlds.assert_same_lives(model, strict)
    worlds.assert_same_run(model, kinsim.Scenario.from_manifest(direct.to_manifest()).model().run())


def test_the_years_come_from_firstyear_or_the_final_year(tmp_path):
    job = write_job(tmp_path, (24, IMMORTAL), (6, DEATHS))
    for options, start in ({}, 2000), ({"final_year": 1950}, 1948), ({"settings": {"start": 7}}, 7):
        model = kinsim.Scenario.load(job, **options).model()
        assert (model.start, model.end) == (start, start + 3)
        tables = [model.behaviour(kinsim.Mortality).table("male", start + n) for n in (1, 2)]
        assert [table.e0 > 99 for table in tables] == [True, False]


def test_the_commands_take_a_job(tmp_path, cli):
    job = write_job(tmp_path, (120, DEATHS + BIRTHS + WEDDINGS))
    assert "1 January 2011 to 1 January 2021" in cli("check", job, "--final-year", 2020).out
    assert cli("init", job, tmp_path / "study").code == 0
    assert "exists already" in cli("init", job, tmp_path / "study").err
    for source, out in (job, "a"), (tmp_path / "study/job.toml", "b"):
        ran = cli(
            "run", source, "--out", tmp_path / out, "--seed", 4, "--workers", 1, "--no-report"
        )
        assert "result.opop" in ran.err
        assert "kin are undercounted until" in " ".join(ran.out.split())
    assert (tmp_path / "a/result.omar").read_text() == (tmp_path / "b/result.omar").read_text()
