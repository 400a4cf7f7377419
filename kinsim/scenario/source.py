"""Where settings come from: a TOML file, or keys and values given beside it."""

from __future__ import annotations

import codecs
import os
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from kinsim.errors import InputError, suggest
from kinsim.formats.decoding import fault
from kinsim.scenario import presets

KeyPath = tuple[str, ...]

_MOST_BYTES = 2 * 10**6
_MOST_KEYS = 50_000
_DEEPEST = 40
_CONTAINERS = (Mapping, list, tuple, range)
# Nothing is given back once it is matched, or a line of dots and spaces would take for ever.
_PART = r"""[ \t]*+(?:"(?:[^"\\]|\\.)*+"|'[^']*+'|[^.="'\[\]#]++)[ \t]*+"""
_KEY = rf"{_PART}(?:\.{_PART})*"
_HEADER = re.compile(rf"\s*\[(\[?)({_KEY})\]\]?\s*(#|$)")
_SETTING = re.compile(rf"({_KEY})=")
_BARE_PART = re.compile(r"[\w-]+")
_BARE_KEY = re.compile(r"(?:[\w-]++\.)*+[\w-]++ *+")
_TEXT_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?|#[^\n]*+'''
    r"""|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?""",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[\w \t-]++){{{_DEEPEST}}}")
_TOO_DEEP = f"is nested too deeply; the most is {_DEEPEST} levels."
_SYNTAX_REMEDIES = {
    "Invalid value": "Put text in straight quotes; write numbers as 1500.5, and true or false.",
    "Cannot overwrite": "This key is set twice; keep one.",
    "Cannot declare": "This table is begun twice; join the two.",
    "Unescaped": "In a path, write / for \\, or put the path in 'single quotes'.",
    "Invalid hex": "In a path, write / for \\, or put the path in 'single quotes'.",
    "Expected newline": "Give one key = value a line. Numbers take a decimal point and no commas.",
    "Expected '='": 'Write key = value, and put a key such as "85+" in quotes.',
}


@dataclass(frozen=True)
class Source:
    name: str
    folder: str
    """What its paths are relative to."""
    settings: list[tuple[KeyPath, Any]]
    lines: dict[str, int] = field(default_factory=dict)
    text: str = field(default="", compare=False, repr=False)
    """A file's, with its comments."""

    def place(self, key: KeyPath) -> str:
        depths = range(min(len(key), _DEEPEST), 0, -1)
        known = (self.lines.get(dotted(key[:depth])) for depth in depths)
        line = next(filter(None, known), None)
        return f"{self.name}, line {line}" if line else self.name


def read_source(source: str | os.PathLike[str]) -> Source:
    """A scenario file, or else the preset of that name."""
    name, path = os.fspath(source), Path(source).expanduser()
    if not path.is_file():
        path = _find(name, path)
    text = _decode(path)
    if line := _line_of_long_key(text):
        raise fault(path, line, f"this key {_TOO_DEEP}")
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(Path(name), text, str(error)) from None
    except (RecursionError, ValueError):
        raise fault(path, None, "a value is far too long or too deeply nested.") from None
    _check_size(settings, name)
    pairs: list[tuple[KeyPath, Any]] = [((key,), value) for key, value in settings.items()]
    return Source(name, str(path.absolute().parent), pairs, _lines(text), text)


def given_source(settings: Mapping[str, Any], name: str) -> Source:
    if not isinstance(settings, Mapping):
        raise InputError('Give settings as a mapping, such as {"population.size": 5000}.')
    _check_size(settings, name)
    pairs = [(split_key(str(key)), _plain(value)) for key, value in settings.items()]
    if deep := next((key for key, _ in pairs if len(key) > _DEEPEST), None):
        raise InputError(f"{name}: the key {dotted(deep)[:60]}... {_TOO_DEEP}")
    return Source(name, str(Path.cwd()), pairs)


