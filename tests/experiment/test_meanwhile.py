import os
import sys

import pytest

from kinsim.experiment import processes
from kinsim.experiment.processes import meanwhile

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def spare_core(monkeypatch):
    monkeypatch.setattr(processes, "available_cores", lambda: 2)
    monkeypatch.setattr(processes, "_start_method", lambda: "fork")


@pytest.mark.parametrize("fork", [True, False])
def test_the_work_is_done_in_another_process_only_if_asked(fork):
    with meanwhile(os.getpid, fork=fork) as result:
        assert (result() != os.getpid()) == fork


def test_work_that_kills_its_process_is_done_again_here():
    here = os.getpid()
    with meanwhile(lambda: os.getpid() == here or os._exit(1), fork=True) as result:
        assert result() is True


def test_an_error_is_raised_here_and_printed_nowhere(capfd):
    with meanwhile(lambda: 1 / 0, fork=True) as result, pytest.raises(ZeroDivisionError):
        result()
    assert not capfd.readouterr().err
