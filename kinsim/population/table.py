"""Growing numpy columns whose row numbers are ids."""

from __future__ import annotations

import mmap
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike, NDArray

from kinsim.arrays import Ids
from kinsim.errors import InputError, suggest

Role: TypeAlias = Literal["shown", "saved", "working"]
"""Shown in `to_frame` and saved; only saved; or neither."""

# Defaults are written this many rows ahead: spare capacity stays untouched, and so costs no memory.
_FILL_AHEAD = 8192
# Growing means copying, so tables grow in long strides until the spare address space could matter.
_HUGE = 8_000_000
# From this capacity on, it pays to give back the memory of the dead.
_LARGE = 2_000_000


@dataclass(frozen=True)
class Field:
    default: Any
    role: Role
    labels: tuple[str, ...] | None
    passing: bool = False


class Table:
    """Each column is an attribute, and an array that is valid until rows are next added."""

    def __init__(self) -> None:
        self.fields: dict[str, Field] = {}
        self._buffers: dict[str, NDArray[Any]] = {}
        self._size = self._filled = self._capacity = 0

    def declare(
        self,
        name: str,
        dtype: DTypeLike,
        default: Any,
        *,
        role: Role = "shown",
        labels: tuple[str, ...] | None = None,
        passing: bool = False,
    ) -> None:
        """Add a column. With `labels` it holds their positions, and -1 for none.

        A `passing` column means nothing for the dead, and may come to hold 0 for them.
        """
        if hasattr(self, name) or name == "id":
            raise InputError(f"The name '{name}' is taken; give the column another.")
        self.fields[name] = Field(default, role, labels, passing)
        self._allocate(name, np.full(self._filled, default, dtype=dtype))

    def widen(self, name: str, dtype: DTypeLike) -> None:
        """Change a column's type to one that holds all its values."""
        self._allocate(name, self._buffers[name][: self._filled].astype(dtype))

    def append(self, count: int, **values: ArrayLike) -> Ids:
        """Add `count` rows, with defaults in the columns not given, and return their ids."""
        first, size = self._size, self._size + count
        if size > self._capacity:
            self._reserve(max(size * (4 if size < _HUGE else 2), 1024))
        if size > self._filled:
            filled = min(size + _FILL_AHEAD, self._capacity)
            for name, field in self.fields.items():
                blank = size if name in values else self._filled
                self._buffers[name][blank:filled] = field.default
            self._filled = filled
        for name, value in values.items():
            self._buffers[name][first:size] = value
        self._size = size
        vars(self).update({name: buffer[:size] for name, buffer in self._buffers.items()})
        return np.arange(first, size)

    def forget(self, rows: int) -> None:
        """Give the system back the memory of the first rows of the `passing` columns."""
        for name, buffer in self._buffers.items() if self._capacity > _LARGE else ():
            pages = getattr(buffer.base, "obj", None)
            if self.fields[name].passing and isinstance(pages, mmap.mmap):
                size = rows * buffer.itemsize
                pages.madvise(mmap.MADV_DONTNEED, 0, size - size % mmap.PAGESIZE)

    def lookup(self, name: str, ids: Ids) -> NDArray[Any]:
        """A column's values at `ids`, and its default where the id is -1."""
        return self._buffers[name].take(ids)

    def or_default(self, name: str) -> NDArray[Any]:
        """For a kernel: a column with spare rows, of which the last holds the default for -1."""
        return self._buffers[name]

    def to_frame(self) -> pd.DataFrame:
        """A copy of the table, indexed by id."""
        columns = {}
        for name, field in self.fields.items():
            if field.role == "shown":
                labels = np.array([*(field.labels or ()), None], dtype=object)
                columns[name] = self[name] if field.labels is None else labels[self[name]]
        frame = pd.DataFrame(columns, index=pd.RangeIndex(self._size, name="id"))
        if "female" in frame:
            frame["female"] = np.array(["male", "female"], dtype=object)[self["female"].view("i1")]
        return frame.rename(columns={"female": "sex"})

    def with_blank_row(self, name: str) -> NDArray[Any]:
        """A column, not copied, with its default in one more row."""
        self._buffers[name][self._size] = self.fields[name].default
        return self._buffers[name][: self._size + 1]

    def adopt(self, columns: dict[str, NDArray[Any]]) -> None:
        """Take over every column, as `with_blank_row` gave them, without copying."""
        for name in columns.keys() - self.fields.keys():
            self.fields[name] = Field(columns[name][-1], "shown", None)
        self.fields = {name: self.fields[name] for name in columns}
        self._buffers = columns
        self._size = self._filled = self._capacity = len(next(iter(columns.values()))) - 1
        vars(self).update({name: column[:-1] for name, column in columns.items()})

    def _reserve(self, capacity: int) -> None:
        if capacity > self._capacity:
            self._capacity = capacity
            for name in self.fields:
                self._allocate(name, self._buffers[name][: self._filled])

    def _allocate(self, name: str, kept: NDArray[Any]) -> None:
        # The extra last row is what -1 indexes, so that "nobody" needs no special case.
        if self.fields[name].passing and self._capacity > _LARGE and sys.platform == "linux":
            pages = mmap.mmap(-1, (self._capacity + 1) * kept.itemsize, mmap.MAP_PRIVATE)
            with suppress(OSError):  # as NumPy does for large arrays, where the system can
                pages.madvise(mmap.MADV_HUGEPAGE)
            buffer = np.frombuffer(pages, kept.dtype)
        else:
            buffer = np.empty(self._capacity + 1, dtype=kept.dtype)
        buffer[: len(kept)] = kept
        buffer[-1] = self.fields[name].default
        self._buffers[name] = buffer
        vars(self)[name] = buffer[: self._size]

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self.fields:
            column: NDArray[Any] = self.__dict__[name]
            return column
        shown = (name for name, field in self.fields.items() if field.role != "working")
        raise KeyError(f"There is no column '{name}'. {suggest(name, shown)}")

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_buffers": {}, "_filled": self._size, "_capacity": self._size}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for name in self.fields:
            self._allocate(name, state[name])
