"""Where `LifeTable.read` finds its reader, so that demography need not know about files."""

from collections.abc import Callable
from typing import Any

_readers: list[Callable[..., Any]] = []


def read_with(reader: Callable[..., Any]) -> None:
    _readers[:] = [reader]


def read(path: object, **options: Any) -> Any:
    return _readers[0](path, **options)
