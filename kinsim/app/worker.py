"""The process that runs one experiment for the page, and tells the server how it goes.

It is apart from the server so that the page stays quick, and so that killing it cancels the run.
It is first given a scenario whose pilots to make, or None; and perhaps much later, its experiment.
"""

from __future__ import annotations

import os
import pickle
import signal
import struct
import sys
import warnings
from collections.abc import Callable
from time import monotonic
from typing import Any, BinaryIO

from kinsim.app.head_start import alignments_of
from kinsim.compiled import load_kernels
from kinsim.compiling import on_compiling
from kinsim.errors import KinsimError, KinsimWarning
from kinsim.experiment.results import Results
from kinsim.experiment.runner import run_experiment
from kinsim.measures.catalogue import definitions

LENGTH = struct.Struct("<Q")
"""Comes before each pickled message."""

_LEAST_SECONDS_APART = 1.0
_TIMES_ITS_COST_APART = 4


class _Teller:
    def __init__(self, channel: BinaryIO) -> None:
        self._channel, self._next_time, self._told = channel, 0.0, 0

    def send(self, *message: Any) -> None:
        data = pickle.dumps(message)
        try:
            self._channel.write(LENGTH.pack(len(data)) + data)
            self._channel.flush()
        except OSError:  # the server has gone; the workers follow this process
            os._exit(1)

    def progress(self, done: int, total: int) -> None:
        self.send("progress", done, total)

    def interim(self, summarise: Callable[[], Results]) -> None:
        """Summing up costs time, so it is done now and then; but at once until it has intervals."""
        if (began := monotonic()) >= self._next_time or self._told < 2:
            self.results(summarise())
            pause = max(_LEAST_SECONDS_APART, _TIMES_ITS_COST_APART * (monotonic() - began))
            self._next_time = monotonic() + pause

    def results(self, results: Results) -> None:
        self._told = results._manifest.replicates
        self.send("results", results._manifest, results._files)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to deal with
    warnings.simplefilter("ignore", KinsimWarning)  # the results hold them
    teller = _Teller(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # what a plugin prints must not get among the messages
    definitions()  # which imports the measures, and their kernels
    with on_compiling(lambda: teller.send("compiling")):
        load_kernels()
    teller.send("ready")
    try:
        likely = pickle.load(sys.stdin.buffer)
        alignments = alignments_of(likely) if likely else {}
        scenario, folder, workers = pickle.load(sys.stdin.buffer)
    except EOFError:  # the server has gone
        return
    if alignments:
        teller.progress(0, len(scenario.arms) * scenario.replicates)
    try:
        results = run_experiment(
            scenario,
            out=folder,
            workers=workers,
            scheduler=None,
            replicates=None,
            seed=None,
            behaviours=(),
            measures=(),
            keep=(0,),
            write_report=None,
            progress=teller.progress,
            interim=teller.interim,
            alignments=alignments,
        )
    except (KinsimError, OSError) as error:
        teller.send("error", str(error))
    else:
        teller.results(results)
        teller.send("done")


if __name__ == "__main__":
    main()
