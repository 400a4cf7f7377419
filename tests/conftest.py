from dataclasses import dataclass

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from kinsim.cli.app import main

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SLOW = (
    "examples/test_manual.py",
    "validation/",
    "_browser.py",
    "report/test_html.py",
    "experiment/test_summary_coverage.py",
    "measures/test_kin_expected.py",
)


def pytest_itemcollected(item):
    if any(part in item.nodeid.partition("::")[0] for part in SLOW):
        item.add_marker("slow")


@pytest.fixture(autouse=True, scope="session")
def _bundled_countries(tmp_path_factory):
    """Tests never read or change the UN's tables that this user may have downloaded."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KINSIM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process: `cli("life-table", "--e0", 60)`."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
