"""The errors and warnings that kinsim raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class KinsimError(Exception):
    """A failure whose message is enough for the user; the command line shows no traceback."""


class InputError(KinsimError, ValueError):
    """Bad input. The message names the place, the cause and the remedy."""


class PopulationLimitError(InputError):
    """The run would hold more lives than `max_people` allows."""


class DamageError(InputError):
    """A saved file is not as it was written."""


class BehaviourError(KinsimError):
    """A behaviour raised an exception. The message names it and the year, with the traceback."""


class KinsimWarning(UserWarning):
    """The result stands, with a caveat."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence offering the nearest valid choice, or all of them if none is near."""
    valid = list(choices)
    nearest = get_close_matches(word, valid, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(valid)}."
