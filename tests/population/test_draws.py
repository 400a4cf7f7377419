import numpy as np
import pytest
from scipy import stats

from kinsim.population.draws import Draws, child_key, new_keys

KEYS = new_keys("test", 200_000)


def test_a_draw_does_not_depend_on_who_else_is_drawn_for():
    everyone = Draws(1).uniform("death", KEYS, 3)
    assert np.array_equal(Draws(1).uniform("death", KEYS[::-7], 3), everyone[::-7])
    assert np.array_equal(Draws(1).uniform("death", KEYS, np.full(len(KEYS), 3)), everyone)


@pytest.mark.parametrize(
    ("kind", "law"), [("uniform",) * 2, ("exponential", "expon"), ("normal", "norm")]
)
def test_draws_follow_their_distribution(kind, law):
    assert stats.kstest(getattr(Draws(1), kind)("x", KEYS), law).pvalue > 1e-4


def test_seed_replicate_decision_counter_and_kinship_give_independent_draws():
    with np.errstate(over="ignore"):
        first, second = (child_key(KEYS, order) for order in (1, 2))
    draws = [
        Draws(1).uniform("a", KEYS),
        Draws(2).uniform("a", KEYS),
        Draws(1, 1).uniform("a", KEYS),
        Draws(1).uniform("b", KEYS),
        Draws(1).uniform("a", KEYS, 1),
        Draws(1).uniform("a", np.roll(KEYS, 1)),
        Draws(1).uniform("a", first),
        Draws(1).uniform("a", second),
    ]
    between = np.corrcoef(draws)[np.triu_indices(len(draws), 1)]
    assert np.abs(between).max() < 4 / np.sqrt(len(KEYS))
    assert len(np.unique(np.concatenate([KEYS, first, second]))) == 3 * len(KEYS)
