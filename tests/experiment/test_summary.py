"""Pooling, pairing and the CSV files, on made-up replicates."""

import io
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from kinsim.experiment.cells import from_csv, to_csv
from kinsim.experiment.intervals import Paired, Pooled
from kinsim.experiment.manifest import Arm, folder_names
from kinsim.experiment.outcome import Outcome, Task, Values, gather_warnings
from kinsim.experiment.summary import summarise


def pooled(values, n=None, **options):
    n = np.ones(len(values)) if n is None else np.array(n, float)
    return Pooled(np.array(values, float), n, **options)


def summary_of(**arms):
    """Each arm is a list of replicates, and each replicate a list of rows."""
    first = next(iter(arms))
    outcomes = {
        Task(arm, replicate): Outcome(Values.of(rows))
        for arm, runs in arms.items()
        for replicate, rows in enumerate(runs)
    }
    listed = [Arm(name=arm, folder=arm, baseline=first, seed=1) for arm in arms]
    content = summarise(listed, len(arms[first]), outcomes, ["mine"])["summary.csv"]
    return from_csv(content).set_index(["arm", "measure", "group"])


def test_equal_weights_give_students_interval():
    values = [3.0, 4.5, 2.5, 6.0, 5.0]
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert pooled(values).interval() == pytest.approx((4.2, *expected))


def test_equal_weights_give_the_paired_t_interval():
    arm, baseline = [3.0, 4.5, 2.5, 6.0], [2.0, 4.0, 2.5, 4.0]
    expected = stats.ttest_rel(arm, baseline).confidence_interval()
    paired = Paired(pooled(arm), pooled(baseline))
    assert paired.interval() == pytest.approx((0.875, *expected))
    independent = np.var(arm, ddof=1) + np.var(baseline, ddof=1)
    assert paired.gain == pytest.approx(independent / np.var(np.subtract(arm, baseline), ddof=1))


def test_the_estimate_is_all_cases_over_all_units():
    assert pooled([1 / 2, 9 / 98], [2, 98]).estimate == pytest.approx(10 / 100)


def test_intervals_hold_the_truth_when_people_in_a_replicate_are_alike():
    rng, trials, held = np.random.default_rng(0), 2000, np.zeros(2)
    for _ in range(trials):
        n, chance = rng.poisson(300, (2, 6)), rng.beta(30, 70, 6)
        arm, baseline = map(pooled, rng.binomial(n, [chance / 2, chance]) / n, n)
        for which, interval in enumerate([baseline.interval(), Paired(arm, baseline).interval()]):
            held[which] += interval.low <= (0.3, -0.15)[which] <= interval.high
    assert held / trials == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / trials))


@pytest.mark.parametrize(("values", "n"), [([0.4], [50]), ([0.4, np.nan, np.nan], [50, 0, 0])])
def test_one_replicate_with_anyone_to_measure_gives_no_interval(values, n):
    one = pooled(values, n, is_share=True)
    assert one.interval() == pytest.approx((0.4, np.nan, np.nan), nan_ok=True)
    assert np.isnan(Paired(one, one).interval()[1:]).all()


def test_a_measure_of_nobody_is_empty_and_so_is_its_difference():
    summary = summary_of(a=[[("m", "all", 0.5, 4)]] * 2, b=[[("m", "all", np.nan, 0)]] * 2)
    assert summary.loc["b", "m", "all"].drop("n").isna().all()
    assert summary.loc[("b", "m", "all"), "n"] == 0


def test_intervals_of_shares_stay_within_what_is_possible():
    low, high = pooled([0.0, 0.9], is_share=True), pooled([1.0, 0.2], is_share=True)
    assert low.interval()[1:] == (0, 1)
    assert Paired(high, low).interval()[1:] == (-1, 1)


def test_a_counts_interval_stops_at_zero_and_a_users_measure_may_pass_it():
    runs = [[("deaths", "all", value, 1), ("mine", "all", value, 1)] for value in (1, 9)]
    deaths, mine = summary_of(a=runs)["low"]
    assert mine < deaths == 0


def test_an_event_never_seen_gets_the_exact_binomial_bound():
    bound = stats.binomtest(0, 60).proportion_ci().high
    assert pooled([0, 0, 0], [10, 20, 30], is_share=True).interval() == pytest.approx((0, 0, bound))
    always = pooled([1, 1, 1], [10, 20, 30], is_share=True).interval()
    assert always == pytest.approx((1, 1 - bound, 1))


def test_identical_arms_differ_by_exactly_nothing():
    same = pooled([0.1, 0.7, 0.3], [3, 7, 11])
    assert Paired(same, same).interval() == (0, 0, 0)
    assert math.isnan(Paired(same, same).gain)


def test_births_averted_are_the_baselines_births_less_the_arms():
    summary = summary_of(
        control=[[("births", "all", births, 1)] for births in (100, 120, 110)],
        policy=[[("births", "all", births, 1)] for births in (70, 80, 75)],
    )
    averted = summary.loc["policy", "births_averted", "all"]
    expected = stats.ttest_1samp([30, 40, 35], 0).confidence_interval()
    assert averted[["estimate", "low", "high"]].tolist() == pytest.approx([35, *expected])
    assert summary.loc[("control", "births_averted", "all"), "estimate"] == 0
    assert summary.loc["control", "difference"].isna().all()


def test_a_measure_that_the_baseline_lacks_has_no_difference():
    summary = summary_of(a=[[("m", "all", 1, 1)]], b=[[("m", "all", 3, 1), ("x", "all", 5, 1)]])
    assert summary.loc["b", "difference"].tolist() == pytest.approx([2, np.nan], nan_ok=True)


AWKWARD = st.sampled_from(["=1+1", "'=x", " @a", "-1", "NA", "007", "a\rb", 'a"b,c', "\t=1", "é"])


@given(st.lists(AWKWARD | st.text(min_size=1), min_size=1, max_size=5))
def test_any_text_reads_back_unchanged_and_is_never_a_formula(names):
    content = to_csv(["arm", "estimate"], [(name, -1.5) for name in names])
    assert from_csv(content).to_dict("list") == {"arm": names, "estimate": [-1.5] * len(names)}
    raw = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)["arm"]
    assert not any(cell.lstrip().startswith(("=", "+", "-", "@")) for cell in raw)


def test_ordinary_arms_name_their_folders_and_others_get_safe_ones():
    ordinary = ["control", "after-2", "limit=2, level=13", "stérilisé"]
    assert folder_names(ordinary) == ordinary
    awkward = ["../x", "a/b", "a\\b", "CON", "nul.txt", "=1+1", "a.", "..", "A", "a", "x" * 999]
    folders = folder_names([*awkward, "\u00e9", "e\u0301"])
    assert len({folder.casefold() for folder in folders}) == len(awkward) + 2
    assert pd.Series(folders).str.fullmatch(r"[A-Za-z0-9-]{1,40}~[0-9a-f]{10}").all()


def test_warnings_that_differ_only_in_figures_become_one_note():
    outcomes = {
        Task(arm, replicate): Outcome(Values.of([]), (), [f"{replicate + 999:,} were missed."])
        for replicate in range(3)
        for arm in "ab"
    }
    assert gather_warnings(outcomes) == [
        "999 were missed. (In arm 'a', replicate 0; 6 of the 6 runs gave such a warning.)"
    ]
