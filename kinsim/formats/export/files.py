"""Files that appear whole or not at all."""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from kinsim.errors import InputError


def check_targets(paths: Iterable[Path], *, overwrite: bool) -> None:
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not an ordinary file. Give another name.")
        if not overwrite and (path.exists() or path.is_symlink()):
            raise _taken(path)
        nearest = next(parent for parent in path.absolute().parents if parent.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, so nothing can go in it. Give another name.")


def write_files(texts: Mapping[Path, Iterable[str]], *, overwrite: bool) -> None:
    """Write each file from its pieces, as UTF-8. None takes its name until all are complete."""
    check_targets(texts, overwrite=overwrite)
    drafts: dict[Path, Path] = {}
    claimed: list[Path] = []
    try:
        for path, pieces in texts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.with_name(f".{secrets.token_hex(6)}.tmp")
            with drafts[path].open("x", encoding="utf-8", errors="replace", newline="") as file:
                file.writelines(pieces)
        for path in () if overwrite else texts:
            try:
                path.touch(exist_ok=False)  # someone may have made it while we were writing
            except FileExistsError:
                raise _taken(path) from None
            claimed.append(path)
        for path, draft in drafts.items():
            draft.replace(path)
    except BaseException:
        for path in (*drafts.values(), *claimed):
            path.unlink(missing_ok=True)
        raise


def _taken(path: Path) -> InputError:
    return InputError(
        f"{path} exists. Give another name, or replace it with --force (overwrite=True in Python)."
    )