def parse_setting(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML, or else text that needs no quotes."""
    match = re.fullmatch(rf"({_KEY})=(.*\S.*)", text, re.DOTALL)
    if not match:
        raise InputError(
            f"--set needs KEY=VALUE, such as population.size=5000, not '{text[:100]}'."
        )
    if _line_of_long_key(match[2]):
        raise InputError(f"The value of --set {match[1][:60]} {_TOO_DEEP}")
    try:
        (value,) = tomllib.loads(f"value = {match[2]}").values()
    except (ValueError, RecursionError):
        value = match[2].strip()
    return match[1].strip(), value


def split_key(text: str) -> KeyPath:
    if _BARE_KEY.fullmatch(text):
        return tuple(text.rstrip().split("."))
    if not re.fullmatch(_KEY, text):
        raise InputError(f"'{text[:100]}' is not a key. Write one as population.size.")
    parts = [part.strip() for part in re.findall(_PART, text)]
    return tuple(part[1:-1] if part.startswith(("'", '"')) else part for part in parts)


def dotted(key: KeyPath) -> str:
    return ".".join(map(_quoted, key))


def _quoted(part: str) -> str:
    return part if _BARE_PART.fullmatch(part) else f'"{part}"'


def _line_of_long_key(text: str) -> int | None:
    """Looked for before parsing, since tomllib's work grows with the square of a key's parts."""
    bare = _TEXT_OR_COMMENT.sub(lambda found: "x" + "\n" * found[0].count("\n"), text)
    key = _LONG_KEY.search(bare)
    return bare.count("\n", 0, key.start()) + 1 if key else None


def _check_size(settings: Mapping[str, Any], name: str) -> None:
    level: list[Any] = [settings]
    keys = values = 0
    for _ in range(_DEEPEST):
        keys += sum(len(each) for each in level if isinstance(each, Mapping))
        values += sum(map(len, level))
        if keys > _MOST_KEYS or values > _MOST_BYTES:
            raise InputError(
                f"{name} has too many settings; the most is {_MOST_KEYS:,} keys and "
                f"{_MOST_BYTES:,} values. Put rates in other files."
            )
        inside = (each.values() if isinstance(each, Mapping) else each for each in level)
        level = [one for ones in inside for one in ones if isinstance(one, _CONTAINERS)]
    if level:
        raise InputError(f"{name} {_TOO_DEEP}")


def _plain(value: Any) -> Any:
    """Python's values as TOML would give them."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _find(name: str, path: Path) -> Path:
    if name in presets.names():
        return presets.path(name)
    if path.is_dir():
        inside = sorted(path.glob("*.toml"))
        if len(inside) == 1:
            return inside[0]
        raise fault(path, None, "this is a folder. Name a scenario file, which ends in .toml.")
    near = [str(other) for other in path.parent.glob("*.toml")]
    hint = suggest(name, [*presets.names(), *near])
    raise InputError(f"There is no scenario file or preset '{name}'. {hint}")


def _decode(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise fault(path, None, f"cannot be opened ({error.strerror}).") from None
    if len(data) > _MOST_BYTES:
        raise fault(path, None, "over 2 MB is too large for a scenario. Put rates in other files.")
    encoding = "utf-8"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise fault(path, line, "this is not UTF-8 text. Save the scenario as UTF-8.") from None
    return re.sub(r"\r*\n|\r", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))


def _syntax_error(path: Path, text: str, message: str) -> InputError:
    lines = text.split("\n")
    at = re.search(r"at line (\d+)", message)
    line = int(at[1]) if at else len(text.rstrip().split("\n"))
    shown = lines[line - 1].strip()[:100]
    remedy = next(
        (remedy for start, remedy in _SYNTAX_REMEDIES.items() if message.startswith(start)),
        "Check its quotes, commas and brackets; { } must open and close on one line.",
    )
    if odd := re.search("[\u00a0\u200b\u202f\u2018\u2019\u201c\u201d\u2212]", lines[line - 1]):
        remedy = f"It holds a word processor's space, quote or minus ({odd[0]!a}); retype it."
    cause = re.sub(r" \(at .*\)$", "", message)
    return fault(path, line, f"this is not valid TOML ({cause}). {remedy}\n    {shown!r}")


def _lines(text: str) -> dict[str, int]:
    """The first line of each key, which tomllib does not keep."""
    lines: dict[str, int] = {}
    table: KeyPath = ()
    seen: Counter[KeyPath] = Counter()
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line[:500]):
            key = split_key(header[2])
            seen[key] += 1
            key = table = (*key, str(seen[key])) if header[1] else key
        elif setting := _SETTING.match(line[:500]):
            key = table + split_key(setting[1])
        else:
            continue
        for name in accumulate(map(_quoted, key), "{}.{}".format):
            lines.setdefault(name, number)
    return lines
