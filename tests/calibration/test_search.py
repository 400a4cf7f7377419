"""The search and its verdicts, on functions with known answers and made-up sampling error."""

import math
import zlib

import numpy as np
import pandas as pd
import pytest

from kinsim.experiment.calibration.search import Axis, Figures, Search
from kinsim.experiment.calibration.verdicts import Verdicts
from kinsim.scenario.calibrate_table import FreeKey, Target

UNIT = Axis(0, 1)


def fit(function, axes, goals, *, start=None, error=0.002, tolerance=0.01, most=200, seed=0):
    """Every point has its own noise, which is the worst that common seeds can come to."""

    def simulate(points):
        for point in points:
            noise = np.random.default_rng([seed, zlib.crc32(repr(point).encode())])
            figures = np.array(function(*point)) + noise.normal(0, error, len(goals))
            yield Figures(figures, np.full(len(goals), error))

    search = Search(axes, np.array(goals), np.full(len(goals), tolerance), simulate, most)
    best = search.run(start or tuple(axis.value(0.5) for axis in axes))
    keys = [
        FreeKey((name,), axis.low, axis.high, "") for name, axis in zip("abc", axes, strict=False)
    ]
    targets = [Target(measure=f"m{n}", value=x, tolerance=tolerance) for n, x in enumerate(goals)]
    exact = np.array(function(*best))
    checked = pd.DataFrame({"estimate": exact, "low": exact - error, "high": exact + error})
    verdicts = Verdicts(search, best, keys, targets, checked, more=4)
    return best, verdicts, " ".join(verdicts.notes()), search


def test_the_margins_of_the_values_hold_the_truth_about_as_often_as_they_claim():
    def curved(a, b):
        return [a * b, math.exp(-a) + 0.2 * b]

    held = []
    for seed in range(40):
        best, verdicts, _, search = fit(curved, [Axis(0, 3), UNIT], curved(0.8, 0.3), seed=seed)
        assert verdicts.of_targets == ["met", "met"]
        assert len(search.trials) < 50
        held += list(np.abs(np.subtract(best, (0.8, 0.3))) < verdicts.margins)
    assert np.mean(held) > 0.95 - 3 * math.sqrt(0.95 * 0.05 / 40)


def test_a_value_near_the_foot_of_a_wide_range_is_found():
    (value,), *_ = fit(lambda a: [math.log(a)], [Axis(0.001, 100)], [math.log(0.02)])
    assert value == pytest.approx(0.02, rel=0.01)


def test_it_leaves_a_plateau():
    (value,), *_ = fit(lambda a: [min(a, 0.2)], [UNIT], [0.15], start=(0.9,))
    assert value == pytest.approx(0.15, abs=0.01)


def test_a_whole_number_is_fitted_beside_a_fraction():
    axes = [Axis(1, 12, whole=True), UNIT]
    best, *_ = fit(lambda a, b: [a / 5 + b, 3 * b], axes, [3 / 5 + 0.25, 0.75])
    assert best == (3, pytest.approx(0.25, abs=0.005))
    assert isinstance(best[0], int)


def test_a_key_that_acts_only_once_another_has_moved_is_fitted_too():
    best, verdicts, *_ = fit(lambda a, b: [a, a * b], [UNIT, UNIT], [0.5, 0.4], start=(0.0, 0.1))
    assert best == pytest.approx((0.5, 0.8), abs=0.03)
    assert verdicts.of_keys == ["fitted", "fitted"]


def test_a_key_that_only_stirs_the_noise_is_left_alone_and_named():
    best, verdicts, notes, _ = fit(lambda a, b: [a], [UNIT, UNIT], [0.7], start=(0.2, 0.3))
    assert best == (pytest.approx(0.7, abs=0.01), 0.3)
    assert verdicts.of_keys == ["fitted", "no effect"]
    assert "b makes no difference" in notes


def test_two_keys_that_do_one_job_are_not_pinned_down():
    _, verdicts, notes, _ = fit(lambda a, b: [a + b], [UNIT, UNIT], [0.8])
    assert verdicts.of_targets == ["met"]
    assert "do not pin down a, b" in notes


@pytest.mark.parametrize(
    ("function", "goals", "reason"),
    [
        (lambda a: [a], [1.5], "a is at its upper bound, 1. Widen"),
        (lambda a: [-a], [0.5], "a is at its lower bound, 0. Widen"),
        (lambda a: [a, 1], [0.3, 2], "None of the keys moves it"),
        (lambda a: [a, a], [0.3, 0.6], "cannot meet it and the other targets together"),
        (lambda a: [a * (1 - a)], [0.4], "No value within the bounds came near enough"),
    ],
)
def test_a_target_out_of_reach_is_told_with_its_reason(function, goals, reason):
    _, verdicts, notes, _ = fit(function, [UNIT], goals)
    assert verdicts.of_targets[-1] == "out of reach"
    assert reason in notes


def test_it_keeps_away_from_values_that_give_no_figure():
    (value,), *_ = fit(lambda a: [a**3 if a < 0.7 else math.nan], [UNIT], [0.216], start=(0.1,))
    assert value == pytest.approx(0.6, abs=0.01)


def test_a_search_that_is_cut_short_claims_nothing_out_of_reach():
    _, verdicts, notes, search = fit(lambda a: [a**8], [UNIT], [0.3], most=4)
    assert len(search.trials) <= 4
    assert verdicts.of_targets == ["missed"]
    assert "Raise calibrate.max_trials" in notes
