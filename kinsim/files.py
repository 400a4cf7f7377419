"""The one way to write a file: it appears whole or not at all, and nothing is lost by surprise."""

from __future__ import annotations

import os
import secrets
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from kinsim.errors import InputError

Content: TypeAlias = str | bytes | Iterable[str | bytes]
"""A whole file, or its pieces. Text is written as UTF-8, with its line ends as they are."""

Overwrite: TypeAlias = bool | Callable[[Path], bool]
"""Whether a file that exists may be replaced; or a test for an earlier file of the same kind."""

DRAFT_PREFIX = ".kinsim-draft-"
"""How the name of an unfinished file begins. Only a process that is killed leaves one behind."""


def write_file(
    path: Path, content: Content, *, overwrite: Overwrite = False, reading: Iterable[Path] = ()
) -> None:
    """`write_files`, for one file."""
    write_files({path: content}, overwrite=overwrite, reading=reading)


def write_files(
    contents: Mapping[Path, Content], *, overwrite: Overwrite = False, reading: Iterable[Path] = ()
) -> None:
    """Write files, and make their folders. None takes its name until all are complete.

    A file that is replaced keeps its permissions, and a symbolic link is written through. Nothing
    in `reading`, the files and folders that the content comes from, is ever replaced. An `OSError`
    names the file that was asked for.
    """
    check_targets(contents, overwrite=overwrite, reading=reading)
    targets = {path: Path(os.path.realpath(path)) for path in contents}
    new = [] if overwrite is True else [path for path in contents if not path.exists()]
    drafts: dict[Path, Path] = {}
    claimed: list[Path] = []
    try:
        for path, target in targets.items():
            drafts[path] = target.with_name(f"{DRAFT_PREFIX}{secrets.token_hex(6)}")
            _write_draft(drafts[path], contents[path], path)
        for path in new:
            try:
                with _errors_naming(path):
                    targets[path].touch(exist_ok=False)
            except FileExistsError:  # someone made it while we were writing
                raise _taken(path) from None
            claimed.append(targets[path])
        for path, draft in drafts.items():
            with _errors_naming(path):
                draft.replace(targets[path])
    except BaseException:
        for unfinished in (*drafts.values(), *claimed):
            with suppress(OSError):
                unfinished.unlink()
        raise


def check_targets(
    paths: Iterable[Path], *, overwrite: Overwrite = False, reading: Iterable[Path] = ()
) -> None:
    """Refuse what `write_files` would refuse. Call it before any long work."""
    sources = [source for source in reading if source.exists()]
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not an ordinary file. Give another name.")
        if path.exists() and any(_is_within(path, source) for source in sources):
            raise InputError(
                f"{path} is being read, so it is never written over. Give another name."
            )
        if (path.exists() or path.is_symlink()) and not _may_replace(path, overwrite):
            raise _taken(path)
        nearest = next(parent for parent in path.absolute().parents if parent.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, so nothing can go in it. Give another name.")


def first_bytes(path: Path, count: int = 2048) -> bytes:
    """Enough of a file to tell its kind by."""
    with path.open("rb") as file:
        return file.read(count)


def _may_replace(path: Path, overwrite: Overwrite) -> bool:
    if not callable(overwrite):
        return overwrite
    if not path.exists():  # a link to a file that is still to be made
        return True
    return os.access(path, os.W_OK) and (not path.stat().st_size or overwrite(path))


def _is_within(path: Path, source: Path) -> bool:
    return any(place.samefile(source) for place in (path, *path.resolve().parents))


def _write_draft(draft: Path, content: Content, path: Path) -> None:
    with _errors_naming(path):
        draft.parent.mkdir(parents=True, exist_ok=True)
        file = draft.open("xb")
    try:
        with _errors_naming(path):
            _copy_permissions(path, draft)  # first, so that a private file is never readable
        # An error in making a piece is not this file's, and keeps its own words.
        for piece in [content] if isinstance(content, str | bytes) else content:
            with _errors_naming(path):
                file.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        with _errors_naming(path):
            file.flush()
            os.fsync(file.fileno())
    finally:
        with suppress(OSError):  # it would only repeat a failure to flush
            file.close()


def _copy_permissions(earlier: Path, draft: Path) -> None:
    if not earlier.exists():
        return
    status = earlier.stat()
    if hasattr(os, "chown"):
        for owner, group in (-1, status.st_gid), (status.st_uid, -1):
            with suppress(OSError):  # only root may give a file away
                os.chown(draft, owner, group)
    with suppress(PermissionError):  # some file systems have no modes
        draft.chmod(stat.S_IMODE(status.st_mode))


@contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def _taken(path: Path) -> InputError:
    return InputError(
        f"{path} exists. Give another name, or replace it with --force (overwrite=True in Python)."
    )
