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
