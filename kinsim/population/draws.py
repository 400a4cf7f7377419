"""Chance that belongs to the person: each draw is a hash, not the next number of a stream."""

from __future__ import annotations

from functools import lru_cache
from hashlib import blake2b
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from kinsim.arrays import Floats, Ints, Keys
from kinsim.errors import InputError

# The constants of SplitMix64 (Steele, Lea and Flood 2014), with Stafford's finaliser.
_STEP = 0x9E3779B97F4A7C15
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_11, _27, _30, _31 = (np.uint64(bits) for bits in (11, 27, 30, 31))


@lru_cache(maxsize=4096)
def _salt(*parts: object) -> int:
    return int.from_bytes(blake2b(repr(parts).encode(), digest_size=8).digest(), "little")


def _hash(keys: Keys, salt: int, counter: ArrayLike) -> Keys:
    if isinstance(counter, int):
        mixed = keys + np.uint64((salt + counter * _STEP) % 2**64)
    else:
        counts = np.atleast_1d(counter)
        if counts.dtype.kind == "f" and (counts % 1 != 0).any():
            raise InputError("A counter must be a whole number, such as the year or the parity.")
        mixed = counts.astype(np.uint64) * np.uint64(_STEP) + np.uint64(salt) + keys
    mixed ^= mixed >> _30
    mixed *= _FIRST
    mixed ^= mixed >> _27
    mixed *= _SECOND
    mixed ^= mixed >> _31
    return mixed


def new_keys(origin: str, count: int, first: int = 0) -> Keys:
    """Keys for people with no mother in the model: those numbered from `first` in `origin`."""
    return _hash(np.zeros(count, np.uint64), _salt(origin), np.arange(first, first + count))


def child_keys(mothers: Keys, birth_order: Ints) -> Keys:
    return _hash(mothers, _salt("child"), birth_order)


class Draws:
    """The same seed, replicate, decision, key and counter always give the same number."""

    def __init__(self, seed: int, replicate: int = 0) -> None:
        self.seed = int(seed)
        self.replicate = int(replicate)

    def uniform(self, decision: str, keys: Keys, counter: ArrayLike = 0) -> Floats:
        """Strictly between 0 and 1."""
        bits = _hash(keys, _salt(self.seed, self.replicate, decision), counter)
        return cast(Floats, ((bits >> _11) | np.uint64(1)).view(np.int64) * 2.0**-53)

    def exponential(self, decision: str, keys: Keys, counter: ArrayLike = 0) -> Floats:
        return -np.log(self.uniform(decision, keys, counter))

    def normal(self, decision: str, keys: Keys, counter: ArrayLike = 0) -> Floats:
        return ndtri(self.uniform(decision, keys, counter))

    def scramble(self, decision: str, keys: Keys) -> Floats:
        """Between -1 and 1. Quicker than `uniform`, and independent enough for a shuffle."""
        # Multiplicative hashing (Dietzfelbinger and others 1997).
        mixed = keys * np.uint64(self.integer(decision) | 1)
        return cast(Floats, mixed.view(np.int64) * 2.0**-63)

    def integer(self, decision: str) -> int:
        """One number for the whole run, to seed an ordinary generator."""
        return _salt(self.seed, self.replicate, decision)
