import numpy as np
import pytest

from kinsim.demography.solve import crossing


@pytest.mark.parametrize(
    ("rising", "root"),
    [
        (lambda x: x**3 - 2, 2 ** (1 / 3)),
        (lambda x: np.exp(3 * x) - 5, np.log(5) / 3),
        (lambda x: -1.0 if x < 0.7 else 1.0, 0.7),
        (lambda x: x + 1, 0),
        (lambda x: x - 9, 4),
    ],
)
def test_a_crossing_is_found_or_else_the_nearer_bound(rising, root):
    assert crossing(rising, 0, 4) == pytest.approx(root, abs=1e-7)


def test_each_of_many_crossings_is_found_as_it_would_be_alone():
    cubes = np.array([-1, 0.001, 2, 63, 99])
    together = crossing(lambda x: x * x * x - cubes, np.zeros(5), np.full(5, 4))
    assert together.tolist() == [crossing(lambda x, c=c: x * x * x - c, 0, 4) for c in cubes]
    assert together == pytest.approx(np.cbrt(cubes).clip(0, 4), abs=1e-6)
