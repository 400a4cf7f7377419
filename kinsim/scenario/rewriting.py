"""Writing a scenario's file anew with some keys changed, and with its comments and layout kept."""

from __future__ import annotations

import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from kinsim.errors import InputError
from kinsim.scenario import presets
from kinsim.scenario.document import Document, moved, with_paths
from kinsim.scenario.entries import located
from kinsim.scenario.source import Source


def rewritten(source: Source, document: Document, folder: Path) -> tuple[str, dict[Path, bytes]]:
    """The text of `document` for a file in `folder`, and the data files to put beside it.

    Those are a preset's, since a path into the package would not outlast it.
    """
    data: dict[Path, bytes] = {}
    is_preset = Path(source.folder) == presets.path(presets.names()[0]).parent

    def placed(path: str) -> str:
        file, beside = Path(located(path, source.folder)), folder / Path(path).name
        if not file.is_file():
            raise InputError(f"The scenario's file {file} is not there, so it cannot be named.")
        if is_preset and path == file.name:
            if not (beside.exists() or beside.is_symlink()):
                data[beside] = file.read_bytes()
                return path
            if beside.is_file() and beside.read_bytes() == file.read_bytes():
                return path
        return str(moved({"file": path}, source.folder, str(folder.absolute()))["file"])

    return _text(source.text, with_paths(document, placed)), data


def _text(original: str, document: Document) -> str:
    with suppress(TOMLKitError, tomllib.TOMLDecodeError):
        edited = tomlkit.parse(original)
        _edit(edited, tomllib.loads(original), document)
        # tomlkit can misplace a key among dotted ones, so what it wrote is read back.
        if original and _in_order(tomllib.loads(text := tomlkit.dumps(edited))) == _in_order(
            document
        ):
            return text
    comments = [f"{line}\n" for line in original.splitlines() if line.lstrip().startswith("#")]
    try:
        return "".join(comments) + tomlkit.dumps(document)
    except TOMLKitError as error:
        raise InputError(
            f"The scenario holds a Python object, which a file cannot ({error}). Give rates as age "
            "groups or files, or leave out `out`."
        ) from None


def _edit(table: Any, old: Any, new: Any) -> None:
    """Turn `table`, which holds `old`, into `new`. Both are tables, or lists of one length."""
    if isinstance(new, list):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        before = old.get(key)
        both_lists = isinstance(before, list) and isinstance(value, list)
        if (isinstance(before, dict) and isinstance(value, dict)) or (
            both_lists and len(before) == len(value)
        ):
            _edit(table[key], before, value)
        elif before != value or type(before) is not type(value):
            is_top = isinstance(table, tomlkit.TOMLDocument)
            table[key] = value if is_top else _inline(value)


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table: InlineTable = tomlkit.inline_table()
    table.update({key: _inline(item) for key, item in value.items()})
    return table


def _in_order(document: Document) -> tuple[Document, list[str]]:
    """The first arm is the baseline, so their order counts."""
    arms = document.get("arms")
    return document, list(arms) if isinstance(arms, dict) else []
