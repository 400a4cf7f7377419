"""Pilot runs that are made while the forms are filled in, since adding an arm leaves them valid."""

from __future__ import annotations

from contextlib import suppress

from kinsim.behaviours.alignment import Alignment
from kinsim.errors import KinsimError
from kinsim.experiment.job import Job
from kinsim.scenario.codec import Encoder, digest
from kinsim.scenario.forecast import forecast
from kinsim.scenario.pilots import Pilot, enlarged
from kinsim.scenario.scenario import Scenario

_MOST_LIVES = 10**6


def key_of(scenario: Scenario) -> str:
    """Equal for scenarios with the same pilots. It is "" if none should be made unasked.

    A user's code runs only when they say so, and a slip in the size must not fill the memory.
    """
    plans = {pilot: scenario._plans[pilot.arm] for pilot in scenario._pilots.values()}
    if not plans or scenario._own_classes():
        return ""
    sizes = map(enlarged, plans.values())
    if sum(forecast(plan).lives * count for plan, count in sizes) > _MOST_LIVES:
        return ""
    return digest([[*pilot, Encoder().plan(plan)] for pilot, plan in plans.items()])


def alignments_of(scenario: Scenario) -> dict[Pilot, Alignment]:
    job = Job(scenario, [], {})
    with suppress(KinsimError):  # the run will meet it again, and tell it
        for arm in scenario._pilots:
            job._align(arm)
    return job.alignments
