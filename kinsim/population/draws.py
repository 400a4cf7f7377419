"""Chance that belongs to the person: each draw is a hash, not the next number of a stream."""

from __future__ import annotations

from functools import lru_cache
from hashlib import blake2b
from math import log

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from kinsim.arrays import Floats, Keys
from kinsim.compiled import Out, Rows, Salt, inlined, kernel
from kinsim.errors import InputError

# The constants of SplitMix64 (Steele, Lea and Flood 2014), with Stafford's finaliser.
_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_1, _11, _27, _30, _31 = (np.uint64(bits) for bits in (1, 11, 27, 30, 31))


@lru_cache(maxsize=4096)
def _salt(*parts: object) -> int:
    return int.from_bytes(blake2b(repr(parts).encode(), digest_size=8).digest(), "little")


_CHILD = np.uint64(_salt("child"))


@inlined
def _hash(key: np.uint64, salt: np.uint64, counter: int) -> np.uint64:
    mixed = key + salt + np.uint64(counter) * _STEP
    mixed = (mixed ^ (mixed >> _30)) * _FIRST
    mixed = (mixed ^ (mixed >> _27)) * _SECOND
    return mixed ^ (mixed >> _31)


@inlined
def _share(bits: np.uint64) -> float:
    return float(np.int64((bits >> _11) | _1)) * 2.0**-53


@inlined
def uniform(key: np.uint64, salt: np.uint64, counter: int) -> float:
    """One of `Draws.uniform`, for a kernel. The salt is `Draws.integer` of the decision."""
    return _share(_hash(key, salt, counter))


@inlined
def exponential(key: np.uint64, salt: np.uint64, counter: int) -> float:
    return -log(uniform(key, salt, counter))


@inlined
def child_key(mother: np.uint64, birth_order: int) -> np.uint64:
    return _hash(mother, _CHILD, birth_order)


@inlined
def scrambled(key: np.uint64, salt: np.uint64) -> float:
    """Between -1 and 1. Quicker than `uniform`, and independent enough for a shuffle."""
    # Multiplicative hashing (Dietzfelbinger and others 1997).
    return float(np.int64(key * (salt | _1))) * 2.0**-63


@kernel
def _draw(keys: Keys, salt: Salt, counters: Rows, hashes: Out[Keys], shares: Out[Floats]) -> None:
    """Fill whichever of the last two has room. There may be no counters."""
    for row in range(len(keys)):
        bits = _hash(keys[row], salt, counters[row] if len(counters) else 0)
        if len(hashes):
            hashes[row] = bits
        else:
            shares[row] = _share(bits)


_NO_COUNTERS, _NO_KEYS, _NO_SHARES = np.empty(0, np.intp), np.empty(0, np.uint64), np.empty(0)


def new_keys(origin: str, count: int, first: int = 0) -> Keys:
    """Keys for people with no mother in the model: those numbered from `first` in `origin`."""
    keys = np.zeros(count, np.uint64)
    _draw(keys, _salt(origin), np.arange(first, first + count), keys, _NO_SHARES)
    return keys


class Draws:
    """The same seed, replicate, decision, key and counter always give the same number."""

    def __init__(self, seed: int, replicate: int = 0) -> None:
        self.seed = int(seed)
        self.replicate = int(replicate)

    def uniform(self, decision: str, keys: Keys, counter: ArrayLike = 0) -> Floats:
        """Strictly between 0 and 1."""
        keys, salt = np.asarray(keys, np.uint64), _salt(self.seed, self.replicate, decision)
        if isinstance(counter, int):
            salt, counts = (salt + counter * int(_STEP)) % 2**64, _NO_COUNTERS
        else:
            counts = np.atleast_1d(counter)
            if counts.dtype.kind == "f" and (counts % 1 != 0).any():
                raise InputError(
                    "A counter must be a whole number, such as the year or the parity."
                )
            counts = counts.astype(np.intp, copy=False)
            if counts.shape != keys.shape:
                keys, counts = (np.array(both) for both in np.broadcast_arrays(keys, counts))
        shares = np.empty(keys.shape)
        _draw(keys.ravel(), salt, counts.ravel(), _NO_KEYS, shares.ravel())
        return shares

    def exponential(self, decision: str, keys: Keys, counter: ArrayLike = 0) -> Floats:
        return -np.log(self.uniform(decision, keys, counter))

    def normal(self, decision: str, keys: Keys, counter: ArrayLike = 0) -> Floats:
        return ndtri(self.uniform(decision, keys, counter))

    def integer(self, decision: str) -> int:
        """One number for the whole run: to seed an ordinary generator, or as a kernel's salt."""
        return _salt(self.seed, self.replicate, decision)
