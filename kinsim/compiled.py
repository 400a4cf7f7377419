"""Loops that Numba compiles on their first call, and keeps on disk for later runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from hashlib import blake2b
from pathlib import Path
from pickle import UnpicklingError
from types import FunctionType
from typing import Annotated, Any, TypeAlias, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

Out: TypeAlias = Annotated[T, "written"]
"""An array that a kernel writes to. The others may be read-only."""
Int16s: TypeAlias = NDArray[np.int16]
Int32s: TypeAlias = NDArray[np.int32]
Rows: TypeAlias = NDArray[np.intp]
Salt: TypeAlias = Any
"""A whole number of 64 bits with no sign: an `int` outside a kernel, and `np.uint64` within."""

# Kernels allocate nothing, so they count no references.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_SCALARS = {bool: types.boolean, int: types.int64, float: types.float64, Salt: types.uint64}
_LARGEST = 2**62 - 1
_KERNELS: list[_Kernel] = []


def kernel(function: F) -> F:
    """Compile a function of numbers and flat arrays, for just the types that it is annotated with.

    It cannot make an array or call another kernel, and takes its arguments by position. Arrays may
    come in a `NamedTuple`, if they are contiguous and writable. A wrong id raises `IndexError`.
    """
    return cast(F, _Kernel(cast(FunctionType, function), checked=True))


def unchecked_kernel(function: F) -> F:
    """A quicker `kernel`, for contiguous arrays and for ids that cannot be wrong."""
    return cast(F, _Kernel(cast(FunctionType, function), checked=False))


def inlined(function: F) -> F:
    """Let kernels call a function. From Python it is still an ordinary one."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing: Any, row: Any, columns: Any) -> Any:
    """`prefetch(row, (column, ...))` has the processor start reading what a kernel will soon need.

    People's rows are scattered, so most of a run's time goes in waiting for memory.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = context.cast(builder, arguments[0], row, types.intp)
        word = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], shape)
        for kind, column in zip(columns, cgutils.unpack_tuple(builder, arguments[1]), strict=True):
            address = builder.gep(context.make_array(kind)(context, builder, column).data, [place])
            # To be read, kept in every cache, and data rather than code.
            builder.call(hint, [builder.bitcast(address, cgutils.voidptr_t), *map(word, (0, 3, 1))])

    return types.void(row, columns), generate


@inlined
def direct(index: int) -> int:
    """An index known not to be negative, which spares each use a test for counting from the end."""
    return index & _LARGEST


@inlined
def if_less(one: float, other: float) -> int:
    """All bits set, or else none. A comparison would become a branch that is guessed wrong."""
    return int(np.float64(one - other).view(np.int64)) >> 63


@inlined
def below(values: NDArray[np.float64], first: int, stop: int, value: float, or_equal: bool) -> int:
    """The end of those of the sorted `values[first:stop]` that are less than `value`."""
    count = stop - first + 1
    while count > 1:
        half = count >> 1
        middle = values[direct(first + half - 1)]
        first += half & (~if_less(value, middle) if or_equal else if_less(middle, value))
        count -= half
    return first


@inlined
def ahead(ids: Rows, row: int, rows: int = 24) -> int:
    """The id some rows on, for `prefetch`."""
    later: int = ids[min(row + rows, len(ids) - 1)]
    return later


def load_kernels() -> None:
    """Have every imported kernel ready, so that forked workers need not each compile it."""
    for one in _KERNELS:
        _ = one.compiled


class _Kernel:
    def __init__(self, function: FunctionType, *, checked: bool) -> None:
        self._function, self._checked = function, checked
        _KERNELS.append(self)

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)

    @cached_property
    def compiled(self) -> Any:
        function = self._function
        hints = get_type_hints(function, include_extras=True)
        hints.pop("return")
        layout = "A" if self._checked else "C"
        signature = tuple(_numba_type(hint, layout) for hint in hints.values())
        options = _OPTIONS | {"boundscheck": self._checked, "no_cfunc_wrapper": True}
        # Numba notices a change only in the kernel's own file, so the rest goes into its name.
        sources = Path(__file__).read_bytes(), *_sources(function)
        digest = blake2b(b"".join(sources), digest_size=6).hexdigest()
        function.__qualname__ = f"{function.__name__}_{digest}"
        try:
            return numba.njit([signature], cache=True, **options)(function)
        except (RuntimeError, OSError, EOFError, ValueError, UnpicklingError):
            # There is nowhere to keep it, or what was kept is damaged.
            return numba.njit([signature], **options)(function)


def _numba_type(hint: Any, layout: str, *, written: bool = False) -> Any:
    if get_origin(hint) is Annotated:
        return _numba_type(get_args(hint)[0], layout, written=True)
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "_fields"):  # Numba converts nothing within a tuple
        fields = get_type_hints(hint).values()
        plain = [_numba_type(field, "C", written=True) for field in fields]
        return types.BaseTuple.from_types(plain, hint)
    element = get_args(get_args(hint)[-1]) or get_args(hint)  # NumPy 2.5 nests it less deeply
    return types.Array(numba.from_dtype(np.dtype(element[0])), 1, layout, readonly=not written)


def _sources(function: FunctionType) -> Iterator[bytes]:
    """The code and the constants that go into a kernel."""
    yield Path(function.__code__.co_filename).read_bytes()
    for name in function.__code__.co_names:
        used = function.__globals__.get(name)
        if isinstance(used, FunctionType) and used is not function:
            yield from _sources(used)
        elif isinstance(used, int | float | np.number):
            yield repr(used).encode()
