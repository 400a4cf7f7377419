"""What a terminal is told when kernels have to be compiled."""

import os
import subprocess
import sys

PROGRAM = """
import sys

import numba

from kinsim.cli.terminal import compiling_explained
from kinsim.compiled import kernel


def one(number: int) -> int:
    return number + 1


def two(number: int) -> int:
    return number + 2


one.__module__ = two.__module__ = "kinsim.compiled"
sys.stderr.isatty = lambda: True
with compiling_explained():
    print(numba.njit(lambda: 0)(), kernel(one)(0), kernel(two)(0))
"""


def test_it_is_told_once_and_not_when_the_kernels_were_kept(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    own = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": os.pathsep.join(sys.path)}
    for times in 1, 0:
        command = [sys.executable, "program.py"]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | own, capture_output=True)
        assert done.stdout.split() == [b"0", b"1", b"2"]
        assert done.stderr.count(b"Compiling") == times
