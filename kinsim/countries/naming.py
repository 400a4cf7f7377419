"""From what people call a country to the UN's entry for it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import cache

from kinsim.countries.archive import Place
from kinsim.errors import InputError

# The first is shown in place of the UN's own name, which is understood too.
_NAMES = {
    "ARE": ["United Arab Emirates", "UAE", "Emirates"],
    "ATG": ["Antigua and Barbuda", "Antigua"],
    "BFA": ["Burkina Faso", "Burkina", "Upper Volta"],
    "BIH": ["Bosnia and Herzegovina", "Bosnia", "Bosnia-Herzegovina"],
    "BLR": ["Belarus", "Byelorussia"],
    "BOL": ["Bolivia"],
    "BRA": ["Brazil", "Brasil"],
    "BRN": ["Brunei"],
    "CAF": ["Central African Republic", "CAR"],
    "CHN": ["China", "People's Republic of China", "PRC", "Mainland China"],
    "CIV": ["Côte d'Ivoire", "Ivory Coast"],
    "COD": [
        "Democratic Republic of the Congo",
        *["DR Congo", "Congo DR", "DRC", "Congo-Kinshasa", "Zaire", "Congo, Dem. Rep."],
    ],
    "COG": ["Republic of the Congo", "Congo-Brazzaville", "Congo Republic", "Congo, Rep."],
    "CPV": ["Cabo Verde", "Cape Verde"],
    "CZE": ["Czechia", "Czech Republic"],
    "DEU": ["Germany", "Deutschland"],
    "EGY": ["Egypt", "Egypt, Arab Rep."],
    "ESP": ["Spain", "España"],
    "FLK": ["Falkland Islands", "Malvinas"],
    "FSM": ["Micronesia", "Federated States of Micronesia"],
    "GBR": [
        "United Kingdom",
        *["UK", "Britain", "Great Britain", "United Kingdom of Great Britain and Northern Ireland"],
    ],
    "HKG": ["Hong Kong", "Hong Kong SAR"],
    "IND": ["India", "Bharat"],
    "IRL": ["Ireland", "Republic of Ireland", "Éire"],
    "IRN": ["Iran", "Islamic Republic of Iran", "Iran, Islamic Rep."],
    "KGZ": ["Kyrgyzstan", "Kyrgyz Republic"],
    "KHM": ["Cambodia", "Kampuchea"],
    "KOR": ["South Korea", "Korea, South", "Korea, Republic of", "Korea, Rep.", "ROK"],
    "LAO": ["Laos", "Lao PDR"],
    "LKA": ["Sri Lanka", "Ceylon"],
    "MAC": ["Macao", "Macau", "Macao SAR"],
    "MDA": ["Moldova", "Moldova, Republic of"],
    "MKD": ["North Macedonia", "Macedonia"],
    "MMR": ["Myanmar", "Burma"],
    "NLD": ["Netherlands", "Holland", "Netherlands (Kingdom of the)"],
    "NZL": ["New Zealand", "Aotearoa"],
    "PRK": [
        "North Korea",
        *["Korea, North", "DPRK", "Democratic People's Republic of Korea"],
        *["Korea, Democratic People's Republic of", "Korea, Dem. People's Rep."],
    ],
    "PSE": ["Palestine", "Palestine, State of", "West Bank and Gaza"],
    "RUS": ["Russia"],
    "SVK": ["Slovakia", "Slovak Republic"],
    "SWZ": ["Eswatini", "Swaziland"],
    "SYR": ["Syria"],
    "TLS": ["Timor-Leste", "East Timor"],
    "TTO": ["Trinidad and Tobago", "Trinidad"],
    "TUR": ["Türkiye", "Turkey"],
    "TWN": ["Taiwan", "Taiwan, Province of China"],
    "TZA": ["Tanzania", "Tanzania, United Republic of"],
    "USA": ["United States", "America"],
    "VAT": ["Holy See", "Vatican", "Vatican City"],
    "VCT": ["Saint Vincent and the Grenadines", "Saint Vincent"],
    "VEN": ["Venezuela"],
    "VNM": ["Vietnam"],
    "XKX": ["Kosovo"],
}
# The UN's name for one country, but as often meant for its neighbour.
_AMBIGUOUS = {"congo"}
_PARTS_OF_THE_UK = {"england", "scotland", "wales", "northernireland", "englandandwales"}
_MOST_CANDIDATES = 8


def common_name(place: Place) -> str:
    return _NAMES.get(place.iso3, [place.name])[0]


def slug(name: str) -> str:
    """A country's name for a file or a folder."""
    return "-".join(_words(name))


def find(name: str, places: Sequence[Place]) -> Place:
    """The place with this name, alias or ISO code. Case, accents and punctuation are ignored."""
    wanted = _plain(name)
    if wanted and wanted not in _AMBIGUOUS:
        for place in places:
            codes = place.iso3, place.iso2, str(place.number), f"{place.number:03}"
            if wanted in map(_plain, (*codes, *_spellings(place))):
                return place
    if wanted in _PARTS_OF_THE_UK:
        raise InputError(f"The UN has no figures for {name!r} alone. Try 'United Kingdom'.")
    words = set(_words(name))
    partly = [p for p in places if words and any(words <= {*_words(s)} for s in _spellings(p))]
    if 1 < len(partly) <= _MOST_CANDIDATES:
        raise InputError(f"{name!r} could be {_either(partly)}. Give one of these.")
    spelt = {_plain(spelling): place for place in places for spelling in _spellings(place)}
    begun = [
        place for plain, place in spelt.items() if len(wanted) > 2 and plain.startswith(wanted)
    ]
    near = [spelt[match] for match in get_close_matches(wanted, spelt, cutoff=0.7)]
    candidates = [*partly, *begun, *near][:_MOST_CANDIDATES]
    hint = f"Did you mean {_either(candidates)}? " if candidates else ""
    raise InputError(f"{name!r} is not a country. {hint}`kinsim data --countries` lists them all.")


def _spellings(place: Place) -> list[str]:
    return [place.name, *_NAMES.get(place.iso3, [])]


def _words(name: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", name.replace("&", " and ")).casefold()
    words = re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))
    if len(words) < 2:  # "ST" alone is a code
        return words
    return ["saint" if word == "st" else word for word in words if word != "the"]


@cache
def _plain(name: str) -> str:
    return "".join(_words(name))


def _either(places: Iterable[Place]) -> str:
    *others, last = (repr(name) for name in dict.fromkeys(map(common_name, places)))
    return f"{', '.join(others)} or {last}" if others else last
