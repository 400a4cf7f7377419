"""Names for the array types that pass between layers."""

from functools import cache
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Keys: TypeAlias = NDArray[np.uint64]

Ids: TypeAlias = Ints
"""Row numbers of people or couples; -1 is nobody."""

Times: TypeAlias = Floats | float
"""Decimal years: one for each row, or one for all."""

Sex: TypeAlias = Literal["female", "male"]

NOBODY = -1


def distinct(values: Ints) -> Ints:
    """The sorted distinct values; several times quicker than `np.unique` on ids."""
    ordered = np.sort(values)
    first = np.ones(len(ordered), dtype=bool)
    first[1:] = ordered[1:] != ordered[:-1]
    return ordered if first.all() else ordered.compress(first)


@cache
def reuse_freed_memory() -> None:
    """Counting frees many arrays of a few megabytes, and glibc would hand each back to the system,
    to be paged in anew. Having freed one large block, it keeps smaller ones (see `man mallopt`).
    """
    np.empty(30 * 2**20, dtype=np.uint8)
