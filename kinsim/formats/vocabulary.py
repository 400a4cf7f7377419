"""The words that the readers know, which are kept as data in vocabulary.toml."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files

VOCABULARY: dict[str, dict[str, list[str]]] = tomllib.loads(
    files("kinsim.formats").joinpath("vocabulary.toml").read_text(encoding="utf-8")
)

# No heading or label is longer, and some expressions are slow on a very long text.
_LONGEST = 2000


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Lower-case words without accents or punctuation: `Côte_d'Ivoire` is `cote d ivoire`."""
    return " ".join(re.findall(r"[^\W_]+", unaccented(text[:_LONGEST]).casefold()))


def squeezed(text: str) -> str:
    """A name as it is compared with another: `MotherID` and `mother id` are the same."""
    return words(text).replace(" ", "")


def any_of(entry: str) -> str:
    """One expression for all those of an entry, such as `units.per`."""
    table, name = entry.split(".")
    return f"(?:{'|'.join(VOCABULARY[table][name])})"


@cache
def pattern(entry: str) -> re.Pattern[str]:
    return re.compile(any_of(entry))


def is_a(entry: str, text: str) -> bool:
    """Whether the whole text is one of an entry's."""
    return bool(pattern(entry).fullmatch(words(text)))


def mentions(entry: str, text: str) -> bool:
    """Whether the text has one of an entry's words."""
    return bool(re.search(rf"\b{any_of(entry)}\b", words(text)))
