"""From the bytes of a file, packed or not, to its lines."""

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from io import BufferedIOBase
from itertools import chain
from pathlib import Path
from typing import IO

from kinsim.errors import InputError, suggest

MAX_BYTES = 4 * 10**9
MAX_PACKED_BYTES = 10**9
MAX_LINES = 10**8
# A table's lines take a byte or more each when compressed. The allowance is for the million empty
# rows that a spreadsheet may save.
_LINES_A_PACKED_BYTE, _LINES_ALLOWED = 10, 2 * 10**6
_COUNTED_FIRST = 3 * 10**6
_PACKED = b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"PK\x03\x04"
_CHUNK = 2**20
DAMAGE = OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile
"""What the standard library raises for a damaged archive."""
_UTF8_ACCENT = re.compile(rb"[A-Za-z]\xc3[\xa0-\xbf]")

# UTF-32 comes first because its mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def fault(path: Path, line: int | None, message: str) -> InputError:
    """An error that starts with the file and, where there is one, the line."""
    return InputError(f"{path}{f', line {line}' if line else ''}: {message}")


def signature(path: Path) -> bytes:
    """The first bytes of a file, which tell its kind more surely than its name does."""
    if not path.is_file():
        if path.exists():
            raise fault(path, None, "this is not a file. Give the path of a saved file.")
        names = [other.name for other in path.parent.glob("*") if other.is_file()]
        hint = suggest(path.name, names)
        raise fault(path, None, f"no such file. {hint if '?' in hint else 'Check the path.'}")
    try:
        with path.open("rb") as file:
            return file.read(8)
    except OSError as error:
        raise fault(path, None, f"cannot be opened ({error.strerror}).") from None


def refuse_above(path: Path, size: int, limit: int, kind: str) -> None:
    if size > limit:
        raise fault(
            path,
            None,
            f"too large: the limit for {kind} is {limit // 10**6:,} MB. "
            "Save the rows that you need as a smaller CSV file.",
        )


class Text:
    """The lines of a file, decoded as they are read."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        self.encoding = encoding
        self.guessed: str | None = None
        """The code page, if the file is not Unicode and none was given."""
        try:
            "".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            message = f"'{encoding}' is not an encoding. Try 'utf-8' or 'cp1252'."
            raise fault(path, None, message) from None

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(self._batches())

    def _batches(self) -> Iterator[list[str]]:
        rest = ""
        for text in self._decoded():
            text = rest + text
            if "\0" in text:
                message = "this is not a table. Give CSV, TSV, aligned text, xlsx or Parquet."
                raise fault(self.path, None, message)
            held = "\r" if text.endswith("\r") else ""  # its \n may open the next chunk
            if "\r" in text:
                text = re.sub(r"\r{1,3}\n|\r", "\n", text.removesuffix("\r"))
            *lines, rest = text.replace("\ufeff", "").split("\n")
            rest += held
            if len(rest) > _CHUNK:
                raise fault(self.path, None, "a line is over 1 MB long, so this is not a table.")
            yield lines
        yield [rest.rstrip("\r\x1a")]

    def _decoded(self) -> Iterator[str]:
        # A small file that unpacks to too much is refused before any of it is parsed.
        if signature(self.path).startswith(_PACKED) and self.path.stat().st_size < _COUNTED_FIRST:
            deque(self._chunks(), maxlen=0)
        chunks = self._chunks()
        first = next(chunks, b"")
        declared = _marked(first) or self.encoding
        decoder = codecs.getincrementaldecoder(declared or "utf-8")()
        line, plain = 1, True
        for chunk in chain([first], chunks, [b""]):
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeError as error:
                start = getattr(error, "start", 0)
                mixed = not (plain and chunk[:start].isascii()) or _UTF8_ACCENT.search(chunk)
                if declared or mixed:
                    raise fault(
                        self.path,
                        line + chunk[:start].count(b"\n"),
                        f"this is not {declared or 'utf-8'} text. "
                        "Save the file as UTF-8, or give its `encoding`, such as 'cp1252'.",
                    ) from None
                chunk = decoder.getstate()[0] + chunk
                self.guessed = _code_page(chunk)
                decoder = codecs.getincrementaldecoder(self.guessed)("replace")
                text = decoder.decode(chunk)
            line, plain = line + text.count("\n"), plain and text.isascii()
            yield text

    def _chunks(self) -> Iterator[bytes]:
        size = lines = 0
        try:
            with ExitStack() as stack:
                file = self._open(stack)
                stack.callback(file.close)
                packed = self.path.stat().st_size
                most = min(max(_LINES_A_PACKED_BYTE * packed, _LINES_ALLOWED), MAX_LINES)
                while chunk := file.read(_CHUNK):
                    size += len(chunk)
                    refuse_above(self.path, size, MAX_BYTES, "unpacked text")
                    lines += max(chunk.count(b"\n"), chunk.count(b"\r"))
                    if lines > most:
                        message = f"too large: the limit for a file of this size is {most:,} lines."
                        raise fault(self.path, None, f"{message} Keep only the rows that you need.")
                    yield chunk
        except InputError:
            raise
        except DAMAGE:
            message = "the file is damaged or cut short. Download or save it again."
            raise fault(self.path, None, message) from None

    def _open(self, stack: ExitStack) -> IO[bytes] | BufferedIOBase:
        path, start = self.path, signature(self.path)
        if not start.startswith(_PACKED):
            refuse_above(path, path.stat().st_size, MAX_BYTES, "text")
            return path.open("rb")
        refuse_above(path, path.stat().st_size, MAX_PACKED_BYTES, "a compressed file")
        if start.startswith(b"\x1f"):
            return gzip.open(path)
        if not start.startswith(b"PK"):
            return bz2.open(path) if start.startswith(b"B") else lzma.open(path)
        archive = stack.enter_context(zipfile.ZipFile(path))
        names = [name for name in archive.namelist() if not re.search("/$|^__MACOSX", name)]
        names = ["gedcom.ged"] if "gedcom.ged" in names else names  # GEDZIP, with its pictures
        if len(names) != 1:
            raise fault(
                path, None, f"the archive holds {len(names)} files. Unpack the one to read."
            )
        return archive.open(names[0])


def _marked(start: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:400:2], start[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _code_page(sample: bytes) -> str:
    if re.search(rb"\d[\xd0\xca]\d", sample):  # a Mac's dash or fixed space between digits
        return "mac_roman"
    # A few accents are too little for statistics, and Western European is by far the likeliest.
    if not re.search(rb"[\xa1-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}", sample):
        return "cp1252"
    if _reads_as_cyrillic(sample):
        return "cp1251"
    from charset_normalizer import from_bytes

    best = from_bytes(b"\n".join(row for row in sample.split(b"\n") if not row.isascii())).best()
    return best.encoding if best and not best.encoding.startswith("utf") else "cp1252"


def _reads_as_cyrillic(sample: bytes) -> bool:
    """Whether cp1251 gives likely words, which can be told from fewer than statistics need."""
    found = re.findall(r"\w*[^\W\x00-\x7f]\w*", sample[:10_000].decode("cp1251", "replace"))
    letters = "".join(found).lower()
    # These ten are two thirds of Russian text, and a third of the alphabet.
    commonest = sum(map(letters.count, "оеаинтсрвл"))
    in_one_case = all(word[1:] == word[1:].lower() or word.isupper() for word in found)
    return in_one_case and 2 * commonest >= len(letters)
