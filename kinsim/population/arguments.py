"""Ids and dates as a user may give them: arrays, lists, pandas objects or single numbers."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from kinsim.arrays import NOBODY, Floats, Ids
from kinsim.errors import InputError

_WIDE = np.dtype(np.intp)


def as_ids(given: ArrayLike) -> Ids:
    ids = np.asarray(given)
    if ids.dtype is _WIDE and ids.ndim == 1:
        return ids
    if ids.dtype.kind == "i" and ids.ndim == 1:
        return ids.astype(np.intp, copy=False)  # narrower ids index three times as slowly
    if ids.dtype.kind == "b":
        raise InputError("Give ids, not true and false: ids[chosen], or np.flatnonzero(chosen).")
    if ids.ndim > 1 or (ids.size and ids.dtype.kind not in "iu"):
        raise InputError(
            f"Ids must be a list or array of whole numbers, such as [person.id], not {given!r:.60}."
        )
    return ids.astype(np.intp).reshape(-1)


def as_times(given: ArrayLike, ids: Ids) -> Floats:
    """A date for each of `ids`."""
    times = np.asarray(given, dtype=float)
    if times.shape == ids.shape:
        return times
    if times.ndim:
        raise InputError(
            f"Got {len(ids)} ids but {times.size} dates. Give one date, or select both alike, "
            "as in people[chosen], times[chosen]."
        )
    return np.full(len(ids), times)


def known(ids: ArrayLike, times: ArrayLike) -> tuple[Ids, Floats]:
    """Ids and their dates, without nobody, which numpy would take for the last row."""
    ids = as_ids(ids)
    times = as_times(times, ids)
    if len(ids) and (least := ids[ids.argmin()]) < 0:
        if least != NOBODY:
            raise InputError(f"{least} is not an id. An unknown person is -1.")
        return ids[ids != NOBODY], times[ids != NOBODY]
    return ids, times
