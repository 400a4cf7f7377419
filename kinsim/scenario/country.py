"""What `country = "India"` stands for: ordinary keys, in a layer beneath all the others."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any

from kinsim import countries
from kinsim.countries.archive import SEXES, YEARS
from kinsim.demography.schedules import ByYear
from kinsim.errors import InputError
from kinsim.scenario.entries import Layer, layer_of
from kinsim.scenario.faults import as_toml
from kinsim.scenario.plugins import Plugins
from kinsim.scenario.source import Source
from kinsim.scenario.validation import Address, Checker

WITHOUT_FILE = "--country"
"""The name of a scenario that is only a country."""

BURN_IN = 170
"""Long enough for the oldest to have known parents and grandparents, and so cousins."""

REPLICATES = 8
# The default size gives about this many people in an average year, and so a like running time.
_USUAL_PEOPLE = 15_000
_SIZES = 1_000, 20_000
_KEY = Address(("country",))


@dataclass(frozen=True)
class Nation:
    """The country of an arm, as it is saved with the results."""

    name: str
    code: str
    """Its three-letter ISO code."""
    source: dict[str, Any]
    """Which of the UN's data were used."""
    warnings: list[str]
    """Where the simulation departs far from the UN's own figures."""
    population: dict[int, float]
    """The UN's, on 1 July of each year."""

    @property
    def credit(self) -> str:
        """Whom to credit for the data."""
        return str(self.source["credit"])

    @property
    def description(self) -> str:
        return (
            f"{self.name} ({self.code}), from the {self.source['data']} data of the {self.credit}"
        )


class Beneath:
    """Makes each arm's lowest layer. Arms that agree share one, and so share their rates."""

    def __init__(self, plugins: Plugins) -> None:
        self._plugins = plugins
        self._layers: dict[object, Layer] = {}
        self.nations: dict[str, Nation] = {}
        self.notes: list[str] = []

    def layer(self, arm: str, checker: Checker) -> Layer | None:
        """`checker` has the arm's own layers. None if its country is at fault."""
        checker.refuse_varying((), ["country"])
        name, entry = checker.at(_KEY), checker.timeline.last_set(_KEY.path)
        if name is None or entry is None:
            return ()
        start, end = (checker.at(Address((key,))) for key in ("start", "end"))
        start = start if type(start) is int else YEARS[0]
        end = end if type(end) is int else YEARS[-1]
        kind = checker.at(Address(("population", "kind"))) or "age-sex-table"
        if start not in YEARS and kind == "age-sex-table" and not _has_own_ages(checker):
            checker.refuse_key(
                Address(("start",)),
                f"is {start}, and the UN's populations are of {YEARS[0]} to {YEARS[-1]}. Give a "
                "year among those, or a [population] of your own.",
            )
            return None
        try:
            if not isinstance(name, str):
                raise InputError(f'must be one name in quotes, as "India", not {as_toml(name)}.')
            held = checker.files.once(
                ["country", name, start, end], lambda: _read(name, start, end)
            )
        except InputError as error:
            checker.refuse_key(_KEY, str(error))
            return None
        self.nations[arm] = nation = from_json(held["nation"])
        self.notes += [*nation.warnings, *_doubts(checker, nation, start, end)]
        has_past = kind in ("age-sex-table", "stable")
        if (case := (entry, start, end, has_past)) not in self._layers:
            keys = held["keys"] | ({"burn_in": BURN_IN} if has_past else {})
            source = Source(f"{entry.place}, with the data of {nation.name}", "", [])
            settings = [((key,), value) for key, value in keys.items()]
            self._layers[case] = layer_of(settings, source, checker.faults, self._plugins)
        return self._layers[case]


def to_json(nation: Nation) -> dict[str, Any]:
    return asdict(nation) | {"population": [*map(list, nation.population.items())]}


def from_json(data: Mapping[str, Any]) -> Nation:
    population = dict(data["population"])
    return Nation(data["name"], data["code"], data["source"], data["warnings"], population)


def _read(name: str, start: int, end: int) -> tuple[dict[str, Any], str]:
    country = countries.load(name)
    first = min(max(start, YEARS[0]), YEARS[-1])
    nation = Nation(
        country.name,
        country.code,
        country.source,
        country.warnings(first, end),
        {year: country.population(year) for year in YEARS},
    )
    keys: dict[str, Any] = {
        "start": YEARS[0],
        "end": YEARS[-1],
        "population": {
            "kind": "age-sex-table",
            "size": _default_size(country.closed_population(first)),
            "female": country.ages("female", first),
            "male": country.ages("male", first),
        },
        "mortality": {sex: country.mortality(sex) for sex in SEXES},
        "fertility": {"rates": country.fertility, "sex_ratio": country.sex_ratio},
        "marriage": {"kind": "at-childbirth"},
    }
    return {"nation": to_json(nation), "keys": keys}, ""


def _default_size(closed: ByYear[float]) -> int:
    size = _USUAL_PEOPLE * closed.values[0] / fmean(closed.values)
    return int(min(max(round(size, -3), _SIZES[0]), _SIZES[1]))


def _has_own_ages(checker: Checker) -> bool:
    return _gives(checker, "population", "ages") or all(
        _gives(checker, "population", sex) for sex in SEXES
    )


def _gives(checker: Checker, table: str, *keys: str) -> bool:
    return any(checker.at(Address((table, key))) is not None for key in keys)


def _doubts(checker: Checker, nation: Nation, start: int, end: int) -> Iterator[str]:
    own_births = _gives(checker, "fertility", "rates", "by_parity")
    if own_births and _gives(checker, "mortality", "rates", "e0", "level", "imr", *SEXES):
        yield (
            f"The scenario's own death rates and birth rates override those of {nation.name}. "
            "Leave them out to use the UN's."
        )
    married = checker.at(Address(("fertility", "of"))) == "married-women"
    if married and not own_births and not _gives(checker, "fertility", "tfr"):
        yield (
            f"The birth rates of {nation.name} are those of all women. With fertility.of = "
            '"married-women" they give too few births; give marital rates too.'
        )
    if start < YEARS[0] or end > YEARS[-1] + 1:
        yield (
            f"The UN's figures are of {YEARS[0]} to {YEARS[-1]}. Other years have the rates of "
            "the nearest of those, and no national numbers."
        )
