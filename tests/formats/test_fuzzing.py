import pytest

pytest.importorskip("resource", reason="the bounds on time and memory need a Unix")
from fuzzing import is_read

SEEDS = {"tables": 200, "ages": 500, "dates": 200, "kin_paths": 100, "conditions": 300}
SEEDS |= {"settings": 100}


@pytest.mark.parametrize("parser", SEEDS)
def test_any_input_gives_a_result_or_an_input_error(tmp_path, parser):
    outcomes = {is_read(parser, seed, tmp_path) for seed in range(SEEDS[parser])}
    assert outcomes == {True, False}
