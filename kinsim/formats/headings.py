"""What the words in headings and titles mean."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache

from kinsim.formats.vocabulary import VOCABULARY, any_of, is_a, mentions, pattern, words

Period = tuple[int, int]
"""The first and last years."""

_YEAR = r"(?<![\d.,])(1[5-9]\d\d|2[0-3]\d\d)(?:\.[05]0*)?(?: ?[-–—/] ?(\d{4}|\d\d))?(?!\d)"
_DAY = re.compile(r"\b\d\d?([./])\d\d?\1(?=\d{4}\b)|(?<=\b\d{4})-\d\d-\d\d\b")
# A change of borders, a month, or a mark such as the `(p)` of provisional figures.
_AFTER_A_YEAR = r"(?:[-+*]|-\d\d| ?\(\w{1,2}\)| ?[pr])?"
_INTERVAL = re.compile(r"\bx \w{1,3} x (n|\d)\b")  # the French `x à x+1` is no `ax`
_TOTAL = any_of("totals.words")


def _parted(text: str) -> str:
    """Words, with those of `mxF` and `TimeLabel` parted as well."""
    return words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))


@lru_cache(maxsize=4096)
def role_of(heading: str) -> str | None:
    """What a column tells about its rows, or None if it may hold the values themselves."""
    # SDMX may give a code and its label together, as `geo: Geopolitical entity`.
    code = re.sub(r"^(\w+): ?[^\W\d].*", r"\1", heading)
    for text in words(heading), _parted(code):
        for role in VOCABULARY["roles"]:
            if pattern(f"roles.{role}").fullmatch(text):
                return None if role == "age" and mentions("headings.not_of_ages", heading) else role
    return None


@lru_cache(maxsize=4096)
def measure_of(heading: str) -> str | None:
    """The life-table column that a heading names. Only its case tells `lx` from `Lx`: see there."""
    text = _parted(re.sub(r"(?i)(fe)?males?|\d{4}", " ", heading))
    text = re.sub(r"\b([a-z]) x n\b", r"n\1x", _INTERVAL.sub("x", text))
    named = re.sub(r" ?\bper\b.*", "", text)
    for table, said in ("symbols", text), ("measures", named):
        for measure in VOCABULARY[table]:
            if pattern(f"{table}.{measure}").search(said):
                return measure
    return None


@lru_cache(maxsize=4096)
def sex_of(text: str, *, title: bool = False) -> str | None:
    """'female', 'male' or 'both', if the text names exactly one."""
    plain = _parted(text)
    if letter := re.fullmatch(r"([fm])" if title else r"(?:\w\w+ )?([fm])(?: tot(?:al)?)?", plain):
        return "female" if letter[1] == "f" else "male"
    named = [sex for sex in VOCABULARY["sexes"] if pattern(f"sexes.{sex}").search(plain)]
    total = _TOTAL if title else rf".*{_TOTAL}|{_TOTAL} (?!{any_of('totals.of_ages')}).*"
    if not named and (is_a("totals.alone", text) or re.fullmatch(total, plain)):
        return "both"
    return named[0] if len(named) == 1 else None


def sex_in_name(stem: str) -> str | None:
    """The sex in a file's name, such as `india_female`, `mxF` or `Tables_M_2020`."""
    sexes = {sex_of(word, title=True) for word in _parted(stem).split()} & {"female", "male"}
    return sexes.pop() if len(sexes) == 1 and len(stem) > 1 else None


@lru_cache(maxsize=4096)
def period_of(text: str, *, within: bool = False) -> Period | None:
    """The years of `1990`, `1990-1995`, `2016-20` or `31.12.2014`, alone or `within` words."""
    text = _DAY.sub("", re.sub(r"^([12])[ ,.](\d{3})$", r"\1\2", text))
    alone = re.fullmatch(_YEAR + _AFTER_A_YEAR, text)
    found = set(re.findall(_YEAR, text)) if within else {alone.groups("")} if alone else set()
    if len(found) != 1:
        return None
    first, last = found.pop()
    return int(first), max(int(first), int(first[: 4 - len(last)] + last))


def per_of(text: str) -> float | None:
    """The 1,000 in `per 1,000`, `‰` or `1000qx`, and likewise for other units."""
    plain, per = re.sub(r"(?<=\d) (?=000\b)", "", words(text)), rf"\b{any_of('units.per')} ?"
    if match := re.search(rf"{per}(?P<after>10{{2,6}})\b|^(?P<before>10{{3,5}}) ?n?[mqf]x", plain):
        return float(match["after"] or match["before"])
    if "‰" in text or re.search(rf"{per}{any_of('units.thousand')}\b", plain):
        return 1000
    return 100 if "%" in text or re.search(rf"{per}{any_of('units.hundred')}\b", plain) else None


def multiple_of(heading: str) -> float:
    """The 1,000 in `Population (thousands)` or `Population ('000)`, and otherwise 1."""
    text = re.sub(r"(?<=\d) (?=000)", "", words(heading))
    return next((float(n) for n in VOCABULARY["multiples"] if mentions(f"multiples.{n}", text)), 1)


def listed(choices: Iterable[object], most: int = 12) -> str:
    """Choices for a message, each once, shortened in the middle if there are many."""
    names = list(dict.fromkeys(map(str, choices)))
    if len(names) > most:
        names = [*names[: most - 2], "...", names[-1]]
    return ("; " if any("," in name for name in names) else ", ").join(names)
