import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def experiment():
    """Loads a script of experiments/ without running it."""
    folder = Path(__file__).parents[2] / "experiments"
    return lambda name: SimpleNamespace(**runpy.run_path(str(folder / f"{name}.py")))
