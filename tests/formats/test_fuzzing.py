import pytest

pytest.importorskip("resource", reason="the bounds on time and memory need a Unix")
from fuzzing import is_read, model

from kinsim import InputError

SEEDS = {"tables": 150, "ages": 500, "dates": 120, "kin_paths": 100, "conditions": 300}
SEEDS |= {"settings": 100, "socsim_jobs": 60, "rate_tables": 100}


@pytest.mark.parametrize("parser", SEEDS)
def test_any_input_gives_a_result_or_an_input_error(tmp_path, parser):
    outcomes = {is_read(parser, seed, tmp_path) for seed in range(SEEDS[parser])}
    assert outcomes == {True, False}


@pytest.mark.parametrize("path", ["mother." * 3000 + "sons", "in_laws." * 20 + "sons"])
def test_an_endless_path_of_kin_is_refused(path):
    with pytest.raises(InputError, match="too long: the limit is 200 steps"):
        model().kin.counts([path])
