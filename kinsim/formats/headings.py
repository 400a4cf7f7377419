"""What the words in headings and titles mean."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_ROLES = {
    "end": r"age ?(grp |group )?(to|end|max|upper)|(end|to|max|upper) ?age",
    "span": r"n|width|span|age ?(grp|group)? ?(span|width)|age interval n",
    "age": r"x|x (to )?x n|ages?|age ?(grp|group|range|class|band|interval|start|from|x)\w*( .*)?"
    r"|age (in |of |at |last |years?|yrs|lower|min|completed).*|(\w+ ){1,2}age( group)?"
    r"|duration.*|(marriage|marital) duration.*|years (since|of) marriage|years married"
    r"|edad|idade|alter|eta|leeftijd|wiek",
    "year": r"years?|time|period|time period|(calendar|reference) year|annee|ano|jahr|year s",
    "sex": r"sex|gender|sexe|sexo|geschlecht",
    "variant": r"variant|scenario",
    "place": r"location( name)?|country( name| or area)?|region( name)?|state( name)?|district"
    r"|province|entity|geo|pop ?name|region subregion country or area",
    "code": r"loc(ation)? ?id|(location|country|m ?49) code|iso ?[23]?( alpha)? ?(code)?|code",
    "indicator": r"indicator( name)?|measure|variable|function",
    "other": r"sort ?order|notes?|index|unnamed \d+|sdmx.*|loc ?type.*|parent.*"
    r"|(var|variant|sex|age|time|indicator|category|estimate ?(type|method)) ?id"
    r"|mid ?period|open ?interval|s(l|r)? no|id|row",
}

# In order: the first that matches names the column.
_MEASURES = {
    "px": r"\bn? ?p ?x\b|probability of surviv|survival (prob|ratio)",
    "ax": r"\bn? ?a ?x\b|average number of years lived",
    "mx": r"(\b|\d)n? ?m ?x\b|(death|mortality) rates?|\basdr\b|^(hazard|rates?|mortality)$",
    "qx": r"(\b|\d)n? ?q ?x\b|probabilit(y|ies) of (dying|death)|death prob|^probability$",
    "Lx": r"(\b|\d)n ?l ?x\b|\dl ?x\b|person years lived (between|in)|number of person years",
    "Tx": r"\bt ?x\b|person years lived above",
    "lx": r"\bl ?x\b|survivors|left alive|number (alive|surviving)",
    "ex": r"\be ?[0o]? ?x\b|expectation of life|life expectancy",
    "dx": r"\bn? ?d ?x\b",
    "deaths": r"\bdeaths?\b",
    "exposures": r"\bexposures?\b|\bpop(ulation)?\b|person years",
}
_SEXES = {
    "female": r"females?\b|\b(wom[ae]n|girls?|femmes?|frauen|weiblich|mujer(es)?)\b",
    "male": r"(?<!fe)males?\b|\b(m[ae]n|boys?|hommes?|manner|mannlich|hombres?)\b",
    "both": r"\bboth sex(es)?\b|\bsexes combined\b",
}
_YEAR = r"(?<![\d.,])(1[5-9]\d\d|2[0-3]\d\d)(?:\.[05]0*)?(?: ?[-–—/] ?(\d{4}|\d\d))?(?!\d)"


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Lower-case words without accents or punctuation: `Côte_d'Ivoire` is `cote d ivoire`."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


def squeezed(text: str) -> str:
    """A name as it is compared with another: `MotherID` and `mother id` are the same."""
    return words(text).replace(" ", "")


@lru_cache(maxsize=4096)
def role_of(heading: str) -> str | None:
    """What a column tells about its rows, or None if it may hold the values themselves."""
    text = words(heading)
    role = next((role for role, names in _ROLES.items() if re.fullmatch(names, text)), None)
    return None if role == "age" and re.search(r"\b(by|per|rates?)\b", text) else role


@lru_cache(maxsize=4096)
def measure_of(heading: str) -> str | None:
    """The life-table column that a heading names. Only its case tells `lx` from `Lx`: see there."""
    text = words(re.sub(r"(?i)(fe)?males?|\bper\b.*|\d{4}", " ", heading))
    text = re.sub(r"\b([a-z]) x n\b", r"n\1x", text)
    return next((name for name, names in _MEASURES.items() if re.search(names, text)), None)


@lru_cache(maxsize=4096)
def sex_of(text: str, *, title: bool = False) -> str | None:
    """'female', 'male' or 'both', if the text names exactly one."""
    plain = words(text)
    if re.fullmatch(r"[fm]" if title else r"(\w\w+ )?[fm]", plain):
        return "female" if plain[-1] == "f" else "male"
    named = [sex for sex, names in _SEXES.items() if re.search(names, plain)]
    total = r"total|both|all|persons?|t|btsx" + (
        "" if title else r"|.*total|total (?!number|fert).*"
    )
    if not named and re.fullmatch(total, plain):
        return "both"
    return named[0] if len(named) == 1 else None


@lru_cache(maxsize=4096)
def period_of(text: str, *, within: bool = False) -> tuple[int, int] | None:
    """The first and last years of `1990`, `1990-1995` or `2016-20`, alone or `within` words."""
    text = re.sub(r"^([12])[ ,.](\d{3})$", r"\1\2", text)
    alone = re.fullmatch(_YEAR + r"(?:[+*]|-\d\d)?", text)
    found = re.findall(_YEAR, text) if within else [alone.groups("")] if alone else []
    if len(found) != 1:
        return None
    first, last = found[0]
    return int(first), max(int(first), int(first[: 4 - len(last)] + last))


def per_of(text: str) -> float | None:
    """The 1,000 in `per 1,000`, `‰` or `1000qx`, and likewise for other units."""
    plain = re.sub(r"(?<=\d) (?=\d)", "", words(text))
    if match := re.search(r"(?:\bper ?|\bx ?)(10{2,6})\b|^(10{3,5}) ?n?[mqf]x", plain):
        return float(match[1] or match[2])
    if "‰" in text or re.search(r"\bper (thousand|mille)\b", plain):
        return 1000
    return 100 if "%" in text or re.search(r"\bper ?cent\b", plain) else None


def multiple_of(heading: str) -> float:
    """The 1,000 in `Population (thousands)` or `Population ('000)`, and otherwise 1."""
    multiples = {"thousands?|1?000s?": 1e3, "lakhs?": 1e5, "millions?": 1e6}
    text = re.sub(r"(?<=\d) (?=000)", "", words(heading))
    return next((n for name, n in multiples.items() if re.search(rf"\b({name})\b", text)), 1)


def listed(choices: Iterable[object], most: int = 12) -> str:
    """Choices for a message, each once, shortened in the middle if there are many."""
    names = list(dict.fromkeys(map(str, choices)))
    if len(names) > most:
        names = [*names[: most - 2], "...", names[-1]]
    return ("; " if any("," in name for name in names) else ", ").join(names)
